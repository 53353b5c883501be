"""The exact distribution of the number of treated neighbours."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from doi_model.base.arrays import Array, ratio
from doi_model.designs.mechanism import Mechanism
from doi_model.mu.column import Column
from doi_model.population.network.reach import Reach, stays_within

_MOST_CONVOLUTION_STEPS = 200_000_000
_BATCH_CELLS = 2_000_000
FEWEST_KNOTS = 20
_INTERPOLATION_ERROR = 0.0025  # at most, as a share of a term's range


@dataclass(frozen=True, eq=False)
class CountLaw:
    """Units of one `kind` share a distribution: `count` treated neighbours, with probability `weight`.

    Given that count, `treated` is the unit's own chance, and `saturation` the expected saturation of its group.
    """

    kind_of_unit: Array
    example: Array
    kind: Array
    count: Array
    weight: Array
    treated: Array
    saturation: Array | None = None

    def by_unit(self) -> tuple[Array, Array, Array]:
        """The same, written out for every unit: unit, count, and the place of its weight."""
        lengths = np.bincount(self.kind)
        unit, position = _ragged(lengths[self.kind_of_unit])
        place = (np.cumsum(lengths) - lengths)[self.kind_of_unit[unit]] + position
        return unit, self.count[place], place

    def at(self, is_knot: Array) -> "CountLaw":
        """With each count's weight shared between the knots on either side, so that the mean count stays."""
        kept, below = np.flatnonzero(is_knot), np.cumsum(is_knot) - 1
        above = below + ~is_knot
        part = ratio(np.arange(len(is_knot)) - kept[below], kept[above] - kept[below])
        weight, treated = (
            np.bincount(below, each * (1 - part)) + np.bincount(above, each * part)
            for each in (self.weight, self.weight * self.treated)
        )
        thinned = replace(self, kind=self.kind[kept], count=self.count[kept], saturation=None)
        return replace(thinned, weight=weight, treated=ratio(treated, weight))


def knots(counts: CountLaw, columns: list[Column]) -> Array:
    """The counts between which every column is nearly straight. They do not depend on the weights."""
    count, most = counts.count.astype(np.int64), (np.bincount(counts.kind) - 1)[counts.kind]
    values = np.array([column.finish(counts.count, counts.example[counts.kind]) for column in columns])
    ranges = pd.Series(np.ptp(values, axis=1)).groupby([column.term for column in columns]).transform("max")
    bends = ratio(np.abs(np.diff(values, 2)), ranges.to_numpy()[:, None]).max(axis=0)
    # A chord of length h misses a curve by h² / 8 of its second difference.
    longest = np.minimum(np.sqrt(8 * _INTERPOLATION_ERROR / (np.pad(bends, 1) + 1e-12)), most / FEWEST_KNOTS)
    return np.asarray((count % 2 ** np.log2(longest.clip(1)).astype(np.int64) == 0) | (count == most))


def _ragged(lengths: Array) -> tuple[Array, Array]:
    """For each row, 0..length-1, flattened: the row, and the position in it."""
    row = np.repeat(np.arange(len(lengths)), lengths)
    return row, np.arange(len(row)) - (np.cumsum(lengths) - lengths)[row]


def _kinds(*keys: Array) -> tuple[Array, Array]:
    """For rows that agree in all these whole numbers: an example of each kind, and each row's kind."""
    codes = np.zeros(len(keys[0]), dtype=np.int64)
    for key in keys:
        codes = pd.factorize(codes * (int(key.max()) + 1) + key, sort=True)[0]
    return np.unique(codes, return_index=True)[1], codes


def _of_count(
    mechanism: Mechanism, sets: Array, held: Array, count: Array, besides: Array | int = 0
) -> Array:
    """The chance that `count` of `held` members of a set are treated, and so are `besides` others."""
    ways = special.gammaln(held + 1) - special.gammaln(count + 1) - special.gammaln(held - count + 1)
    return np.exp(ways + mechanism.log_chance(count + besides, held - count, sets))


def count_law(reach: Reach, mechanism: Mechanism, joint: bool = False) -> CountLaw | None:
    """None where no closed form is affordable. `treated` is meaningful only if `joint`."""
    eligible = mechanism.frame.eligible
    held = reach.apply(1.0 * eligible).astype(np.int64)
    if stays_within(reach, mechanism.sets, eligible):
        example, kind_of_unit = _kinds(reach.sizes, held, eligible, mechanism.kinds[mechanism.sets])
        kind, count = _ragged(held[example] + 1)
        sets, size = mechanism.sets[example][kind], held[example][kind]
        weight, saturation = _of_count(mechanism, sets, size, count), None
        treated = ratio(_of_count(mechanism, sets, size, count, 1), weight) * eligible[example][kind]
        if mechanism.is_grouped:
            saturation = mechanism.saturation_chances(count, size - count, sets) @ mechanism.saturations
        return CountLaw(kind_of_unit, example, kind, 1.0 * count, weight, np.minimum(treated, 1), saturation)
    if mechanism.is_grouped or np.square(1.0 * held).sum() > _MOST_CONVOLUTION_STEPS:
        return None
    (unit, count), everyone = _ragged(held + 1), np.arange(len(held))
    weight, treated = _convolved(reach, mechanism, held, False), mechanism.chance[unit]
    if joint and mechanism.exact:
        treated = np.minimum(ratio(_convolved(reach, mechanism, held, True), weight), 1) * eligible[unit]
    return CountLaw(everyone, everyone, unit, 1.0 * count, weight, treated)


def _convolved(reach: Reach, mechanism: Mechanism, totals: Array, with_own: bool) -> Array:
    """Each unit's chance of each count in turn, where its neighbours lie in several sets that draw independently."""
    unit, sets, held = mechanism.held(reach)
    besides = with_own * (sets == mechanism.sets[unit])
    starts, weight = np.cumsum(totals + 1) - totals - 1, np.empty((totals + 1).sum())
    batches = np.cumsum(np.bincount(unit) * (totals + 1)) // _BATCH_CELLS
    for (size, _), rows in pd.Series(unit).groupby([totals[unit], batches[unit]]).indices.items():  # type: ignore[misc]
        example, kind = _kinds(mechanism.kinds[sets[rows]], held[rows], besides[rows])
        row, count = _ragged(held[rows][example] + 1)
        entry, laws = rows[example][row], np.zeros((len(example), size + 1))
        laws[row, count] = _of_count(mechanism, sets[entry], held[entry], count, besides[entry])
        units, first = np.unique(unit[rows], return_index=True)
        product = np.multiply.reduceat(np.fft.rfft(laws)[kind], first)
        weight[starts[units, None] + np.arange(size + 1)] = np.fft.irfft(product, size + 1)
    return np.where(weight > 1e-15, weight, 0)
