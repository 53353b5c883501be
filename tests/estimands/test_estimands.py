"""Each estimand against a sum over all assignments of a tiny network, from the same draws."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from builders import quick_fit
from scipy import special

import doi_model as doi
from doi_model import mu
from doi_model.posterior.posterior import inside

N = 7
GRAPH = nx.Graph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5)])
GRAPH.add_node(6)
A = nx.to_numpy_array(GRAPH, nodelist=range(N))
X, GROUP = np.array([0.5, -1, 2, 0.1, 1.2, -0.4, 0.9]), np.array([0, 0, 1, 1, 1, 2, 2])
Z = np.array([1, 0, 1, 1, 0, 0, 1])
EVERY = np.array(list(itertools.product([0, 1], repeat=N)))
RAW = doi.PRIOR_PRESETS["paper"].replace(
    intercept_sd=1, beta_sd=1, gamma_sd=1, level_sd=1, sigma_shape=3, sigma_scale=2, alpha_scale=3
)


def coins(chance):
    return np.where(EVERY, chance, 1 - np.asarray(chance)).prod(axis=1)


def two_stage(levels, shares):
    each = itertools.product(range(len(levels)), repeat=3)
    return sum(np.prod(np.take(shares, picked)) * coins(np.take(levels, picked)[GROUP]) for picked in each)


ALLOCATIONS = {
    "coin": (0.3, coins(0.3)),
    "strata": (doi.Stratified("group", {0: 0.2, 1: 0.9, 2: 0.5}), coins(np.array([0.2, 0.9, 0.5])[GROUP])),
    "fixed": (doi.FixedNumber(3), (EVERY.sum(axis=1) == 3) / 35),
    "whole": (doi.WholeGroups("group", 0.4), two_stage([1, 0], [0.4, 0.6])),
    "two-stage": (doi.TwoStage("group", [0.2, 0.7], [0.3, 0.7]), two_stage([0.2, 0.7], [0.3, 0.7])),
    "targeted": (doi.Targeted("x", n=2), coins(np.isin(range(N), [2, 4]))),
    "given": (doi.Given([0, 5]), coins(np.isin(range(N), [0, 5]))),
}
FORMS = {
    "counts": ([mu.Share(), mu.AnyTreated()], lambda z: [A @ z / np.maximum(A.sum(axis=1), 1), A @ z > 0]),
    "patterns": (
        [mu.Count(), mu.Gap("x")],
        lambda z: [A @ z, X - A @ (X * z) / np.maximum(A.sum(axis=1), 1)],
    ),
}


@pytest.fixture(
    scope="module", params=itertools.product(["gaussian", "probit"], FORMS, [False, True]), ids=str
)
def tiny(request):
    """A fit, and Y(own, z) for every draw and unit, written from the model's formula."""
    family, form, by_arm = request.param
    y = [1, 0, 1, 0, 1, 0, 1] if family == "probit" else [3.1, 0.2, 5.5, 2.9, 1.7, -0.3, 2.2]
    experiment = doi.Experiment(
        pd.DataFrame({"y": y, "z": Z, "x": X, "group": GROUP}), "y", "z", ["x"], network=GRAPH, design=0.5
    )
    fit = doi.fit(
        experiment,
        doi.Mu(FORMS[form][0], intercept=True, by_arm=by_arm),
        RAW,
        False,
        chains=2,
        warmup=20,
        draws=6,
    )
    draws = inside(fit).draws()
    assert draws.n_clusters.max() > 1
    rows = draws.first_row[:-1, None] + draws.labels[:, np.argsort(inside(fit).model.rows)]
    gamma, sd = draws.coefficients[rows], np.sqrt(1 + np.exp(draws.atoms[rows, -2]))

    def outcome(own, z):
        own = np.broadcast_to(own, N)
        mean = draws.theta[:, own] + draws.theta[:, 2 + own] * X + gamma[:, :, 0]
        for index, exposure in enumerate(FORMS[form][1](z)):
            mean = mean + gamma[:, np.arange(N), 1 + index + 2 * own * by_arm] * exposure
        return special.ndtr(mean / sd) if family == "probit" else mean

    return fit, outcome


def expected(outcome, own, chances):
    return sum(
        chance * outcome(z if own is None else own, z)
        for z, chance in zip(EVERY, chances, strict=True)
        if chance
    )


def same(effect, by_unit):
    np.testing.assert_allclose(effect.draws.ravel(), by_unit.mean(axis=1), atol=1e-8)


@pytest.mark.parametrize("name", ALLOCATIONS)
def test_expected_effects(tiny, name):
    (fit, outcome), (allocation, chances), none = tiny, ALLOCATIONS[name], 0 * Z
    treated, untreated, allocated = (expected(outcome, own, chances) for own in (1, 0, None))
    same(fit.e_ate(allocation), treated - untreated)
    same(fit.e_ase(allocation), untreated - outcome(0, none))
    same(fit.e_ase(allocation, treatment=1), treated - outcome(1, none))
    same(fit.total_effect(allocation), treated - outcome(0, none))
    same(fit.overall_effect(allocation), allocated - outcome(0, none))
    same(fit.contrast(allocation, 0.8), allocated - expected(outcome, None, coins(0.8)))
    same(fit.e_ase(allocation, where={"group": 1}), (untreated - outcome(0, none))[:, GROUP == 1])
    same(
        fit.overall_effect(allocation, where={"degree": 2}),
        (allocated - outcome(0, none))[:, A.sum(axis=1) == 2],
    )


def test_the_traces_are_the_effects_under_the_design(tiny):
    fit, outcome = tiny
    same(fit.e_ate(), expected(outcome, 1, coins(0.5)) - expected(outcome, 0, coins(0.5)))
    same(fit.e_ase(), expected(outcome, 0, coins(0.5)) - outcome(0, 0 * Z))


