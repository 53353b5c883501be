"""The main results in plain words, for the pages and the report."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from doi_model.base import columns, wording
from doi_model.designs.rules import Bernoulli
from doi_model.experiment.dependence import is_treated_whole
from doi_model.posterior.effect import Effect
from doi_model.posterior.posterior import Posterior, inside
from doi_model.posterior.support import covered_shares, is_extrapolated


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
    """For whole groups, the one total effect. Where E-ASE is an extrapolation, a covered contrast comes before it."""
    model = inside(fit).model
    if not model.separates or (not model.columns and is_treated_whole(fit.experiment)):
        sentence = (
            f"Treating a whole group {_change(fit, fit.total_effect())}. This is the direct effect and the spillover "
            "together, which such a trial cannot tell apart."
        )
        return [Lead("total", "Total effect", fit.total_effect(), sentence)]
    found = [Lead("e_ate", "Direct effect (E-ATE)", fit.e_ate(), direct_sentence(fit))]
    if covered := covered_spillover(fit):
        return [
            *found,
            covered,
            Lead("e_ase", "Spillover (E-ASE), extrapolated", fit.e_ase(), spillover_sentence(fit)),
        ]
    return [*found, Lead("e_ase", "Spillover (E-ASE)", fit.e_ase(), spillover_sentence(fit))]


def covered_spillover(fit: Posterior) -> Lead | None:
    """Where nobody treated is far from every unit, the spillover between two shares that are not."""
    model = inside(fit).model
    has_code = all(getattr(term, "function", True) is not None for term in fit.mu.terms)
    if not model.columns or not has_code or not is_extrapolated(fit.experiment):
        return None
    if (shares := covered_shares(fit.experiment)) is None:
        return None
    low, high = shares
    effect = fit.effect("e_ase", high, baseline=low, draws=4 * inside(fit).curve_draws)
    sentence = (
        f"For an untreated unit, treating {high:.0%} of the others instead of {low:.0%} {_change(fit, effect)}. "
        "The data cover both."
    )
    return Lead("covered", f"Spillover from {low:.0%} to {high:.0%} treated", effect, sentence)


def percent_sentence(fit: Posterior) -> str:
    """The lead effects against the untreated mean, or nothing where a percentage makes no sense."""
    kept = inside(fit)
    if not kept.has_percentages:
        return ""
    names = {"e_ate": "the direct effect", "e_ase": "the spillover", "total": "the total effect"}
    if len(arms := fit.experiment.treatment.levels) > 2:
        names |= {key: f"{names[key]} of '{arms[1]}'" for key in ("e_ate", "total")}
    level, parts = fit.untreated_mean(), []
    for key in [key for key in kept.model.traced if key != "e_ase" or kept.model.columns]:
        share = fit.percent(fit.effect(key))
        decimals = wording.decimals_for(np.ptp(share.interval()))
        mean, low, high = (f"{wording.number(x, decimals)}%" for x in (share.mean, *share.interval()))
        parts.append(f"{names[key]} is {mean} of it ({low} to {high})")
    words = kept.family.words
    mean = wording.rounded(level.mean * words.factor, 3) + "%" * (words.factor == 100)
    return f"With nobody treated the mean would be {mean}; {wording.listed(parts, quote=False)}."


def flat_curve_note(fit: Posterior) -> str:
    """Why E-ATE's curve is flat, or nothing if it need not be."""
    model = inside(fit).model
    if not model.family.is_linear or fit.mu.by_arm or len(model.having("arm")):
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
    model = inside(fit).model

    def estimates(name: str) -> list[str]:
        return [wording.estimate(*row) for row in table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()]

    shown = {"Units": table["units"].map("{:,}".format), "What sets it apart": table["sets_it_apart"]}
    if len(model.having("direct")) and len(table) > 1:
        shown[f"{'Direct' if model.separates else 'Total'} effect (95% interval)"] = estimates("direct")
    if model.separates:
        shown["Full spillover (95% interval)"] = estimates("full_spillover")
    return pd.DataFrame(
        shown
        | {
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
