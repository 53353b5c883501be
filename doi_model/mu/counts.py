"""The exact distribution of the number of treated neighbours."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from doi_model.base.arrays import Array, ratio
from doi_model.designs.assignment import Complete, Grouped, Mechanism
from doi_model.population.network.reach import Reach

_MOST_CONVOLUTION_STEPS = 200_000_000


@dataclass(frozen=True, eq=False)
class CountLaw:
    """Units of one `kind` share a distribution: `count` treated neighbours, with probability `weight`.

    Under a two-stage design, `saturation` is the expected saturation of the unit's group, given that count.
    """

    kind_of_unit: Array
    example: Array
    kind: Array
    count: Array
    weight: Array
    saturation: Array | None = None

    def by_unit(self) -> tuple[Array, Array, Array]:
        """The same, written out for every unit: unit, count, and the place of its weight."""
        lengths = np.bincount(self.kind)
        unit, count = _ragged(lengths[self.kind_of_unit])
        starts = np.cumsum(lengths) - lengths
        return unit, count.astype(float), starts[self.kind_of_unit[unit]] + count


def _ragged(lengths: Array) -> tuple[Array, Array]:
    """For each row, 0..length-1, flattened: the row, and the position in it."""
    row = np.repeat(np.arange(len(lengths)), lengths)
    return row, np.arange(len(row)) - (np.cumsum(lengths) - lengths)[row]


def _log_choose(total: Array | int, chosen: Array) -> Array:
    return special.gammaln(total + 1) - special.gammaln(chosen + 1) - special.gammaln(total - chosen + 1)


def count_law(reach: Reach, mechanism: Mechanism) -> CountLaw | None:
    """Binomial, a mixture of those, Poisson-binomial or hypergeometric; None where no closed form is affordable."""
    if isinstance(mechanism, Grouped):
        return _mixture_of_binomials(reach, mechanism) if stays_within(reach, mechanism.groups) else None
    sizes, chance = reach.sizes, mechanism.chance
    mean, key = chance, sizes
    if np.ptp(chance) > 0:
        mean = np.clip(ratio(reach.apply(chance), sizes), 0, 1)
        if (ratio(reach.apply(chance**2), sizes) - mean**2).max() > 1e-10:
            return _poisson_binomial(reach, chance)
        key = sizes + 1j * mean.round(10)
    _, example, kind_of_unit = np.unique(key, return_index=True, return_inverse=True)
    kind, count = _ragged(sizes[example] + 1)
    size, each = sizes[example][kind], mean[example][kind]
    if isinstance(mechanism, Complete):
        n_units, n_treated = mechanism.n_units, np.array(mechanism.n_treated)
        log_rest = _log_choose(n_units - size, n_treated - count) - _log_choose(n_units, n_treated)
    else:
        log_rest = special.xlogy(count, each) + special.xlog1py(size - count, -each)
    return CountLaw(
        kind_of_unit, example, kind, count.astype(float), np.exp(_log_choose(size, count) + log_rest)
    )


def stays_within(reach: Reach, groups: Array) -> bool:
    """Whether no tie joins two groups."""
    marks = np.random.default_rng(0).integers(2**20, size=groups.max() + 1).astype(float)[groups]
    return np.array_equal(reach.apply(marks), marks * reach.sizes)


def _mixture_of_binomials(reach: Reach, mechanism: Grouped) -> CountLaw:
    sizes, example, kind_of_unit = np.unique(reach.sizes, return_index=True, return_inverse=True)
    kind, count = _ragged(sizes + 1)
    size, levels = sizes[kind], mechanism.saturations[:, None]
    joint = mechanism.shares[:, None] * np.exp(
        _log_choose(size, count) + special.xlogy(count, levels) + special.xlog1py(size - count, -levels)
    )
    weight = joint.sum(axis=0)
    saturation = ratio((levels * joint).sum(axis=0), weight)
    return CountLaw(kind_of_unit, example, kind, count.astype(float), weight, saturation)


def _poisson_binomial(reach: Reach, chance: Array) -> CountLaw | None:
    sizes = reach.sizes
    if np.square(sizes.astype(float)).sum() > _MOST_CONVOLUTION_STEPS:
        return None
    matrix = reach.matrix
    unit, count = _ragged(sizes + 1)
    weight = np.empty(len(unit))
    for size in np.unique(sizes):
        units = np.flatnonzero(sizes == size)
        table = np.zeros((len(units), size + 1))
        table[:, 0] = 1
        for place in range(size):
            each = chance[matrix.indices[matrix.indptr[units] + place], None]
            moved = table[:, : place + 1] * each
            table[:, : place + 1] -= moved
            table[:, 1 : place + 2] += moved
        weight[(matrix.indptr[units] + units)[:, None] + np.arange(size + 1)] = table
    everyone = np.arange(len(sizes))
    return CountLaw(everyone, everyone, unit, count.astype(float), weight)
