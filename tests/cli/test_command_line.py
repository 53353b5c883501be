import argparse
import json
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray

import doi_model as doi
from doi_model.case_studies import sources
from doi_model.cli import fit as fit_command
from doi_model.cli import fit_data, main, network_options
from doi_model.exports.kinds import EXPORTS
from doi_model.families import FAMILIES
from doi_model.population.treatment import KINDS
from doi_model.readers.layouts import LAYOUTS

SAMPLES = Path(__file__).parents[2] / "sample_data"
EXAMPLE = ["fit", str(SAMPLES / "synthetic_two_types_units.csv"), "--outcome", "y", "--treatment", "z"]
EDGES = ["--edges", str(SAMPLES / "synthetic_two_types_ties.csv")]
SHORT = ["--warmup", "50", "--draws", "50", "--chains", "2"]


def test_json_is_the_only_output_and_equals_the_librarys():
    command = [
        sys.executable,
        "-m",
        "doi_model",
        *EXAMPLE,
        *EDGES,
        "--covariates",
        "x",
        "--probability",
        "0.5",
        "--json",
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    found, fit = json.loads(done.stdout), doi.fit(doi.sample())
    assert (found["n_units"], found["n_ties"], found["warnings"]) == (600, 2420, [])
    effect = fit.e_ase()
    assert found["estimates"]["E-ASE"] == effect.figures() | {
        "rhat": effect.rhat,
        "ess": effect.ess,
        "mcse": effect.mcse,
    }
    assert "Sampling" in done.stderr


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ([], "No network"),
        (["--group", "street"], "'street' is not in the table"),
        (["--edges", "nowhere.csv"], "could not be read"),
        ([*EDGES, "--mu", "guess"], "'guess' is unknown"),
        ([*EDGES, "--draws", "-1"], "draws"),
        ([*EDGES, "--report", "no/such/folder.html"], "folder that exists"),
        ([*EDGES, "--units-csv", EXAMPLE[1]], "already an input"),
    ],
)
def test_bad_input_exits_with_2(extra, message, capsys):
    assert main([*EXAMPLE, *extra, "--json"]) == 2
    out, error = capsys.readouterr()
    assert not out and message in error


def test_another_address_needs_the_classroom_option(capsys):
    assert main(["--address", "127.0.0.2"]) == 2
    assert "--classroom" in capsys.readouterr().err


def test_exports_hold_the_results_and_keep_text_as_text(units, tmp_path):
    ids = ["=1+1", "<b>x</b>", "</script>", *map(str, range(57))]
    units.assign(id=ids).rename(columns={"y": "<i>$y_1$</i>"}).to_csv(tmp_path / "units.csv", index=False)
    flags = ["effects-csv", "units-csv", "curves-csv", "latex", "graphml", "netcdf", "report", "save"]
    arguments = [
        "fit",
        str(tmp_path / "units.csv"),
        "--outcome",
        "<i>$y_1$</i>",
        "--treatment",
        "z",
        "--id",
        "id",
        "--group",
        "home",
        *SHORT,
    ]
    assert main(arguments + [f"--{flag}={tmp_path / flag}" for flag in flags]) == 0
    fit = doi.load(tmp_path / "save")
    assert (
        pd.read_csv(tmp_path / "effects-csv", index_col=0, converters={"mean": float})["mean"]["E-ASE"]
        == fit.e_ase().mean
    )
    assert list(pd.read_csv(tmp_path / "units-csv")["id"][:2]) == ["'=1+1", "<b>x</b>"]
    assert len(pd.read_csv(tmp_path / "curves-csv")) == 4 * 21
    assert r"\$y\_1\$" in (tmp_path / "latex").read_text()
    graph = nx.read_graphml(tmp_path / "graphml")
    assert (list(graph), graph.number_of_edges()) == (ids, 60)
    assert [cluster for _, cluster in graph.nodes(data="cluster")] == list(fit.clusters()["cluster"])
    with xarray.open_datatree(tmp_path / "netcdf", engine="h5netcdf") as tree:
        np.testing.assert_array_equal(
            tree["posterior"]["e_ate"].transpose("chain", "draw"), fit.e_ate().draws
        )
    body = (tmp_path / "report").read_text(encoding="utf-8").split("<body>")[-1]
    assert "<i>$y" not in body and "&lt;i&gt;$y_1$" in body and "arXiv" in body
    assert "src=" not in body


