"""Data and timing for the benchmarks. Run each from the project's root, on an otherwise idle machine."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import doi_model as doi
from doi_model.base.arrays import Array, ratio
from doi_model.inference.diagnostics import diagnose
from doi_model.population.network.generators import erdos_renyi


@dataclass(frozen=True, eq=False)
class Case:
    """`exposure` is the column that `mu` names, and `expected` its mean under the design."""

    experiment: doi.Experiment
    mu: str
    exposure: Array
    expected: Array


def case(kind: str, n_units: int = 1000, seed: int = 1) -> Case:
    """The paper's scenario 1 at mean degree 10: "one type", "two types" or "probit"."""
    rng = np.random.default_rng(seed)
    ties = erdos_renyi(n_units, 10 / n_units, rng)
    z, x, degree = 1 * (rng.random(n_units) < 0.5), rng.normal(size=n_units), ties.sum(axis=1)
    scale = ratio(1.0, degree if kind == "two types" else degree + 1)
    slope = np.where(rng.random(n_units) < 0.3, 8, 1) if kind == "two types" else 2
    y = -1 + 1.5 * x + 3 * z + slope * scale * (ties @ z) + rng.normal(size=n_units)
    units = pd.DataFrame({"y": y > 1.5 if kind == "probit" else y, "z": z, "x": x})
    experiment = doi.Experiment(units, "y", "z", ["x"], network=ties, design=0.5, synthetic=True)
    return Case(
        experiment, "share" if kind == "two types" else "damped_share", scale * (ties @ z), scale * degree / 2
    )


@dataclass(frozen=True)
class Rate:
    """Of the worse of E-ATE and E-ASE."""

    ess: float
    rhat: float
    seconds: float
    means: tuple[float, float]

    @classmethod
    def of(cls, e_ate: Array, e_ase: Array, seconds: float) -> "Rate":
        both = diagnose(e_ate), diagnose(e_ase)
        ess, rhat = min(each.ess for each in both), max(each.rhat for each in both)
        return cls(ess, rhat, seconds, (float(e_ate.mean()), float(e_ase.mean())))

    @property
    def per_second(self) -> float:
        """NaN unless the chains agree, since their effective draws then mean nothing."""
        return self.ess / self.seconds if self.rhat <= 1.05 and self.ess >= 100 else np.nan

    def __str__(self) -> str:
        rate = "not converged" if np.isnan(self.per_second) else f"{self.per_second:,.1f} a second"
        means = f"means {self.means[0]:.3f} and {self.means[1]:.3f}"
        return f"{rate} (ESS {self.ess:,.0f} in {self.seconds:.1f} s, R-hat {self.rhat:.2f}, {means})"


def lower_ess(e_ate: Array, e_ase: Array) -> float:
    return Rate.of(e_ate, e_ase, 1).ess


def timed(work: Callable[[], Any], clock: Callable[[], float] = time.perf_counter) -> tuple[Any, float]:
    start = clock()
    return work(), clock() - start


def medians(*works: Callable[[], Any], repeats: int = 5) -> list[float]:
    """Wall-clock seconds of each, taken in turn so that drift hits all alike."""
    return list(np.median([[timed(work)[1] for work in works] for _ in range(repeats)], axis=0))


def compile_first() -> None:
    for kind in ("one type", "probit"):
        doi.fit(case(kind, 100).experiment, warmup=10, draws=10).clusters()
