"""Rehearsals of a planned experiment: draw the assignment and the outcomes, and run the real analysis."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base.errors import InputError
from doi_model.inference.options import FitOptions
from doi_model.mu.named import as_mu
from doi_model.planning.comparison import COLUMNS, Comparison
from doi_model.simulation.runner import Row, Study, Task, answers, fitted, measures

ERRORS = ["power_se", "detectable_se", "width_se", "coverage_se"]
_NO_ANSWER = dict.fromkeys(("mean", "lower", "upper"), np.nan)
_WARMUP, _DRAWS, _THIN = 200, 600, 2


@dataclass(frozen=True)
class Rehearsal(Study):
    """Each design is run so many times, and fitted with `mu` on one chain."""

    comparison: Comparison
    repetitions: int = 200
    seed: int = 1
    mu: Any = "auto"

    def __post_init__(self) -> None:
        self._check("repeats")
        as_mu(self.mu)

    def __str__(self) -> str:
        return f"{self.comparison} · {self.repetitions:,} experiments each · seed {self.seed}"

    def _cells(self) -> list[tuple[str]]:
        return [(name,) for name in self.comparison.candidates]

    def _rows(self, task: Task) -> Iterator[Row]:
        """An analysis that is refused, as when chance treats every group, gives its reason in place of estimates."""
        name, comparison = task.cell[0], self.comparison
        candidate, expected = comparison.candidates[name], comparison.expected
        rng = np.random.default_rng([self.seed, zlib.crc32(name.encode()), task.repetition])
        mu = self.mu if candidate.separates else "none"
        options = FitOptions(
            mu, chains=1, warmup=_WARMUP, draws=_DRAWS, seed=int(rng.integers(2**32)), thin=_THIN
        )
        effects = comparison.effects(name)
        asked = {each: candidate.question(each) for each in effects if not candidate.obstacle(each, expected)}
        try:
            experiment = candidate.process(expected, rng).experiment(with_truth=False)
            found, refusal = answers(fitted(experiment, options), asked), ""
        except InputError as error:
            found, refusal = {}, str(error)
        for effect in effects:
            about = {
                "design": name,
                "effect": effect,
                "truth": candidate.truth(effect, expected),
                "refusal": refusal,
            }
            yield about | found.get(effect, _NO_ANSWER)

    def _table(self, rows: pd.DataFrame) -> pd.DataFrame:
        table = list(self.comparison.rows())
        for row in table:
            own = rows[(rows["design"] == row["design"]) & (rows["effect"] == row["effect"])]
            row |= {"repeats": len(own)} | (measures(own) | row if own["mean"].count() > 1 else {})
            if (refusals := list(filter(None, own["refusal"]))) and not row["note"]:
                row["note"] = f"{len(refusals):,} of {len(own):,} analyses were refused: {refusals[0]}"
        return pd.DataFrame(table, columns=[*COLUMNS, *ERRORS, "repeats", "note"])