def test_curves(tiny):
    fit, outcome = tiny
    shares = [0, 0.2, 0.6, 1]
    wanted = [(expected(outcome, 0, coins(share)) - outcome(0, 0 * Z)).mean(axis=1) for share in shares]
    np.testing.assert_allclose(fit.curve("e_ase", shares).draws.T, wanted, atol=1e-8)


def test_assignment_conditional_effects(tiny):
    fit, outcome = tiny
    other = np.isin(range(N), [1, 4]).astype(int)
    same(fit.a_cate(), outcome(1, Z) - outcome(0, Z))
    same(fit.a_cate([1, 4]), outcome(1, other) - outcome(0, other))
    same(fit.a_case(other), outcome(0, other) - outcome(0, 0 * Z))
    same(fit.a_case(pd.Series(other)[::-1], 1, baseline=Z), outcome(1, other) - outcome(1, Z))


def test_unit_effects(tiny):
    fit, outcome = tiny
    wanted = {
        "direct": outcome(1, Z) - outcome(0, Z),
        "spillover": outcome(Z, Z) - outcome(Z, 0 * Z),
        "total": outcome(Z, Z) - outcome(0, 0 * Z),
        "like_me": outcome(Z, Z) - np.where(Z, outcome(Z, 0 * Z + 1), outcome(Z, 0 * Z)),
    }
    for kind, values in wanted.items():
        table = fit.unit_effects(kind)
        np.testing.assert_allclose(
            table[["mean", "upper"]].T, [values.mean(axis=0), np.quantile(values, 0.975, axis=0)], atol=1e-8
        )


def test_the_probability_of_being_best(tiny):
    fit, outcome = tiny
    overall = np.array(
        [expected(outcome, None, ALLOCATIONS[name][1]).mean(axis=1) for name in ("coin", "given")]
    )
    for more in (True, False):
        table = fit.compare_allocations({name: ALLOCATIONS[name][0] for name in ("coin", "given")}, more)
        lead = (overall[0] - overall[1]) * (1 if more else -1)
        close = 0.3 * np.abs(overall.mean(axis=1)).max() + 0.1 * overall.std(axis=1).max()
        assert (lead > close).mean() <= table["probability_best"]["coin"] <= (lead > -close).mean()
        assert table["probability_best"].sum() == pytest.approx(1)


@pytest.mark.parametrize("family", ["gaussian", "probit"])
@pytest.mark.parametrize("kind", ["categorical", "continuous"])
def test_levels_and_doses(kind, family):
    values, chances = np.array([0, 1, 2]), np.array([0.5, 0.2, 0.3])
    z = np.array([0, 1, 2, 2, 0, 1, 0])
    y = [1, 0, 1, 0, 1, 1, 0] if family == "probit" else X + z
    experiment = doi.Experiment(pd.DataFrame({"y": y, "z": z}), "y", "z", network=GRAPH, treatment_type=kind)
    fit = doi.fit(experiment, doi.Mu([mu.Count()], intercept=False), RAW, False, chains=1, warmup=20, draws=4)
    draws = inside(fit).draws()
    rows = draws.first_row[:-1, None] + draws.labels[:, np.argsort(inside(fit).model.rows)]
    gamma, sd = draws.coefficients[rows], np.sqrt(1 + np.exp(draws.atoms[rows, -2]))

    def outcome(own, others):
        own = np.broadcast_to(own, N)
        if kind == "categorical":
            mean = (
                draws.theta[:, own]
                + gamma[:, :, 0] * (A @ (others == 1))
                + gamma[:, :, 1] * (A @ (others == 2))
            )
        else:
            mean = draws.theta[:, :3] @ ((own - z.mean()) / z.std()) ** np.arange(3)[:, None] + gamma[
                :, :, 0
            ] * (A @ others)
        return special.ndtr(mean / sd) if family == "probit" else mean

    every = np.array(list(itertools.product(values, repeat=N)))
    top, none, allocated = (
        sum(chances[each].prod() * outcome(each if own is None else own, each) for each in every)
        for own in (2, 0, None)
    )
    design = doi.Levels(dict(zip(values, chances, strict=True)))
    same(fit.e_ate(design, 2), top - none)
    same(fit.e_ase(design), none - outcome(0, 0 * z))
    same(fit.overall_effect(design), allocated - outcome(0, 0 * z))


def test_sampled_neighbourhoods_come_close_to_the_exact_answer():
    """A custom μ has no closed form, so it is averaged over sampled assignments."""
    experiment = doi.generate(
        doi.Recipe("erdos_renyi", 400, 8, direct=1, spillover=(2,), type_shares=(1,), binary=True)
    )
    share = mu.Custom(lambda z, e: e.network.neighbours.apply(z) / np.maximum(e.network.degree, 1))
    exact, sampled = (
        doi.fit(experiment, form, adjust=False, chains=1, warmup=50, draws=100) for form in ("share", share)
    )
    for allocation in (0.2, doi.FixedNumber(300)):
        assert (
            abs(exact.e_ase(allocation).mean - sampled.e_ase(allocation).mean)
            < 0.05 * exact.e_ase(allocation).sd
        )


@pytest.mark.parametrize("scale", [1, 1e-7, 1e6])
def test_subgroups_keep_their_names_apart_at_any_scale(units, scale):
    units["late"] = 2e7 + units["id"] * scale
    fit = quick_fit(doi.Experiment(units, "y", "z", network=doi.Groups("home")), "share")
    table = fit.by_subgroup("e_ase", "late")
    assert list(table["units"]) == [15] * 4
    assert table["mean"].mean() == pytest.approx(fit.e_ase().mean, abs=np.linalg.norm(table["sd"]) / 4)
