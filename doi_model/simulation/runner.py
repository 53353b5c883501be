"""The one runner of studies: make many experiments, analyse each, and set the answers against the truth."""

import itertools
import os
from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from doi_model.base import limits
from doi_model.estimators.regression import regression_of
from doi_model.experiment.experiment import Experiment
from doi_model.fitting import Fit
from doi_model.inference.options import FitOptions
from doi_model.inference.run import sample
from doi_model.inference.runner import run_tasks
from doi_model.simulation.process import Question

POWER = 0.8  # at which an effect counts as detectable
_MEASURES = ("bias", "mse", "width", "coverage", "power", "detectable")
Row = dict[str, Any]


@dataclass(frozen=True)
class Task:
    """One data set. A journal knows it by its repr, so `settings` holds all else that its rows depend on."""

    cell: tuple[Any, ...]
    repetition: int
    settings: str


class Study:
    """A grid of cells, each generated `repetitions` times.

    A data set gives a row for each method and effect: what names them, and `truth`, `mean`, `lower` and `upper`.
    """

    repetitions: int
    seed: int

    def _cells(self) -> Iterable[tuple[Any, ...]]:
        raise NotImplementedError

    def _settings(self) -> str:
        return str(self.seed)

    def _rows(self, task: Task) -> Iterable[Row]:
        raise NotImplementedError

    def _table(self, rows: pd.DataFrame) -> pd.DataFrame:
        raise NotImplementedError

    def _check(self, name: str = "repetitions") -> None:
        limits.whole_number(self.repetitions, name, 2, 100_000)
        limits.whole_number(self.seed, "seed", 0, 2**64)

    def tasks(self) -> list[Task]:
        """Repetition by repetition, so that every row of the table fills in from the start."""
        cells, settings = list(self._cells()), self._settings()
        return [Task(cell, repetition, settings) for repetition in range(self.repetitions) for cell in cells]


def fitted(experiment: Experiment, options: FitOptions, threads: int | None = 1) -> Fit:
    *_earlier, run = sample(options.start(experiment), threads)
    return Fit(run)


def answers(fit: Fit, questions: Mapping[str, Question]) -> dict[str, dict[str, float]]:
    return {
        name: fit.effect(
            question.estimand, question.share, where=question.where, through=question.through
        ).figures()
        for name, question in questions.items()
    }


def regression_answers(
    experiment: Experiment, questions: Mapping[str, Question]
) -> dict[str, dict[str, float]]:
    """Those that `doi.regression` gives. For a subgroup it is fitted to those units alone."""
    whole, found = regression_of(experiment), {}
    for name, question in questions.items():
        regression = replace(whole, units=whole.units & question.picks(experiment.units))
        own = float(question.estimand != "e_ase")
        if interval := regression.effect(question.estimand, own, question.share, through=question.through):
            found[name] = interval.figures()
    return found


def _work(study: Study, task: Task) -> list[Row]:
    return [row | {"repetition": task.repetition} for row in study._rows(task)]


def stream(
    study: Study, workers: int | None = None, scheduler: str | None = None, journal: Path | None = None
) -> Generator[list[Row], None, None]:
    """The rows of one data set at a time."""
    with closing(run_tasks(_work, study, study.tasks(), workers, scheduler, journal)) as results:
        yield from (rows for _, rows in results)


def table_of(study: Study, results: Iterable[list[Row]]) -> pd.DataFrame:
    """The study's table from the results so far, whatever their order."""
    rows = pd.DataFrame(itertools.chain.from_iterable(results))
    return study._table(rows.sort_values("repetition", kind="stable"))


def simulate(
    study: Study,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Run a study on local cores, or on the Dask scheduler at that address. With a journal, it resumes."""
    return table_of(study, stream(study, workers, scheduler, Path(journal) if journal else None))


def _share(hits: int, count: int) -> tuple[float, float]:
    """With an error that is not 0 when all agree (Agresti and Coull)."""
    eased = (hits + 2) / (count + 4)
    return hits / count, float(np.sqrt(eased * (1 - eased) / (count + 4)))


def share_interval(share: float, count: int) -> tuple[float, float]:
    """Wilson's 95% interval for a share of so many data sets."""
    lower, upper = stats.binomtest(round(share * count), int(count)).proportion_ci(method="wilson")
    return lower, upper


def with_errors(*names: str) -> list[str]:
    return [name + end for name in names for end in ("", "_se")]


def measures(rows: pd.DataFrame) -> dict[str, float]:
    """Of one method and effect. Each `_se` is a Monte Carlo standard error.

    A row without an answer counts as one without power, and is left out of the rest.
    """
    answered, quantile = rows.dropna(subset="mean"), special.ndtri(POWER)
    found = {"repetitions": len(rows), "truth": rows["truth"].mean()} | dict.fromkeys(
        with_errors(*_MEASURES), np.nan
    )
    if not (count := len(answered)):
        return found
    truth, mean, lower, upper = (answered[name] for name in ("truth", "mean", "lower", "upper"))
    # An effect is found when it exceeds how far the interval reaches towards 0. The far end may be much further out.
    reach, covered = (upper - truth).where(truth < 0, truth - lower), truth.between(lower, upper)
    averaged = {"bias": mean - truth, "mse": (mean - truth) ** 2, "width": upper - lower}
    pairs = {name: (values.mean(), values.sem()) for name, values in averaged.items()} | {
        "coverage": _share(covered.sum(), count),
        "power": _share(((lower > 0) | (upper < 0)).sum(), len(rows)),
        "detectable": (
            max(reach.mean(), 0) + quantile * reach.std(),
            reach.std() * np.sqrt(1 / count + quantile**2 / (2 * max(count - 1, 1))),
        ),
    }
    for name, (value, error) in pairs.items():
        found |= {name: float(value), f"{name}_se": float(error)}
    return found


def performance(rows: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """`measures`, with a row for each value of the keys."""
    return pd.DataFrame(
        [dict(zip(keys, key, strict=True)) | measures(own) for key, own in rows.groupby(list(keys))]
    )
