"""What a fit's model held, and what it learned of shocks, μ and traits, in plain words."""

import numpy as np

from doi_model.base import wording
from doi_model.base.wording import counted, listed
from doi_model.model.adjustments import UNEVEN
from doi_model.mu import Travel
from doi_model.posterior.posterior import Posterior, inside
from doi_model.posterior.shared import widening

_LIKELY, _UNLIKELY = 0.8, 0.3


def switch_chance(fit: Posterior, name: str) -> float | None:
    """The posterior probability that a switch is on, if the model has it."""
    names = [switch.name for switch in inside(fit).model.blueprint.switches]
    return float(inside(fit).draws().switches[:, names.index(name)].mean()) if name in names else None


def covariates_in_model(fit: Posterior) -> list[str]:
    """Those that were named, less categories that were set aside."""
    held, given = [each.name for each in inside(fit).model.blueprint.regressors], fit.experiment.covariates
    return [
        name
        for name in fit.experiment.covariate_names
        if name not in given.categories or any(each.startswith(f"{name} ") for each in held)
    ]


def _groups(fit: Posterior) -> str:
    model = inside(fit).model
    name = model.blueprint.shocks.name if model.blueprint.shocks else ""
    return counted(int(model.groups.max()) + 1, "group") + f" of '{name}'" * bool(name)


def _has_uneven_effects(fit: Posterior) -> bool:
    return any(each.name == UNEVEN and each.prior_sd for each in inside(fit).model.blueprint.regressors)


def shared_sentence(fit: Posterior) -> str:
    """How much of the variance is shared, and what that did to the intervals; nothing if no sharing was allowed."""
    model, parts = inside(fit).model, []
    if model.blueprint.shocks:
        share = fit.shared_variance()
        lower, upper = share.interval()
        wider = [
            f"{model.traced[key].replace('Total', 'the total')}'s interval about {factor:.1f} times as wide"
            for key, factor in widening(model, min(share.mean, 0.99)).items()
            if factor >= 1.1
        ]
        outcome = (
            f"makes {listed(wider, quote=False)}" if wider else "widens no interval by as much as a tenth"
        )
        parts.append(
            f"Within the {_groups(fit)}, units share {share.mean:.0%} of the unexplained variance ({lower:.0%} to "
            f"{upper:.0%}). Allowing for that {outcome}."
        )
    if _has_uneven_effects(fit):
        parts.append(
            "The direct effect seems to differ between these groups, and its interval allows for that."
        )
    if (ratio := model.blueprint.network_ratio or 1) > 1:
        parts.append(
            "Neighbours' outcomes are more alike than their treatments explain. Allowing for that makes the "
            f"spillover's interval up to {np.sqrt(ratio):.1f} times as wide."
        )
    return " ".join(parts)


def _chance(value: float) -> str:
    return (
        "probability over 99%"
        if value > 0.99
        else "probability under 1%"
        if value < 0.01
        else f"probability {value:.0%}"
    )


def form_sentences(fit: Posterior) -> list[str]:
    """The shape, the reach, and whether the arms differ. There are none for a fixed μ."""
    model, forms = inside(fit).model, fit.forms()
    if not fit.mu.select or not model.columns:
        return []
    far = {
        label: term for place, label in model.forms.items() if isinstance(term := fit.mu.terms[place], Travel)
    }
    near, found = forms.drop(list(far)), []
    travels = float(forms[list(far)].sum())
    if len(forms) == 1:
        found.append(f"Shape: '{forms.index[0]}' is assumed, since no other form can be tried on these data.")
    elif len(near) and near.iloc[0] > _LIKELY:
        found.append(f"Shape: spillover follows the form '{near.index[0]}' ({_chance(near.iloc[0])}).")
    elif len(near) and travels <= _LIKELY:
        likeliest = listed([f"'{name}' ({chance:.0%})" for name, chance in near.head(3).items()], quote=False)
        found.append(
            f"Shape: the data do not single out one form, so effects average over them, led by {likeliest}."
        )
    if travels > _LIKELY:
        ratio = sum(forms[label] * term.ratio for label, term in far.items()) / travels
        found.append(
            f"Reach: spillover travels beyond direct neighbours ({_chance(travels)}), and keeps about {ratio:.0%} of "
            "its strength at the next step."
        )
    elif far:
        verdict = "there is no sign that" if travels < _UNLIKELY else "the data cannot say whether"
        found.append(f"Reach: {verdict} spillover travels beyond direct neighbours ({_chance(travels)}).")
    if (arms := switch_chance(fit, "arms")) is not None:
        found.append(_arms_sentence(fit, arms))
    return found


