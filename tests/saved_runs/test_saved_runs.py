import errno
import runpy
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from builders import quick_fit

import doi_model as doi
from doi_model import designs, mu
from doi_model.saved_runs.tags import BY_KIND

FIXTURES = Path(__file__).parents[1] / "release" / "fixtures"


def cases(units):
    graph = nx.relabel_nodes(nx.gnp_random_graph(60, 0.06, seed=1, directed=True), lambda node: node + 1)
    nx.set_edge_attributes(graph, {edge: 0.1 + sum(edge) % 3 for edge in graph.edges}, "weight")
    members = pd.DataFrame(
        {"unit": [*units["id"], *units["id"]], "group": [*units["home"], *(100 + units.index % 11)]}
    )
    mixed = units.assign(
        note=["a", 1, None] * 20, y=units["y"].mask(units.index == 3), z=units["z"].mask(units.index == 5)
    )
    grid = nx.grid_2d_graph(6, 10)
    return {
        "groups": (mixed, doi.Groups("home"), {"design": doi.TwoStage("home", [0.3, 0.7])}, "auto"),
        "directed": (
            units.assign(y=units["y"] > 0),
            graph,
            {"design": doi.FixedNumber(30)},
            doi.Mu([mu.Decay(), mu.Threshold(2)], by_arm=True),
        ),
        "hypergraph": (
            units.assign(z=np.resize(["b", "a", "c", "a"], 60)),
            doi.Hypergraph(members),
            {"control": "c"},
            "hyperedges",
        ),
        "doses": (
            units.assign(z=units["x"] ** 2),
            doi.Coordinates(["x"], 0.2),
            {"design": doi.NormalDoses(1, 1)},
            mu.Share(weighted=True),
        ),
        "tuples": (
            units.assign(id=list(grid)),
            grid,
            {"design": doi.Stratified("home", dict.fromkeys(np.arange(20), 0.5))},
            mu.Share(among=("z", 1)) + mu.Count(weight_by="x"),
        ),
    }


@pytest.fixture(params=["groups", "directed", "hypergraph", "doses", "tuples"])
def fit(request, units):
    table, network, options, form = cases(units)[request.param]
    return quick_fit(
        doi.Experiment(table, "y", "z", ["x"], "id", network, **options),
        form,
        doi.Priors(gamma_sd=1),
        draws=40,
    )


def test_a_reopened_run_is_whole_and_continues(fit, tmp_path):
    fit.save(tmp_path / "run.doi")
    again = doi.load(tmp_path / "run.doi")
    pd.testing.assert_frame_equal(again.summary(), fit.summary())
    np.testing.assert_array_equal(again.overall_effect(0.2).draws, fit.overall_effect(0.2).draws)
    np.testing.assert_array_equal(again.clusters().astype(float), fit.clusters().astype(float))
    np.testing.assert_array_equal(again.extend(20).e_ase().draws, fit.extend(20).e_ase().draws)
    assert (str(again.experiment.report), again.warnings, again.notes) == (
        str(fit.experiment.report),
        fit.warnings,
        fit.notes,
    )


def test_the_script_gives_the_same_draws(fit, tmp_path):
    doi.export(fit.extend(10), "script", tmp_path / "again.py")
    np.testing.assert_array_equal(
        runpy.run_path(str(tmp_path / "again.py"))["fit"].e_ase().draws, fit.extend(10).e_ase().draws
    )


@pytest.mark.parametrize("kind", ["report", "effects", "curves", "units", "latex", "graphml", "netcdf"])
def test_every_kind_of_fit_exports(fit, kind, tmp_path):
    doi.export(fit, kind, tmp_path / "out")
    assert (tmp_path / "out").stat().st_size > 200


def test_a_custom_mu_opens_without_its_code(units, tmp_path):
    def siblings(z, experiment):
        return experiment.network.neighbours.apply(z) ** 2

    fit = quick_fit(doi.Experiment(units, "y", "z", network=doi.Groups("home")), siblings)
    fit.save(tmp_path / "run.doi")
    assert doi.load(tmp_path / "run.doi").e_ase().mean == fit.e_ase().mean
    with pytest.raises(doi.InputError, match="functions="):
        doi.load(tmp_path / "run.doi").e_ase(0.1)
    assert doi.load(tmp_path / "run.doi", {"siblings": siblings}).e_ase(0.1).mean == fit.e_ase(0.1).mean


def test_labels_and_the_order_of_forms_may_change(units, tmp_path, monkeypatch):
    graph = nx.relabel_nodes(nx.gnp_random_graph(60, 0.1, seed=1), lambda node: node + 1)
    quick_fit(doi.Experiment(units, "y", "z", ["x"], "id", graph)).save(tmp_path / "run.doi")
    paths = [tmp_path / "run.doi", FIXTURES / "synthetic_auto_directed_weights.doi"]
    before = [doi.load(path).extend(10) for path in paths]
    monkeypatch.setattr(mu.RootCount, "label", "another name")
    monkeypatch.setattr("doi_model.model.model.draft", None)
    for path, fit in zip(paths, before, strict=True):
        again = doi.load(path).extend(10)
        np.testing.assert_array_equal(again.e_ase(0.3).draws, fit.e_ase(0.3).draws)
        assert "another name" in again.forms()


def test_every_public_setting_has_a_tag():
    public = [getattr(module, name) for module in (mu, designs) for name in module.__all__ if name != "NAMED"]
    assert set(public) - set(BY_KIND) == {mu.Term, mu.Custom, designs.Design, designs.Given}


def rewritten(target, change):
    with (
        zipfile.ZipFile(FIXTURES / "synthetic_format_1.doi") as source,
        zipfile.ZipFile(target, "w") as archive,
    ):
        for name in source.namelist():
            archive.writestr(name, change(name, source.read(name)))
    return target


def test_files_that_cannot_be_opened_say_why(tmp_path):
    whole = (FIXTURES / "synthetic_format_1.doi").read_bytes()
    for content in (whole[: len(whole) // 2], b"", whole[:3000] + bytes(500) + whole[3500:]):
        (tmp_path / "bad.doi").write_bytes(content)
        with pytest.raises(doi.InputError, match="truncated, damaged"):
            doi.load(tmp_path / "bad.doi")
    with pytest.raises(doi.InputError, match="newer version.*Upgrade"):
        doi.load(
            rewritten(tmp_path / "new.doi", lambda name, data: data.replace(b'"format": 1', b'"format": 99'))
        )
    with pytest.raises(doi.InputError, match="damaged"):
        doi.load(
            rewritten(
                tmp_path / "labels.doi",
                lambda name, data: data[:-2] + b"\xff\x7f" if b"<u2" in data[:60] else data,
            )
        )
    with pytest.raises(doi.InputError, match="could not be read"):
        doi.load(tmp_path / "nothing.doi")


def test_a_full_disk_leaves_the_earlier_file(two_type_fit, tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "run.doi").write_bytes(b"earlier")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(doi.InputError, match="disk is full"):
        two_type_fit.save(tmp_path / "run.doi")
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("run.doi", b"earlier")]
