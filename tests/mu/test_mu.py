"""Every form of μ: its values by hand, its blindness to own treatment, and its expectation."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import doi_model as doi
from doi_model import mu
from doi_model.mu.column import evaluate
from doi_model.mu.law import expectation, exposure_law
from doi_model.mu.terms import bind
from doi_model.population.network import centrality

N = 30
SUMS = [
    mu.Count(),
    mu.Share(),
    mu.DampedShare(),
    mu.Share(weighted=True),
    mu.Count(weight_by="w"),
    mu.Share(among=("side", 1)),
    mu.Share(same="side"),
    mu.Share(within=1.0),
    mu.Gap("w"),
    mu.GroupShare("group"),
    mu.GroupShare(),
    mu.OrderShares(3),
    *map(mu.Decay, ("degree", "eigenvector", "pagerank", "w")),
    mu.LinearInMeans(3),
    mu.Travel(0.55),
    mu.Travel(0.7, 2),
]
CURVED = [
    mu.RootCount(),
    mu.AnyTreated(),
    mu.Majority(),
    mu.Threshold(2),
    mu.Threshold(share=0.3),
    mu.Fading(),
    mu.SCurve(2),
]
CUSTOM = mu.Custom(lambda z, experiment: (z.sum() - z) ** 2 / 100, "crowd")
TREATMENTS = {"binary": [0, 1], "categorical": [0, 1, 2], "continuous": np.linspace(0, 2, 10)}


def random_experiment(seed, kind="binary", shape="graph"):
    rng = np.random.default_rng(seed)
    units = pd.DataFrame(
        {
            "y": rng.normal(size=N),
            "z": np.resize(TREATMENTS[kind], N),
            "w": rng.random(N) + 0.2,
            "p": rng.uniform(0.2, 0.8, N),
        }
    )
    units = units.assign(side=np.arange(N) % 2, group=np.arange(N) // 4)
    graph = nx.gnp_random_graph(N, 0.12, seed=seed, directed=shape == "directed")
    nx.set_edge_attributes(graph, {edge: rng.uniform(0.5, 2) for edge in graph.edges}, "weight")
    memberships = pd.DataFrame({"unit": rng.integers(0, N, 50), "group": rng.integers(0, 12, 50)}).assign(
        kind=lambda t: t["group"] % 2
    )
    network = {"groups": doi.Groups("group"), "hypergraph": doi.Hypergraph(memberships, kind="kind")}.get(
        shape, graph
    )
    return doi.Experiment(units, "y", "z", network=network)


def all_terms(experiment):
    terms = [term for term in SUMS if experiment.network.weights or not getattr(term, "within", None)] + [
        CUSTOM
    ]
    terms += CURVED * (not experiment.treatment.is_continuous)
    return terms + [mu.Hyperedges()] * bool(
        experiment.network.hyperedges or experiment.network.groups is not None
    )


def exposures(experiment, *terms):
    return evaluate(bind(doi.Mu(terms), experiment), experiment.treatment, experiment.treatment.values)


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(
    st.integers(0, 10**6),
    st.sampled_from(list(TREATMENTS)),
    st.sampled_from(["graph", "directed", "groups", "hypergraph"]),
)
def test_own_treatment_never_enters(seed, kind, shape):
    experiment = random_experiment(seed, kind, shape)
    columns = bind(doi.Mu(all_terms(experiment)), experiment)
    z = np.random.default_rng(seed).permutation(experiment.treatment.values)
    changed = np.where(
        np.eye(N, dtype=bool), (z == 0).astype(float), z[:, None]
    )  # column i changes unit i alone
    own = np.diagonal(evaluate(columns, experiment.treatment, changed), axis1=1, axis2=2)
    np.testing.assert_allclose(own, evaluate(columns, experiment.treatment, z), atol=1e-10)


def brute_force(name, units, rng, draws):
    groups, uniform = units["group"].to_numpy(), rng.random((N, draws))
    by_group = rng.random((groups.max() + 1, draws))[groups]
    return {
        "coin": uniform < 0.3,
        "column": uniform < units[["p"]].to_numpy(),
        "strata": uniform < np.where(units[["side"]], 0.7, 0.2),
        "fixed": rng.permuted(np.tile(np.arange(N) < 9, (draws, 1)), axis=1).T,
        "whole": by_group < 0.4,
        "two-stage": uniform < np.where(by_group < 0.5, 0.1, 0.8),
        "levels": rng.choice(3, (N, draws), p=[0.5, 0.2, 0.3]),
        "uniform": 2 * uniform,
        "normal": rng.normal(1, 0.5, (N, draws)),
    }[name].astype(float)


DESIGNS = {
    "coin": doi.Bernoulli(0.3),
    "column": doi.Bernoulli("p"),
    "strata": doi.Stratified("side", {0: 0.2, 1: 0.7}),
    "fixed": doi.FixedNumber(9),
    "whole": doi.WholeGroups("group", 0.4),
    "two-stage": doi.TwoStage("group", [0.1, 0.8]),
    "levels": doi.Levels({0: 0.5, 1: 0.2, 2: 0.3}),
    "uniform": doi.UniformDoses(0, 2),
    "normal": doi.NormalDoses(1, 0.5),
}


@pytest.mark.parametrize("shape", ["directed", "groups", "hypergraph"])
@pytest.mark.parametrize("name", DESIGNS)
def test_expectations_match_brute_force(name, shape):
    kind = {"levels": "categorical", "uniform": "continuous", "normal": "continuous"}.get(name, "binary")
    experiment, draws = random_experiment(1, kind, shape), 4000
    simulated = brute_force(name, experiment.units, np.random.default_rng(2), draws)
    assignment = experiment.assignment(DESIGNS[name])
    for term in all_terms(experiment):
        columns = bind(doi.Mu([term]), experiment)
        values = evaluate(columns, experiment.treatment, simulated)
        # Both sides may be samples, the product's of 2,000; a rare exposure needs room for a few draws too.
        allowed = 5 * values.std(axis=2) * np.sqrt(1 / draws + 1 / 2000) + 0.003 * np.abs(values).max() + 1e-9
        law = exposure_law(columns, experiment.treatment, assignment)
        by_atoms = [np.bincount(law.unit, law.weight * row) for row in law.values]
        for found in (expectation(columns, experiment.treatment, assignment), by_atoms):
            assert (np.abs(found - values.mean(axis=2)) <= allowed).all(), term


def path(z=(1, 0, 1, 1, 0)):
    units = pd.DataFrame({"y": [0.1, 2, 3, 4, 9], "z": z, "grade": [6, 7, 8, 9, 10], "girl": [1, 1, 0, 1, 0]})
    return doi.Experiment(units, "y", "z", network=nx.path_graph(5))


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (mu.Count(), [[0, 2, 1, 1, 1]]),
        (mu.Share(), [[0, 1, 0.5, 0.5, 1]]),
        (mu.DampedShare(), [[0, 2 / 3, 1 / 3, 1 / 3, 0.5]]),
        (mu.Majority(), [[0, 1, 1, 1, 1]]),
        (mu.Threshold(2), [[0, 1, 0, 0, 0]]),
        (mu.Gap("grade"), [[6, 0, 3.5, 5, 1]]),
        (mu.Count(among=("girl", 1)), [[0, 1, 1, 0, 1]]),
        (mu.Count(same="girl"), [[0, 1, 0, 0, 0]]),
        (mu.Share(weight_by="grade"), [[0, 1, 9 / 16, 8 / 18, 1]]),
        (mu.GroupShare(), [[0.5, 0.75, 0.5, 0.5, 0.75]]),
        (mu.OrderShares(2), [[0, 1, 0.5, 0.5, 1], [1, 1, 0.5, 0, 1]]),
        (mu.Decay("degree", 2), [[0, 3, 2, 2, 2], [2, 2, 1, 0, 2]]),
        (mu.LinearInMeans(2), [[0, 1, 0.5, 0.5, 1], [0.5, 0.25, 0.25, 0, 0.5]]),
    ],
    ids=str,
)
def test_values_worked_by_hand(term, expected):
    np.testing.assert_allclose(exposures(path(), term), expected)


def test_levels_get_a_term_each_or_are_summed_as_doses():
    experiment = path([4, 0, -4, 4, 0])
    np.testing.assert_allclose(exposures(experiment, mu.Count()), [[0, 1, 0, 1, 0], [0, 1, 1, 0, 1]])
    np.testing.assert_allclose(exposures(experiment, mu.Count(dose=True)), [[0, 0, 4, -4, 4]])


def test_hyperedges_sum_over_a_units_groups():
    memberships = pd.DataFrame({"unit": [0, 1, 2, 1, 3], "group": list("aaabb")})
    experiment = doi.Experiment(path().units, "y", "z", network=doi.Hypergraph(memberships))
    np.testing.assert_allclose(exposures(experiment, mu.Hyperedges()), [[1 / 3, 2 / 3 + 1 / 2, 1 / 3, 0, 0]])


def test_angles_wrap_and_equal_angles_meet_the_floor():
    units = path().units.assign(angle=[0.05, 2 * np.pi - 0.05, 3, 3, 5])
    experiment = doi.Experiment(
        units, "y", "z", network=doi.Coordinates("angle", 0.5, floor=0.01, circular=True)
    )
    np.testing.assert_allclose(exposures(experiment, mu.Count(weighted=True)), [[0, 10, 100, 100, 0]])


def network_of(graph):
    units = pd.DataFrame({"y": np.arange(len(graph)), "z": np.arange(len(graph)) % 2})
    return doi.Experiment(units, "y", "z", network=graph).network


@pytest.mark.parametrize("size", [500, 3000])
def test_eigenvector_centrality_on_a_long_path(size):
    exact = np.sin(np.pi * np.arange(1, size + 1) / (size + 1))
    np.testing.assert_allclose(
        centrality.eigenvector(network_of(nx.path_graph(size))), exact / exact.max(), atol=1e-6
    )


def test_eigenvector_centrality_treats_separate_pairs_alike():
    np.testing.assert_allclose(centrality.eigenvector(network_of(nx.Graph([(0, 1), (2, 3)]))), 1)


def test_pagerank_matches_networkx():
    graph = nx.gnp_random_graph(40, 0.05, seed=1, directed=True)
    np.testing.assert_allclose(
        centrality.pagerank(network_of(graph)) / 40,
        list(nx.pagerank(graph, tol=1e-13, max_iter=999).values()),
        atol=1e-9,
    )


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda z, e: z * np.nan, "NaN"),
        (lambda z, e: z[1:], "shape"),
        (lambda z, e: z, "own treatment"),
        (lambda z: z, "failed"),
    ],
)
def test_a_bad_custom_mu_is_refused_by_name(function, message):
    with pytest.raises(doi.InputError, match=f"'mine'.*{message}"):
        doi.fit(path(), mu.Custom(function, "mine"))
