"""Variances of sums of scores. Scores are one row of units or several, and groups are codes from 0."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from doi_model.base.arrays import Array, ratio

_MOST_PASSES = 500


def sums_by(groups: Array, scores: Array) -> Array:
    """Each group's total, in place of the last axis."""
    rows = [np.bincount(groups, row) for row in np.reshape(scores, (-1, len(groups)))]
    return np.reshape(rows, (*np.shape(scores)[:-1], int(groups.max()) + 1))


def clustered(scores: Array, groups: Array) -> Array:
    """If groups are independent of each other (Liang and Zeger, 1986)."""
    sums = sums_by(groups, scores)
    return np.asarray(sums @ sums.T)


def connected(scores: Array, links: sparse.csr_array) -> Array:
    """If only those whom `links` joins covary. It has 1 on its diagonal, and the result may be negative."""
    return np.asarray(scores @ (links @ scores.T))


def intraclass_correlation(residuals: Array, groups: Array) -> float:
    """The correlation between two members of a group, kept from 0 to 0.98."""
    sizes, squares = np.bincount(groups), np.square(residuals).sum()
    together = (clustered(residuals, groups) - squares) / max((sizes * (sizes - 1.0)).sum(), 1)
    return float(np.clip(together / max(squares / len(groups), 1e-300), 0, 0.98))


def nests(inner: Array, outer: Array) -> bool:
    """Whether each inner group lies within one outer group."""
    of_inner = np.zeros(int(inner.max()) + 1, dtype=outer.dtype)
    of_inner[inner] = outer
    return bool((of_inner[inner] == outer).all())


def demeaned(values: Array, factors: Sequence[Array], weights: Array | None = None) -> Array:
    """Less a fixed effect for each level of each factor, by alternating projections."""
    rest = np.array(values, dtype=float)
    if not rest.size or not len(factors):
        return rest
    weights = np.ones(rest.shape[-1]) if weights is None else weights
    totals = [np.bincount(codes, weights) for codes in factors]
    negligible = 1e-11 * np.abs(rest).max(axis=-1, keepdims=True)
    for _ in range(_MOST_PASSES if len(factors) > 1 else 1):
        has_moved = False
        for codes, total in zip(factors, totals, strict=True):
            means = ratio(sums_by(codes, rest * weights), total)
            rest -= means[..., codes]
            has_moved |= bool((np.abs(means) > negligible).any())
        if not has_moved:
            break
    return rest
