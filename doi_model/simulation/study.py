"""Simulation studies: bias, MSE, coverage and width of each method, with their Monte Carlo errors."""

import hashlib
import itertools
import os
import zlib
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from doi_model.base import limits
from doi_model.base.errors import InputError
from doi_model.estimators.design_based import design_estimates
from doi_model.experiment.experiment import Experiment
from doi_model.inference.options import FitOptions
from doi_model.inference.run import sample
from doi_model.inference.runner import run_tasks
from doi_model.model.priors import as_priors
from doi_model.mu.named import as_mu
from doi_model.posterior.posterior import Posterior
from doi_model.simulation import coverage
from doi_model.simulation.scenarios import SCENARIOS, Population, make_network

OTHER_METHODS = {"ht": "Horvitz-Thompson", "hajek": "Hájek", "ols": "Least squares"}
OWN_NETWORK = "own"
_KEYS = ["scenario", "network", "n_units", "method", "estimand"]


@dataclass(frozen=True)
class Simulation:
    """The defaults are the paper's set-up.

    methods: "ht", "hajek", "ols" (least squares on the damped share, the true model of scenarios 1 and 7),
    or the name of a μ. own_network: an experiment whose ties replace `networks` and `sizes`.
    """

    scenarios: Sequence[int] = (1,)
    networks: Sequence[str] = ("ER(0.01)",)
    sizes: Sequence[int] = (300,)
    repetitions: int = 200
    methods: Sequence[str] = ("damped_share", "ht", "hajek", "ols")
    priors: Any = "paper"
    adjust: bool = False
    chains: int = 1
    warmup: int = 2000
    draws: int = 2000
    seed: int = 1
    own_network: Experiment | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not all(map(len, (self.scenarios, self.networks, self.sizes, self.methods))):
            raise InputError("Choose at least one scenario, network, size and method.")
        for scenario in self.scenarios:
            limits.whole_number(scenario, "A scenario", 1, len(SCENARIOS))
        for size in self.sizes:
            limits.whole_number(size, "A size", 40, limits.UNITS)
        for method in set(self.methods) - set(OTHER_METHODS):
            as_mu(method)
        as_priors(self.priors)
        limits.whole_number(self.repetitions, "repetitions", 2, 100_000)
        limits.whole_number(self.seed, "seed", 0, 2**64)

    def tasks(self) -> list["_Task"]:
        """Repetition by repetition, so that every row of the table fills in from the start."""
        cells = list(
            itertools.product(
                dict.fromkeys(name.upper().replace(" ", "") for name in self.networks),
                dict.fromkeys(self.sizes),
            )
        )
        fingerprint = ""
        if self.own_network is not None:
            matrix = self.own_network.network.neighbours.matrix
            cells = [(OWN_NETWORK, self.own_network.n_units)]
            fingerprint = hashlib.sha256(matrix.indptr.tobytes() + matrix.indices.tobytes()).hexdigest()[:16]
        plan = FitOptions(
            "auto", self.priors, self.adjust, self.chains, self.warmup, self.draws, self.seed, thin=1
        )
        shared = tuple(dict.fromkeys(self.scenarios)), tuple(dict.fromkeys(self.methods)), plan, fingerprint
        return [
            _Task(network, size, repetition, *shared)
            for repetition in range(self.repetitions)
            for network, size in cells
        ]


@dataclass(frozen=True)
class _Task:
    network: str
    n_units: int
    repetition: int
    scenarios: tuple[int, ...]
    methods: tuple[str, ...]
    plan: FitOptions
    fingerprint: str


def _least_squares(experiment: Experiment) -> dict[str, tuple[float, float, float]]:
    z, degree = experiment.treatment.values, experiment.network.degree
    exposure = experiment.network.neighbours.apply(z) / (degree + 1)
    columns = np.array([z, exposure, np.ones(len(z)), *experiment.covariates.values.values()])
    inverse = np.linalg.pinv(np.einsum("in,jn->ij", columns, columns))
    slopes = inverse @ np.einsum("in,n->i", columns, experiment.y)
    variance = np.square(experiment.y - np.einsum("i,in->n", slopes, columns)).sum() / (len(z) - len(columns))
    scales = {"E-ATE": 1.0, "E-ASE": (degree / (degree + 1)).mean() / 2}
    margins = 1.96 * np.sqrt(variance * np.diag(inverse))
    return {
        name: (scale * slopes[j], scale * (slopes[j] - margins[j]), scale * (slopes[j] + margins[j]))
        for j, (name, scale) in enumerate(scales.items())
    }


