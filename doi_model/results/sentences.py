"""The main results in plain words, for the pages, the command line and the report."""

import numpy as np
import pandas as pd

from doi_model.base import columns, wording
from doi_model.estimators.regression import Regression
from doi_model.experiment.experiment import Experiment
from doi_model.families import FAMILIES
from doi_model.posterior.posterior import Posterior, inside
from doi_model.results.estimands import counted_units
from doi_model.results.table import METHODS, Result, coefficients, leads


def in_words(experiment: Experiment, value: float, sd: float) -> str:
    """A change, in the units that sentences use."""
    words = FAMILIES[experiment.family].words
    return words.with_unit(wording.number(words.factor * value, wording.decimals_for(4 * words.factor * sd)))


def _change(result: Result) -> str:
    experiment, effect = result.of.experiment, result.model
    words, (lower, upper) = FAMILIES[experiment.family].words, effect.interval()
    mean, low, high = (
        wording.number(words.factor * value, wording.decimals_for(words.factor * (upper - lower)))
        for value in (effect.mean, lower, upper)
    )
    subject = words.subject.format(f"'{experiment.outcome_label}'")
    if lower <= 0 <= upper:
        return (
            f"changes {subject} by {words.with_unit(mean)} (95% interval {low} to {high}), which cannot be told from "
            "no change"
        )
    verb, least, most = ("raises", low, high) if lower > 0 else ("lowers", high, low)
    return f"{verb} {subject} by {words.with_unit(mean)} (95% interval {least} to {most})".replace(" −", " ")


def _giving(result: Result, whom: str) -> str:
    treatment = result.of.experiment.treatment
    control = treatment.label(treatment.control)
    if treatment.is_continuous:
        return f"Giving {whom} the dose {result.of.arm} instead of {control}"
    if [columns.yes_or_no(level) for level in treatment.levels] == [False, True]:
        return f"Treating {whom}"
    return f"Giving {whom} '{result.of.arm}' instead of '{control}'"


def sentence(result: Result) -> str:
    """What the model says of a lead effect."""
    of, design = result.of, result.of.experiment.assignment()
    everyone = bool(design.eligible.all())
    if of.key == "e_ate":
        return f"{_giving(result, 'a unit' if everyone else 'an eligible unit')} {_change(result)}."
    if of.key == "total":
        return (
            f"{_giving(result, 'a whole group' if everyone else 'all the eligible of a group')} {_change(result)}"
            f"{' among them' * (not everyone)}. This is the direct effect and the spillover together, which such a "
            "trial cannot tell apart."
        )
    if not of.plain.exposures:
        return "This model assumes that there is no spillover."
    if of.where is not None:
        return f"For an ineligible unit, treating the eligible of its group {_change(result)}. This is pure spillover."
    if of.baseline is not None:
        shares = f"{of.allocation:.0%} of the others instead of {of.baseline:.0%}"
        return f"For an untreated unit, treating {shares} {_change(result)}. The data cover both."
    share = f"{design.chance.mean():.0%}"
    is_coin = design.is_independent and np.ptp(design.chance) == 0
    who = f"{share} of the others" if is_coin else f"the others as designed ({share} of them)"
    mix = {"categorical": "levels", "continuous": "doses"}.get(of.experiment.treatment.kind)
    return f"For an untreated unit, treating {who} instead of none {_change(result)}." + (
        f" The treated get the design's mix of {mix}." * bool(mix)
    )


def beside(result: Result, with_design: bool = True) -> list[str]:
    """The other methods' answers, in the units of `sentence`."""
    words, found = FAMILIES[result.of.experiment.family].words, []
    for method, answer in result.answers(with_design).items():
        if method != "model":
            figures = wording.estimate(
                *(words.factor * answer.figures()[name] for name in ("mean", "lower", "upper"))
            )
            whom = f", {result.of.design.whom}" if method == "design" and result.of.design.whom else ""
            found.append(f"{METHODS[method]}{whom}: {figures}{words.unit}.")
    return found


def percentages(fit: Posterior) -> dict[Result, tuple[float, float, float]]:
    """The lead effects as percentages of the mean with nobody treated. There are none where that makes no sense."""
    found = {}
    for each in leads(fit) if inside(fit).has_percentages else ():
        if each.of.baseline is None and np.ptp(each.model.draws):
            is_of_all = (counted_units(each.of) == fit.experiment.has_outcome).all()
            share = fit.percent(each.model, where=None if is_of_all else counted_units(each.of))
            found[each] = (share.mean, *share.interval())
    return found


def percent_sentence(fit: Posterior) -> str:
    parts = []
    for each, figures in percentages(fit).items():
        decimals = wording.decimals_for(figures[2] - figures[1])
        mean, low, high = (f"{wording.number(x, decimals)}%" for x in figures)
        parts.append(f"the {each.of.title[0].lower()}{each.of.title[1:]} is {mean} of it ({low} to {high})")
    if not parts:
        return ""
    words = inside(fit).family.words
    mean = wording.rounded(fit.untreated_mean(draws=400).mean * words.factor, 3) + "%" * (words.factor == 100)
    own = " Each is set against its own units' mean." * (not fit.experiment.assignment().eligible.all())
    return f"With nobody treated the mean would be {mean}; {wording.listed(parts, quote=False)}.{own}"


def coefficient_table(fit: Posterior, plain: Regression) -> pd.DataFrame:
    """A regression's rows as text, beside the model's answer to each."""

    def texts(table: pd.DataFrame) -> list[str]:
        rows = table[["mean", "lower", "upper"]].to_numpy(dtype=float)
        return ["cannot be estimated" if np.isnan(row).any() else wording.estimate(*row) for row in rows]

    arms = [name.partition(" ")[2] if len(plain.own) > 1 else "" for name in plain.meanings()]
    return pd.DataFrame(
        {
            "The effect of": [
                f"{meaning} {arm}".strip()
                for meaning, arm in zip(plain.meanings().values(), arms, strict=True)
            ],
            "Regression (95% interval)": texts(plain.table()),
            "Model (95% interval)": texts(coefficients(fit, plain)),
        }
    )
