"""The lesson's fitted examples. All their data are synthetic."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from doi_model.base.arrays import Array
from doi_model.designs.rules import Bernoulli, Targeted
from doi_model.experiment.experiment import Experiment
from doi_model.inference.options import FitOptions
from doi_model.inference.run import sample
from doi_model.population.exposure import treated_neighbours
from doi_model.posterior.posterior import Posterior
from doi_model.simulation.generator import Recipe, generate
from doi_model.simulation.runner import fitted


@cache
def two_types() -> Experiment:
    return generate(Recipe(kind="community_types", n_units=800))


@cache
def two_type_fit() -> Posterior:
    return fitted(two_types(), FitOptions("share", warmup=300, draws=700, thin=1), threads=None)


def received_by_share() -> pd.DataFrame:
    """Each unit's treated share, its spillover under the DoI, and under one least-squares slope for all."""
    experiment, share = two_types(), treated_neighbours(two_types())[1]
    columns = np.column_stack(
        [share, np.ones(len(share)), experiment.treatment.values, *experiment.covariates.values.values()]
    )
    slope = np.linalg.lstsq(columns, experiment.y)[0][0]
    return two_type_fit().clusters().assign(share=share, mapped=slope * share)


def break_stick(alpha: float, seed: int, n_units: int = 200) -> tuple[Array, Array]:
    """The stick's pieces, and the piece that each unit lands on. One seed gives the same luck at every α."""
    rng = np.random.default_rng(seed)
    left = np.cumprod(rng.random(400) ** (1 / alpha))
    return -np.diff(left, prepend=1), np.minimum(
        np.searchsorted(1 - left, rng.random(n_units)), len(left) - 1
    )


@dataclass(frozen=True, eq=False)
class Sweeps:
    labels: Array
    n_clusters: Array
    e_ase: Array


def steady_colours(labels: Array) -> Array:
    """Sweeps by units, renumbered so that a cluster keeps the number of the one that it grew from."""
    steady, size = labels.astype(int), int(labels.max()) + 1
    for before, after in zip(steady, steady[1:], strict=False):
        overlap = np.zeros((size, size))
        np.add.at(overlap, (after, before), 1)
        after[:] = linear_sum_assignment(overlap, maximize=True)[1][after]
    # The clusters that last get the first colours, which are the most distinct.
    ranked: Array = np.argsort(np.argsort(-np.bincount(steady[-1], minlength=size), kind="stable"))[steady]
    return ranked


@cache
def first_sweeps(count: int = 60) -> Sweeps:
    """Of a chain that starts with the units dealt into twenty clusters."""
    start = FitOptions("share", chains=2, warmup=0, draws=count, thin=1).start(two_types())
    *_, run = sample(start)
    labels = np.vstack([start.chains[1].state.labels, *(block.labels for block in run.blocks[1])])[
        :, np.argsort(run.model.rows)
    ]
    return Sweeps(steady_colours(labels), np.array([len(set(row)) for row in labels]), run.traces["e_ase"][1])


@cache
def any_is_enough() -> Experiment:
    return generate(
        Recipe("erdos_renyi", 2000, 3, direct=0.5, spillover=(0.8,), type_shares=(1,), form="any", noise=1)
    )


@cache
def fit_with(mu: str) -> Posterior:
    return fitted(any_is_enough(), FitOptions(mu, warmup=300, draws=700, thin=1), threads=None)


@cache
def hub_fit() -> Posterior:
    hubs = generate(
        Recipe(
            "barabasi_albert", 500, 4, direct=0.4, spillover=(0.2,), type_shares=(1,), form="count", noise=1
        )
    )
    return fitted(hubs, FitOptions(warmup=300, draws=700, thin=1), threads=None)


def strategies(budget: float) -> dict[str, Bernoulli | Targeted]:
    return {
        "Best connected first": Targeted("degree", budget),
        "At random": Bernoulli(budget),
        "Least connected first": Targeted("degree", budget, highest=False),
    }
