"""How good the choice of whom to treat is, and how honest its gain. Run with `-m study -s` to see the figures."""

import networkx as nx
import numpy as np
import pytest
from targeting_worlds import World, share_of_best

import doi_model as doi
from doi_model.targeting import search

pytestmark = pytest.mark.study


def fitted(world, mu="auto"):
    return doi.fit(world.experiment, mu, chains=2, warmup=200, draws=300, thin=1)


@pytest.mark.parametrize(
    ("spillover", "mu"), [("share", "auto"), ("any", "auto"), ("two", doi.mu.Threshold(2))]
)
def test_twelve_units(spillover, mu, monkeypatch):
    """So few sets would all be tried. That is turned off here, to try the search that larger data get."""
    monkeypatch.setattr(search, "_MOST_LISTED", 0)
    shares = []
    for seed in range(20):
        fit = fitted(World(nx.gnm_random_graph(12, 20, seed=seed), spillover, seed, 1 / 3, 0, noise=0.3), mu)
        shares.append(share_of_best(fit, fit.best_allocation(4).ids, 4))
    print(
        f"\n12 units, {spillover}: {np.mean(shares):.1%} of the best subset's gain, at worst {min(shares):.1%}"
    )
    assert np.mean(shares) >= 0.98


@pytest.mark.parametrize("spillover", ["count", "share", "fading", "any"])
def test_hubs(spillover):
    gains, best, covered = [], [], []
    for seed in range(20):
        world = World(nx.barabasi_albert_graph(1000, 3, seed=seed), spillover, seed)
        choice = fitted(world).best_allocation(100)
        gains.append(world.gain(choice.ids))
        best.append(world.gain(world.greedy(100)))
        covered.append(choice.gain.interval()[0] <= gains[-1] <= choice.gain.interval()[1])
    share = np.sum(gains) / np.sum(best)
    print(
        f"\nhubs, {spillover}: {share:.1%} of the knowing greedy gain; interval held in {np.mean(covered):.0%}"
    )
    assert share >= 0.9


@pytest.mark.parametrize("covariates", [1, 10])
def test_no_gain_is_claimed_where_there_is_none(covariates):
    claimed = []
    for seed in range(50):
        world = World(nx.random_regular_graph(6, 500, seed=seed), "share", seed, covariates=covariates)
        claimed.append(fitted(world).best_allocation(50).gain.interval()[0] > 0)
    print(f"\nnothing to gain, {covariates} covariates: the interval lay above 0 in {np.mean(claimed):.0%}")
    assert np.mean(claimed) <= 0.1


WILD = {
    "heavy tails": lambda rng, n: rng.standard_t(2.5, n),
    "skewed": lambda rng, n: rng.lognormal(0, 0.8, n),
    "skewed, read as an amount": lambda rng, n: 4 + rng.lognormal(0, 1, n),
}


@pytest.mark.parametrize("noise", WILD)
def test_no_gain_is_made_of_wild_noise(noise):
    claimed = 0
    for seed in range(30):
        world = World(nx.random_regular_graph(6, 500, seed=seed), "share", seed, wild=WILD[noise])
        claimed += fitted(world).best_allocation(50).beats_chance
    print(f"\nnothing to gain, {noise}: the interval lay above 0 in {claimed} of 30")
    assert claimed <= 6  # a tenth, and two Monte Carlo errors
