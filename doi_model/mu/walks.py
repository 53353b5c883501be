"""Sums along walks of several ties, by repeated sparse products."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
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
        later = islice(_continued(returns), 1, self.steps + 1)
        return walk, np.asarray(sum(self.fading**k * each for k, each in enumerate(later)))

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
    """The diagonal of each power, up to twice the highest that can be afforded."""
    n_units, degree = walk.shape[0], np.diff(walk.indptr)
    returns, earlier, power = [np.ones(n_units)], sparse.eye_array(n_units, format="csr"), walk
    while True:
        back = power.T.tocsr()
        returns += [earlier.multiply(back).sum(axis=1), power.multiply(back).sum(axis=1)]
        if len(returns) > MOST_STEPS or degree[power.indices].sum() > min(
            max(400_000, 40 * n_units), 10_000_000
        ):
            return returns
        earlier, power = power, power @ walk


def _continued(returns: list[Array]) -> Iterator[Array]:
    """Past the exact chances, where they are small, they go on falling at their last rate."""
    yield from returns
    rate, (earlier, last) = np.minimum(ratio(returns[-1], returns[-3]), 1), returns[-2:]
    while True:
        earlier, last = last, rate * earlier
        yield last
