"""How far the exposures that were observed cover those that an allocation would bring."""

from dataclasses import replace

import numpy as np

from doi_model.base.arrays import Array
from doi_model.base.cached import once_each
from doi_model.designs.assignment import Assignment
from doi_model.designs.mechanism import singly
from doi_model.experiment.experiment import Experiment
from doi_model.population.exposure import exposure_level

THIN_SUPPORT = 30
NEAR_NOBODY = 0.1
_NEAR_SHARE = 0.003
_BINS = 43


def _bins(level: Array) -> Array:
    return np.clip(np.round(10 * level), -21, 21).astype(np.int64) + 21


def supporting_units(experiment: Experiment, assignment: Assignment) -> float:
    """How many observed units, in effect, had exposures like those under the allocation.

    Units are binned by the treated share of their neighbours, in tenths. This is the effective sample size
    of reweighting the observed bins to the allocation's; an empty bin counts as half a unit.
    """
    used = (experiment.network.degree > 0) & experiment.has_outcome
    if not used.any():
        return 0.0
    return float(1 / (_spread(experiment, assignment, used) ** 2 / np.maximum(_seen(experiment), 0.5)).sum())


@once_each
def _seen(experiment: Experiment) -> Array:
    """The observed units in each bin."""
    used = (experiment.network.degree > 0) & experiment.has_outcome
    seen, like_it = (
        np.bincount(_bins(exposure_level(experiment)[used]), minlength=_BINS),
        _at_each_groups_share(experiment),
    )
    return seen if like_it is None else np.maximum(seen, used.sum() * _spread(experiment, like_it, used))


def _spread(experiment: Experiment, assignment: Assignment, used: Array) -> Array:
    """The share of units in each bin."""
    most = np.clip(min(20_000 // experiment.n_units, 2_000_000 // (experiment.n_ties + 1)), 2, 50)
    scenarios, weights = assignment.scenarios(int(most))
    bins = _bins(exposure_level(experiment, scenarios)[used])
    return np.bincount(bins.ravel(), np.tile(weights, len(bins)), _BINS) / len(bins)


def _at_each_groups_share(experiment: Experiment) -> Assignment | None:
    """Members of a group all have nearly one exposure, which leaves gaps between groups that are only chance's.

    So a group is taken to speak for all that coins at its own treated share would give.
    """
    design = experiment.assignment()
    groups = experiment.network.groups if design.groups is None else design.groups
    if groups is None or experiment.treatment.is_continuous:
        return None
    treated = experiment.treatment.values != experiment.treatment.control
    shares = np.bincount(groups + 1, treated) / np.maximum(np.bincount(groups + 1, design.eligible), 1)
    return replace(design, mechanism=singly(shares[groups + 1] * design.eligible), block_mix=None)


def observed_levels(experiment: Experiment) -> Array:
    """The exposure of each unit that has neighbours and an outcome."""
    return np.abs(exposure_level(experiment))[(experiment.network.degree > 0) & experiment.has_outcome]


def near_nobody(levels: Array) -> int:
    """Units with at most a tenth of the full exposure, and at most a quarter of the usual one."""
    return int((levels <= min(NEAR_NOBODY, levels.mean() / 4) + 1e-9).sum()) if len(levels) else 0


def is_too_few_near_nobody(levels: Array) -> bool:
    needed = np.clip(_NEAR_SHARE * len(levels), min(3, len(levels) / 30), THIN_SUPPORT)
    return bool(near_nobody(levels) < needed)


def is_extrapolated(experiment: Experiment) -> bool:
    """Whether next to no unit was near nobody treated, so that E-ASE rests on the shape of μ."""
    return not experiment.treatment.is_continuous and is_too_few_near_nobody(observed_levels(experiment))


def covered_shares(experiment: Experiment) -> tuple[float, float] | None:
    """Two treated shares, well apart, that many units had."""
    low, high = np.round(20 * np.quantile(observed_levels(experiment), [0.1, 0.9])) / 20
    return (float(low), float(high)) if high > low else None
