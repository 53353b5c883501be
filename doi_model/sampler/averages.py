"""Compiled averages over units of stored draws. Row first_row[d] + label of `slopes` is a unit's in draw d."""

import numpy as np

from doi_model.base import lanes
from doi_model.base.arrays import Array
from doi_model.base.compiled import entry, vector_loop
from doi_model.sampler import simd
from doi_model.sampler.state import CHUNK


@entry
def weigh_by_cluster(
    labels: Array, first_row: Array, slopes: Array, columns: Array, values: Array, rows: Array, totals: Array,
    others: Array, out: Array,
) -> None:  # fmt: skip
    """out[d, j] = Σᵢ values[rows[j], i] × the slope of i's cluster on columns[j]. `totals` are the plain sums."""
    for draw in range(len(labels)):
        mine, first, count = labels[draw], first_row[draw], np.uint32(0)
        for i in range(len(mine) if first_row[draw + 1] > first + 1 else 0):
            others[count] = i
            count += np.uint32(mine[i] != 0)
        for j in range(len(columns)):
            slope, row, differs = slopes[columns[j]][first : first_row[draw + 1]], values[rows[j]], False
            for each in slope:  # most features are out, and 0 in every cluster
                differs |= each != slope[0]
            total = slope[0] * totals[j]
            for unit in others[: count if differs else 0]:
                total += (slope[mine[unit]] - slope[0]) * row[unit]
            out[draw, j] = total


@vector_loop
def _blend(curve: Array, places: Array, lines: Array) -> None:
    """The table's row at each of these places, one after another."""
    width = curve.shape[1]
    for row in range(len(places)):
        j, line = int(places[row]), lines[row * width :]
        above, below, part = curve[j], curve[j + 1], places[row] - j
        for k in range(width):
            line[k] = above[k] + part * (below[k] - above[k])


@vector_loop
def _look_up(lines: Array, width: int, rows: Array, cells: Array, chunk: Array) -> None:
    """Interpolate each value in its row's line, which runs from -1 to 1."""
    for i in range(len(chunk)):
        across = min(max(chunk[i] + 1, 0.0), 2 - 1e-9) * (0.5 * (width - 1))
        cells[i], chunk[i] = rows[i] * np.uint32(width) + np.int32(across), across - np.int32(across)
    further = lines[1:]
    for i in range(len(chunk)):
        chunk[i] = lanes.multiply_add(chunk[i], further[cells[i]] - lines[cells[i]], lines[cells[i]])


@entry
def outcome_means(
    labels: Array, first_row: Array, theta: Array, shocks: Array, slopes: Array, squeeze: Array, places: Array,
    curve: Array, parameter_of: Array, shared: Array, groups: Array,
    unit: Array, arm: Array, layers: Array, values: Array, weights: Array,
    by_unit: bool, base: Array, scratch: Array, indices: Array, columns_in: Array, lines: Array, out: Array,
) -> None:  # fmt: skip
    """Weighted sums over atoms of the outcome's mean: one for each row of `weights`, or for each unit.

    A cell is a `unit` in an `arm`. Cells with the most atoms come first, and the j-th atoms of all cells stand together
    from layers[j], so that what a cell's cluster gives is looked up once, and the rest is vector arithmetic.
    The mean is Φ, or else `curve`, of the latent mean times `squeeze`. That and `places` are by cluster row, then arm.
    """
    n_arms, squeezes, start_of, means = len(parameter_of), scratch[-3], scratch[-2], scratch[-1]
    rows, cells = indices[0], indices[1]
    for draw in range(len(labels)):
        for each in range(n_arms):
            simd.fill(base[each], 0.0)
            for factor in range(len(groups)):
                for i in range(groups.shape[1]):
                    base[each, i] += shocks[draw, groups[factor, i]]
            for column in range(parameter_of.shape[1]):
                simd.add_multiple(base[each], theta[draw, parameter_of[each, column]], shared[column])
        mine, first, n_in = labels[draw], first_row[draw], 0
        for column in range(len(values)):
            columns_in[n_in] = column
            n_in += slopes[column, first] != 0  # a feature that is out is 0 in every cluster
        if len(curve):
            _blend(curve, places[first * n_arms : first_row[draw + 1] * n_arms], lines)
        by_row = squeeze[first * n_arms :]
        for start in range(0, len(unit), CHUNK):
            units, arms = unit[start : start + CHUNK], arm[start : start + CHUNK]
            usual, n_others = mine[units[0]], np.uint32(0)  # most cells share a cluster, and need no look-up
            for i in range(len(units)):
                label = mine[units[i]]
                rows[i] = label * n_arms + arms[i]
                squeezes[i], start_of[i], cells[n_others] = by_row[rows[i]], base[arms[i], units[i]], i
                n_others += np.uint32(label != usual)
            for column in columns_in[:n_in]:
                slope, own = slopes[column][first:], scratch[column]
                simd.fill(own[: len(units)], slope[usual])
                for i in cells[:n_others]:
                    own[i] = slope[mine[units[i]]]
            for layer in range(len(layers) - 1):
                at = layers[layer] + start
                if at >= layers[layer + 1]:
                    break
                chunk = means[: min(len(units), layers[layer + 1] - at)]
                simd.copy(chunk, start_of)
                for column in columns_in[:n_in]:
                    simd.add_products(chunk, scratch[column], values[column][at:])
                for i in range(len(chunk)):
                    chunk[i] *= squeezes[i]
                if len(curve):
                    _look_up(lines, curve.shape[1], rows, cells, chunk)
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