def _estimates(method: str, experiment: Experiment, plan: FitOptions) -> dict[str, tuple[float, ...]]:
    if method == "ols":
        return dict(_least_squares(experiment))
    if method in OTHER_METHODS:
        return {
            "E-ATE": tuple(
                design_estimates(experiment).loc[OTHER_METHODS[method], ["mean", "lower", "upper"]]
            )
        }
    *_, run = sample(replace(plan, mu=method).start(experiment), threads=1)
    fit = Posterior(run)
    return {effect.name: (effect.mean, *effect.interval()) for effect in (fit.e_ate(), fit.e_ase())}


def _one_population(own_ties: sparse.csr_array | None, task: _Task) -> list[list[Any]]:
    rng = np.random.default_rng(
        [task.plan.seed, zlib.crc32(task.network.encode()), task.n_units, task.repetition]
    )
    population = Population.draw(
        make_network(task.network, task.n_units, rng) if own_ties is None else own_ties, rng
    )
    plan, rows = replace(task.plan, seed=int(rng.integers(2**32))), []
    for scenario in task.scenarios:
        experiment, truth = population.experiment(scenario)
        for method in task.methods:
            label = OTHER_METHODS.get(method, f"DoI, {method.replace('_', ' ')}")
            for estimand, figures in _estimates(method, experiment, plan).items():
                rows.append(
                    [
                        scenario,
                        task.network,
                        task.n_units,
                        label,
                        estimand,
                        task.repetition,
                        truth[estimand],
                        *map(float, figures),
                    ]
                )
    return rows


def stream(
    study: Simulation, workers: int | None = None, scheduler: str | None = None, journal: Path | None = None
) -> Generator[list[list[Any]], None, None]:
    """The rows of one generated population at a time."""
    own_ties = None if study.own_network is None else study.own_network.network.neighbours.matrix
    with closing(run_tasks(_one_population, own_ties, study.tasks(), workers, scheduler, journal)) as results:
        yield from (rows for _, rows in results)


def performance(results: Sequence[list[list[Any]]]) -> pd.DataFrame:
    """Bias is estimate less truth. Each `_se` is a Monte Carlo standard error; `paper_` columns are as printed."""
    names = [*_KEYS, "repetition", "truth", "mean", "lower", "upper"]
    rows = pd.DataFrame(itertools.chain.from_iterable(results), columns=names).sort_values(
        [*_KEYS, "repetition"]
    )
    error = rows["mean"] - rows["truth"]
    measures = {
        "bias": error,
        "mse": error**2,
        "coverage": 1.0 * rows["truth"].between(rows["lower"], rows["upper"]),
        "width": rows["upper"] - rows["lower"],
    }
    groups = rows.assign(**measures).groupby(_KEYS)
    table = pd.DataFrame({"repetitions": groups.size(), "truth": groups["truth"].mean()})
    for name in measures:
        table[name], table[f"{name}_se"] = groups[name].mean(), groups[name].sem()
    return _beside_printed(table.reset_index())


def _beside_printed(table: pd.DataFrame) -> pd.DataFrame:
    """printed_results.csv holds the paper's appendix tables, with the sign of the bias turned to the usual one."""
    printed = pd.read_csv(Path(__file__).with_name("printed_results.csv"))
    printed = printed.rename(
        columns={"method": "kind"} | {name: f"paper_{name}" for name in ("bias", "mse", "coverage")}
    )
    kind = np.select(
        [table["method"].str.startswith("DoI"), table["method"] == OTHER_METHODS["ols"]],
        ["paper DoI", ""],
        "paper HT",
    )
    return (
        table.assign(kind=kind)
        .merge(printed, "left", ["scenario", "network", "n_units", "estimand", "kind"])
        .drop(columns="kind")
    )


def simulate(
    study: Simulation | coverage.CoverageStudy,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Run a study on local cores, or on the Dask scheduler at that address. With a journal, it resumes."""
    path = Path(journal) if journal else None
    if isinstance(study, coverage.CoverageStudy):
        return coverage.performance(list(coverage.stream(study, workers, scheduler, path)))
    return performance(list(stream(study, workers, scheduler, path)))
