"""R-hat, effective sample size and Monte Carlo error, and what they say about a run."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from doi_model.base import limits
from doi_model.base.arrays import Array
from doi_model.inference.run import Run, sample
from doi_model.stats import chains

TRACES = {
    "e_ate": "E-ATE",
    "e_ase": "E-ASE",
    "alpha": "α",
    "n_clusters": "Number of clusters",
    "log_likelihood": "Log-likelihood",
}
_FEWEST_DRAWS = 8
_MOST_DOUBLINGS = 5


@dataclass(frozen=True)
class Diagnosis:
    """Rank-normalised split R-hat, bulk ESS, and the mean's Monte Carlo error; NaN where `status` says why."""

    rhat: float
    ess: float
    mcse: float
    status: str = ""

    def within(self, rhat: float, ess: float) -> bool:
        """A constant is no obstacle, though it is no evidence either."""
        return self.status == "constant" or (self.rhat <= rhat and self.ess >= ess)


def diagnose(draws: Array) -> Diagnosis:
    """Of chains by draws. A single chain is compared with itself, in parts."""
    if draws.shape[1] < _FEWEST_DRAWS:
        return Diagnosis(math.nan, math.nan, math.nan, "too few draws")
    if np.ptp(draws) == 0:
        return Diagnosis(math.nan, math.nan, 0.0, "constant")
    parts = draws if len(draws) > 1 else draws[0, : draws.shape[1] // 2 * 2].reshape(2, -1)
    return Diagnosis(min(chains.rhat(parts), 1e6), chains.bulk_size(draws), chains.error_of_mean(draws))


@dataclass(frozen=True)
class Convergence:
    """`state` is "converged", "nearly", "not converged" or "warming up"."""

    state: str
    sentence: str


def judge(run: Run, most: int | None = None) -> Convergence:
    """`most` thins each chain to about that many draws, for a quick look."""
    kept = slice(run.settings.warmup, None, max(run.kept // most, 1) if most else 1)
    if run.kept < _FEWEST_DRAWS:
        state = "warming up" if not run.kept else "not converged"
        return Convergence(state, "Too few draws have been kept to judge convergence.")
    *effects, count = (diagnose(run.traces[name][:, kept]) for name in (*run.model.traced, "n_clusters"))
    varying = [effect for effect in effects if not effect.status] or effects[:1]
    rhat, ess = max(effect.rhat for effect in varying), min(effect.ess for effect in varying)
    figures = f"R-hat is at most {rhat:.3f} for the effects, from at least {ess:,.0f} effective draws"
    if not (rhat <= 1.05 and ess >= 100):
        reason = "The chains disagree" if rhat > 1.05 else "The draws are too few"
        return Convergence(
            "not converged", f"Not converged. {reason}: {figures}. Do not rely on the estimates yet."
        )
    if not count.within(1.1, 0):
        return Convergence(
            "not converged",
            f"Not converged. The chains disagree on the number of clusters (R-hat {count.rhat:.2f}), "
            f"though {figures}.",
        )
    if rhat <= 1.01 and ess >= 400 and count.within(1.05, 0):
        return Convergence("converged", f"Converged. The chains agree: {figures}.")
    clusters = "" if count.within(1.05, 0) else f", and {count.rhat:.2f} for the number of clusters"
    return Convergence(
        "nearly", f"Nearly converged. {figures}{clusters}. More draws would steady the last digit."
    )


def sample_until_converged(run: Run, threads: int | None = None) -> Iterator[Run]:
    """Like `sample`, but doubles the draws, up to five times, until the run has converged."""
    for doublings in range(_MOST_DOUBLINGS + 1):
        for latest in sample(run, threads):
            yield (run := latest)
        if (
            doublings == _MOST_DOUBLINGS
            or 2 * run.settings.draws > limits.DRAWS
            or judge(run).state == "converged"
        ):
            return
        run = run.lengthened(2 * run.settings.draws)
