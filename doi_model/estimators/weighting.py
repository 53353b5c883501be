"""Inverse-probability weights for each effect that a design can estimate, and the reason where it cannot.

Spillover follows Hudgens and Halloran (2008) in groups, and Aronow and Samii (2017) on a network.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from doi_model.base.arrays import Array, ratio
from doi_model.base.errors import InputError
from doi_model.designs.clusters import share_inside
from doi_model.experiment.experiment import Experiment
from doi_model.population.exposure import treated_neighbours

_ALL_BUT_CERTAIN = 0.98
_FEWEST_UNEXPOSED, _AMPLE_UNEXPOSED = 9, 40  # effective units, expected
NOTABLE_DRIFT = 0.15  # in the treated share of neighbours, between a unit's two arms


@dataclass(frozen=True, eq=False)
class Side:
    """A weighted mean, times `coefficient`. Each weight has expectation 1.

    Under exact counts, `drift` is how far each unit's treated share of neighbours is from what the effect speaks of.
    """

    coefficient: float
    weights: Array
    drift: Array | None = None


@dataclass(frozen=True, eq=False)
class Weighting:
    """An effect as a sum of weighted means over `units`.

    `whom` says who those units are, if some were left out. `is_direct` is for contrasts of a unit's own treatment.
    """

    sides: Sequence[Side]
    units: Array
    whom: str = ""
    is_direct: bool = False

    @property
    def coefficients(self) -> list[float]:
        return [side.coefficient for side in self.sides]

    @property
    def weights(self) -> list[Array]:
        return [side.weights for side in self.sides]


def _treated(experiment: Experiment) -> Array:
    return np.asarray(experiment.treatment.values != experiment.treatment.control)


def _own(experiment: Experiment, level: float, chance: Array) -> Array:
    """The weight for having this level oneself, given the chance of being treated at all."""
    of_level = 1 - chance if level == 0 else chance * experiment.assignment().share_of(level)
    return ratio(1.0 * (experiment.treatment.values == level), of_level)


def _is_open(chance: Array) -> Array:
    return np.asarray(np.abs(chance - 0.5) < 0.5 - 1e-9)


def _in_own_set(experiment: Experiment, among: Array | float = 1.0) -> Array:
    """How many of each unit's neighbours were drawn together with it."""
    mechanism = experiment.assignment().mechanism
    unit, sets, held = mechanism.held(experiment.network.neighbours, among)
    return np.asarray(held[sets == mechanism.sets[unit]])


def drift_of(experiment: Experiment, rates: Array) -> Array | None:
    """Under exact counts, to be treated is to have one treated neighbour fewer. None where that is negligible."""
    design, network = experiment.assignment(), experiment.network
    if not design.exact or design.is_whole:
        return None
    others = design.mechanism.sizes[design.mechanism.sets] - 1
    if design.groups is None and ratio(_in_own_set(experiment), others)[design.eligible].mean() < 0.1:
        return None
    return np.asarray(
        treated_neighbours(experiment)[1] - ratio(network.neighbours.apply(rates), network.degree)
    )


def _given_the_others(experiment: Experiment) -> Array:
    """The chance of treatment given the rest of a unit's group or, where units were drawn singly, its neighbours."""
    design, treated = experiment.assignment(), _treated(experiment)
    mechanism, sets = design.mechanism, design.mechanism.sets
    if design.groups is None:
        ones, zeros = (_in_own_set(experiment, side) for side in (treated, ~treated))
    else:
        ones, zeros = (mechanism.count(side)[sets] - side * design.eligible for side in (treated, ~treated))
    with np.errstate(invalid="ignore"):
        chance = np.exp(mechanism.log_chance(ones + 1, zeros, sets) - mechanism.log_chance(ones, zeros, sets))
    return np.asarray(np.clip(np.nan_to_num(chance), 0, 1) * design.eligible)


def _chances(experiment: Experiment, will_do: Callable[[Array], bool]) -> tuple[Array, Array | None]:
    """Each unit's chance of treatment, and the drift that weighting by it leaves.

    Effects let the others follow the design whatever a unit gets, so its chance must be that given theirs. Under exact
    counts theirs may all but fix its own. It is then compared within its group, as Hudgens and Halloran do.
    """
    design = experiment.assignment()
    mechanism, sets, rates = design.mechanism, design.mechanism.sets, design.chance
    if mechanism.drawn is not None:
        rates = mechanism.saturations[mechanism.drawn[sets]] * design.eligible
    elif design.groups is not None:
        if not design.exact:
            return _given_the_others(experiment), None
        rates = ratio(mechanism.count(_treated(experiment)), mechanism.sizes)[sets] * design.eligible
    if not design.exact:
        return rates, None
    gap = ratio(_in_own_set(experiment), experiment.network.degree * (mechanism.sizes[sets] - 1))
    if gap[design.eligible].mean() > NOTABLE_DRIFT and will_do(chance := _given_the_others(experiment)):
        return chance, None
    return rates, drift_of(experiment, rates)


