"""What a fit's model held, and what it learned of shocks, μ and traits, in plain words."""

import numpy as np
import pandas as pd

from doi_model.base import wording
from doi_model.base.cached import once_each
from doi_model.base.wording import listed
from doi_model.model.model import Model
from doi_model.mu import Travel
from doi_model.posterior.effect import Effect
from doi_model.posterior.posterior import Posterior, inside
from doi_model.posterior.shared import design_effects

_LIKELY, _UNLIKELY = 0.8, 0.3


def switch_chance(fit: Posterior, role: str) -> float | None:
    """The posterior probability that the features with this role are in, if the model has any."""
    stored = inside(fit)
    features = stored.model.having(role)
    return (
        float(stored.model.included(stored.draws())[:, features].any(axis=1).mean())
        if len(features)
        else None
    )


def shared_sentence(fit: Posterior) -> str:
    """How much of the variance is shared, and what that did to the intervals; nothing if no sharing was allowed."""
    model, parts = inside(fit).model, []
    if model.blueprint.shocks:
        share, groups = fit.shared_variance(), fit.specification.having("shocks")[0].columns[0]
        lower, upper = share.interval()
        wider = [
            f"{model.traced[key].replace('Total', 'the total')}'s interval about {factor:.1f} times as wide"
            for key, factor in design_effects(model, min(share.mean, 0.99)).items()
            if factor >= 1.1
        ]
        outcome = (
            f"makes {listed(wider, quote=False)}" if wider else "widens no interval by as much as a tenth"
        )
        parts.append(
            f"Within the {groups}, units share {share.mean:.0%} of the unexplained variance ({lower:.0%} to "
            f"{upper:.0%}). Allowing for that {outcome}."
        )
    if fit.specification.having("groups"):
        parts.append(
            "Errors clustered by group are larger, as when effects differ between groups: intervals are "
            "widened to match."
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
    if fit.experiment.network.layers:
        return _layer_sentences(model, forms)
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
    if (arms := switch_chance(fit, "arm")) is not None:
        is_always_in = model.features[model.having("arm")[0]].switch < 0
        found.append(_arms_compared(fit) if is_always_in else _arms_sentence(fit, arms))
    return found


def _layer_sentences(model: Model, forms: pd.Series) -> list[str]:
    layer_of, found = {model.forms[column.term]: column.layer for column in model.columns}, []
    for layer, chances in forms.groupby(layer_of, sort=False):
        if (nothing := 1 - chances.sum()) > 0.5:
            found.append(f"The layer '{layer}' seems to carry nothing ({_chance(nothing)}).")
        elif layer and len(chances) > 1:
            found.append(f"The likeliest form is '{chances.idxmax()}' ({_chance(chances.max())}).")
    return found


def _arms_sentence(fit: Posterior, chance: float) -> str:
    if chance <= _LIKELY:
        verdict = "there is no sign that" if chance < _UNLIKELY else "the data cannot say whether"
        return (
            f"Arms: {verdict} a unit's own treatment changes the spillover it receives ({_chance(chance)})."
        )
    return f"Arms: spillover differs by a unit's own treatment ({_chance(chance)}): {_in_words(fit)}."


def _arms_compared(fit: Posterior) -> str:
    """Where each arm has its own slope whatever the data say, only the estimates can tell whether they differ."""
    untreated, *others = _by_arm(fit)
    gaps = [Effect("Difference", other.draws - untreated.draws).interval() for other in others]
    differs = any(lower * upper > 0 for lower, upper in gaps)
    verdict = "differs" if differs else "does not clearly differ"
    return f"Arms: spillover {verdict} by a unit's own treatment: {_in_words(fit)}."


@once_each
def _by_arm(fit: Posterior) -> list[Effect]:
    levels = fit.experiment.treatment.levels
    return [fit.effect("e_ase", treatment=level, draws=inside(fit).side_draws) for level in levels]


def _in_words(fit: Posterior) -> str:
    treatment, by_arm = fit.experiment.treatment, [fit.e_ase(), *_by_arm(fit)[1:]]
    names = (
        ["the untreated", "the treated"]
        if treatment.kind == "binary"
        else [f"'{x}'" for x in treatment.levels]
    )
    return listed([f"{effect} for {name}" for effect, name in zip(by_arm, names, strict=True)], quote=False)


def gains_sentence(fit: Posterior, table: pd.DataFrame | None = None) -> str:
    table = fit.who_gains() if table is None else table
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
