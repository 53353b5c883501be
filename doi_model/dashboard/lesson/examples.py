"""The numbers behind the lesson. All its data are synthetic."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array
from doi_model.designs.assignment import Assignment
from doi_model.designs.rules import Bernoulli, Targeted
from doi_model.experiment.experiment import Experiment
from doi_model.inference.options import FitOptions
from doi_model.inference.run import sample
from doi_model.mu import Mu, Share
from doi_model.mu.law import expectation
from doi_model.mu.terms import bind
from doi_model.population.exposure import treated_neighbours
from doi_model.population.treatment import Fixed
from doi_model.posterior.posterior import Posterior
from doi_model.simulation.generator import Recipe, generate

NAMES = ("Ana", "Ben", "Cai", "Dev", "Eva", "Femi", "Gus", "Hana")
POINTS = np.array(
    [(0, 1.1), (0, -0.9), (1.3, 0.1), (2.8, 0.1), (4.1, 1.1), (4.1, -0.9), (5.4, 0.1), (2.6, 1.6)]
)
TIES = np.array([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (4, 6), (5, 6), (3, 7)])
BASELINE, DIRECT, SPILLOVER = 10.0, 3.0, 4.0


@cache
def _village() -> Experiment:
    units = pd.DataFrame({"y": np.arange(len(NAMES)), "z": np.arange(len(NAMES)) % 2})
    return Experiment(units, "y", "z", network=pd.DataFrame(TIES), design=Bernoulli(0.5), synthetic=True)


def _spillover(others: Assignment) -> Array:
    village = _village()
    received: Array = SPILLOVER * expectation(bind(Mu([Share()]), village), village.treatment, others)[0]
    return received


def village_outcomes(treated: Array) -> pd.DataFrame:
    """Each villager's outcome, in its three parts."""
    parts = {
        "baseline": BASELINE,
        "own treatment": DIRECT * treated,
        "spillover": _spillover(Fixed(treated.astype(float), 0.0)),
    }
    return pd.DataFrame(parts, NAMES)


def village_averages(share: float, draws: int = 300) -> tuple[Array, dict[str, float]]:
    """A-CASE of many assignments, and the expected effects at this treated share."""
    design = _village().assignment(share)
    assignments = np.random.default_rng(0).random((draws, len(NAMES))) < share
    each = np.array([_spillover(Fixed(one.astype(float), 0.0)).mean() for one in assignments])
    everyone = village_outcomes(np.ones(len(NAMES))).sum(axis=1).mean() - BASELINE
    return each, {"E-ATE": DIRECT, "E-ASE": float(_spillover(design).mean()), "everyone": float(everyone)}


def _fit(experiment: Experiment, plan: FitOptions) -> Posterior:
    *_, run = sample(plan.start(experiment))
    return Posterior(run)


@cache
def two_types() -> Experiment:
    return generate(Recipe(n_units=300))


@cache
def two_type_fit() -> Posterior:
    return _fit(two_types(), FitOptions("share", thin=1))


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


@cache
def first_sweeps(count: int = 60) -> Sweeps:
    """Of a chain that starts with the units dealt into twenty clusters."""
    start = FitOptions("share", chains=2, warmup=0, draws=count, thin=1).start(two_types())
    *_, run = sample(start)
    labels = np.vstack([start.chains[1].state.labels, *(block.labels for block in run.blocks[1])])[
        :, np.argsort(run.model.rows)
    ]
    return Sweeps(labels, labels.max(axis=1) + 1, run.traces["e_ase"][1])


@cache
def any_is_enough() -> Experiment:
    return generate(Recipe("erdos_renyi", 1000, 4, spillover=(2,), type_shares=(1,), form="any", noise=1))


@cache
def fit_with(mu: str) -> Posterior:
    return _fit(any_is_enough(), FitOptions(mu, warmup=300, draws=700, thin=1))


@cache
def hub_fit() -> Posterior:
    hubs = generate(
        Recipe("barabasi_albert", 300, 4, direct=1, spillover=(0.5,), type_shares=(1,), form="count")
    )
    return _fit(hubs, FitOptions(warmup=300, draws=700, thin=1))


def strategies(budget: float) -> dict[str, Bernoulli | Targeted]:
    return {
        "Best connected first": Targeted("degree", budget),
        "At random": Bernoulli(budget),
        "Least connected first": Targeted("degree", budget, highest=False),
    }
