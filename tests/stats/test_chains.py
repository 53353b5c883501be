"""The diagnostics of chains, against ArviZ's."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy.signal import lfilter

from doi_model.stats import chains


@pytest.mark.parametrize("length", [9, 40, 501])
@pytest.mark.parametrize("memory", [-0.6, 0, 0.7, 0.999])
@pytest.mark.parametrize("seen", [np.exp, np.round])
def test_they_are_arvizs(length, memory, seen):
    draws = seen(lfilter([1], [1, -memory], np.random.default_rng(length).normal(size=(3, length))))
    ours = chains.rhat(draws), chains.bulk_size(draws), chains.error_of_mean(draws)
    theirs = [float(each(draws)) for each in (array_stats.rhat, array_stats.ess, array_stats.mcse)]
    assert ours == pytest.approx(theirs)
