"""Compiled averages over units of stored draws. Row first_row[d] + label of `slopes` is a unit's in draw d."""

from doi_model.base import lanes
from doi_model.base.arrays import Array
from doi_model.base.compiled import entry, small
from doi_model.sampler import simd
from doi_model.sampler.state import CHUNK


@entry
def sum_by_cluster(
    labels: Array, first_row: Array, values: Array, totals: Array, others: Array, out: Array
) -> None:
    """out[row] = the sum of values[i] over that cluster's units. The largest is `totals` less the others."""
    for draw in range(len(labels)):
        first, mine = first_row[draw], labels[draw]
        if first_row[draw + 1] > first + 1:
            count = 0
            for i in range(len(mine)):
                others[count] = i
                count += mine[i] != 0
            sums = out[first:]
            for unit in others[:count]:
                for column in range(values.shape[1]):
                    sums[mine[unit], column] += values[unit, column]
        for column in range(values.shape[1]):
            out[first, column] = totals[column]
            for row in range(first + 1, first_row[draw + 1]):
                out[first, column] -= out[row, column]


@small
def _fill_base(theta: Array, parameter_of: Array, shared: Array, base: Array) -> None:
    base[:] = 0.0
    for arm in range(len(parameter_of)):
        for column, parameter in enumerate(parameter_of[arm]):
            simd.add_multiple(base[arm], theta[parameter], shared[column])


@entry
def event_chances(
    labels: Array, first_row: Array, theta: Array, slopes: Array, inverse_sd: Array,
    parameter_of: Array, shared: Array, unit: Array, arm: Array, values: Array, weights: Array,
    by_unit: bool, base: Array, chances: Array, rows: Array, out: Array,
) -> None:  # fmt: skip
    """Weighted sums of Φ((xβ + mγ) / √(1 + σ²)) over atoms: one for each row of `weights`, or for each unit."""
    for draw in range(len(labels)):
        _fill_base(theta[draw], parameter_of, shared, base)
        mine, first, last = labels[draw], first_row[draw], first_row[draw + 1]
        own_sd = inverse_sd[first:last]
        for start in range(0, len(unit), CHUNK):
            units, arms = unit[start : start + CHUNK], arm[start : start + CHUNK]
            chunk = chances[: len(units)]
            for i in range(len(units)):
                rows[i] = mine[units[i]]
                chunk[i] = base[arms[i], units[i]]
            for column in range(len(values)):
                slope, part = slopes[column][first:last], values[column][start : start + CHUNK]
                if slope[0] != 0:  # zero in one cluster means that the form is out of this draw
                    for i in range(len(units)):
                        chunk[i] += slope[rows[i]] * part[i]
            for i in range(len(units)):
                chunk[i] *= own_sd[rows[i]]
            simd.apply_normal_cdf(chunk)
            if by_unit:
                for i in range(len(units)):
                    out[draw, units[i]] += weights[0, start + i] * chunk[i]
            else:
                for row in range(len(weights)):
                    out[draw, row] += lanes.dot(chunk, weights[row][start : start + CHUNK])