def _whom(experiment: Experiment, units: Array, reason: str) -> str:
    """`reason` is for units that were left out on other grounds than eligibility."""
    eligible, used = experiment.assignment().eligible, experiment.has_outcome
    for name, kind in (("", True), ("among the eligible", eligible), ("among the ineligible", ~eligible)):
        if (units == used & kind).all():
            return name
    if eligible[used].all() or len(np.unique(eligible[units])) != 1:
        return reason
    return f"among the {'in' * (not eligible[units].any())}eligible, {reason}"


def _with_both_arms(experiment: Experiment) -> str:
    return "in blocks with both arms" if experiment.assignment().blocks_name else "where chance had a part"


def direct(experiment: Experiment, level: float) -> Weighting:
    design, reason = experiment.assignment(), _with_both_arms(experiment)
    if design.is_whole:
        raise InputError(
            "Whole groups were treated together, so the design alone cannot separate a direct effect."
        )
    chance, drift = _chances(experiment, lambda found: _is_open(found)[design.eligible].mean() >= 0.5)
    units = experiment.has_outcome & _is_open(chance) & (design.share_of(level) > 0)
    if design.groups is not None:
        reason = "in partly treated groups"
        if np.isin(design.mechanism.saturations, (0, 1)).any():
            units &= np.maximum(chance, 1 - chance) < _ALL_BUT_CERTAIN
    if design.exact and drift is None and (units != experiment.has_outcome & _is_open(design.chance)).any():
        reason = "where the neighbours' treatments left a unit's own open"
    if not units.any():
        raise InputError("No unit had a chance of both treatments, so the design alone cannot compare them.")
    sides = [Side(sign, _own(experiment, own, chance), drift) for sign, own in ((1, level), (-1, 0))]
    return Weighting(sides, units, _whom(experiment, units, reason), is_direct=True)


def saturation_weights(experiment: Experiment) -> Array:
    """Saturations by units: how much likelier a unit's group is to look as it does under that saturation."""
    mechanism, treated = experiment.assignment().mechanism, _treated(experiment)
    chances, count = (
        np.eye(len(mechanism.saturations))[mechanism.likeliest(treated)],
        mechanism.count(treated),
    )
    if mechanism.drawn is None:
        told = mechanism.saturation_chances(count, mechanism.sizes - count)
        chances = np.where(told.any(axis=1, keepdims=True), told, chances)
    return ratio(chances, mechanism.rate_chances)[mechanism.sets].T


def at_saturation(
    experiment: Experiment, coefficient: float, weights: Array, saturation: float, level: float
) -> Side:
    """From a row of `saturation_weights`, those with that saturation and this level themselves."""
    rates = saturation * experiment.assignment().eligible
    return Side(coefficient, weights * _own(experiment, level, rates), drift_of(experiment, rates))


def _as_designed(experiment: Experiment, level: float, used: Array) -> list[Side]:
    """The mean outcome at this level, while the others follow the design."""
    design, who = experiment.assignment(), "untreated" if level == 0 else "treated"

    def is_possible(chance: Array) -> bool:
        surely_not = (chance if level == 0 else 1 - chance)[used] > _ALL_BUT_CERTAIN
        return bool(surely_not.mean() <= 0.02)

    mechanism, (chance, drift) = design.mechanism, _chances(experiment, is_possible)
    if design.groups is not None and not is_possible(chance):
        raise InputError(
            f"No unit is {who} in a group that is {'all treated' if level == 0 else 'left untreated'}, so the design "
            "alone cannot average over all the saturations. The effects at each saturation can be estimated."
        )
    # Where each saturation has several groups, their means are combined in the design's proportions.
    is_known = mechanism.drawn is not None and (drift is not None or not design.exact)
    is_even = np.ptp(mechanism.rate_chances, axis=0).max() < 1e-9
    if is_known and is_even and mechanism.rate_chances.sum(axis=0).min() >= 3:
        rows = zip(mechanism.shares, saturation_weights(experiment), mechanism.saturations, strict=True)
        return [at_saturation(experiment, share, weights, each, level) for share, weights, each in rows]
    return [Side(1, _own(experiment, level, chance), drift)]


