"""Compiled averages over units of stored draws. Row first_row[d] + label of `slopes` is a unit's in draw d."""

import numpy as np

from doi_model.base.arrays import Array
from doi_model.base.compiled import entry, step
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
            for unit in others[:count]:
                sums, row = out[first + mine[unit]], values[unit]
                for column in range(len(row)):
                    sums[column] += row[column]
        for column in range(values.shape[1]):
            out[first, column] = totals[column]
            for row in range(first + 1, first_row[draw + 1]):
                out[first, column] -= out[row, column]


@step
def _look_up(curve: Array, places: Array, rows: Array, chunk: Array) -> None:
    """Interpolate a table whose rows stand at `places` and whose columns run from -1 to 1."""
    half = 0.5 * (curve.shape[1] - 1)
    for i in range(len(chunk)):
        down, across = places[rows[i]], min(max(chunk[i] + 1, 0.0), 2 - 1e-9) * half
        j, k = np.uint32(down), np.uint32(across)
        above = curve[j, k] + (across - k) * (curve[j, k + 1] - curve[j, k])
        below = curve[j + 1, k] + (across - k) * (curve[j + 1, k + 1] - curve[j + 1, k])
        chunk[i] = above + (down - j) * (below - above)


@entry
def outcome_means(
    labels: Array, first_row: Array, theta: Array, shocks: Array, slopes: Array, squeeze: Array, places: Array,
    curve: Array, parameter_of: Array, shared: Array, groups: Array,
    unit: Array, arm: Array, layers: Array, values: Array, weights: Array,
    by_unit: bool, base: Array, scratch: Array, rows: Array, out: Array,
) -> None:  # fmt: skip
    """Weighted sums over atoms of the outcome's mean: one for each row of `weights`, or for each unit.

    A cell is a `unit` in an `arm`. Cells with the most atoms come first, and the j-th atoms of all cells stand together
    from layers[j], so that what a cell's cluster gives is looked up once, and the rest is vector arithmetic.
    The mean is Φ, or else `curve`, of the latent mean times `squeeze`. That and `places` are by cluster row, then arm.
    """
    n_arms, start_of, means = len(parameter_of), scratch[-2], scratch[-1]
    for draw in range(len(labels)):
        for each in range(n_arms):
            simd.fill(base[each], 0.0)
            for factor in range(len(groups)):
                for i in range(groups.shape[1]):
                    base[each, i] += shocks[draw, groups[factor, i]]
            for column in range(parameter_of.shape[1]):
                simd.add_multiple(base[each], theta[draw, parameter_of[each, column]], shared[column])
        mine, first = labels[draw], first_row[draw]
        for start in range(0, len(unit), CHUNK):
            units, arms = unit[start : start + CHUNK], arm[start : start + CHUNK]
            for i in range(len(units)):
                rows[i] = (first + mine[units[i]]) * n_arms + arms[i]
                means[i] = squeeze[rows[i]]
                start_of[i] = means[i] * base[arms[i], units[i]]
            for column in range(len(values)):
                slope, own = slopes[column][first:], scratch[column]
                is_in = slope[0] != 0  # a feature that is out is 0 in every cluster
                for i in range(len(units) if is_in else 0):
                    own[i] = means[i] * slope[mine[units[i]]]
            for layer in range(len(layers) - 1):
                at = layers[layer] + start
                if at >= layers[layer + 1]:
                    break
                chunk = means[: min(len(units), layers[layer + 1] - at)]
                simd.copy(chunk, start_of)
                for column in range(len(values)):
                    if slopes[column, first] != 0:
                        simd.add_products(chunk, scratch[column], values[column][at:])
                if len(curve):
                    _look_up(curve, places, rows, chunk)
                else:
                    simd.apply_bulk_normal_cdf(chunk)
                for i in range(len(chunk) if by_unit else 0):
                    out[draw, units[i]] += weights[0, at + i] * chunk[i]
                for row in range(0 if by_unit else len(weights)):
                    out[draw, row] += simd.dot(chunk, weights[row][at:])


@entry
def project_residuals(
    y: Array, means: Array, lots: Array, groups: Array, loadings: Array, noise: Array, out: Array
) -> None:
    """out[d] = loadings · ((y − means[d]) (1 + ξ)), with a standard normal ξ for each group, made from lots[d]."""
    for draw in range(len(means)):
        simd.fill_uniforms(lots[draw], noise)
        simd.apply_normal_quantile(noise)
        row = means[draw]
        for i in range(len(y)):
            row[i] = (y[i] - row[i]) * (1 + noise[groups[i]])
        for j in range(len(loadings)):
            out[draw, j] = simd.dot(row, loadings[j])
