"""The paper's simulation study: bias, MSE, coverage and width of each method, beside its printed results."""

import hashlib
import itertools
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import limits
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.estimators.design_based import design_estimates
from doi_model.experiment.experiment import Experiment
from doi_model.inference.options import FitOptions
from doi_model.model.priors import as_priors
from doi_model.mu.named import as_mu
from doi_model.simulation.process import Question
from doi_model.simulation.runner import Row, Study, Task, answers, fitted, performance, with_errors
from doi_model.simulation.scenarios import SCENARIOS, make_network, processes

OTHER_METHODS = {"ht": "Horvitz-Thompson", "hajek": "Hájek", "ols": "Least squares"}
OWN_NETWORK = "own"
_KEYS = ["scenario", "network", "n_units", "method", "estimand"]
_MEASURES = with_errors("bias", "mse", "coverage", "width")
_QUESTIONS = {"E-ATE": Question("e_ate"), "E-ASE": Question("e_ase")}


@dataclass(frozen=True)
class Simulation(Study):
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
        self._check()

    def __str__(self) -> str:
        networks, sizes = (dict.fromkeys(each) for each in zip(*self._cells(), strict=True))
        model = f"the '{self.priors}' priors" if isinstance(self.priors, str) else "own priors"
        parts = [
            f"Scenario{'s' * (len(self.scenarios) > 1)} {listed(self.scenarios, 7, quote=False)}",
            listed(networks, 7, quote=False)
            if self.own_network is None
            else f"the ties of '{self.own_network.title}'",
            f"{listed(sizes, quote=False)} units",
            f"{self.repetitions:,} data sets a row",
            f"{model}, {'adjusted' if self.adjust else 'unadjusted'}",
            f"seed {self.seed}",
        ]
        return " · ".join(parts)

    def _cells(self) -> Iterable[tuple[str, int]]:
        if self.own_network is not None:
            return [(OWN_NETWORK, self.own_network.n_units)]
        names = (name.upper().replace(" ", "") for name in self.networks)
        return dict.fromkeys(itertools.product(names, map(int, self.sizes)))

    def _options(self, mu: str, seed: int) -> FitOptions:
        return FitOptions(mu, self.priors, self.adjust, self.chains, self.warmup, self.draws, seed, thin=1)

    def _settings(self) -> str:
        ties = ""
        if self.own_network is not None:
            matrix = self.own_network.network.neighbours.matrix
            ties = hashlib.sha256(matrix.indptr.tobytes() + matrix.indices.tobytes()).hexdigest()[:16]
        return repr((list(self.scenarios), list(self.methods), self._options("", self.seed), ties))

    def _rows(self, task: Task) -> Iterator[Row]:
        (network, n_units), own = task.cell, self.own_network
        rng = np.random.default_rng([self.seed, zlib.crc32(network.encode()), n_units, task.repetition])
        ties = make_network(network, n_units, rng) if own is None else own.network.neighbours.matrix
        scenarios, seed = processes(ties, map(int, self.scenarios), rng), int(rng.integers(2**32))
        for scenario, process in scenarios.items():
            experiment = process.experiment(with_truth=False)
            truth = {name: process.true(question) for name, question in _QUESTIONS.items()}
            for method in dict.fromkeys(self.methods):
                for estimand, figures in _estimates(experiment, self._options(method, seed)).items():
                    names = scenario, network, n_units, method_label(method), estimand
                    yield dict(zip(_KEYS, names, strict=True), truth=truth[estimand], **figures)

    def _table(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Bias is estimate less truth. `paper_` columns are as printed."""
        return _beside_printed(performance(rows, _KEYS)[[*_KEYS, "repetitions", "truth", *_MEASURES]])


def method_label(method: str) -> str:
    return OTHER_METHODS.get(method, f"DoI, {method.replace('_', ' ')}")


def _least_squares(experiment: Experiment) -> dict[str, dict[str, float]]:
    """On the true model of scenarios 1 and 7, with the classical errors that are exact under it."""
    z, degree = experiment.treatment.values, experiment.network.degree
    exposure = experiment.network.neighbours.apply(z) / (degree + 1)
    columns = np.array([z, exposure, np.ones(len(z)), *experiment.covariates.values.values()])
    inverse = np.linalg.pinv(np.einsum("in,jn->ij", columns, columns))
    slopes = inverse @ np.einsum("in,n->i", columns, experiment.y)
    variance = np.square(experiment.y - np.einsum("i,in->n", slopes, columns)).sum() / (len(z) - len(columns))
    scales = np.array([1, (degree / (degree + 1)).mean() / 2])
    means, margins = scales * slopes[:2], 1.96 * scales * np.sqrt(variance * np.diag(inverse)[:2])
    return {
        name: {"mean": mean, "lower": mean - margin, "upper": mean + margin}
        for name, mean, margin in zip(_QUESTIONS, means, margins, strict=True)
    }


def _estimates(experiment: Experiment, options: FitOptions) -> dict[str, dict[str, float]]:
    if options.mu == "ols":
        return _least_squares(experiment)
    if options.mu in OTHER_METHODS:
        row = design_estimates(experiment).loc[OTHER_METHODS[options.mu]]
        return {"E-ATE": {name: float(row[name]) for name in ("mean", "lower", "upper")}}
    return answers(fitted(experiment, options), _QUESTIONS)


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