def _arms_sentence(fit: Posterior, chance: float) -> str:
    if chance <= _LIKELY:
        verdict = "there is no sign that" if chance < _UNLIKELY else "the data cannot say whether"
        return (
            f"Arms: {verdict} a unit's own treatment changes the spillover it receives ({_chance(chance)})."
        )
    treatment = fit.experiment.treatment
    names = (
        ["the untreated", "the treated"]
        if treatment.kind == "binary"
        else [f"'{x}'" for x in treatment.levels]
    )
    each = [
        f"{fit.e_ase(treatment=level)} for {name}"
        for level, name in zip(treatment.levels, names, strict=True)
    ]
    return (
        f"Arms: spillover differs by a unit's own treatment ({_chance(chance)}): {listed(each, quote=False)}."
    )


def gains_sentence(fit: Posterior) -> str:
    table = fit.who_gains()
    if table.empty:
        return "There are no covariates, so nothing can be said of who gains. Add some on the Data page."
    names = {"E-ATE": "direct effect", "E-ASE": "spillover", "Total effect": "total effect"}
    clear = [
        f"The {names[row.effect]} is {'higher' if row.mean > 0 else 'lower'} by "
        f"{wording.estimate(abs(row.mean), *sorted([abs(row.lower), abs(row.upper)]))} for '{row.trait}' "
        f"{row.comparison}."
        for row in table[table["is_clear"]].itertuples()
    ]
    return " ".join(clear) or "No recorded trait clearly goes with a larger or smaller effect."


def methods_sentences(fit: Posterior) -> list[str]:
    """What was fitted, for a paper's methods."""
    model, blueprint = inside(fit).model, inside(fit).model.blueprint
    roles = {feature.role for feature in model.features}
    found = [f"The outcome was modelled as {model.family.words.kind}. {model.family.words.equation}"]
    if not model.separates:
        found.append("Whole groups were treated together, so only the total effect was estimated.")
    elif not model.columns:
        found.append("No spillover was allowed for.")
    elif fit.mu.select:
        found.append(
            f"The mean of the degree of interference G was averaged over {counted(len(model.forms), 'form')} of "
            f"exposure, one or two at a time: {listed(model.forms.values(), 30, False)}."
        )
    else:
        found.append(f"The mean of the degree of interference G followed {listed(model.forms.values(), 30)}.")
    optional = {
        "arm": "spillover to differ by own treatment",
        "trait": "covariates to predict spillover",
        "direct": "clusters to differ in their direct effect",
    }
    if allowed := [words for role, words in optional.items() if role in roles]:
        found.append(f"Indicators allowed {listed(allowed, quote=False)}.")
    conditional = {
        "Spillover differed by own treatment.": fit.mu.by_arm,
        "Each exposure's expectation under the design was adjusted for.": any(
            each.name.startswith("expected ") for each in blueprint.regressors
        ),
        "The direct effect could vary with the chance of treatment, so strata count by their size.": any(
            each.by_arm and "chance" in each.name and each.name not in fit.experiment.covariates.values
            for each in blueprint.regressors
        ),
        "The direct effect's variation between groups was allowed for.": _has_uneven_effects(fit),
        "Correlation along the network was allowed for.": (blueprint.network_ratio or 1) > 1,
        "Fitted means were calibrated to balance the outcomes by arm and exposure.": model.family.is_calibrated,
    }
    if blueprint.shocks:
        found.append(f"Each of the {_groups(fit)} had a random intercept.")
    return found + [sentence for sentence, holds in conditional.items() if holds]
