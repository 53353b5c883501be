"""How important each unit is as a source of spillover."""

import numpy as np
import pandas as pd
from scipy import sparse

from doi_model.base import columns
from doi_model.base.arrays import Array, ratio
from doi_model.population.network.network import Network

MEASURES = ("degree", "eigenvector", "pagerank")
_DENSE_SIZE = 600
_DAMPING = 0.85


def importance(network: Network, units: pd.DataFrame, measure: str) -> Array:
    """One of MEASURES, or else the column of that name."""
    if measure == "degree":
        return network.degree if not network.directed else network.neighbours.matrix.sum(axis=0)
    if measure == "eigenvector":
        return eigenvector(network)
    if measure == "pagerank":
        return pagerank(network)
    return columns.complete_numbers(units, measure, "importance column")


def eigenvector(network: Network) -> Array:
    """Eigenvector centrality, ignoring direction and weights, with the largest value 1.

    It is not unique on a disconnected graph, so each component is solved alone, and scaled so that its
    most central unit has the component's leading eigenvalue.
    """
    if network.groups is not None:
        return ratio(network.degree, network.degree.max())
    matrix = network.neighbours.matrix
    order = np.argsort(network.components, kind="stable")
    matrix = sparse.csr_array(matrix.maximum(matrix.T))[order][:, order]
    bounds = np.concatenate([[0], np.cumsum(np.bincount(network.components))])
    scores = np.zeros(len(order))
    for start, end in zip(bounds[:-1], bounds[1:], strict=True):
        if end - start > 1:
            value, vector = _leading_pair(matrix[start:end, start:end])
            scores[order[start:end]] = value * vector / vector.max()
    return ratio(scores, scores.max())


def _leading_pair(matrix: sparse.csr_array) -> tuple[float, Array]:
    size = matrix.shape[0]
    if size <= _DENSE_SIZE:
        values, vectors = np.linalg.eigh(matrix.toarray())
    else:
        try:
            values, vectors = sparse.linalg.eigsh(matrix, k=1, which="LA", v0=np.ones(size), maxiter=100)
        except sparse.linalg.ArpackNoConvergence:
            # Path-like graphs have almost no spectral gap, but they factorise cheaply.
            above = matrix.sum(axis=1).max() + 1e-9
            values, vectors = sparse.linalg.eigsh(matrix.tocsc(), k=1, sigma=above, v0=np.ones(size))
    return float(values[-1]), np.abs(vectors[:, -1])


def pagerank(network: Network) -> Array:
    """PageRank with damping 0.85 and mean 1. A unit passes rank to those whose treatment reaches it."""
    reach, degree = network.neighbours, network.degree
    rank = np.ones(len(degree))
    for _ in range(200):  # 0.85 ** 200 is below rounding error
        sent = ratio(rank, degree)
        received = reach.matrix.T @ sent if network.directed else reach.apply(sent)
        rank = 1 - _DAMPING + _DAMPING * (received + rank[degree == 0].sum() / len(rank))
    return rank