def test_the_raw_insurance_files(real_file, capsys):
    files = [str(real_file(source)) for source in (sources.INSURANCE_SURVEY, sources.INSURANCE_FRIENDS)]
    assert (
        main(
            [
                "fit",
                files[0],
                "--edges",
                files[1],
                "--directed",
                "--outcome",
                "takeup_survey",
                "--treatment",
                "intensive",
                "--json",
                *SHORT,
            ]
        )
        == 0
    )
    found = json.loads(capsys.readouterr().out)
    assert (found["n_units"], found["n_ties"]) == (4902, 16997)


def test_the_samples_are_what_their_command_writes(tmp_path):
    assert main(["samples", str(tmp_path)]) == 0
    for path in tmp_path.glob("*.csv"):
        assert path.read_bytes() == (SAMPLES / path.name).read_bytes()
    assert len(list(tmp_path.iterdir())) == len(list(SAMPLES.iterdir()))


@pytest.mark.parametrize("name", [int, "p{}".format])
def test_an_id_column_of_any_name_is_found_from_the_ties(name, units, tmp_path, capsys):
    shuffled = units.assign(id=units["id"].map(name)).rename(columns={"id": "Nr"}).sort_values("y")
    shuffled.to_csv(tmp_path / "units.csv", index=False)
    ties = pd.DataFrame(
        [(name(1), name(other)) for other in range(2, 30)] + [(name(a), name(a + 1)) for a in range(30, 60)]
    )
    ties.to_csv(tmp_path / "ties.csv", index=False, header=False)
    arguments = [
        "fit",
        str(tmp_path / "units.csv"),
        *EXAMPLE[2:],
        "--edges",
        str(tmp_path / "ties.csv"),
        *SHORT,
    ]
    assert main([*arguments, "--save", str(tmp_path / "run.doi")]) == 0
    experiment = doi.load(tmp_path / "run.doi").experiment
    assert experiment.network.degree[experiment.units["x"] == units["x"][0]] == [28]

    shuffled.assign(rank=[name(row) for row in range(1, 61)]).to_csv(tmp_path / "units.csv", index=False)
    assert main(arguments) == 2
    assert "'Nr' and 'rank' could each hold the ids" in capsys.readouterr().err


def test_every_level_is_reported_by_name(units, tmp_path, capsys):
    units.assign(z=np.tile(["none", "sms", "50% cash", "sms", "none"], 12)).to_csv(
        tmp_path / "u.csv", index=False
    )
    files = ["--effects-csv", str(tmp_path / "e.csv"), "--save", str(tmp_path / "run.doi")]
    assert main(["fit", str(tmp_path / "u.csv"), *EXAMPLE[2:], "--group", "home", *SHORT, *files]) == 0
    assert "'sms' instead of 'none'" in capsys.readouterr().out
    table, fit = pd.read_csv(tmp_path / "e.csv", index_col=0), doi.load(tmp_path / "run.doi")
    for level in ("sms", "50% cash"):
        assert table["mean"][f"E-ATE ({level})"] == pytest.approx(fit.e_ate(treatment=level).mean)


def test_the_commands_lists_are_the_librarys():
    assert (fit_command.TREATMENT_TYPES, list(fit_command.OUTCOME_TYPES)) == (KINDS, sorted(FAMILIES))
    assert (list(network_options.LAYOUTS), set(fit_command.EXPORTS)) == (list(LAYOUTS), set(EXPORTS))
    assert (set(fit_command.FORMS), set(fit_command.PRIORS)) == (set(doi.mu.NAMED), set(doi.PRIOR_PRESETS))


