"""Design-based estimates are unbiased, their intervals cover, and they say when they cannot be had."""

import itertools
import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import trials
from builders import quick_fit, rebuilt
from scipy import stats

import doi_model as doi
from doi_model.checks import design_based, saturations
from doi_model.checks.randomisation import check_no_spillover
from doi_model.estimators import randomisation, weighting

ADJUSTED = "Hájek, adjusted"
QUICK = ["hubs", "six whole groups", "nine villages", "network"]


@pytest.mark.parametrize(
    ("name", "repetitions"),
    [(name, 60) for name in QUICK]
    + [pytest.param(name, 300, marks=pytest.mark.study) for name in trials.TRIALS],
)
def test_intervals_cover(name, repetitions):
    found = trials.coverage(name, repetitions)
    print(f"\n{name}\n{found.round(2)}")
    assert set(found.index.get_level_values("effect")) == set(trials.TRIALS[name][1])
    for (_, estimator), row in found.iterrows():
        count, level = int(row["answered"]), 0.94 if estimator == ADJUSTED else 0.9
        assert count > 0.9 * repetitions
        assert stats.binom.cdf(round(row["covers"] * count), count, level) > 1e-3
        assert estimator != ADJUSTED or row["width"] < 1.9


GROUP = np.array([0, 0, 0, 1, 1, 2, 2])
EVERY = np.array(list(itertools.product([0, 1], repeat=7)))
CHANCE = np.linspace(0.2, 0.7, 7)


def two_stage(levels):
    each = [[np.where(EVERY == 1, s, 1 - s)[:, g == GROUP].prod(axis=1) for s in levels] for g in range(3)]
    return np.mean(each, axis=1).prod(axis=0)


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize("network", [nx.path_graph(7), doi.Groups("group")], ids=["ties", "groups"])
@pytest.mark.parametrize(
    ("design", "mass"),
    [
        (doi.Bernoulli("p"), np.where(EVERY == 1, CHANCE, 1 - CHANCE).prod(axis=1)),
        (doi.FixedNumber(3), (EVERY.sum(axis=1) == 3) / 35),
        (doi.TwoStage("group", [0.2, 0.7]), two_stage([0.2, 0.7])),
        (doi.TwoStage("group", [0, 0.6]), two_stage([0, 0.6])),
    ],
    ids=["coins", "fixed", "two stages", "pure control"],
)
def test_chances_of_no_treated_neighbour_match_enumeration(design, mass, network, level):
    units = pd.DataFrame({"y": np.arange(7.0), "z": [1, 0, 1, 0, 0, 1, 0], "group": GROUP, "p": CHANCE})
    experiment, total = doi.Experiment(units, "y", "z", network=network, design=design), np.zeros(7)
    for z, weight in zip(EVERY, mass, strict=True):
        experiment.treatment.values[:] = z
        seen, chance = weighting._unexposed(experiment, level)
        assert not (seen & ((z != level) | (experiment.network.neighbours.apply(1.0 * z) > 0))).any()
        total += weight * seen
    assert total == pytest.approx(chance)


def test_whole_groups_of_one_size_give_the_t_test_of_their_means():
    experiment = trials.in_groups([12] * 10, [0, 1]).experiment(0)
    means = experiment.units.groupby("group")[["y", "z"]].mean()
    test = stats.ttest_ind(means["y"][means["z"] == 1], means["y"][means["z"] == 0]).confidence_interval()
    found = doi.design_estimates(experiment, effect="total").loc["Hájek"]
    assert (found["lower"], found["upper"]) == pytest.approx(test)


def test_one_large_group_is_not_adjusted_for_exposure():
    experiment = rebuilt(trials.in_groups([200], [0.5]).experiment(0), covariates=[])
    table = doi.design_estimates(experiment)
    assert table["mean"][ADJUSTED] == pytest.approx(table["mean"]["Hájek"])


def test_groups_that_share_shocks_widen_the_interval():
    """Each school's pupils gain alike."""
    rng, school = np.random.default_rng(0), np.arange(600) // 30
    z = rng.integers(2, size=600)
    units = pd.DataFrame(
        {"y": z * rng.normal(0, 3, 20)[school] + rng.normal(size=600), "z": z, "school": school}
    )
    alone, together = (
        doi.design_estimates(doi.Experiment(units, "y", "z", network=nx.cycle_graph(600), errors_by=by))["sd"]
        for by in (None, "school")
    )
    assert (together > 1.5 * alone).all()


@pytest.mark.parametrize(
    ("trial", "effect", "reason"),
    [
        (lambda: trials.in_groups([10] * 20, [0, 1]), "e_ate", "cannot separate a direct"),
        (lambda: trials.in_groups([10] * 20, [0, 1]), "e_ase", "their total"),
        (lambda: trials.in_groups([30] * 2, [0, 1]), "total", "single group"),
        (lambda: trials.in_groups([30] * 20, [0.4, 0.7]), "e_ase", "more groups left untreated"),
        (lambda: trials.in_groups([20] * 21, [0, 0.5, 1]), "e_ase", "at each saturation"),
        (lambda: trials.on_graph(nx.random_regular_graph(12, 300, 0)), "e_ase", "fewer ties"),
        (lambda: trials.on_graph(nx.cycle_graph(50)), "overall", "Choose from"),
    ],
)
def test_it_says_why_where_it_cannot(trial, effect, reason):
    with pytest.raises(doi.InputError, match=reason):
        doi.design_estimates(trial().experiment(0), effect=effect)


