"""Inverse-probability weights for each effect that a design can estimate, and the reason where it cannot.

Spillover follows Hudgens and Halloran (2008) in groups, and Aronow and Samii (2017) on a network.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from doi_model.base.arrays import Array, ratio
from doi_model.base.errors import InputError
from doi_model.designs.assignment import Complete, Grouped, Random
from doi_model.designs.clusters import share_inside
from doi_model.experiment.experiment import Experiment
from doi_model.population.network.reach import membership_matrix

_ALL_BUT_CERTAIN = 0.98
_FEWEST_UNEXPOSED, _AMPLE_UNEXPOSED = 9, 40  # effective units, expected


@dataclass(frozen=True, eq=False)
class Weighting:
    """An effect as a sum of `coefficients` times weighted means, over `units`. Each weight has expectation 1.

    `whom` says who those units are, if some were left out. `is_direct` is for contrasts of a unit's own treatment.
    """

    coefficients: list[float]
    weights: list[Array]
    units: Array
    whom: str = ""
    is_direct: bool = False


def design_of(experiment: Experiment) -> Random:
    design = experiment.assignment()
    assert isinstance(design, Random)
    return design


def _treated(experiment: Experiment) -> Array:
    return np.asarray(experiment.treatment.values != experiment.treatment.control)


def _share_of(experiment: Experiment, level: float) -> float:
    design = design_of(experiment)
    return float(design.mix[design.values == level].sum())


def _own(experiment: Experiment, level: float, chance: Array | float) -> Array:
    """The weight for having this level oneself, given the chance of being treated at all."""
    of_level = 1 - chance if level == 0 else chance * _share_of(experiment, level)
    return ratio(1.0 * (experiment.treatment.values == level), np.asarray(of_level))


def _chance_given_the_others(experiment: Experiment) -> Array:
    """Under a two-stage design a unit's treatment says something of its neighbours', so weights must be conditional."""
    mechanism = design_of(experiment).mechanism
    if not isinstance(mechanism, Grouped):
        return mechanism.chance
    treated, groups = _treated(experiment), mechanism.groups
    if mechanism.drawn is not None:
        return mechanism.saturations[mechanism.drawn[groups]]
    others = [np.bincount(groups, side)[groups] - side for side in (treated, ~treated)]
    return mechanism.saturation_chances(others[0], others[1], groups) @ mechanism.saturations


def direct(experiment: Experiment, level: float) -> Weighting:
    mechanism, chance = design_of(experiment).mechanism, _chance_given_the_others(experiment)
    units, whom = experiment.has_outcome, ""
    if isinstance(mechanism, Grouped):
        if mechanism.is_whole:
            raise InputError(
                "Whole groups were treated together, so the design alone cannot separate a direct effect."
            )
        if np.isin(mechanism.saturations, (0, 1)).any():
            units = units & (np.maximum(chance, 1 - chance) < _ALL_BUT_CERTAIN)
            whom = "in partly treated groups" * bool((units != experiment.has_outcome).any())
    if not units.any() or chance[units].min() <= 0 or chance[units].max() >= 1:
        raise InputError(
            "Some units had no chance of one of the two treatments, so the design alone cannot compare them."
        )
    return Weighting(
        [1, -1], [_own(experiment, own, chance) for own in (level, 0)], units, whom, is_direct=True
    )


def saturation_weights(experiment: Experiment) -> Array:
    """Saturations by units: how much likelier a unit's group is to look as it does under that saturation."""
    mechanism, treated = design_of(experiment).mechanism, _treated(experiment)
    assert isinstance(mechanism, Grouped)
    if mechanism.drawn is not None:
        chances = 1.0 * (mechanism.drawn[:, None] == np.arange(len(mechanism.shares)))
    else:
        chances = mechanism.saturation_chances(
            *(np.bincount(mechanism.groups, side) for side in (treated, ~treated))
        )
    return ratio(chances, mechanism.shares)[mechanism.groups].T


def at_saturation(experiment: Experiment, weights: Array, saturation: float, level: float) -> Array:
    """From a row of `saturation_weights`, the weight for having that saturation and this level oneself."""
    return np.asarray(weights * _own(experiment, level, saturation))


def _as_designed(experiment: Experiment, level: float) -> tuple[list[float], list[Array]]:
    """The mean outcome at this level, while the others follow the design."""
    mechanism, who = design_of(experiment).mechanism, "untreated" if level == 0 else "treated"
    chance = _chance_given_the_others(experiment)
    unlike = (chance if level == 0 else 1 - chance)[experiment.has_outcome]
    if not isinstance(mechanism, Grouped):
        if unlike.max() >= 1:
            raise InputError(
                f"Some units had no chance of being {who}, so the design alone cannot speak for them."
            )
        return [1.0], [_own(experiment, level, chance)]
    if (unlike > _ALL_BUT_CERTAIN).mean() > 0.02:
        raise InputError(
            f"No unit is {who} in a group that is {'all treated' if level == 0 else 'left untreated'}, so the design "
            "alone cannot average over all the saturations. The effects at each saturation can be estimated."
        )
    # Where each saturation has several groups, their means are combined in the design's proportions.
    if (mechanism.shares * len(np.unique(mechanism.groups))).min() >= 3 and mechanism.drawn is not None:
        rows = zip(saturation_weights(experiment), mechanism.saturations, strict=True)
        return mechanism.shares.tolist(), [at_saturation(experiment, row, each, level) for row, each in rows]
    return [1.0], [_own(experiment, level, chance)]


