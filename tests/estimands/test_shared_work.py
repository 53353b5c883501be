"""The short cuts that make curved outcomes quick give what the long way gives."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from builders import quick_fit

import doi_model as doi
from doi_model import mu
from doi_model.estimands.curved import CurvedContrasts
from doi_model.estimands.definitions import contrast_for
from doi_model.inference import run
from doi_model.model.model import Model
from doi_model.posterior.posterior import inside
from doi_model.posterior.strategies import compare_strategies


def test_a_curve_is_its_points_whether_or_not_a_draw_travels():
    rng, graph = np.random.default_rng(0), nx.gnm_random_graph(150, 300, seed=0)
    units = pd.DataFrame({"y": rng.integers(2, size=150), "z": rng.integers(2, size=150)})
    form = doi.Mu([mu.Share(), mu.Travel(0.2)], select=True)
    fit = quick_fit(doi.Experiment(units, "y", "z", network=graph, design=0.5), form, draws=100)
    assert 0.02 < fit.forms().filter(like="travels").sum() < 0.98
    shares = np.linspace(0.1, 0.9, 7)
    for key in ("e_ate", "e_ase", "overall"):
        points = [fit.effect(key, share, draws=100).draws.ravel() for share in shares]
        assert fit.curve(key, shares, draws=100).draws == pytest.approx(np.transpose(points), abs=1e-8)


def test_knots_stand_for_all_the_counts_of_a_large_group():
    rng, village = np.random.default_rng(0), np.arange(1200) // 200
    z = 1 * (rng.random(1200) < np.array([0.02, 0.45, 0.9])[village % 3])
    y = rng.poisson(np.exp(0.3 * z + np.sqrt(np.bincount(village, z)[village] / 200)))
    units, design = pd.DataFrame({"y": y, "z": z, "v": village}), doi.TwoStage("v", [0.02, 0.45, 0.9])
    trial = doi.Experiment(units, "y", "z", network=doi.Groups("v"), design=design, outcome_type="count")
    fit = doi.fit(trial, chains=1, warmup=20, draws=20)
    thinned, draws = inside(fit).model, inside(fit).draws()
    exact = Model(
        trial, thinned.given_mu, thinned.priors, blueprint=replace(thinned.blueprint, thins_counts=False)
    )
    allocations = (None, 0.01, 0.5, doi.FixedNumber(share=0.3))
    contrasts = [
        contrast_for(key, trial, trial.assignment(each))
        for key in ("e_ase", "overall")
        for each in allocations
    ]
    few, every = (CurvedContrasts(model, contrasts, model.unit_weights) for model in (thinned, exact))
    assert sum(len(each.weights[0]) for each in few.groups) < 0.4 * sum(
        len(each.weights[0]) for each in every.groups
    )
    assert few.average(draws) == pytest.approx(every.average(draws), abs=0.001 * y.std())


@pytest.mark.parametrize("outcome_type", ["gaussian", "probit", "count"])
def test_effects_from_the_traces_are_those_of_the_stored_draws(outcome_type, monkeypatch):
    monkeypatch.setattr(run, "_MOST_LABELLED", 40)
    rng, graph = np.random.default_rng(0), nx.gnm_random_graph(80, 160, seed=0)
    units = pd.DataFrame(
        {"y": rng.integers(2 if outcome_type == "probit" else 6, size=80), "z": rng.integers(2, size=80)}
    )
    experiment = doi.Experiment(units, "y", "z", network=graph, design=0.5, outcome_type=outcome_type)
    fit = doi.fit(experiment, chains=2, warmup=15, draws=101)
    assert inside(fit).run.stride == 4
    for draws in (14, None, 30):  # all of them at once also moves the run's blocks
        for key, own in (("total", None), ("e_ate", 1), ("e_ase", 0)):
            short, long = (fit.effect(key, each, own, draws=draws).draws for each in (None, 0.5))
            assert short == pytest.approx(long, abs=1e-8)
    assert fit.extend(20).total_effect().draws[:, :26] == pytest.approx(fit.total_effect().draws)


def test_strategies_side_by_side_are_each_as_alone_where_exposures_are_sampled():
    rng, graph = np.random.default_rng(0), nx.gnm_random_graph(120, 500, seed=0)
    nx.set_edge_attributes(graph, {edge: rng.uniform(1, 3) for edge in graph.edges}, "weight")
    units = pd.DataFrame(
        {"y": rng.integers(2, size=120), "z": rng.integers(2, size=120), "v": np.arange(120) // 6}
    )
    fit = quick_fit(doi.Experiment(units, "y", "z", network=graph, design=0.5), "share", draws=20)
    strategies = {"coins": 0.3, "stages": doi.TwoStage("v", [0.1, 0.7]), "whole": doi.WholeGroups("v", 0.3)}
    together = compare_strategies(fit, strategies).effects
    for key, name in (("e_ate", "E-ATE"), ("e_ase", "E-ASE"), ("overall", "Overall effect")):
        alone = [fit.effect(key, each).mean for each in strategies.values()]
        assert list(together[name]["mean"]) == pytest.approx(alone, abs=1e-8)
