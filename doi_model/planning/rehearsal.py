"""Rehearsals of a planned experiment: draw the assignment and the outcomes, and run the real analysis."""

import zlib
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from doi_model.base import limits
from doi_model.base.errors import InputError
from doi_model.experiment.experiment import Experiment
from doi_model.inference.options import FitOptions
from doi_model.inference.run import sample
from doi_model.inference.runner import run_tasks
from doi_model.mu.named import as_mu
from doi_model.planning.candidate import DIRECT, POWER, SPILLOVER
from doi_model.planning.comparison import COLUMNS, Comparison
from doi_model.population.network.specs import Groups
from doi_model.posterior.posterior import Posterior

Result = dict[str, Any]
ERRORS = ["power_se", "detectable_se", "width_se", "coverage_se"]
_OUTCOME, _TREATMENT, _ALONE = "planned outcome", "planned treatment", "planned row"
_WARMUP, _DRAWS, _THIN = 200, 600, 2


@dataclass(frozen=True, eq=False)
class Rehearsal:
    """Each design is run `repeats` times, and fitted with `mu` on one chain."""

    comparison: Comparison
    repeats: int = 200
    seed: int = 1
    mu: Any = "auto"

    def __post_init__(self) -> None:
        limits.whole_number(self.repeats, "repeats", 2, 100_000)
        limits.whole_number(self.seed, "seed", 0, 2**64)
        as_mu(self.mu)

    def tasks(self) -> list[tuple[str, int]]:
        """Repeat by repeat, so that every row of the table fills in from the start."""
        return [(name, repeat) for repeat in range(self.repeats) for name in self.comparison.candidates]


def _experiment(comparison: Comparison, name: str, rng: np.random.Generator) -> Experiment:
    candidate, expected, population = comparison.candidates[name], comparison.expected, comparison.population
    treated = candidate.assignment.draw(rng, 1)[:, 0]
    y = expected.outcomes(treated, candidate.exposure(treated), candidate.groups, rng)
    added = {_OUTCOME: y, _TREATMENT: treated.astype(int), _ALONE: np.arange(len(y))}
    return Experiment(
        population.units.assign(**added),
        _OUTCOME,
        _TREATMENT,
        network=population.network.describe(population.ids) if population.n_ties else Groups(_ALONE),
        design=candidate.design,
        errors_by=comparison.errors_by,
        synthetic=True,
    )


def _once(study: Rehearsal, task: tuple[str, int]) -> Result:
    """An analysis that is refused, as when chance treats every group, gives its reason in place of estimates."""
    (name, repeat), comparison = task, study.comparison
    candidate, rng = (
        comparison.candidates[name],
        np.random.default_rng([study.seed, zlib.crc32(name.encode()), repeat]),
    )
    mu, result = study.mu if candidate.separates else "none", {"design": name, "repeat": repeat}
    try:
        options = FitOptions(
            mu, chains=1, warmup=_WARMUP, draws=_DRAWS, seed=int(rng.integers(2**32)), thin=_THIN
        )
        *_earlier, run = sample(options.start(_experiment(comparison, name, rng)), threads=1)
        fit, found = Posterior(run), {}
        for effect in comparison.effects(name):
            if candidate.obstacle(effect, comparison.expected):
                continue
            if effect == DIRECT or not candidate.separates:  # without spillover in μ, E-ATE is all there is
                posterior = fit.e_ate()
            else:
                posterior = fit.e_ase() if effect == SPILLOVER else fit.total_effect(1.0)
            found[effect] = list(posterior.interval())
    except InputError as error:
        return result | {"refusal": str(error)}
    return result | found


def stream(
    study: Rehearsal, workers: int | None = None, scheduler: str | None = None
) -> Generator[Result, None, None]:
    with closing(run_tasks(_once, study, study.tasks(), workers, scheduler)) as results:
        yield from (result for _, result in results)


def _share(hits: int, count: int) -> tuple[float, float]:
    """With an error that is not 0 when all agree (Agresti and Coull)."""
    eased = (hits + 2) / (count + 4)
    return hits / count, float(np.sqrt(eased * (1 - eased) / (count + 4)))


def _figures(truth: float, intervals: list[list[float]], attempts: int) -> dict[str, float]:
    (lower, upper), count = np.array(intervals).T, len(intervals)
    width, width_se = (upper - lower).mean(), (upper - lower).std(ddof=1) / count**0.5
    # An effect is found when it exceeds how far the interval reaches towards 0. The far end may be much further out.
    reach, quantile = upper - truth if truth < 0 else truth - lower, special.ndtri(POWER)
    spread = reach.std(ddof=1)
    pairs = {
        "power": _share(((lower > 0) | (upper < 0)).sum(), attempts),
        "detectable": (
            max(reach.mean(), 0) + quantile * spread,
            spread * np.sqrt(1 / count + quantile**2 / (2 * (count - 1))),
        ),
        "width": (width, width_se),
        "coverage": _share(((lower <= truth) & (truth <= upper)).sum(), count),
    }
    return {
        name + end: float(value)
        for name, pair in pairs.items()
        for end, value in zip(("", "_se"), pair, strict=True)
    }


def summarise(comparison: Comparison, results: Sequence[Result]) -> pd.DataFrame:
    """Each `_se` is a Monte Carlo standard error. A refused analysis counts as one without power."""
    rows, ordered = list(comparison.rows()), sorted(results, key=lambda result: result["repeat"])
    for row in rows:
        own = [result for result in ordered if result["design"] == row["design"]]
        intervals = [result[row["effect"]] for result in own if row["effect"] in result]
        refusals = [result["refusal"] for result in own if "refusal" in result]
        row["repeats"] = len(own)
        if len(intervals) > 1:
            row |= _figures(row["truth"], intervals, len(own))
        if refusals and not row["note"]:
            row["note"] = f"{len(refusals):,} of {len(own):,} analyses were refused: {refusals[0]}"
    return pd.DataFrame(rows, columns=[*COLUMNS, *ERRORS, "repeats", "note"])
