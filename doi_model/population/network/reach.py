"""Weighted sums over other units. Row i holds whose treatment reaches unit i, and never i itself."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from doi_model.base import limits
from doi_model.base.arrays import Array
from doi_model.base.cached import cached_property
from doi_model.base.errors import InputError


@dataclass(frozen=True, eq=False)
class TieReach:
    """A sparse matrix with an empty diagonal."""

    matrix: sparse.csr_array

    def apply(self, values: Array) -> Array:
        return self.matrix @ values

    @cached_property
    def sizes(self) -> Array:
        return np.diff(self.matrix.indptr).astype(np.int64)

    @cached_property
    def is_plain(self) -> bool:
        """Whether every weight is 1, so that a sum over it is a count."""
        return bool((self.matrix.data == 1).all())


@dataclass(frozen=True, eq=False)
class GroupReach:
    """Everyone else in each of a unit's groups, at a cost that grows with memberships and not with pairs."""

    members: sparse.csr_array
    group_weights: Array

    @classmethod
    def from_codes(cls, codes: Array) -> "GroupReach":
        members = membership_matrix(np.flatnonzero(codes >= 0), codes[codes >= 0], len(codes))
        return cls(members, np.ones(members.shape[1]))

    def apply(self, values: Array) -> Array:
        column = (-1,) + (1,) * (values.ndim - 1)
        by_group, own = self._parts
        totals = (by_group @ values) * self.group_weights.reshape(column)
        return self.members @ totals - own.reshape(column) * values

    @cached_property
    def _parts(self) -> tuple[sparse.csc_array, Array]:
        return self.members.T, self.members @ self.group_weights

    @cached_property
    def sizes(self) -> Array:
        return (self.members @ (self.members.sum(axis=0) - 1)).astype(np.int64)

    @cached_property
    def is_plain(self) -> bool:
        return bool((self.group_weights == 1).all() and np.diff(self.members.indptr).max() <= 1)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        remedy = "Choose a form of μ that only counts treated group members, such as the share."
        limits.check_count(self.sizes.sum(), limits.TIES, "pairs of group members to list", remedy)
        return without_diagonal(self.members @ sparse.diags_array(self.group_weights) @ self.members.T)


@dataclass(frozen=True, eq=False)
class RecordedReach:
    """Stands in for ties of which only the number (`sizes`) and the number treated (`recorded`) are known.

    `treated` is the assignment that gave that record. Any other reaches each unit by its mean.
    """

    name: str
    recorded: Array
    sizes: Array
    treated: Array
    is_plain = False

    def apply(self, values: Array) -> Array:
        several = values.reshape(len(values), -1)
        found = np.outer(self.sizes, several.mean(axis=0))
        found[:, (several == self.treated[:, None]).all(axis=0)] = self.recorded[:, None]
        return found.reshape(values.shape)

    @property
    def matrix(self) -> sparse.csr_array:
        raise InputError(
            f"This needs to know who is tied to whom, and of '{self.name}' only the exposure column is on file. "
            "Give that layer's ties, or leave it out."
        )


Reach = TieReach | GroupReach | RecordedReach


def membership_matrix(units: Array, groups: Array, n_units: int) -> sparse.csr_array:
    shape = (n_units, int(groups.max(initial=-1)) + 1)
    return pattern(sparse.csr_array((np.ones(len(units)), (units, groups)), shape=shape))


def without_diagonal(matrix: sparse.sparray) -> sparse.csr_array:
    result = sparse.csr_array(matrix - sparse.diags_array(matrix.diagonal()))
    result.eliminate_zeros()
    result.sort_indices()
    return result


def pattern(matrix: sparse.csr_array) -> sparse.csr_array:
    """The same ties, each with weight 1."""
    return sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)


def stays_within(reach: Reach, groups: Array, among: Array | float = 1.0) -> bool:
    """Whether no tie comes from another group, but for those of units that `among` leaves out."""
    marks = np.random.default_rng(0).integers(2**20, size=groups.max() + 1).astype(float)[groups]
    return np.array_equal(reach.apply(marks * among), marks * reach.apply(np.ones(len(marks)) * among))
