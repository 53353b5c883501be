"""Columns that would mislead, weights that cannot be right, and silence on clean data."""

import numpy as np
import pandas as pd
import pytest

import doi_model as doi


def homes(seed, n=800):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {"home": np.arange(n) // 4, "z": 1 * (rng.random(n) < 0.5), "y": rng.normal(size=n)}
    ), rng


def read(units, **options):
    return doi.Experiment(units, "y", "z", network=doi.Groups("home"), **options).report


def test_a_spare_column_that_was_a_stratum_is_named():
    units, rng = homes(0)
    place = rng.integers(3, size=len(units))
    units = units.assign(terrain=np.array(["coast", "hills", "plain"])[place], y=units["y"] + place)
    units["z"] = 1 * (rng.random(len(units)) < 0.25 + 0.25 * place)
    (doubt,) = read(units).doubts
    assert "'terrain'" in doubt and "stratum" in doubt
    assert read(units, design=doi.Bernoulli(within="terrain")).doubts == []


def test_a_covariate_that_treatment_changed_is_doubted_in_a_trial_of_groups():
    units, rng = homes(1)
    units["z"] = rng.integers(2, size=200)[units["home"]]
    units["attended"] = 1 * (rng.random(800) < 0.1 + 0.7 * units["z"])
    units["y"] += 1.5 * units["attended"]
    (doubt,) = read(units, covariates=["attended"], design=doi.WholeGroups("home")).doubts
    assert "'attended'" in doubt and "no covariate" in doubt


def test_spare_columns_and_later_outcomes_draw_no_alarm():
    """At the allowed one in twenty, 4 or more of 20 would happen once in 60 tries."""
    alarms = 0
    for seed in range(20):
        units, rng = homes(seed)
        units["y"] += units["z"]
        later = units["y"] + rng.normal(size=(3, 800)).sum(axis=0) / 2
        spare = {
            "income": later,
            "employed": np.where(later > 0.5, "yes", "no"),
            "score": later.clip(-1, 3).round(),
        }
        spare |= {f"a{n}": rng.normal(size=800) for n in range(10)}
        spare |= {f"b{n}": rng.choice(list("pqrs"), 800) for n in range(10)}
        spare |= {f"c{n}": rng.integers(2, size=200)[units["home"]] for n in range(10)}
        report = read(units.assign(**spare), design=0.5)
        alarms += bool(report.doubts)
        assert any("'income', 'employed' and 'score' differ by arm" in note for note in report.notes)
    assert alarms < 4


def test_weights_that_cannot_be_right_are_named():
    units, _ = homes(2)
    for value, fault in ((np.nan, "empty"), (-1, "negative")):
        with pytest.raises(doi.InputError, match=f"is {fault} for 1 unit with an outcome"):
            read(units.assign(w=np.where(units.index == 7, value, 2.0)), weights="w")
    (doubt,) = read(units.assign(w=np.where(units.index == 7, 999, 2.0)), weights="w").doubts
    assert "500 times its median" in doubt
    lost = units.assign(y=units["y"].mask(units.index == 7), w=np.where(units.index == 7, np.nan, 2.0))
    assert read(lost, weights="w").doubts == []


def test_a_column_that_records_what_each_group_drew_is_part_of_the_design():
    units, rng = homes(3)
    units["arm"] = rng.choice(["none", "low", "high"], 200)[units["home"]]
    units["z"] = 1 * (rng.random(800) < units["arm"].map({"none": 0, "low": 0.4, "high": 0.8}))
    units["y"] += 3 * units.groupby("home")["z"].transform("mean")
    assert read(units, design=doi.TwoStage("home", [0, 0.4, 0.8])).doubts == []
