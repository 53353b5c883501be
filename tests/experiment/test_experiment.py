"""Awkward units, ties and settings, each with its right result."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from builders import quick_fit
from scipy import sparse

import doi_model as doi
from doi_model.base import wording


def build(ids, z, ties, **options):
    units = pd.DataFrame({"id": ids, "z": z, "y": np.arange(len(ids)) * 1.5})
    network = pd.DataFrame(ties, dtype=object) if isinstance(ties, list) else ties
    return doi.Experiment(units, "y", "z", unit_id="id", network=network, **options)


def counts(experiment):
    return dict(
        zip(experiment.ids, experiment.network.neighbours.apply(experiment.treatment.values), strict=True)
    )


def in_homes(units, **options):
    return doi.Experiment(units, "y", "z", **{"unit_id": "id", "network": doi.Groups("home")} | options)


@pytest.mark.parametrize("ids", [[1, 2, 3], [3, 1, 2], [2.0, 3.0, 1.0], ["1.0", " 2", "3"]])
@pytest.mark.parametrize("ties", [[(3, 1), (1, 2)], [("1", "2"), (3.0, 1.0)]])
def test_units_and_ties_are_joined_by_id(ids, ties):
    found = counts(build(ids, [float(unit) == 3 for unit in ids], ties))
    assert {float(unit): count for unit, count in found.items()} == {1: 1, 2: 0, 3: 0}


def test_odd_ids_stay_distinct():
    ids = ["hh#1", "Ana María", "NA", "1234567890123456781", "1234567890123456782", "007", "7"]
    found = counts(
        build(
            ids,
            [0, 0, 1, 1, 0, 1, 0],
            [("NA", "hh#1"), (1234567890123456781, "Ana María"), ("7", "1234567890123456782")],
        )
    )
    assert list(found.values()) == [1, 1, 0, 0, 0, 0, 0]


def test_bad_ties_are_counted_by_reason():
    experiment = build(
        list("abc"), [1, 0, 0], [("a", "b"), ("b", "a"), ("a", None), (np.nan, "b"), ("a", "x"), ("c", "c")]
    )
    assert experiment.report.ties.dropped == {
        "with a blank end": 2,
        "with an unknown end": 1,
        "from a unit to itself": 1,
        "repeated": 1,
    }
    assert counts(experiment) == {"a": 0, "b": 1, "c": 0}


@pytest.mark.parametrize(
    "network",
    [
        nx.DiGraph([("a", "b")]),
        doi.Ties(pd.DataFrame({"target": ["b"], "source": ["a"]}), directed=True),
        sparse.csr_array([[0, 1, 0], [0, 0, 0], [0, 0, 0]]),
        pd.DataFrame([[0, 0, 0], [1, 0, 0], [0, 0, 0]], index=list("cab"), columns=list("bca")),
    ],
)
def test_a_directed_tie_carries_the_second_ends_treatment(network):
    assert counts(build(list("abc"), [1, 1, 0], network)) == {"a": 1, "b": 0, "c": 0}


@pytest.mark.parametrize(
    "levels",
    [
        (0, 1),
        (0.0, 1.0),
        (False, True),
        ("FALSE", "TRUE"),
        ("no", "Yes"),
        ("control", "treated"),
        ("untreated", "treated"),
        ("False", "True"),
    ],
)
def test_spellings_of_a_treatment(levels):
    experiment = build([1, 2, 3], [levels[1], levels[0], levels[0]], [(1, 2)], design=0.5)
    assert list(experiment.treatment.values) == [1, 0, 0]
    assert experiment.report.notes == experiment.report.doubts == []


@pytest.mark.parametrize("levels", [(1, 2), ("A", "B")])
def test_an_unclear_control_is_stated_and_can_be_chosen(levels):
    z = [levels[1], levels[0], levels[0]]
    fit = quick_fit(build([1, 2, 3], z, [(1, 2)]), adjust=False)
    assert any(f"'{levels[0]}' is taken as the control" in warning for warning in fit.warnings)
    assert list(build([1, 2, 3], z, [(1, 2)], control=levels[1]).treatment.values) == [0, 1, 1]


def test_a_unit_without_an_outcome_still_exposes_its_neighbours(units):
    units.loc[0, "y"] = np.nan
    experiment = in_homes(units)
    assert counts(experiment)[2] == 1
    assert "missing for 1 unit" in str(experiment.report)
    clusters = quick_fit(experiment).clusters()
    assert list(clusters.index[clusters["cluster"].isna()]) == [1]


def test_missing_and_redundant_columns_follow_stated_rules(units):
    units = units.assign(
        same=1,
        copy=2 * units["x"],
        town=np.resize(["a", "b", "c", None], 60),
        gappy=np.where(units.index < 4, np.nan, units.index**2),
    )
    units.loc[10, "z"] = np.nan
    experiment = in_homes(units, covariates=["x", "same", "copy", "town", "gappy"])
    assert list(experiment.covariates.values) == [
        "x",
        "town = b",
        "town = c",
        "town is missing",
        "gappy",
        "gappy is missing",
    ]
    assert experiment.report.units.dropped == {"without a treatment": 1}
    for phrase in ("'same' is constant", "'copy' repeats", "'gappy' is missing for 4 units"):
        assert phrase in str(experiment.report)


def test_a_covariate_constant_within_an_arm_is_shared(units):
    assert in_homes(
        units.assign(late=(units["z"] == 0) & (units.index % 2 == 0)), covariates="late"
    ).covariates.shared == {"late"}


def test_na_among_numbered_groups_is_no_group(units):
    assert in_homes(units.assign(home=["NA"] * 30 + list(map(str, units["home"][30:])))).n_ties == 30


REFUSALS = {
    "repeated id": (lambda u: in_homes(u.assign(id=[5, 6, 5, *range(7, 64)])), "'5' stands in rows 1 and 3"),
    "no tie matches": (lambda u: in_homes(u, network=pd.DataFrame([("p1", "p2")])), "'1'.*'p1'"),
    "unknown column": (lambda u: in_homes(u, covariates=["age"]), "'age' is not in the table.*'x'"),
    "everyone treated": (lambda u: in_homes(u.assign(z=1)), "same treatment.*E-ATE"),
    "constant outcome": (lambda u: in_homes(u.assign(y=2.0)), "every unit"),
    "text in outcome": (lambda u: in_homes(u.assign(y=[*u["y"][:59], "high"])), "row 60 holds 'high'"),
    "infinite outcome": (lambda u: in_homes(u.assign(y=[*u["y"][:59], np.inf])), "row 60"),
    "no ties": (lambda u: doi.fit(in_homes(u.assign(home=u["id"]))), "no ties.*E-ASE"),
    "whole groups": (lambda u: quick_fit(in_homes(u.assign(z=u["home"] % 2))).e_ate(), "total_effect"),
    "one of each pair": (
        lambda u: doi.fit(in_homes(u.assign(home=u.index // 2, z=u.index % 2))),
        "fixed by its own treatment",
    ),
    "an arm without outcomes": (
        lambda u: doi.fit(in_homes(u.assign(y=u["y"].where(u["z"] == 0)))),
        "every arm",
    ),
    "probability": (lambda u: in_homes(u, design=doi.Bernoulli(1.5)), "from 0 to 1"),
    "impossible design": (
        lambda u: in_homes(u.assign(p=np.where(u.index == 0, 0, 0.5)), design=doi.Bernoulli("p")),
        "could not have happened",
    ),
    "matrix shape": (lambda u: in_homes(u, network=sparse.eye_array(5)), "60 units"),
    "negative weight": (
        lambda u: in_homes(u, network=doi.Ties(pd.DataFrame({"a": [1], "b": [2], "w": [-1]}), weight="w")),
        "negative",
    ),
    "mu": (lambda u: doi.fit(in_homes(u), "shar"), "'share'"),
    "priors": (lambda u: doi.fit(in_homes(u), priors=doi.Priors(gamma_sd=-1)), "gamma_sd"),
    "draws": (lambda u: doi.fit(in_homes(u), draws=10**12), "1,000,000"),
    "chains": (lambda u: doi.fit(in_homes(u), chains=0), "chains"),
    "allocation": (lambda u: quick_fit(in_homes(u)).e_ase(30), "from 0 to 1"),
    "unknown unit": (lambda u: quick_fit(in_homes(u)).a_case([999]), "'999'"),
    "levels": (lambda u: in_homes(u.assign(z=[f"arm {i}" for i in range(60)])), "limit is 20"),
}


@pytest.mark.parametrize(("action", "message"), REFUSALS.values(), ids=REFUSALS)
def test_refusals_name_the_cause(units, action, message):
    with pytest.raises(doi.InputError, match=message):
        action(units)


def test_a_run_too_large_for_memory_is_refused_before_it_starts(units, monkeypatch):
    monkeypatch.setattr("psutil.virtual_memory", lambda: type("Memory", (), {"available": 10**9}))
    with pytest.raises(doi.InputError, match="GB of memory"):
        doi.fit(in_homes(units), chains=64, draws=1_000_000)


def test_one_huge_group_never_lists_its_pairs():
    rng = np.random.default_rng(0)
    units = pd.DataFrame(
        {
            "z": rng.integers(0, 2, 21_000),
            "y": rng.normal(size=21_000),
            "home": np.maximum(np.arange(21_000) // 4, 4999),
        }
    )
    experiment = doi.Experiment(units, "y", "z", network=doi.Groups("home"))
    fit = doi.fit(experiment, chains=1, warmup=20, draws=50)
    fit.clusters(), fit.curve(), fit.warnings
    assert experiment.n_ties > 199_000_000
    assert "matrix" not in vars(experiment.network.neighbours)


def test_digits_follow_the_interval():
    assert wording.estimate(17.5, 17.3, 17.7) == "17.50 (17.30 to 17.70)"
    assert wording.estimate(0.0004, 0.00031, 0.00049) == "0.00040 (0.00031 to 0.00049)"
    assert wording.estimate(30_104.2, 28_850.7, 31_399.1) == "30,104 (28,851 to 31,399)"


def test_ids_left_in_a_column_raise_a_doubt(units):
    ties = pd.DataFrame({"a": range(1, 60), "b": range(2, 61)})
    assert "'id' matches" in doi.Experiment(units, "y", "z", network=ties).report.doubts[0]
    assert not doi.Experiment(units, "y", "z", unit_id="id", network=ties).report.doubts
    assert not doi.Experiment(units, "y", "z", network=ties - 1).report.doubts
    assert not doi.Experiment(units.assign(id=range(60)), "y", "z", network=ties - 1).report.doubts


def test_a_tables_weights_are_used_and_its_other_columns_named():
    ties = pd.DataFrame({"source": [1, 2], "target": [2, 3], "Weight": [4.0, 0.5]})
    assert list(build([1, 2, 3], [0, 0, 1], ties).network.pairs().data) == [4, 0.5]
    assert build([1, 2, 3], [0, 0, 1], doi.Ties(ties, weight="")).network.weights is None
    assert "'calls' is not used" in str(
        build([1, 2, 3], [0, 0, 1], ties.rename(columns={"Weight": "calls"})).report
    )


@pytest.mark.parametrize("gap", ["n/a", "#N/A", "-", "?", " ", None])
def test_a_missing_household_is_no_household(units, gap):
    homes = [gap] * 12 + [f"hh{home}" for home in units["home"][12:]]
    assert in_homes(units.assign(home=homes)).n_ties == 48


@pytest.mark.parametrize("code", ["NA", "-99", "999"])
def test_an_outsized_group_that_may_mean_missing_raises_a_doubt(units, code):
    homes = [code] * 12 + [f"hh{home}" for home in units["home"][12:]]
    assert f"'{code}' has 12 units" in in_homes(units.assign(home=homes)).report.doubts[0]


@pytest.mark.parametrize(
    "levels", [("nein", "ja"), ("faux", "VRAI"), ("No contact", "Cash"), ("usual care", "A")]
)
def test_the_likely_control_is_preferred_to_the_alphabets(levels):
    assert build([1, 2, 3], [levels[1], *levels], [(1, 2)]).treatment.levels == levels


def test_a_control_dose_far_from_the_data_is_noted(units):
    dosed = units.assign(z=np.linspace(20, 60, 60)[units["x"].argsort()])
    assert any("doses run from 20 to 60" in note for note in quick_fit(in_homes(dosed)).notes)
    assert not any("doses run" in note for note in quick_fit(in_homes(dosed, control=20)).notes)
