"""Synthetic trials for the design-based estimates, with truths by brute force. Made with NetworkX and NumPy alone."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

import doi_model as doi


@dataclass
class Trial:
    """`draw(rng)` gives treatments and saturations; `mean(z, share)` the outcome's mean, apart from x and shocks."""

    ties: sparse.csr_array
    group: np.ndarray
    design: object
    draw: Callable
    mean: Callable = lambda z, share: z + share
    shock: float = 0.0
    outcome: Callable = lambda mean, noise, rng: mean + noise
    by_groups: bool = False
    block: np.ndarray | int = 0
    eligible: np.ndarray | bool = True
    weight: np.ndarray | None = None

    def share(self, z):
        return self.ties @ z / np.maximum(self.ties.sum(axis=1), 1)

    def experiment(self, seed):
        rng, n = np.random.default_rng(seed), len(self.group)
        z, saturation = self.draw(rng)
        x = rng.normal(size=n)
        noise = 0.5 * x + rng.normal(size=n) + self.shock * rng.normal(size=n)[self.group]
        noise += 2 * np.sin(7 * self.block)
        y = self.outcome(self.mean(z, self.share(z)), noise, rng)
        units = pd.DataFrame({"y": y, "z": z, "x": x, "group": self.group, "saturation": saturation})
        units = units.assign(block=self.block, eligible=self.eligible, weight=self.weight)
        weights = None if self.weight is None else "weight"
        network = doi.Groups("group") if self.by_groups else self.ties
        return doi.Experiment(units, "y", "z", ["x"], network=network, design=self.design, weights=weights)

    @cached_property
    def truth(self):
        rng, n = np.random.default_rng(0), len(self.group)
        totals = np.zeros((4, n))
        for _ in range(1000):
            share = self.share(self.draw(rng)[0])
            noise = rng.normal(0, np.sqrt(1.25 + self.shock**2), n)
            worlds = (1, share), (0, share), (0, 0 * share), (1, self.share(np.ones(n) * self.eligible))
            seed = rng.integers(2**32)
            totals += [self.outcome(self.mean(*w), noise, np.random.default_rng(seed)) for w in worlds]
        treated, untreated, nobody, everyone = totals / 1000
        weight = np.ones(n) if self.weight is None else self.weight
        is_whole = isinstance(self.design, doi.WholeGroups) and np.ndim(self.eligible)
        spilt = (everyone - treated + untreated - nobody)[~self.eligible].mean() if is_whole else None
        return {
            "e_ate": np.average(treated - untreated, weights=weight * self.eligible),
            "e_ase": spilt or np.average(untreated - nobody, weights=weight),
            "total": np.average(everyone - nobody, weights=weight * self.eligible),
        }


def on_graph(graph, chance=0.5, fixed=False, **options):
    n = len(graph)
    design = doi.FixedNumber(int(chance * n)) if fixed else doi.Bernoulli(chance)

    def draw(rng):
        return 1 * ((rng.permutation(n) / n if fixed else rng.random(n)) < chance), chance

    return Trial(nx.to_scipy_sparse_array(graph, dtype=float), np.arange(n), design, draw, **options)


def in_groups(sizes, saturations, recorded=True, graph=None, shock=0.5, **options):
    """Saturations are dealt out evenly; [0, 1] treats groups whole, and a single one is a coin."""
    group = np.repeat(np.arange(len(sizes)), sizes)
    ties = sparse.csr_array((group[:, None] == group) - np.eye(len(group)))
    design = doi.TwoStage("group", "saturation" if recorded else saturations)
    if len(saturations) == 1 or saturations == [0, 1]:
        design = doi.WholeGroups("group", 0.5) if len(saturations) > 1 else doi.Bernoulli(saturations[0])

    def draw(rng):
        level = rng.permutation(np.resize(saturations, len(sizes)))[group]
        return 1 * (rng.random(len(group)) < level), level

    ties = ties if graph is None else nx.to_scipy_sparse_array(graph, range(len(group)), dtype=float)
    return Trial(ties, group, design, draw, shock=shock, by_groups=graph is None, **options)


def dealt(sizes, saturations, blocks=1, eligible=True, **options):
    """Blocks of groups, with saturations dealt out in each and an exact count of each group's eligible treated."""
    trial, in_block = in_groups(sizes, saturations, **options), len(sizes) // blocks
    more = {"within": "block", "exact": True, "eligible": None if eligible is True else "eligible"}
    trial.design = doi.TwoStage("group", "saturation", **more)
    if saturations == [0, 1]:
        trial.design = doi.WholeGroups("group", **more)
    trial.block, trial.eligible = trial.group // in_block, eligible
    able = np.ones(len(trial.group), dtype=bool) & eligible

    def draw(rng):
        level = rng.permuted(np.tile(np.resize(saturations, in_block), (blocks, 1)), axis=1).ravel()
        count = np.floor(level * np.bincount(trial.group, able) + rng.random(len(sizes)))
        turn = pd.Series(rng.random(len(able))).where(able).groupby(trial.group).rank().to_numpy()
        return 1 * (turn <= count[trial.group]), level[trial.group]

    trial.draw = draw
    return trial


def pairs_on(graph):
    trial, n = on_graph(graph), len(graph)
    trial.design, trial.block = doi.FixedNumber(1, within="block"), np.arange(n) // 2
    trial.draw = lambda rng: ((np.arange(n) + rng.integers(2, size=n)[trial.block]) % 2, 0.5)
    return trial


def weighted():
    weight = np.random.default_rng(0).lognormal(0, 0.6, 840)
    return in_groups([20] * 42, VILLAGES, weight=weight, mean=lambda z, share: weight * (z + share))


