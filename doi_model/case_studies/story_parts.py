"""What the studies' stories share: effects on a chance in words, and the four groups of a design."""

import pandas as pd

from doi_model.base import wording
from doi_model.experiment.experiment import Experiment
from doi_model.posterior.effect import Effect


def is_clear(effect: Effect) -> bool:
    """Whether the 95% interval leaves out zero."""
    lower, upper = effect.interval()
    return lower > 0 or upper < 0


def points(change: float) -> str:
    """A change in a chance, in percentage points."""
    return wording.number(100 * change, 1)


def changes(chance: str, effect: Effect) -> str:
    """The rest of a sentence whose subject is a treatment, in Markdown."""
    verb = "changes" if not is_clear(effect) else "raises" if effect.mean > 0 else "lowers"
    sign = -1 if verb == "lowers" else 1
    lower, upper = sorted(sign * end for end in effect.interval())
    return (
        f"{verb} {chance} by **{points(sign * effect.mean)} percentage points** (95% interval {points(lower)} "
        f"to {points(upper)})" + ("." if is_clear(effect) else ", which cannot be told from no change.")
    )


def four_groups(experiment: Experiment, row: pd.Series, column: pd.Series) -> pd.DataFrame:
    """The `count` of units with an outcome, and its `mean`, by two yes-or-no variables."""
    outcome = pd.Series(experiment.y, experiment.units.index).dropna()
    return outcome.groupby([row.astype(int), column.astype(int)]).agg(["count", "mean"])