def test_several_outcomes_with_codes_and_an_idle_option(units, tmp_path, capsys):
    table = units.assign(w=units["y"].mask(units.index < 3, -99) * 1, **{"a,b": units["y"] + 1})
    table.to_csv(tmp_path / "u.csv", index=False)
    common = ["fit", str(tmp_path / "u.csv"), "--treatment", "z", "--group", "home", *SHORT, "--json"]
    files = ["--save", str(tmp_path / "run.doi"), "--table", str(tmp_path / "table.csv")]
    assert main([*common, "--outcome", "y,w", "--missing", "-99,-88", "--weight", "x", *files]) == 0
    found = json.loads(capsys.readouterr().out)["outcomes"]
    second = doi.load(tmp_path / "run-w.doi")
    assert found["w"]["estimates"]["E-ATE"]["mean"] == second.e_ate().mean
    assert second.experiment.has_outcome.sum() == 57
    assert any("--weight does not apply" in warning for warning in found["y"]["warnings"])
    assert (tmp_path / "table.csv").exists() and (tmp_path / "run-y.doi").exists()
    assert main([*common, "--outcome", "a,b"]) == 0
    assert json.loads(capsys.readouterr().out)["outcome"] == "a,b"


def printed(table, tmp_path, capsys, *options):
    table.to_csv(path := tmp_path / "units.csv", index=False)
    assert (
        main(["fit", str(path), "--outcome", "y", "--treatment", "z", "--group", "home", *SHORT, *options])
        == 0
    )
    return capsys.readouterr().out


def test_whole_groups_lead_with_each_arms_total(units, tmp_path, capsys):
    arm = units["home"] % 3
    table = units.assign(z=np.array(["control", "cash", "loan"])[arm], y=units["x"] / 10 + 5 * arm)
    first, second = [line for line in printed(table, tmp_path, capsys).splitlines() if line[0] != " "][:2]
    assert first.startswith("Total effect of 'cash'") and second.startswith("Total effect of 'loan'")
    found = json.loads(printed(table, tmp_path, capsys, "--json"))
    means = [each["mean"] for name, each in found["estimates"].items() if name.endswith(")")]
    assert means == pytest.approx([5, 10], abs=0.3)
    assert found["by_design"][0]["mean"] == pytest.approx(5, abs=0.3)


def test_it_says_why_the_design_has_no_estimate(units, tmp_path, capsys):
    assert "The spillover rests on the model. Hardly any" in printed(units, tmp_path, capsys)


@pytest.mark.parametrize(
    ("options", "design"),
    [
        ("--probability 0.4", doi.Bernoulli(0.4)),
        ("--n-treated 30", doi.FixedNumber(30)),
        ("--strata side", doi.Stratified("side")),
        ("--strata side --stratum-chances 0=0.4,1=0.6", doi.Stratified("side", {"0": 0.4, "1": 0.6})),
        ("--saturations percent", doi.TwoStage("home", "percent")),
        ("--saturations 20%,50%,80%", doi.TwoStage("home", [0.2, 0.5, 0.8])),
        ("--design whole-groups --probability 0.5", doi.WholeGroups("home", 0.5)),
    ],
)
def test_designs_shocks_and_the_kind_of_outcome_reach_the_experiment(options, design, units, tmp_path):
    table = units.assign(side=units["home"] % 2, percent=30 + units["home"] % 2 * 40, y=units["id"] % 7)
    table.to_csv(path := tmp_path / "units.csv", index=False)
    fit_command.configure(parser := argparse.ArgumentParser())
    usual = "--outcome y --treatment z --group home --errors-by side --outcome-type count"
    (found,) = fit_data.experiments(parser.parse_args([str(path), *usual.split(), *options.split()]))
    assert (repr(found.design), found.shock_groups.name, found.family) == (repr(design), "side", "count")
