"""Sums along walks of several ties, by repeated sparse products."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from doi_model.base.arrays import Array, ratio
from doi_model.base.cached import cached_property
from doi_model.population.network.distances import checked_product
from doi_model.population.network.reach import Reach, without_diagonal

MOST_STEPS = 20
_KNOWN: WeakKeyDictionary[Reach, tuple[sparse.csr_array, list[Array]]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class WalkReach:
    """Σₖ fadingᵏ⁻¹ Wᵏ without its diagonal, where W is `neighbours` with rows that add up to 1."""

    neighbours: Reach
    fading: float
    steps: int
    is_plain = False

    @property
    def sizes(self) -> Array:
        return self.neighbours.sizes

    @cached_property
    def _walk(self) -> tuple[sparse.csr_array, Array]:
        if self.neighbours not in _KNOWN:
            walk = sparse.csr_array(sparse.diags_array(ratio(1.0, self.sizes)) @ self.neighbours.matrix)
            _KNOWN[self.neighbours] = walk, _chances_of_return(walk)
        walk, returns = _KNOWN[self.neighbours]
        return walk, np.sum([self.fading**k * returns[k + 1] for k in range(self.steps)], axis=0)

    def _sum(self, walk: sparse.sparray, values: Array) -> Array:
        total = walk @ values
        for _ in range(self.steps - 1):
            total = walk @ (values + self.fading * total)
        return total - self._walk[1].reshape((-1,) + (1,) * (values.ndim - 1)) * values

    def apply(self, values: Array) -> Array:
        return self._sum(self._walk[0], values)

    def apply_transposed(self, values: Array) -> Array:
        return self._sum(self._walk[0].T, values)

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """Nearly dense, so only for small networks."""
        walk = total = self._walk[0]
        for _ in range(self.steps - 1):
            total = walk + self.fading * checked_product(total, walk)
        return without_diagonal(total)


def _chances_of_return(walk: sparse.csr_array) -> list[Array]:
    """The diagonal of each power. It is exact up to twice the highest power that can be afforded; past that, where
    it is small, it goes on falling at its last rate.
    """
    n_units, degree = walk.shape[0], np.diff(walk.indptr)
    returns, earlier, power = [np.ones(n_units)], sparse.eye_array(n_units, format="csr"), walk
    while True:
        back = power.T.tocsr()
        returns += [earlier.multiply(back).sum(axis=1), power.multiply(back).sum(axis=1)]
        if len(returns) > MOST_STEPS or degree[power.indices].sum() > min(
            max(400_000, 40 * n_units), 10_000_000
        ):
            break
        earlier, power = power, power @ walk
    rate = np.minimum(ratio(returns[-1], returns[-3]), 1)
    while len(returns) <= MOST_STEPS:
        returns.append(rate * returns[-2])
    return returns[: MOST_STEPS + 1]
