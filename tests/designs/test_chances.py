"""Each design's chances, against a list of all its assignments that is made from its definition."""

import itertools
from collections import Counter
from math import comb, floor

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import doi_model as doi
from doi_model.estimators import weighting
from doi_model.mu.counts import count_law

UNITS = pd.DataFrame(
    {
        "group": [0, 0, 0, 1, 1, 2, 2, 3, 4],
        "block": [0, 0, 0, 0, 0, 1, 1, 1, 1],
        "poor": ["yes", "no", "yes", "yes", "yes", "no", "yes", "yes", "yes"],
        "y": np.arange(9.0),
    }
)
EVERY = np.array(list(itertools.product([0, 1], repeat=9)))


def of_members(treated, rate, exact):
    """The chance of one pattern among units that share a rate."""
    size, count = len(treated), sum(treated)
    if not exact:
        return rate**count * (1 - rate) ** (size - count)
    low = floor(rate * size + 1e-9)
    return {low: low + 1 - rate * size, low + 1: rate * size - low}.get(count, 0) / comb(size, count)


def of_groups(count, rates, exact):
    """The chance of each way to give evenly likely rates to the groups of a block."""
    if not exact:
        return dict.fromkeys(itertools.product(rates, repeat=count), len(rates) ** -count)
    found = Counter()
    for start in range(len(rates)):
        deck = [rates[(place * len(rates) + start) // count] for place in range(count)]
        found.update(itertools.permutations(deck))
    return {dealt: times / found.total() for dealt, times in found.items()}


def masses(rates, grouped, within=None, exact=False, eligible=None):
    able = UNITS[UNITS["poor"] == "yes"] if eligible else UNITS
    result = 1.0 * ~EVERY[:, ~UNITS.index.isin(able.index)].any(axis=1)
    for _, block in able.groupby(within) if within else [(0, able)]:
        sets = list(block.groupby("group").groups.values()) if grouped else [block.index]
        each = {
            (place, rate): np.array([of_members(z.tolist(), rate, exact) for z in EVERY[:, rows]])
            for place, rows in enumerate(sets)
            for rate in rates
        }
        ways = of_groups(len(sets), rates, exact).items()
        result *= sum(
            chance * np.prod([each[key] for key in enumerate(dealt)], axis=0) for dealt, chance in ways
        )
    return result


KINDS = {
    "coins": (lambda **more: doi.Bernoulli(0.3, **more), [0.3], False),
    "levels": (lambda **more: doi.Levels({0: 0.6, 1: 0.4}, **more), [0.4], False),
    "whole": (lambda **more: doi.WholeGroups("group", 0.5, **more), [1, 0], True),
    "two stages": (lambda **more: doi.TwoStage("group", [0.25, 0.5], **more), [0.25, 0.5], True),
    "pure control": (lambda **more: doi.TwoStage("group", [0, 0.4, 0.7], **more), [0, 0.4, 0.7], True),
}
KEYWORDS = {
    "eligible": {"eligible": "poor"},
    "exact": {"exact": True},
    "all": {"within": "block", "exact": True, "eligible": {"poor": "yes"}},
}


@pytest.fixture(params=itertools.product(KINDS, KEYWORDS), ids=", ".join, scope="module")
def case(request):
    (make, rates, grouped), more = KINDS[request.param[0]], KEYWORDS[request.param[1]]
    mass = masses(rates, grouped, **more)
    assert mass.sum() == pytest.approx(1)
    units = UNITS.assign(z=EVERY[np.argmax(mass * EVERY.any(axis=1) * ~EVERY.all(axis=1))])
    networks = nx.path_graph(9), doi.Groups("group")
    return mass, [doi.Experiment(units, "y", "z", network=each, design=make(**more)) for each in networks]


def test_chances_covariances_and_draws(case):
    mass, design = case[0], case[1][0].assignment()
    assert design.chance == pytest.approx(mass @ EVERY)
    assert design.covariance(np.eye(9)) == pytest.approx(np.cov(EVERY.T, aweights=mass, bias=True))
    drawn = design.draw(np.random.default_rng(0), 40_000).T @ 2 ** np.arange(9)[::-1]
    seen, possible = np.bincount(drawn.astype(int), minlength=len(mass)), mass > 1e-12
    assert not seen[~possible].any()
    assert stats.chisquare(seen[possible], 40_000 * mass[possible]).pvalue > 1e-4


def test_the_law_of_the_count_of_treated_neighbours(case):
    mass, experiments = case
    for experiment in experiments:
        design, reach = experiment.assignment(), experiment.network.neighbours
        if (law := count_law(reach, design.mechanism, joint=True)) is None:
            assert design.groups is not None and experiment.network.groups is None
            continue
        unit, count, place = law.by_unit()
        has_count = reach.apply(1.0 * EVERY.T)[unit] == count[:, None]
        assert law.weight[place] == pytest.approx(has_count @ mass)
        assert (law.weight * law.treated)[place] == pytest.approx(has_count * EVERY.T[unit] @ mass)


@pytest.mark.parametrize("level", [0, 1])
def test_the_chance_of_no_treated_neighbour(case, level):
    mass, experiments = case
    for experiment in experiments:
        design, chance = experiment.assignment(), weighting._unexposed(experiment, level)[1]
        seen = (level == EVERY.T) & (experiment.network.neighbours.apply(1.0 * EVERY.T) == 0)
        if level == 0 and design.groups is not None and 0 in design.mechanism.saturations:
            seen &= (design.groups[:, None] == design.groups) @ EVERY.T == 0
        # The eighth unit's neighbours on the path make three groups, for which dealt saturations are approximate.
        assert chance[:7] == pytest.approx((seen @ mass)[:7])
        assert chance == pytest.approx(
            seen @ mass, rel=0.15 if design.exact and not design.is_whole else 1e-6
        )


def test_arms_are_dealt_evenly_with_exact_chances():
    units = pd.DataFrame({"block": np.arange(21) // 7, "z": np.resize(list("abc"), 21), "y": np.arange(21.0)})
    design = doi.Levels({"a": 0.5, "b": 0.3, "c": 0.2}, within="block", exact=True)
    experiment = doi.Experiment(units, "y", "z", network=doi.Groups("block"), design=design, control="a")
    drawn = experiment.assignment().draw(np.random.default_rng(0), 5000)
    for arm, chance in enumerate([0.5, 0.3, 0.2]):
        assert set((drawn == arm).reshape(3, 7, -1).sum(axis=1).ravel()) == {
            floor(7 * chance),
            floor(7 * chance) + 1,
        }
        assert (drawn == arm).mean(axis=1) == pytest.approx(chance, abs=4 * 0.5 / 5000**0.5)


def test_blocks_take_their_own_shares_of_each_arm():
    units = pd.DataFrame({"block": np.arange(12) // 6, "z": list("aabbbcaaabcc"), "y": np.arange(12.0)})
    experiment = doi.Experiment(
        units, "y", "z", network=doi.Groups("block"), design=doi.Levels(within="block"), control="a"
    )
    assert 6 * experiment.assignment().marginals()[[0, 6]] == pytest.approx(np.array([[2, 3, 1], [3, 1, 2]]))


def test_allocations_treat_only_the_eligible():
    units = UNITS.assign(z=[1, 0, 0, 1, 0, 0, 1, 0, 1])
    experiment = doi.Experiment(
        units, "y", "z", network=doi.Groups("group"), design=doi.Bernoulli(eligible="poor")
    )
    poor = 1.0 * (UNITS["poor"] == "yes").to_numpy()
    assert experiment.assignment().chance == pytest.approx(poor * 4 / 7)
    assert experiment.assignment(0.3).chance == pytest.approx(0.3 * poor)
    assert experiment.assignment(doi.Bernoulli(0.3, eligible=True)).chance == pytest.approx(0.3)
    assert experiment.assignment(doi.Given([1])).chance[1] == 1
    highest = experiment.assignment(doi.Targeted("y", n=3, within="block", highest=False))
    assert np.flatnonzero(highest.chance).tolist() == [0, 2, 3, 6, 7, 8]
