"""Communities of a graph, by Louvain's method with a refinement at each level on the way back down.

NetworkX has the method, but takes longer over it than a whole fit does.
"""

import numpy as np
from scipy import sparse

from doi_model.base.arrays import Array
from doi_model.base.compiled import entry

_RESOLUTION = 0.7  # below 1, so that a sparse community is not cut in two
_MOST_PASSES = 12


@entry
def _move_nodes(
    starts: Array, others: Array, weights: Array, strengths: Array, pull: float, order: Array,
    codes: Array, totals: Array, links: Array,
) -> None:  # fmt: skip
    """Move each node to the community where it adds most modularity, until none moves. `links` is all zeros."""
    for _ in range(_MOST_PASSES):
        has_moved = False
        for node in order:
            best = codes[node]
            totals[best] -= strengths[node]
            for at in range(starts[node], starts[node + 1]):
                links[codes[others[at]]] += weights[at] * (others[at] != node)
            most = links[best] - pull * strengths[node] * totals[best] + 1e-9
            for at in range(starts[node], starts[node + 1]):
                code = codes[others[at]]
                gain = links[code] - pull * strengths[node] * totals[code]
                if gain > most:
                    best, most = code, gain
                links[code] = 0.0
            has_moved |= best != codes[node]
            codes[node] = best
            totals[best] += strengths[node]
        if not has_moved:
            return


def _moved(ties: sparse.csr_array, codes: Array) -> Array:
    strengths, size, codes = ties.sum(axis=1), len(codes), codes.astype(np.int64)
    _move_nodes(
        ties.indptr.astype(np.int64), ties.indices.astype(np.int64), ties.data, strengths,
        _RESOLUTION / strengths.sum(), np.random.default_rng(0).permutation(size),
        codes, np.bincount(codes, strengths, size), np.zeros(size),
    )  # fmt: skip
    return np.unique(codes, return_inverse=True)[1]


def find_communities(ties: sparse.csr_array) -> Array:
    """A code for each node of a symmetric matrix of floats, which must have some ties."""
    nodes = np.arange(ties.shape[0])
    codes = _moved(ties, nodes)
    if codes.max() + 1 == len(nodes):
        return codes
    members = sparse.csr_array((np.ones(len(nodes)), (nodes, codes)))
    return _moved(ties, find_communities(sparse.csr_array(members.T @ ties @ members))[codes])