def _held(experiment: Experiment, groups: Array) -> sparse.csr_array:
    """Units by groups: how many of a unit's neighbours are in each."""
    members, reach = (
        membership_matrix(np.arange(len(groups)), groups, len(groups)),
        experiment.network.neighbours,
    )
    if experiment.network.groups is None:
        return sparse.csr_array(reach.matrix @ members)
    homes = membership_matrix(np.arange(len(groups)), experiment.network.components, len(groups))
    held = sparse.csr_array(homes @ (homes.T @ members) - members)
    held.eliminate_zeros()
    return held


def _unexposed(experiment: Experiment, level: float) -> tuple[Array, Array]:
    """Who has this level and no treated neighbour, and each unit's chance of that."""
    mechanism, network, treated = design_of(experiment).mechanism, experiment.network, _treated(experiment)
    seen = (experiment.treatment.values == level) & (network.neighbours.apply(1.0 * treated) < 0.5)
    share, degree = _share_of(experiment, level), network.degree
    if isinstance(mechanism, Complete):
        n_units, left = mechanism.n_units, mechanism.n_units - mechanism.n_treated - (level == 0)
        log_chance = special.gammaln(left + 1) - special.gammaln(np.maximum(left - degree, -1) + 1)
        log_chance += special.gammaln(n_units - degree) - special.gammaln(n_units)
        chance = mechanism.chance
        return seen, np.exp(log_chance) * (1 - chance if level == 0 else chance * share)
    if not isinstance(mechanism, Grouped):
        chance = mechanism.chance
        none = np.exp(network.neighbours.apply(np.log(np.maximum(1 - chance, 1e-300))))
        return seen, none * (1 - chance if level == 0 else chance * share)
    groups, levels = mechanism.groups, mechanism.saturations
    held = _held(experiment, groups).tocoo()
    is_own = held.col == groups[held.row]
    at_home: Array = np.bincount(held.row, held.data * is_own, len(groups))
    if level == 0 and (levels == 0).any():
        # Pure control groups: that holds however far spillover travels inside a group.
        at_home = np.bincount(groups)[groups] - 1.0
        seen &= np.bincount(groups, treated)[groups] == 0
    elsewhere = np.log(np.maximum((1 - levels) ** held.data[~is_own, None] @ mechanism.shares, 1e-300))
    own = (1 - levels) ** at_home[:, None] @ (
        mechanism.shares * (1 - levels if level == 0 else levels * share)
    )
    return seen, own * np.exp(np.bincount(held.row[~is_own], elsewhere, len(groups)))


def _within_reach(experiment: Experiment, chance: Array) -> tuple[Array, str]:
    """The most units whose chances are good enough, together, to be estimated. The choice ignores the draw."""
    used, rounded = experiment.has_outcome, np.round(np.log(np.maximum(chance, 1e-100)), 6)
    values, counts = np.unique(-rounded[used], return_counts=True)
    effective = np.cumsum(counts) ** 2 / np.cumsum(counts * np.exp(values))
    enough = np.flatnonzero(effective >= np.clip(effective.max() / 3, _FEWEST_UNEXPOSED, _AMPLE_UNEXPOSED))
    if (
        not len(enough)
        or not (units := used & (-rounded <= values[enough[-1]]))[experiment.network.degree > 0].any()
    ):
        grouped = isinstance(design_of(experiment).mechanism, Grouped)
        needed = "more groups left untreated" if grouped else "fewer ties or a lower chance of treatment"
        raise InputError(
            "Hardly any unit could have had no treated neighbour, so the design alone cannot compare with nobody "
            f"treated. That takes {needed}."
        )
    whom = f"among the {units.sum() / used.sum():.0%} of units with the fewest ties"
    return units, whom * bool(units.sum() < used.sum())


def against_nobody(experiment: Experiment, level: float, own_without: float) -> Weighting:
    """Having `level` while the others follow the design, against `own_without` with no neighbour treated."""
    mechanism = design_of(experiment).mechanism
    if isinstance(mechanism, Grouped) and mechanism.is_whole:
        raise InputError(
            "Whole groups were treated together, so the design alone cannot separate the spillover from the direct "
            "effect. It can estimate their total."
        )
    if not experiment.n_ties:
        raise InputError("There are no ties, so nothing can spill over.")
    coefficients, weights = _as_designed(experiment, level)
    seen, chance = _unexposed(experiment, own_without)
    return Weighting(
        [*coefficients, -1], [*weights, ratio(1.0 * seen, chance)], *_within_reach(experiment, chance)
    )


def all_against_nobody(experiment: Experiment, level: float) -> Weighting:
    """For groups treated whole: units who share a treatment with all their neighbours."""
    mechanism, values = design_of(experiment).mechanism, experiment.treatment.values
    assert isinstance(mechanism, Grouped)
    reach, groups, touched = experiment.network.neighbours, mechanism.groups, np.ones(experiment.n_units)
    if crossing := share_inside(experiment.network, groups) < 1:
        held = _held(experiment, groups).tocoo()
        touched += np.bincount(held.row, held.col != groups[held.row], len(groups))
    chances = [
        each**touched for each in (mechanism.chance * _share_of(experiment, level), 1 - mechanism.chance)
    ]
    weights = [
        ratio(1.0 * ((values == own) & (reach.apply(1.0 * (values != own)) < 0.5)), chance)
        for own, chance in zip((level, 0), chances, strict=True)
    ]
    who = _within_reach(experiment, np.minimum(*chances)) if crossing else (experiment.has_outcome, "")
    return Weighting([1, -1], weights, *who)
