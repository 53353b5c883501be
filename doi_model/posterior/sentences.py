"""The main results in plain words, for the pages and the report."""

from dataclasses import dataclass

import pandas as pd

from doi_model.base import columns, wording
from doi_model.designs.rules import Bernoulli
from doi_model.posterior.effect import Effect
from doi_model.posterior.posterior import Posterior, inside


def _change(fit: Posterior, effect: Effect) -> str:
    words = inside(fit).family.words
    lower, upper = effect.interval()
    scale, unit = words.factor, words.unit
    mean, low, high = (
        wording.number(scale * value, wording.decimals_for(scale * (upper - lower)))
        for value in (effect.mean, lower, upper)
    )
    subject = words.subject.format(f"'{fit.experiment.outcome_name}'")
    if lower <= 0 <= upper:
        return (
            f"changes {subject} by {mean}{unit} (95% interval {low} to {high}), which cannot be told from "
            "no change"
        )
    verb, least, most = ("raises", low, high) if lower > 0 else ("lowers", high, low)
    return f"{verb} {subject} by {mean}{unit} (95% interval {least} to {most})".replace(" −", " ")


def direct_effects(fit: Posterior) -> list[Effect]:
    """E-ATE for each level but the control."""
    return [fit.e_ate(), *(fit.e_ate(treatment=level) for level in fit.experiment.treatment.levels[2:])]


def direct_sentence(fit: Posterior) -> str:
    """One for each level."""
    treatment = fit.experiment.treatment
    if treatment.is_continuous:
        doses = (
            f"the dose {treatment.label(treatment.typical)} instead of {treatment.label(treatment.control)}"
        )
        return f"Giving a unit {doses} {_change(fit, fit.e_ate())}."
    control, *levels = treatment.levels
    if [columns.yes_or_no(level) for level in treatment.levels] == [False, True]:
        return f"Treating a unit {_change(fit, fit.e_ate())}."
    return " ".join(
        f"Giving a unit '{level}' instead of '{control}' {_change(fit, effect)}."
        for level, effect in zip(levels, direct_effects(fit), strict=True)
    )


def spillover_sentence(fit: Posterior) -> str:
    if not inside(fit).model.columns:
        return "This model assumes that there is no spillover."
    experiment = fit.experiment
    share = experiment.assignment().chance.mean()
    is_coin = isinstance(experiment.design, Bernoulli)
    who = f"{share:.0%} of the others" if is_coin else f"the others as designed ({share:.0%} of them)"
    mix = {
        "categorical": " The treated get the design's mix of levels.",
        "continuous": " The treated get the design's mix of doses.",
    }
    return f"For an untreated unit, treating {who} instead of none {_change(fit, fit.e_ase())}." + mix.get(
        experiment.treatment.kind, ""
    )


@dataclass(frozen=True)
class Lead:
    """An effect that pages, reports and the command line open with. `key` is its estimand's."""

    key: str
    title: str
    effect: Effect
    sentence: str


def leads(fit: Posterior) -> list[Lead]:
    return [
        Lead("e_ate", "Direct effect (E-ATE)", fit.e_ate(), direct_sentence(fit)),
        Lead("e_ase", "Spillover (E-ASE)", fit.e_ase(), spillover_sentence(fit)),
    ]


def flat_curve_note(fit: Posterior) -> str:
    """Why E-ATE's curve is flat, or nothing if it need not be."""
    if not inside(fit).family.is_linear or fit.mu.by_arm:
        return ""
    remedy = (
        ""
        if fit.experiment.treatment.is_continuous
        else " Let spillover differ by own treatment to learn whether it is."
    )
    return (
        "E-ATE is flat by assumption, not as a finding: this model adds the direct effect and the "
        f"spillover.{remedy}"
    )


def cluster_table(fit: Posterior) -> pd.DataFrame:
    table = fit.cluster_summary()
    decimals = wording.decimals_for(table["noise_sd"].min() / 2)
    spillovers = table[["full_spillover", "full_spillover_lower", "full_spillover_upper"]].to_numpy()
    return pd.DataFrame(
        {
            "Units": table["units"].map("{:,}".format),
            "What sets it apart": table["sets_it_apart"],
            "Full spillover (95% interval)": [wording.estimate(*row) for row in spillovers],
            "Level": [wording.number(level, decimals) for level in table["level"]],
            "Noise SD": [wording.number(sd, decimals) for sd in table["noise_sd"]],
            "Certainty": table["certainty"].map("{:.0%}".format),
        }
    )


def cluster_table_note(fit: Posterior) -> str:
    treatment = fit.experiment.treatment
    given = "are treated" if treatment.kind == "binary" else f"get '{treatment.label(treatment.typical)}'"
    return (
        f"Full spillover is what a typical unit receives when all the others {given}. Level is its outcome "
        "with nobody treated, against the average unit's. " + inside(fit).family.words.latent_note
    ).strip()
