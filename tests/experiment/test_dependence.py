"""Variances along ties, where a network has too many paths of two steps to list."""

import numpy as np
import pandas as pd
import pytest

import doi_model as doi
from doi_model.experiment import dependence


@pytest.mark.parametrize("directed", [False, True])
def test_units_are_grouped_under_their_best_connected_neighbour(directed, monkeypatch):
    monkeypatch.setattr(dependence, "_MOST_PATHS", 0)
    rng, n = np.random.default_rng(0), 200
    ties = np.triu(rng.random((n, n)) < 0.015, 1)
    ties = 1.0 * (ties if directed else ties | ties.T)
    units = pd.DataFrame({"y": rng.normal(size=n), "z": rng.integers(2, size=n)})
    found = doi.Experiment(units, "y", "z", network=ties, design=0.5)
    near = found.network.neighbours.matrix.toarray() + np.eye(n)
    hubs = (near * near.sum(axis=0)).argmax(axis=1)
    scores = rng.normal(size=n)[hubs]
    assert np.array_equal(found.dependence._hubs, hubs)
    assert found.dependence.along_ties(scores) >= np.square(np.bincount(hubs, scores)).sum() - 1e-9
