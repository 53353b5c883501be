"""How far the exposures that were observed cover those that an allocation would bring."""

import numpy as np

from doi_model.base.arrays import Array
from doi_model.designs.assignment import Assignment
from doi_model.experiment.experiment import Experiment
from doi_model.population.exposure import exposure_level

THIN_SUPPORT = 30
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
    most = np.clip(min(20_000 // experiment.n_units, 2_000_000 // (experiment.n_ties + 1)), 2, 50)
    scenarios, weights = assignment.scenarios(int(most))
    bins = _bins(exposure_level(experiment, scenarios)[used])
    wanted = np.bincount(bins.ravel(), np.tile(weights, len(bins)), _BINS) / len(bins)
    seen = np.bincount(_bins(exposure_level(experiment)[used]), minlength=_BINS)
    return float(1 / (wanted**2 / np.maximum(seen, 0.5)).sum())