def test_a_part_of_the_units_is_named():
    experiment = trials.in_groups([20] * 30, trials.VILLAGES).experiment(0)
    assert set(doi.design_estimates(experiment)["among"]) == {"in partly treated groups"}
    assert "among" not in doi.design_estimates(experiment, effect="e_ase")
    assert design_based.design_sentence(quick_fit(experiment)).count(" to ") == 2


def test_effects_at_each_saturation():
    trial = trials.in_groups([20] * 45, [0.2, 0.5, 1], mean=lambda z, share: z + 2 * share)
    experiment = rebuilt(trial.experiment(0), covariates=[])
    fit = quick_fit(experiment, "share")
    table, units = doi.saturation_effects(fit).set_index(["saturation", "effect"]), experiment.units
    means, overall = units.groupby(["saturation", "z"])["y"].mean(), units.groupby("saturation")["y"].mean()
    expected = {
        (0.2, "e_ate"): (means[0.2, 1] - means[0.2, 0], 1),
        (0.5, "e_ate"): (means[0.5, 1] - means[0.5, 0], 1),
        (0.5, "e_ase"): (means[0.5, 0] - means[0.2, 0], 0.6),
        (0.5, "e_ase_treated"): (means[0.5, 1] - means[0.2, 1], 0.6),
        (0.5, "total"): (means[0.5, 1] - means[0.2, 0], 1.6),
        (0.5, "overall"): (overall[0.5] - overall[0.2], 0.9),
        (1.0, "e_ase_treated"): (means[1.0, 1] - means[0.2, 1], 1.6),
        (1.0, "total"): (means[1.0, 1] - means[0.2, 0], 2.6),
        (1.0, "overall"): (overall[1.0] - overall[0.2], 2.4),
    }
    assert list(table.index) == list(expected)
    for key, (difference, truth) in expected.items():
        row = table.loc[key]
        assert row["design_mean"] == pytest.approx(difference, abs=0.1 if key[1] == "e_ate" else 1e-9)
        assert abs(row["mean"] - truth) < 4 * row["design_sd"]
    assert len(json.loads(json.dumps(saturations.as_records(fit), allow_nan=False))) == 9


def test_the_check_catches_a_wrong_spillover_and_gives_the_right_one():
    fit = quick_fit(trials.hubs(2).experiment(0), "share")
    check, spillover = design_based.check_against_design(fit), design_based.opinions(fit)[1]
    assert check.verdict == "warning" and spillover.sentence() in check.reason
    assert abs(spillover.design.mean) < 4 * spillover.design.sd
    assert doi.saturation_effects(fit).empty


def test_spillover_that_travels_is_no_disagreement():
    """On a ring, all of it comes from two steps away, where the design does not look."""
    rng = np.random.default_rng(0)
    z = rng.integers(2, size=1000)
    units = pd.DataFrame({"y": np.roll(z, 2) + np.roll(z, -2) + rng.normal(size=1000), "z": z})
    fit = quick_fit(doi.Experiment(units, "y", "z", network=nx.cycle_graph(1000)), doi.mu.OrderShares(2))
    spillover = design_based.opinions(fit)[1]
    assert spillover.model.mean - spillover.design.mean > 4 * spillover.design.sd
    assert not spillover.differs and "further than one tie" in design_based.reasons(fit)[0]


def test_whole_groups_are_checked_by_their_total():
    fit = quick_fit(trials.in_groups([10] * 30, [0, 1]).experiment(0), "none")
    assert design_based.check_against_design(fit).table.attrs["effect"] == "total effect"
    assert "shows an effect" in check_no_spillover(fit).reason


def test_the_whole_group_test_holds_its_size():
    trial = trials.in_groups(trials.uneven(14), [0, 1], mean=lambda z, share: 0 * z, shock=1)
    found = np.array(
        [randomisation.whole_group_test(trial.experiment(seed), 99, seed).p_value for seed in range(100)]
    )
    for level in (0.1, 0.5):
        assert stats.binomtest((found <= level).sum(), 100, level).pvalue > 1e-4


@pytest.mark.study
def test_the_check_seldom_warns_of_a_good_fit():
    names, warned = [name for name in trials.TRIALS if name not in ("one group", "two groups")], []
    for name in names:
        trial = trials.TRIALS[name][0]()
        fits = (
            doi.fit(trial.experiment(seed), chains=1, warmup=300, draws=500, seed=seed) for seed in range(10)
        )
        warned.append(sum(design_based.check_against_design(fit).verdict == "warning" for fit in fits))
        print(f"{name}: {warned[-1]} of 10")
    assert stats.binom.sf(sum(warned) - 1, 10 * len(names), 0.02) > 1e-3