def counts(mean, noise, rng):
    return rng.poisson(np.exp(0.4 * mean + 0.7 * noise))


def money(mean, noise, rng):
    return (rng.random(len(noise)) > 1 / 3) * np.exp(0.4 * mean + 0.9 * noise)


def yes_or_no(mean, noise, rng):
    return 1 * (0.6 * mean + noise > 1.3)


def uneven(count):
    return np.random.default_rng(count).integers(8, 40, count)


def sparse_graph():
    return nx.fast_gnp_random_graph(1000, 0.003, seed=1)


def hubs(ties):
    return on_graph(nx.barabasi_albert_graph(1000, ties, seed=1), mean=lambda z, share: 4 * z * share)


BOTH, VILLAGES = ("e_ate", "e_ase"), [0, 0.35, 0.7]
TRIALS = {
    "hubs, a tree": (lambda: hubs(1), ("e_ate",)),
    "hubs": (lambda: hubs(3), ("e_ate",)),
    "one group": (lambda: in_groups([200], [0.5], mean=lambda z, share: z), ("e_ate",)),
    "two groups": (lambda: in_groups([100, 100], [0.5], mean=lambda z, share: z), ("e_ate",)),
    "six groups, two stages": (lambda: in_groups(uneven(6), [0.3, 0.7]), ("e_ate",)),
    "six whole groups": (lambda: in_groups(uneven(6), [0, 1]), ("total",)),
    "ten whole groups": (lambda: in_groups(uneven(10), [0, 1]), ("total",)),
    "eighty whole groups": (lambda: in_groups(uneven(80), [0, 1]), ("total",)),
    "whole groups, money": (lambda: in_groups(uneven(40), [0, 1], outcome=money), ("total",)),
    "whole groups, ties across": (
        lambda: in_groups([20] * 50, [0, 1], graph=nx.watts_strogatz_graph(1000, 4, 0.05, seed=1)),
        ("total",),
    ),
    "nine villages": (lambda: in_groups(uneven(9), VILLAGES), BOTH),
    "villages": (lambda: in_groups(uneven(42), VILLAGES), BOTH),
    "villages, unrecorded": (lambda: in_groups(uneven(42), VILLAGES, recorded=False), BOTH),
    "villages, yes or no": (lambda: in_groups(uneven(42), VILLAGES, outcome=yes_or_no), ("e_ase",)),
    "villages, counts": (lambda: in_groups(uneven(42), VILLAGES, outcome=counts), ("e_ase",)),
    "schools": (
        lambda: in_groups([30] * 33, VILLAGES, graph=nx.planted_partition_graph(33, 30, 0.17, 0, seed=1)),
        BOTH,
    ),
    "households": (lambda: in_groups([2, 3, 4] * 100, [0.5]), BOTH),
    "households, two stages": (lambda: in_groups([2, 3, 4] * 100, [0.2, 0.7], recorded=False), BOTH),
    "pairs of groups": (lambda: dealt(uneven(24), [0, 1], 12), ("total",)),
    "blocks of groups": (lambda: dealt(uneven(40), [0, 1], 4), ("total",)),
    "dealt villages": (lambda: dealt(uneven(36), VILLAGES, 12), BOTH),
    "dealt households": (lambda: dealt([2, 3, 4] * 100, [0, 0.5]), BOTH),
    "dealt fives": (lambda: dealt([5] * 120, [0, 0.4, 0.8], 4), BOTH),
    "eligible villages": (lambda: dealt([20] * 30, [0, 1], 5, np.arange(600) % 5 < 3), ("total", "e_ase")),
    "eligible, two stages": (lambda: dealt([20] * 36, VILLAGES, 3, np.arange(720) % 5 < 3), BOTH),
    "weighted villages": (weighted, BOTH),
    "pairs on a network": (lambda: pairs_on(sparse_graph()), BOTH),
    "tied pairs": (lambda: pairs_on(nx.watts_strogatz_graph(600, 2, 0.3, seed=1)), ("e_ate",)),
    "network": (lambda: on_graph(sparse_graph()), BOTH),
    "network, five ties": (lambda: on_graph(nx.fast_gnp_random_graph(1000, 0.005, seed=1)), BOTH),
    "network, fixed number": (lambda: on_graph(sparse_graph(), 0.3, fixed=True), BOTH),
    "network, counts": (lambda: on_graph(sparse_graph(), outcome=counts), BOTH),
    "network, money": (lambda: on_graph(sparse_graph(), outcome=money), BOTH),
    "network, yes or no": (lambda: on_graph(sparse_graph(), outcome=yes_or_no), BOTH),
}


def coverage(name, repetitions):
    """For each effect and estimator: data sets answered, coverage, bias, and width over the least that would cover."""
    make, effects = TRIALS[name]
    trial, rows = make(), []
    for seed in range(repetitions):
        experiment = trial.experiment(seed)
        for effect in effects:
            try:
                table = doi.design_estimates(experiment, effect=effect)
            except doi.InputError:
                continue
            rows.append(table.assign(effect=effect, truth=trial.truth[effect]).reset_index(names="estimator"))
    table = pd.concat(rows).eval(
        "covers = lower <= truth <= upper\nerror = mean - truth\nwidth = upper - lower"
    )
    found = table.groupby(["effect", "estimator"]).agg(
        answered=("covers", "size"), covers=("covers", "mean"), bias=("error", "mean"),
        sd=("error", "std"), width=("width", "mean"),
    )  # fmt: skip
    return found.assign(width=found["width"] / (3.92 * found["sd"]))
