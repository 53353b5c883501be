"""A choice in plain words."""

from doi_model.base import wording
from doi_model.base.arrays import Array
from doi_model.experiment.dependence import is_treated_whole
from doi_model.population.treatment import Fixed
from doi_model.posterior.effect import Effect
from doi_model.posterior.posterior import Posterior, inside
from doi_model.posterior.support import THIN_SUPPORT, supporting_units
from doi_model.targeting.budget import Budget

_NOTABLE_SHARE = 1 / 3


def figure(fit: Posterior, mean: float, lower: float, upper: float) -> str:
    """An effect and its interval, in the measure that sentences use."""
    words = inside(fit).family.words
    return wording.estimate(*(words.factor * value for value in (mean, lower, upper))) + words.unit


def verdict(
    fit: Posterior, budget: Budget, treated: Array, gain: Effect, overall: Effect, beats_chance: bool
) -> str:
    """What the choice does, and whether that is better than chance."""
    if not budget.affordable.any():
        return "The budget pays for nobody, so nobody is chosen and nothing is gained."
    subject = inside(fit).family.words.subject.format(f"'{fit.experiment.outcome_label}'")
    gained, whole = (figure(fit, each.mean, *each.interval()) for each in (gain, overall))
    if not treated.any():
        return (
            f"Treat nobody: no eligible unit's treatment is expected to move {subject} the way you want. Against "
            f"spending the budget at random, that changes it by {gained}."
        )
    who = f"the {wording.counted(treated.sum(), 'unit')} chosen"
    if budget.is_priced:
        who += f", at a cost of {wording.rounded(budget.cost[treated].sum(), 7)},"
    effect = (
        f"Treating {who} changes {subject} by {whole} on average over all units, against treating nobody."
    )
    if (treated == budget.eligible).all():
        return f"The budget covers everyone eligible, so there is nothing to choose. {effect}"
    if beats_chance and gain.mean < 0:
        lower = figure(fit, -gain.mean, *(-end for end in reversed(gain.interval())))
        return f"This choice beats spending the budget at random: {subject} ends lower by {lower}. {effect}"
    if beats_chance:
        return f"This choice beats spending the budget at random, by {gained}. {effect}"
    return (
        f"Targeting is no better than chance here, as far as the data can tell: it differs from spending the "
        f"budget at random by {gained}. {effect}"
    )


def notes(fit: Posterior, budget: Budget, treated: Array, from_clusters: float, is_blind: bool) -> list[str]:
    """What the verdict leaves out.

    `from_clusters` is the share of the gain that rests on who is in which cluster, and `is_blind` that none may.
    """
    experiment = fit.experiment
    found: list[str] = []
    if not treated.any():
        return found
    left = budget.limit - budget.cost[treated].sum()
    if (budget.eligible & ~treated & (budget.cost <= left)).any():
        found.append(
            "Part of the budget is left over, since treating any further unit is not expected to help."
        )
    if not inside(fit).model.columns:
        found.append("This model assumes that there is no spillover, so only units' own effects count.")
        if is_treated_whole(experiment):
            found.append("Groups were treated whole, so treating only some of a group was never observed.")
    elif (support := supporting_units(experiment, Fixed(treated.astype(float), 0.0))) < THIN_SUPPORT:
        found.append(
            "This choice rests on exposures that the experiment seldom or never observed: in effect "
            f"{wording.counted(round(support), 'unit')} had a treated share of neighbours like those it brings. "
            "Its gain then depends on the assumed form of spillover, so try it on a small scale first."
        )
    if from_clusters > _NOTABLE_SHARE:
        found.append(
            f"About {min(round(from_clusters, 1), 1):.0%} of the gain over chance comes from units that their own "
            "outcomes set apart, and not their ties or covariates. Noise that grows with treatment can pass for "
            "such a difference, so count on that part only if you believe the clusters."
        )
    if is_blind:
        found.append(
            "Some outcomes stand far from the rest, but as much without treatment as with it. That is taken for noise, "
            "so no unit is chosen for its own outcome."
        )
    if budget.n_unknown:
        found.append(f"The rule leaves out {wording.counted(budget.n_unknown, 'unit')} whose cell is empty.")
    if untried := (treated & ~experiment.assignment().eligible).sum():
        found.append(
            f"The list has {wording.counted(untried, 'unit')} that the experiment could not have treated. Their own "
            "effect is assumed to be like the others'."
        )
    if missing := (~experiment.has_outcome).sum():
        found.append(
            f"The outcome is missing for {wording.counted(missing, 'unit')}. They can be chosen for what they "
            "pass on, but their own outcomes are not counted."
        )
    return found