def _unexposed(experiment: Experiment, level: float) -> tuple[Array, Array]:
    """Who has this level and no treated neighbour, and each unit's chance of that."""
    design, reach, treated = experiment.assignment(), experiment.network.neighbours, _treated(experiment)
    seen = (experiment.treatment.values == level) & (reach.apply(1.0 * treated) < 0.5)
    mechanism, given = design.mechanism, 1.0 if level == 0 else design.share_of(level) * design.eligible
    if design.is_independent:
        none = np.exp(reach.apply(np.log(np.maximum(1 - design.chance, 1e-300))))
        return seen, none * (1 - design.chance if level == 0 else design.chance) * given
    unit, sets, untreated = mechanism.held(reach)
    is_own = sets == mechanism.sets[unit]
    untreated[is_own] += design.eligible * (level == 0)
    if level == 0 and design.groups is not None and (mechanism.saturations == 0).any():
        # Pure control groups: that holds however far spillover travels inside a group.
        untreated[is_own] = mechanism.sizes[mechanism.sets]
        seen &= mechanism.count(treated)[mechanism.sets] == 0
    return seen, mechanism.chance_of_all(unit, sets, is_own * (level != 0), untreated) * given


def _within_reach(experiment: Experiment, chance: Array, used: Array, least: float) -> tuple[Array, str]:
    """The most units whose chances are good enough, together, to be estimated. The choice ignores the draw.

    They must be at least the share `least` of those `used`.
    """
    rounded = np.round(np.log(np.maximum(chance, 1e-100)), 6)
    values, counts = np.unique(-rounded[used], return_counts=True)
    effective = np.cumsum(counts) ** 2 / np.cumsum(counts * np.exp(values))
    needed = np.clip(effective.max(initial=0) / 3, _FEWEST_UNEXPOSED, _AMPLE_UNEXPOSED)
    enough, is_grouped = np.flatnonzero(effective >= needed), experiment.assignment().groups is not None
    if (
        not len(enough)
        or not (units := used & (-rounded <= values[enough[-1]]))[experiment.network.degree > 0].any()
    ):
        remedy = "more groups left untreated" if is_grouped else "fewer ties or a lower chance of treatment"
        raise InputError(
            "Hardly any unit could have had no treated neighbour, so the design alone cannot compare with nobody "
            f"treated. That takes {remedy}."
        )
    share = units.sum() / used.sum()
    is_by_ties = chance[used & ~units].any() or experiment.assignment().blocks is None
    which = "with the fewest ties" if is_by_ties else "whose block allowed for no treated neighbour"
    if share < least:
        raise InputError(
            f"Only {share:.0%} of the units, those {which}, had a fair chance of no treated neighbour. "
            "The design alone cannot speak for the rest."
        )
    reason = f"among the {share:.0%} of units {which}" if share < 1 else _with_both_arms(experiment)
    return units, _whom(experiment, units, reason)


def against_nobody(experiment: Experiment, level: float, own_without: float, least: float) -> Weighting:
    """Having `level` while the others follow the design, against `own_without` with no neighbour treated."""
    design = experiment.assignment()
    could_have = design.chance < 1 if level == 0 else design.chance * design.share_of(level) > 0
    used = experiment.has_outcome & could_have
    if not experiment.n_ties:
        raise InputError("There are no ties, so nothing can spill over.")
    seen, chance = _unexposed(experiment, own_without)
    sides = [*_as_designed(experiment, level, used), Side(-1, ratio(1.0 * seen, chance))]
    return Weighting(sides, *_within_reach(experiment, chance, used, least))


def all_against_nobody(experiment: Experiment, level: float, least: float) -> Weighting:
    """For groups treated whole: units whose own group, and every eligible neighbour, had this level or had none.

    At the level 0 it is the spillover on the ineligible, whose groups had any treatment.
    """
    design, values = experiment.assignment(), experiment.treatment.values
    mechanism, reach, able = design.mechanism, experiment.network.neighbours, design.eligible
    used = experiment.has_outcome & (able if level else ~able)
    unit, groups, _ = mechanism.held(reach)
    once, share = np.ones(len(unit)), (design.share_of(level) if level else 1) ** np.bincount(unit)
    sides, chances = [], []
    for sign, has in ((1, values == level if level else values != 0), (-1, values == 0)):
        is_alike = (mechanism.count(~has)[mechanism.sets] == 0) & (reach.apply(1.0 * (able & ~has)) < 0.5)
        arms = (once, 0 * once)[::sign]
        chances.append(mechanism.chance_of_all(unit, groups, *arms) * (share if sign > 0 else 1))
        sides.append(Side(sign, ratio(1.0 * is_alike, chances[-1])))
    has_a_draw = mechanism.sizes[mechanism.sets] > 0
    reason = _with_both_arms(experiment) if has_a_draw[used].all() else "in groups with eligible members"
    used &= _is_open(mechanism.set_chance[mechanism.sets]) & has_a_draw & (share > 0)
    if share_inside(experiment.network, mechanism.sets) < 1:
        return Weighting(sides, *_within_reach(experiment, np.minimum(*chances), used, least))
    return Weighting(sides, used, _whom(experiment, used, reason))
