"""Experiments for targeting, with the true outcome of any assignment. Made with NetworkX and NumPy alone."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
from scipy import stats

import doi_model as doi

SPILLOVERS = {
    "count": lambda count, degree: 0.25 * count,
    "share": lambda count, degree: count / np.maximum(degree, 1),
    "fading": lambda count, degree: 1.5 * (1 - np.exp(-count / 1.5)),
    "any": lambda count, degree: 1.0 * (count > 0),
    "two": lambda count, degree: 2.0 * (count >= 2),
}


class World:
    """y = direct × z + spillover + the first of `covariates` + noise. The others are useless.

    `wild` draws noise that is not normal, and `cut` turns y into another kind of outcome.
    """

    def __init__(
        self, graph, spillover, seed, chance=0.5, covariates=1, direct=1.0, noise=1.0, cut=None, wild=None
    ):
        self.ties = nx.to_scipy_sparse_array(graph, dtype=float)
        self.degree, self.spillover, self.direct = self.ties.sum(axis=1), SPILLOVERS[spillover], direct
        n, rng = len(graph), np.random.default_rng(seed)
        z = rng.permutation(n) < chance * n
        units = pd.DataFrame(rng.normal(size=(n, covariates))).add_prefix("x")
        y = (
            self.means(z)
            + noise * (wild(rng, n) if wild else rng.normal(size=n))
            + (units["x0"] if covariates else 0)
        )
        outcome = y if cut is None else cut(y)
        table = units.assign(y=outcome, z=1 * z, price=rng.integers(1, 6, n), side=np.arange(n) % 2)
        self.experiment = doi.Experiment(table, "y", "z", list(units), network=self.ties, design=chance)

    def means(self, z):
        return self.direct * z + self.spillover(self.ties @ z, self.degree)

    def gain(self, ids):
        """The true gain of treating these over treating as many at random."""
        n, counts = len(self.degree), np.arange(len(ids) + 1)[:, None]
        chances = stats.hypergeom.pmf(counts, n, len(ids), self.degree)
        at_random = self.direct * len(ids) / n + (chances * self.spillover(counts, self.degree)).sum() / n
        return self.means(np.isin(np.arange(n), ids)).mean() - at_random

    def greedy(self, budget):
        """The choice of one who knows the truth."""
        z = np.zeros(len(self.degree))
        for _ in range(budget):
            count = self.ties @ z
            worth = self.ties @ (self.spillover(count + 1, self.degree) - self.spillover(count, self.degree))
            z[np.argmax(np.where(z, -np.inf, worth))] = 1
        return np.flatnonzero(z)


def values_of(fit, sets):
    """Each set's posterior mean overall effect, from the estimands and not from the search."""
    return fit.compare_allocations({place: list(ids) for place, ids in enumerate(sets)})["mean"].to_numpy()


def share_of_best(fit, ids, budget):
    """Of the best subset's gain over chance, how much `ids` get."""
    subsets = list(itertools.combinations(range(fit.experiment.n_units), budget))
    *every, chosen = values_of(fit, [*subsets, ids])
    return (chosen - np.mean(every)) / (np.max(every) - np.mean(every))
