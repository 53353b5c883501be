"""The model with one cluster and known variances, in closed form: a guide for the sampler and for sentences."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from doi_model.base.arrays import Array


def gram(blocks: Sequence[Array], groups: Array, share: float) -> Array:
    """X Σ⁻¹ Xᵀ for errors of variance 1, of which `share` is common to a group. X is in blocks of rows."""
    products = np.block([[np.einsum("in,jn->ij", one, other) for other in blocks] for one in blocks])
    if not len(groups) or not share:
        return products
    sums = np.array([np.bincount(groups, column) for block in blocks for column in block])
    weights = share / (1 - share + share * np.bincount(groups))
    return (products - np.einsum("ig,jg->ij", sums * weights, sums)) / (1 - share)


def spread_by_arm(shared: Array, arms: Array, parameter_of: Array) -> Array:
    """A column for each shared coefficient."""
    columns = np.zeros((parameter_of.max() + 1, shared.shape[1]))
    for arm, parameters in enumerate(parameter_of):
        columns[parameters] += shared * (arms == arm)
    return columns


@dataclass(frozen=True, eq=False)
class Evidence:
    """`products` is the Gram matrix of the columns and then the outcome; each coefficient's prior is N(0, sd²)."""

    products: Array
    sds: Array

    def given(self, n_first: int) -> "Evidence":
        """With the first coefficients integrated out."""
        scaled = self.products[:n_first] * self.sds[:n_first, None]
        inner = scaled[:, :n_first] * self.sds[:n_first] + np.eye(n_first)
        explained = scaled[:, n_first:].T @ np.linalg.lstsq(inner, scaled[:, n_first:], rcond=1e-15)[0]
        return Evidence(self.products[n_first:, n_first:] - explained, self.sds[n_first:])

    def of(self, chosen: Array) -> float:
        """The log marginal likelihood with only these columns, up to a constant."""
        sds = self.sds[chosen]
        values, vectors = np.linalg.eigh(self.products[np.ix_(chosen, chosen)] * np.outer(sds, sds))
        growth = np.maximum(values, 0) + 1
        return float(
            0.5 * ((vectors.T @ (self.products[-1, chosen] * sds)) ** 2 / growth - np.log(growth)).sum()
        )


def proposal(evidence: Evidence, uses: list[Array], prior: Array) -> Array:
    """How often to propose each set of forms: by its evidence, flattened so that none is neglected.

    Each array in `uses` is sets by columns, for one setting of the switches.
    """
    scores = special.logsumexp([[evidence.of(np.flatnonzero(row)) for row in each] for each in uses], axis=0)
    return 0.85 * special.softmax(0.8 * (scores + np.log(prior))) + 0.15 * prior
