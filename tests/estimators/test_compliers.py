"""Complier effects against two-stage least squares written out by hand, and against known truths."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import doi_model as doi
from doi_model.estimators.compliers import complier_effects
from doi_model.results import take_up

GROUPS, SIZE, EFFECT = 60, 12, 2.0
DESIGNS = {
    "coins": doi.Bernoulli(0.4),
    "blocks": doi.Stratified("block", {0: 0.2, 1: 0.5, 2: 0.7}),
    "whole": doi.WholeGroups("group", 0.5),
    "saturations": doi.TwoStage("group", "saturation"),
}


def units_of(kind, seed=0, compliers=0.5, always=0.2):
    """Those who would take it up anyway are better off anyway, so least squares on take-up is far out."""
    rng, group = np.random.default_rng(seed), np.repeat(np.arange(GROUPS), SIZE)
    saturation = rng.permutation(np.resize([0.3, 0.7], GROUPS))[group]
    chance = {
        "coins": 0.4,
        "blocks": np.array([0.2, 0.5, 0.7])[group % 3],
        "whole": 1.0 * (saturation > 0.5),
        "saturations": saturation,
    }[kind]
    keenness, x = rng.random(len(group)), rng.normal(size=len(group))
    offer = 1 * (rng.random(len(group)) < chance)
    took = 1 * (keenness < always + compliers * offer)
    noise = 0.5 * rng.normal(size=GROUPS)[group] + 0.5 * rng.normal(size=len(group))
    y = EFFECT * took - 4 * keenness + x + group % 3 * (kind == "blocks") + noise
    columns = {"y": y, "offer": offer, "took": took, "x": x, "group": group, "block": group % 3}
    return pd.DataFrame(columns).assign(saturation=saturation, chance=chance, w=rng.uniform(0.5, 2, len(y)))


def built(units, design, covariates=(), **options):
    options = {"network": doi.Groups("group"), "took_up": "took"} | options
    return doi.Experiment(units, "y", "offer", covariates, design=design, **options)


def row(table, effect, **cells):
    (found,) = table[(table["effect"] == effect) & (table[list(cells)] == pd.Series(cells)).all(axis=1)].index
    return table.loc[found]


def two_stages(units, instrument="offer", controls=(), weights=None):
    """The slope of y on take-up, and its error clustered by group (CR1)."""
    root = np.sqrt(np.ones(len(units)) if weights is None else np.asarray(weights))[:, None]
    x, z = (
        root * np.column_stack([units[first], np.ones(len(units)), *controls])
        for first in ("took", instrument)
    )
    y = root[:, 0] * units["y"].to_numpy()
    solving = np.linalg.inv(z.T @ x) @ z.T
    sums = pd.Series(solving[0] * (y - x @ solving @ y)).groupby(units["group"].to_numpy()).sum()
    return solving[0] @ y, np.sqrt(sums @ sums * len(sums) / (len(sums) - 1))


def agrees(found, expected):
    assert found["mean"] == pytest.approx(expected[0], rel=1e-8)
    assert found["sd"] == pytest.approx(expected[1], rel=0.05)  # CR2 against CR1


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize(("kind", "effect"), [("coins", "direct"), ("blocks", "direct"), ("whole", "total")])
def test_it_is_two_stage_least_squares(kind, effect, weights):
    units = units_of(kind)
    controls, counts = [units["x"]], units["w"] if weights else np.ones(len(units))
    if kind == "blocks":
        controls += [units["block"] == 1, units["block"] == 2]
        chance = units["chance"]
        counts = counts * np.where(units["offer"], chance.mean() / chance, (1 - chance.mean()) / (1 - chance))
    table = complier_effects(built(units, DESIGNS[kind], ["x"], weights=weights))
    assert table["effect"].tolist() == ["take_up", effect]
    agrees(row(table, effect), two_stages(units, controls=controls, weights=counts))


def test_each_saturation_and_each_spillover_is_two_stage_least_squares():
    units = units_of("saturations").assign(is_high=lambda units: 1 * (units["saturation"] > 0.5))
    table = complier_effects(built(units, DESIGNS["saturations"], ["x"]))
    for saturation, some in units.groupby("saturation"):
        agrees(row(table, "direct", saturation=saturation), two_stages(some, controls=[some["x"]]))
    for offer, some in units.groupby("offer"):
        agrees(row(table, "spillover", arm=str(offer)), two_stages(some, "is_high", [some["x"]]))
    told = complier_effects(built(units, doi.TwoStage("group", [0.3, 0.7]), ["x"]))
    assert (told["mean"] - table["mean"]).abs().lt(table["sd"])[:4].all()


@pytest.mark.parametrize("on_ties", [False, True])
def test_the_ends_are_where_the_regression_of_the_rest_just_rejects(on_ties):
    units = units_of("coins", compliers=0.25)
    options = {"network": nx.watts_strogatz_graph(len(units), 4, 0.1, seed=0)} if on_ties else {}
    found = row(complier_effects(built(units, 0.4, **options)), "direct")
    for end in found[["lower", "upper"]]:
        rest = built(units.assign(y=units["y"] - end * units["took"]), 0.4, **options)
        assert doi.regression(rest, "none")["p_value"]["treatment"] == pytest.approx(0.05, abs=1e-6)


def test_intervals_cover_where_take_up_is_too_weak_for_two_stage_least_squares():
    trials = 150
    tables = [
        complier_effects(built(units_of("coins", seed, compliers=0.02, always=0.5), 0.4))
        for seed in range(trials)
    ]
    first, found = (pd.DataFrame([row(each, effect) for each in tables]) for effect in ("take_up", "direct"))
    assert ((found["lower"] < EFFECT) & (found["upper"] > EFFECT)).sum() >= stats.binom.ppf(
        0.001, trials, 0.95
    )
    is_unclear = (first["lower"] < 0) & (first["upper"] > 0)
    assert is_unclear.mean() > 0.8 and np.isinf(found["upper"]).tolist() == is_unclear.tolist()


@pytest.mark.study
@pytest.mark.parametrize("compliers", [0.05, 0.15, 0.5])
@pytest.mark.parametrize("kind", DESIGNS)
def test_intervals_cover_under_every_design(kind, compliers):
    trials = 200
    tables = (
        complier_effects(built(units_of(kind, seed, compliers), DESIGNS[kind])) for seed in range(trials)
    )
    found = pd.concat(tables).query("effect in ('direct', 'total')")
    covered = (found["lower"] < EFFECT) & (found["upper"] > EFFECT)
    print(
        f"{kind}, {compliers:.0%} comply: {covered.mean():.1%} cover, {np.isinf(found['upper']).mean():.0%} unbounded"
    )
    assert covered.sum() >= stats.binom.ppf(0.001, len(found), 0.95)


def test_arms_doses_and_eligibility():
    units, rng = units_of("coins"), np.random.default_rng(1)
    arms = units.assign(offer=np.where(units["offer"], rng.choice(["cheap", "free"], len(units)), "control"))
    some = units[arms["offer"] != "cheap"]
    agrees(row(complier_effects(built(arms, 0.4)), "direct", arm="free"), two_stages(some))
    doses = units.assign(offer=units["offer"] * rng.uniform(1, 5, len(units)))
    agrees(row(complier_effects(built(doses, 0.4)), "direct"), two_stages(doses))
    units = units_of("whole").assign(poor=lambda units: units["x"] < 0.5)
    units["offer"] *= units["poor"]
    table = complier_effects(built(units, doi.WholeGroups("group", 0.5, eligible="poor")))
    agrees(row(table, "total"), two_stages(units[units["poor"]]))


@pytest.mark.parametrize("size", [GROUPS, 20])
def test_a_covariate_that_names_the_groups_does_not_spoil_a_comparison_between_them(size):
    units = units_of("saturations").query("group < @size")
    plain = complier_effects(built(units, DESIGNS["saturations"]))
    named = complier_effects(built(units, DESIGNS["saturations"], categorical="group"))
    pd.testing.assert_frame_equal(named[4:], plain[4:])


def test_rows_that_the_data_cannot_give_say_so():
    units = units_of("saturations", always=0)
    units.loc[units["group"] == 0, "saturation"] = 0.5
    experiment = built(units, DESIGNS["saturations"])
    table = complier_effects(experiment)
    assert np.isnan(row(table, "direct", saturation=0.5)["lower"])
    unmoved = row(table, "spillover", saturation=0.7, arm="0")
    assert np.isnan(unmoved["mean"]) and unmoved["upper"] == np.inf
    said = "\n".join(take_up.as_lines(experiment))
    assert "Too few groups" in said and "take-up did not change" in said and "exclusion restriction" in said
    assert "nan" not in said and "inf" not in said


def test_take_up_is_read_as_it_is_written():
    units = units_of("coins", always=0)
    expected = complier_effects(built(units, 0.4))
    worded = units.assign(took=units["took"].map({1: "Enrolled", 0: "Not enrolled"}))
    coded = built(units.assign(took=2 - units["took"]), 0.4, took_up={"took": 1})
    offered_only = built(units.assign(took=units["took"].where(units["offer"] == 1)), 0.4)
    for experiment in (built(worded, 0.4), coded, offered_only, doi.Experiment(**coded.arguments())):
        pd.testing.assert_frame_equal(complier_effects(experiment), expected)
    assert "empty for every unit that had no offer" in " ".join(offered_only.report.doubts)
    gaps = built(units.assign(took=units["took"].mask(units.index < 9, -99)), 0.4, missing=[-99])
    assert "Take-up is missing for 9 units" in " ".join(gaps.report.notes)
    agrees(row(complier_effects(gaps), "direct"), two_stages(units[9:]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"took_up": None}, "Nothing says who took up"),
        ({"took_up": "block"}, "must be yes or no"),
        ({"took_up": "chance"}, "does not vary"),
        ({"took_up": "coded"}, "which of '1' and '2' means taken up"),
        ({"took_up": {"took": "maybe"}}, "never holds 'maybe'"),
        ({"took_up": ["took"]}, "one yes-or-no column"),
        ({"took_up": "absent"}, "is not in the table"),
        ({"covariates": ["took"]}, "cannot be a covariate"),
    ],
)
def test_unclear_take_up_is_refused(options, message):
    units = units_of("coins").assign(coded=lambda units: units["took"] + 1)
    with pytest.raises(doi.InputError, match=message):
        complier_effects(built(units, 0.4, **options))
