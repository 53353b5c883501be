"""What the studies' stories share: effects in words, the usual regression, and the four groups of a design."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from doi_model.base import wording
from doi_model.case_studies.study import Plain
from doi_model.experiment.experiment import Experiment
from doi_model.mu.named import as_mu
from doi_model.posterior.effect import Effect
from doi_model.posterior.posterior import Posterior
from doi_model.results import explanation
from doi_model.results.estimands import reported
from doi_model.results.table import Result


def is_clear(effect: Effect) -> bool:
    """Whether the 95% interval leaves out zero."""
    lower, upper = effect.interval()
    return lower > 0 or upper < 0


def points(change: float) -> str:
    """A change in a chance, in percentage points."""
    return wording.number(100 * change, 1)


def changes(outcome: str, effect: Effect, unit: str = "") -> str:
    """The rest of a sentence whose subject is a treatment, in Markdown. Without a `unit`, in percentage points."""

    def shown(change: float) -> str:
        return wording.number(change, 0) if unit else points(change)

    verb = "changes" if not is_clear(effect) else "raises" if effect.mean > 0 else "lowers"
    sign = -1 if verb == "lowers" else 1
    lower, upper = sorted(sign * end for end in effect.interval())
    return (
        f"{verb} {outcome} by **{shown(sign * effect.mean)} {unit or 'percentage points'}** (95% interval "
        f"{shown(lower)} to {shown(upper)})"
        + ("." if is_clear(effect) else ", which cannot be told from no change.")
    )


def figures(effects: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each effect or interval. Any that is None is left out."""
    rows = {name: each.figures() for name, each in effects.items() if each is not None}
    return pd.DataFrame.from_dict(rows, orient="index")


def lead_regression(experiment: Experiment, names: Mapping[str, str], outcome: str, words: str) -> Plain:
    """`doi.regression`'s answer for the effects that results open with. `names` are by their keys."""
    found = [each for each in reported(experiment, as_mu("share")) if each.is_lead]
    return Plain(
        figures({names[each.effect]: each.regression for each in found if each.effect in names}),
        outcome,
        words,
    )


def agreement(effects: pd.DataFrame, plain: pd.DataFrame) -> str:
    """Which of the regression's rows the model is more than a standard error from."""
    gaps = (effects["mean"] - plain["mean"]).abs() / plain["sd"]
    if not len(apart := gaps[gaps > 1]):
        return "**The model agrees with the regression**, to within a standard error on every row."
    rows = [f"*{name.lower()}* ({gap:.1f} SE)" for name, gap in zip(apart.index, apart, strict=True)]
    return (
        f"**The model is over a standard error from the regression** for {wording.listed(rows, quote=False)}."
    )


def differences(results: Iterable[Result]) -> list[str]:
    """The step that parts the model from the regression, for each effect where they are a standard error apart."""
    apart = [
        each
        for each in results
        if (plain := each.of.regression) and abs(each.model.mean - plain.mean) > plain.sd
    ]
    return [f"*{each.of.title}.* {why}" for each in apart if (why := explanation.difference(each))]


def about_kinds(fit: Posterior) -> str:
    """What no regression gives."""
    if len(fit.cluster_summary()) > 1:
        return f"**Kinds of unit.** {fit.describe_clusters()}"
    return "**Kinds of unit.** The data cannot tell any apart. The Clusters page says what could have been missed."


def four_groups(experiment: Experiment, row: pd.Series, column: pd.Series) -> pd.DataFrame:
    """The `count` of units with an outcome, and its `mean`, by two yes-or-no variables."""
    outcome = pd.Series(experiment.y, experiment.units.index).dropna()
    return outcome.groupby([row.astype(int), column.astype(int)]).agg(["count", "mean"])
