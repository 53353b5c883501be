"""Several networks at once, rings of distance, and exposure columns, on data made with NumPy alone."""

import json
import runpy

import numpy as np
import pandas as pd
import pytest
from builders import quick_fit

import doi_model as doi
from doi_model.cli import main

NEAR, FAR, VILLAGE = 0.4, -0.2, 1.5


@pytest.fixture(scope="module")
def data():
    """Villages of 12 on a map. A treated unit helps those within 1 km, and harms those from 1 to 2."""
    rng, n = np.random.default_rng(0), 960
    units = pd.DataFrame(
        {"id": np.arange(n) + 1, "village": np.arange(n) // 12, "z": 1 * (rng.random(n) < 0.4)}
    )
    units[["east", "north"]] = rng.uniform(0, 32, (n, 2))
    km = np.hypot(*(np.subtract.outer(*[units[axis].to_numpy()] * 2) for axis in ("east", "north")))
    for name, ring in (("near", (km > 0) & (km <= 1)), ("far", (km > 1) & (km <= 2))):
        units[name], units[f"all_{name}"] = ring @ units["z"], ring.sum(axis=1)
    units["share"] = (units.groupby("village")["z"].transform("sum") - units["z"]) / 11
    units["y"] = units.eval(f"z + {NEAR} * near + {FAR} * far + {VILLAGE} * share") + rng.normal(size=n)
    rows, columns = np.nonzero((km > 0) & (km < 3))
    return units, pd.DataFrame({"a": rows + 1, "b": columns + 1, "km": km[rows, columns]})


def layered(units, pairs, **changes):
    layers = {
        "village": doi.Groups("village"),
        "near": doi.Distances(pairs, "a", "b", "km", radius=1),
        "far": doi.Coordinates(["east", "north"], 2, beyond=1),
    }
    return doi.Experiment(units, "y", "z", unit_id="id", network=layers | changes, design=0.4)


@pytest.fixture(scope="module")
def fit(data):
    return quick_fit(layered(*data), {"near": "count"}, draws=300)


def test_the_regression_has_a_row_for_each_layer(data):
    units, _ = data
    table = doi.regression(layered(*data), {"near": "count", "far": "count"})
    slopes = np.linalg.lstsq(
        units[["z", "share", "near", "far", "all_near", "all_far"]].assign(one=1), units["y"]
    )[0]
    assert table.index.tolist() == ["treatment", "village", "near", "far"]
    assert table["mean"].to_numpy() == pytest.approx(slopes[:4])


def test_each_layers_spillover_is_found_and_they_add(data, fit):
    units, _ = data
    truths = {
        "village": VILLAGE,
        "near": NEAR * units["all_near"].mean(),
        "far": FAR * units["all_far"].mean(),
    }
    table = fit.results().query("method == 'regression'").set_index("layer")
    for name, truth in truths.items():
        found, plain = fit.e_ase(through=name), table.loc[name]
        assert abs(found.mean - 0.4 * truth) < 3 * plain["sd"] and found.sd < min(
            3 * plain["sd"], abs(0.4 * truth) / 2
        )
    assert sum(fit.e_ase(through=name).mean for name in truths) == pytest.approx(fit.e_ase().mean)
    assert fit.forms()["count in near"] == 1 and fit.forms()["count in far"] > 0.8
    with pytest.raises(doi.InputError, match="Choose from 'village', 'near' and 'far'"):
        fit.e_ase(through="school")


def test_a_layered_run_is_saved_scripted_drawn_and_targeted(fit, tmp_path):
    fit.save(tmp_path / "run.doi")
    again = doi.load(tmp_path / "run.doi")
    assert again.e_ase(0.2, through="far").mean == fit.e_ase(0.2, through="far").mean
    doi.export(again, "script", tmp_path / "again.py")
    assert runpy.run_path(str(tmp_path / "again.py"))["fit"].e_ase().mean == fit.e_ase().mean
    assert list(fit.plot("layers").layout.xaxis.tickvals) == [0, 1, 2]
    doi.export(fit, "report", tmp_path / "report.html")
    assert "Spillover through &#x27;far&#x27;" in (tmp_path / "report.html").read_text(encoding="utf-8")
    chosen = fit.experiment.units.loc[fit.best_allocation(100).ids]
    assert chosen.eval(f"{NEAR} * all_near + {FAR} * all_far").mean() > 0.3


def test_a_layer_may_carry_nothing(data):
    units, pairs = data
    found = quick_fit(layered(units.assign(y=units.eval(f"y - {FAR} * far")), pairs), draws=200)
    assert found.e_ase(through="far").interval()[0] <= 0 <= found.e_ase(through="far").interval()[1]
    assert (
        (found.e_ase(through="far").draws == 0).mean() > 0.1 > (found.e_ase(through="near").draws == 0).mean()
    )


@pytest.mark.parametrize("outcome", [lambda y: y, lambda y: y > 0.5])
def test_exposure_columns_answer_as_their_ties_do(data, outcome, tmp_path):
    units, pairs = data
    units = units.assign(y=outcome(units["y"]))
    columns = {name: doi.Exposure(name, of=f"all_{name}") for name in ("near", "far")}
    tied, recorded = (quick_fit(layered(units, pairs, **each), "count", draws=200) for each in ({}, columns))
    assert doi.regression(recorded.experiment)["mean"].tolist() == pytest.approx(
        doi.regression(tied.experiment)["mean"]
    )
    one, other = (each.e_ase(0.7, through="near") for each in (tied, recorded))
    assert abs(one.mean - other.mean) < 0.6 * one.sd
    with pytest.raises(doi.InputError, match="only an exposure column"):
        recorded.best_allocation(10)
    with pytest.raises(doi.InputError, match="needs ties"):
        doi.fit(recorded.experiment, "any")


def test_an_exposure_column_alone(data, tmp_path):
    experiment = doi.Experiment(data[0], "y", "z", network=doi.Exposure("near", of="all_near"), design=0.4)
    found = quick_fit(experiment)
    assert found.coefficients("count").loc["near", "mean"] == pytest.approx(NEAR, abs=0.15)
    assert any("ties are not on file" in note for note in found.notes)
    for kind in ("report", "run", "latex", "units", "curves"):
        doi.export(found, kind, tmp_path / kind)


def test_layers_that_cannot_be_right_are_named(data):
    units, pairs = data

    def near(table):
        return {"near": doi.Distances(table, "a", "b", "km", 1)}

    for changes, message in [
        ({"far": doi.Groups("id")}, "The layer 'far' has no ties"),
        ({"far": doi.Coordinates(["east", "north"], 1)}, "'near' and 'far' are the same"),
        (
            {"far": doi.Exposure("all_far", of="far")},
            "In the layer 'far'.* not between 0 and its total 'far'",
        ),
        ({"far": doi.Coordinates(["east", "north"], 1, beyond=2)}, "is empty"),
        (near(pairs.assign(km=pairs["km"].mask(pairs.index == 3, -9))), "is -9"),
        (near(pairs.assign(km=pairs["km"].mask(pairs.index == 3, 7))), "in one row and 7 in another"),
    ]:
        with pytest.raises(doi.InputError, match=message):
            layered(units, pairs, **changes)
    with pytest.raises(doi.InputError, match="μ names the layer 'school'"):
        doi.fit(layered(*data), {"school": "any"})


def test_a_file_of_distances_is_no_list_of_plain_ties(data, tmp_path, capsys):
    units, pairs = data
    units.to_csv(tmp_path / "units.csv", index=False)
    pairs.to_csv(path := tmp_path / "pairs.csv", index=False)

    def read(**options):
        return doi.Experiment(
            units, "y", "z", unit_id="id", network=doi.read_network(path, units["id"], **options)
        )

    assert "list of pairs with a distance, 'km'" in read().report.doubts[0]
    ring = read(radius=2, beyond=1)
    assert ring.network.degree.tolist() == units["all_far"].tolist() and not ring.report.doubts
    command = (
        f"fit {tmp_path / 'units.csv'} --outcome y --treatment z --chains 1 --warmup 50 --draws 50 --json"
    )
    layers = f" --layer near edges={path} radius=1 mu=count --layer far exposure=far,all_far"
    assert main((command + layers).split()) == 0
    assert [row["row"] for row in json.loads(capsys.readouterr().out)["regression"]] == [
        "treatment",
        "near",
        "far",
    ]
