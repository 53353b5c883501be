"""How often the default fit's intervals hold on each kind of experiment, and whether it warns when they do not."""

import itertools
from collections import Counter
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from doi_model.base import limits, wording
from doi_model.base.errors import InputError
from doi_model.fitting import Fit
from doi_model.inference.options import FitOptions
from doi_model.inference.run import sample
from doi_model.inference.runner import run_tasks
from doi_model.posterior.posterior import inside
from doi_model.simulation import kinds

EFFECTS = {"e_ate": "E-ATE", "e_ase": "E-ASE"}


@dataclass(frozen=True)
class CoverageStudy:
    """Fits of many synthetic experiments with the features of real ones, for `doi.simulate`.

    kinds: their keys, such as "villages" or "visits". By default, all.
    n_units: by default each kind's own, which is 1,000 for most. strength: multiplies the true effects.
    The model and the chains are by default those of `doi.fit`.
    """

    kinds: Sequence[str] = tuple(kinds.KINDS)
    repetitions: int = 200
    n_units: int | None = None
    strength: float = 1.0
    chains: int = FitOptions.chains
    warmup: int = FitOptions.warmup
    draws: int = FitOptions.draws
    seed: int = 1

    def __post_init__(self) -> None:
        keys = (self.kinds,) if isinstance(self.kinds, str) else tuple(dict.fromkeys(self.kinds))
        object.__setattr__(self, "kinds", keys)
        if not keys:
            raise InputError("Choose at least one kind of experiment.")
        for key in keys:
            kinds.checked(key, self.n_units, self.strength)
        limits.whole_number(self.repetitions, "repetitions", 2, 100_000)
        limits.whole_number(self.seed, "seed", 0, 2**64)

    def tasks(self) -> list["_Task"]:
        """Repetition by repetition, so that every row of the table fills in from the start."""
        plan = FitOptions(chains=self.chains, warmup=self.warmup, draws=self.draws, seed=self.seed)
        return [
            _Task(key, self.n_units, float(self.strength), repetition, plan)
            for repetition in range(self.repetitions)
            for key in self.kinds
        ]


@dataclass(frozen=True)
class _Task:
    kind: str
    n_units: int | None
    strength: float
    repetition: int
    plan: FitOptions


def _one_experiment(_: None, task: _Task) -> dict[str, Any]:
    kind = kinds.KINDS[task.kind]
    data_seed, fit_seed = np.random.default_rng([task.plan.seed, task.repetition]).integers(2**32, size=2)
    experiment = kinds.make(task.kind, int(data_seed), task.n_units, task.strength)
    *_earlier, run = sample(replace(task.plan, mu=kind.mu, seed=int(fit_seed)).start(experiment), threads=1)
    fit, robust = Fit(run), kinds.robust_widths(task.kind, experiment)
    result: dict[str, Any] = {
        "kind": task.kind,
        "repetition": task.repetition,
        "warnings": [check.title for check in fit.checks() if check.verdict == "warning"],
    }
    for key in EFFECTS if inside(fit).model.columns else ["e_ate"]:
        effect = fit.effect(key)
        truth = getattr(experiment.truth, key)
        result[key] = [truth, effect.mean, *effect.interval(), robust.get(EFFECTS[key])]
    return result


def stream(
    study: CoverageStudy,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: Path | None = None,
) -> Generator[dict[str, Any], None, None]:
    """The result of one fit at a time."""
    with closing(run_tasks(_one_experiment, None, study.tasks(), workers, scheduler, journal)) as results:
        yield from (result for _, result in results)


def _row(results: list[dict[str, Any]]) -> dict[str, Any]:
    warned = np.array([bool(result["warnings"]) for result in results])
    reasons = Counter(itertools.chain.from_iterable(result["warnings"] for result in results))
    row = {"kind": results[0]["kind"], "repetitions": len(results)}
    for key in EFFECTS:
        figures = np.array([result.get(key, [None] * 5) for result in results], dtype=float)
        truth, mean, lower, upper, robust = figures.T
        covered = np.where(np.isnan(truth), np.nan, (lower <= truth) & (truth <= upper))
        row |= {
            f"{key}_truth": truth.mean(),
            f"{key}_bias": (mean - truth).mean(),
            f"{key}_coverage": covered.mean(),
            f"{key}_coverage_se": covered.std() / np.sqrt(len(covered)),
            f"{key}_width": (upper - lower).mean(),
            f"{key}_robust_width": robust.mean(),
            f"{key}_silent": ((1 - covered) * ~warned).mean(),
        }
    return row | {"warned": warned.mean(), "usual_warning": max(reasons, key=reasons.__getitem__, default="")}


def performance(results: Sequence[dict[str, Any]]) -> pd.DataFrame:
    """A row for each kind. `_silent` is the share of fits whose interval left out the truth with no warning.

    `_robust_width` is that of least squares with errors clustered by group. For whole groups, `e_ate_` is
    the total effect.
    """
    order = list(kinds.KINDS)
    ordered = sorted(results, key=lambda result: (order.index(result["kind"]), result["repetition"]))
    return pd.DataFrame(
        [_row(list(group)) for _, group in itertools.groupby(ordered, lambda result: result["kind"])]
    )


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """`performance` as text, with E-ATE and then E-ASE in each cell."""

    def percent(value: float) -> str:
        return f"{value:.0%}"

    def pairs(measure: str, write: Any) -> list[str]:
        both = table[[f"{key}_{measure}" for key in EFFECTS]].to_numpy()
        return [" / ".join(write(value) for value in pair if not np.isnan(value)) for pair in both]

    def width(value: float) -> str:
        return wording.number(value, wording.decimals_for(value))

    return pd.DataFrame(
        {
            "Kind": [kinds.KINDS[key].title for key in table["kind"]],
            "Fits": table["repetitions"],
            "Coverage": pairs("coverage", percent),
            "Width": pairs("width", width),
            "Cluster-robust width": pairs("robust_width", width),
            "Warned": table["warned"].map(percent),
            "Wrong, unwarned": pairs("silent", percent),
            "Usual warning": table["usual_warning"],
        }
    )


def note(table: pd.DataFrame) -> str:
    """How to read `readable`."""
    error = 100 * np.sqrt(0.95 * 0.05 / table["repetitions"].min())
    return (
        "Synthetic data. Each cell gives E-ATE / E-ASE, or for whole groups the one total effect. Coverage is how "
        f"often the 95% interval held the truth; near 95%, its Monte Carlo error is {error:.1f} points. "
        "'Wrong, unwarned' is how often it did not and no check warned, which is 5% for a perfect interval."
    )


def coverage_intervals(table: pd.DataFrame, effect: str) -> pd.DataFrame:
    """By kind: the coverage of "e_ate" or "e_ase", with Wilson's 95% interval for it."""
    rows = {}
    for key, count, share in table[["kind", "repetitions", f"{effect}_coverage"]].dropna().to_numpy():
        interval = stats.binomtest(round(share * count), count).proportion_ci(method="wilson")
        rows[kinds.KINDS[key].title] = [share, *interval]
    return pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "lower", "upper"])
