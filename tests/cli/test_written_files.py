"""Lists name the right units, and nothing that is written costs the user a file or a run."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from builders import quick_fit

import doi_model as doi
from doi_model.base import atomic
from doi_model.cli import fit as fit_command
from doi_model.cli import main
from doi_model.exports.formats import to_csv

SHORT = ["--warmup", "20", "--draws", "20", "--chains", "1", "--thin", "1", "--mu", "share"]
ROLES = ["--outcome", "y", "--treatment", "z", "--group", "home"]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def never_samples(monkeypatch):
    monkeypatch.setattr(fit_command, "_fit", lambda *_: pytest.fail("it was not found before sampling"))


def shuffled(units, name="id"):
    """Ids that are row numbers too, but of other rows."""
    return units.assign(id=np.random.default_rng(1).permutation(60)).rename(columns={"id": name})


def assert_names_its_units(path, units, name):
    listed = pd.read_csv(path)
    assert len(listed) >= 5
    np.testing.assert_allclose(listed["x"], units.set_index(name)["x"][listed["id"]])
    return listed


def fitted(units, **options):
    return quick_fit(doi.Experiment(units, "y", "z", network=doi.Groups("home"), **options), "share")


@pytest.mark.parametrize("name", ["id", "hhid", "Respondent No."])
def test_lists_hold_the_files_ids_though_none_are_named(name, units, folder):
    (units := shuffled(units, name)).to_csv("units.csv", index=False)
    assert main(["fit", "units.csv", *ROLES, *SHORT, "--save", "run.doi", "--units-csv", "all.csv"]) == 0
    assert main(["target", "run.doi", "--budget", "9", "--out", "list.csv"]) == 0
    assert_names_its_units("all.csv", units, name)
    chosen = assert_names_its_units("list.csv", units, name)
    assert list(chosen["id"]) == list(chosen[name]) == doi.load("run.doi").best_allocation(9).ids


def test_a_run_that_numbered_its_rows_gives_right_lists(units, folder, capsys):
    fit = fitted(units := shuffled(units))
    fit.save("run.doi")
    assert main(["target", "run.doi", "--budget", "9", "--out", "list.csv"]) == 0
    chosen = assert_names_its_units("list.csv", units, "id")
    assert list(chosen["row"]) == fit.best_allocation(9).ids
    printed = capsys.readouterr().out.partition("reaches\n")[2].split()
    assert printed[0] == str(chosen["id"][0])
    doi.export(fit, "graphml", "graph.graphml")
    graph = nx.read_graphml("graph.graphml")
    assert dict(graph.nodes(data="outcome")) == dict(zip(units["id"].astype(str), units["y"], strict=True))
    home = dict(zip(units["id"].astype(str), units["home"], strict=True))
    assert [(home[a] - home[b], weight) for a, b, weight in graph.edges(data="weight")] == [(0, 1.0)] * 60


def test_row_numbers_are_headed_as_such_and_no_column_is_lost(units):
    table = fitted(units.drop(columns="id").assign(rank="sergeant", cost=3)).best_allocation(5).table()
    assert table.index.name == "row" and "id" not in table
    assert list(table["rank"]) == [1, 2, 3, 4, 5] and set(table["given_rank"]) == {"sergeant"}
    assert list(table["x"]) == list(units["x"][table.index])


def test_repeated_ids_are_noticed_unless_they_are_numbered_within_groups(units):
    def doubts(**changes):
        return doi.Experiment(units.assign(**changes), "y", "z", network=doi.Groups("home")).report.doubts

    assert "1 id stands in several rows" in doubts(id=units["id"].replace(50, 7))[0]
    assert doubts() == doubts(id=units["id"] % 3) == doubts(school_id=units["home"] // 4) == []


def test_no_output_replaces_an_input(units, folder, never_samples, capsys):
    units.to_parquet("trial_units.parquet")
    os.link("trial_units.parquet", "linked.csv")
    before = Path("trial_units.parquet").read_bytes()
    for output in ("--script=trial.py", "--units-csv=linked.csv"):
        assert main(["fit", "trial_units.parquet", *ROLES, output]) == 2
        assert "already an input" in capsys.readouterr().err
    for source, kind, path in [
        (pd.read_parquet, "script", "trial.py"),
        (doi.read_units, "units", "trial_units.parquet"),
    ]:
        fit = fitted(source("trial_units.parquet"))
        with pytest.raises(doi.InputError, match="replace"):
            doi.export(fit, kind, path)
    fit.save("run.doi")
    assert main(["target", "run.doi", "--budget", "3", "--out", "trial_units.parquet"]) == 2
    assert Path("trial_units.parquet").read_bytes() == before and not Path("trial.py").exists()


def test_what_cannot_be_written_is_found_before_sampling(units, folder, never_samples, monkeypatch, capsys):
    units.to_csv("units.csv")
    large = pd.DataFrame({"y": np.arange(3300.0), "z": np.arange(3300) % 2, "home": np.arange(3300) < 3290})
    large.to_csv("large.csv", index=False)
    assert main(["fit", "large.csv", *ROLES, "--graphml", "graph.graphml"]) == 2
    assert "Too many ties for GraphML" in capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert main(["fit", "units.csv", *ROLES, "--netcdf", "draws.nc"]) == 2
    assert "pip install h5py" in capsys.readouterr().err

    def read_only(*_):
        raise OSError(errno.EROFS, "Read-only file system")

    monkeypatch.setattr(Path, "write_bytes", read_only)
    assert main(["fit", "units.csv", *ROLES, "--save", "run.doi"]) == 2
    assert "Read-only" in capsys.readouterr().err


@pytest.mark.parametrize(("step", "code"), [("fsync", errno.ENOSPC), ("replace", errno.EIO)])
def test_a_script_and_its_data_are_written_both_or_neither(step, code, units, folder, monkeypatch):
    doi.export(fitted(units), "script", "trial.py")
    before, other, usual, calls = contents(folder), fitted(units[:45], title="Other"), getattr(os, step), []

    def fails_at_the_data(*arguments):
        calls.append(arguments)
        if len(calls) == 2 if step == "fsync" else str(arguments[1]).endswith(".parquet"):
            raise OSError(code, "failed")
        return usual(*arguments)

    with monkeypatch.context() as patch, pytest.raises(doi.InputError):
        patch.setattr(os, step, fails_at_the_data)
        doi.export(other, "script", "trial.py")
    assert contents(folder) == before
    doi.export(other, "script", "trial.py")
    assert contents(folder).keys() == before.keys() and len(pd.read_parquet("trial_units.parquet")) == 45


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_file_that_is_held_for_a_moment_is_still_replaced(folder, monkeypatch):
    usual, refusals = os.replace, [PermissionError(errno.EACCES, "in use")] * 2

    def held(*arguments):
        if refusals:
            raise refusals.pop()
        usual(*arguments)

    monkeypatch.setattr(os, "replace", held)
    atomic.write(folder / "run.doi", b"new")
    assert contents(folder) == {"run.doi": b"new"}


@pytest.mark.parametrize(
    "ids",
    [["-k10", "=a", "@b", "'-k10", "'tis", "+c"], ["+447700900001", "+447700900002"], ["+44", "+4", "7"]],
)
def test_what_is_written_is_read_back_and_is_no_formula(ids, folder):
    Path("ids.csv").write_bytes(to_csv(pd.DataFrame({"-id": ids, "change": -1})))
    assert doi.read_units("ids.csv").to_dict("list") == {"-id": ids, "change": [-1] * len(ids)}
    assert not any(line[0] in "=+-@" for line in Path("ids.csv").read_text("utf-8-sig").splitlines())


def test_signed_numbers_stay_numbers(folder):
    Path("gains.csv").write_text("id,gain\n1,+5\n2,-3\n3,0\n")
    assert list(doi.read_units("gains.csv")["gain"]) == [5, -3, 0]


def test_printing_never_fails_on_a_narrow_console():
    program = "import doi_model.base.wording as w; print(w.number(-1, 1), 'μ', 'é', '李')"
    done = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True
    )
    assert done.stdout.decode("cp1252").split() == ["-1.0", "mu", "é", "\\u674e"]


def test_a_guessed_kind_of_outcome_stays_a_guess(units, folder):
    answers = np.array(["never", "rarely", "sometimes", "often"])[np.arange(60) % 4]
    first = quick_fit(
        doi.Experiment(units.assign(y=answers), "y", "z", network=doi.Groups("home")), "share", "paper"
    )
    first.save("run.doi")
    again = quick_fit(doi.load("run.doi").experiment, "share", "paper")
    np.testing.assert_array_equal(again.e_ate().draws, first.e_ate().draws)
    doi.export(first, "script", "again.py")
    exec(Path("again.py").read_text(encoding="utf-8"), names := {"__file__": str(folder / "again.py")})
    np.testing.assert_array_equal(names["fit"].e_ate().draws, first.e_ate().draws)
