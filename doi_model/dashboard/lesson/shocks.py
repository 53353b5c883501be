"""Synthetic village trials with no spillover, in which the people of a village share some luck."""

import numpy as np
import pandas as pd
from scipy import stats

from doi_model.base.arrays import Array
from doi_model.simulation.outcomes import shared_noise

VILLAGES, PEOPLE, TRIALS = 20, 30, 200
IN_PROGRAMME = np.arange(VILLAGES) >= VILLAGES // 2


def outcomes(shared: float, seed: int, trials: int = TRIALS) -> Array:
    """Trials by villages by untreated people. A village has `shared` of the variance in common."""
    village = np.arange(trials * VILLAGES * PEOPLE) // PEOPLE
    return np.reshape(
        np.add(*shared_noise(np.random.default_rng(seed), village, shared)), (trials, VILLAGES, PEOPLE)
    )


def intervals(trials: Array, by_village: bool) -> pd.DataFrame:
    """Each trial's 95% t interval for the spillover, counting people or villages as the independent ones."""
    units = trials.mean(axis=2) if by_village else trials
    arms = (units[:, arm].reshape(len(trials), -1) for arm in (IN_PROGRAMME, ~IN_PROGRAMME))
    lower, upper = stats.ttest_ind(*arms, axis=1).confidence_interval()
    return pd.DataFrame(
        {"mean": (lower + upper) / 2, "lower": lower, "upper": upper, "fooled": lower * upper > 0}
    )
