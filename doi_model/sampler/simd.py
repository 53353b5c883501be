"""exp, log, Φ, its inverse and uniforms without branches or library calls, so that loops over units vectorise.

Two short loops beat one long one, whose chain of steps the processor cannot overlap with the next unit's.
"""

import math

import numpy as np
from scipy import special

from doi_model.base import lanes
from doi_model.base.arrays import Array
from doi_model.base.compiled import vector, vector_loop

_LOG2 = math.log(2)
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(10, -1, -1))
_ATANH_SERIES = tuple(2 / power for power in range(15, 0, -2))
_MANTISSA = (1 << 52) - 1
_ROOT_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))


def _tail_series() -> tuple[float, ...]:
    """The polynomial P with Φ(-x) = exp(-x²/2) · t · P(2t - 1), where t = 4 / (4 + x)."""

    def target(u: Array) -> Array:
        t = (u + 1) / 2
        return special.erfcx((4 / t - 4) / 2**0.5) / (2 * t)

    series = np.polynomial.Chebyshev.interpolate(target, 14).convert(kind=np.polynomial.Polynomial)
    return tuple(series.coef[::-1].round(15))


def _quantile_series() -> tuple[float, ...]:
    """The polynomial P with Φ⁻¹(p) = P(u) − t, where t² = −2 log p and u is log t², mapped onto [−1, 1]."""

    def target(u: Array) -> Array:
        square = np.exp(_QUANTILE_CENTRE + _QUANTILE_HALF * u)
        return np.sqrt(square) + special.ndtri_exp(-square / 2)

    series = np.polynomial.Chebyshev.interpolate(target, 18).convert(kind=np.polynomial.Polynomial)
    return tuple(series.coef[::-1].round(15))


# Φ(x) ≈ ½ + x P(x²) / Q(x²), fitted by minimax on |x| ≤ 6.25.
_BULK_P = (
    7.59641923237e-12, 4.783613592155e-09, 3.305288136284e-07, 1.307341556602e-05,
    0.000268493568907, 0.00546856755986, 0.03948249063199, 0.3989422802304,
)  # fmt: skip
_BULK_Q = (
    5.813543105063e-10, 9.258993637266e-08, 4.333548420343e-06, 0.0001270071374114,
    0.002505009346364, 0.03298010922816, 0.2656345899132, 1.0,
)  # fmt: skip
_BULK_END, _TAIL_START, _SMALL_CHANCE = 6.25, -4.0, 1e-5
_QUANTILE_CENTRE, _QUANTILE_HALF = 3.7, 3.4
_TAIL_SERIES, _QUANTILE_SERIES = _tail_series(), _quantile_series()


@vector
def exp(x: float) -> float:
    """With relative error below 1e-12. It stops falling at -600, so that ratios of its values stay finite."""
    x = max(x, -600.0)
    power = np.floor(lanes.multiply_add(x, 1 / _LOG2, 0.5))
    two_to_power = np.int64((np.int64(np.int32(power)) + 1023) << 52).view(np.float64)
    return lanes.polynomial(_EXP_SERIES, lanes.multiply_add(power, -_LOG2, x)) * two_to_power


@vector
def log(x: float) -> float:
    """For normal positive x, with absolute error below 1e-12."""
    bits = np.float64(x).view(np.int64) - _ROOT_HALF_BITS
    mantissa = np.int64((bits & _MANTISSA) + _ROOT_HALF_BITS).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    return np.int32(bits >> 52) * _LOG2 + s * lanes.polynomial(_ATANH_SERIES, s * s)


@vector
def normal_cdf(x: float) -> float:
    """With relative error below 1e-9 down to -34, where it stops falling."""
    size = min(abs(x), 34.0)
    t = 4 / (4 + size)
    tail = exp(-0.5 * size * size) * t * lanes.polynomial(_TAIL_SERIES, 2 * t - 1)
    return tail if x < 0 else 1 - tail


@vector
def _bulk_above_half(x: float) -> float:
    """Φ(x) − ½, twice as quick as `normal_cdf`, with absolute error below 3e-10."""
    x = min(max(x, -_BULK_END), _BULK_END)
    return x * lanes.polynomial(_BULK_P, x * x) / lanes.polynomial(_BULK_Q, x * x)


@vector_loop
def apply_chance_between(lower: Array, upper: Array, inverse_sd: float, means: Array, spare: Array) -> None:
    """From normal means to the chance of each interval, with relative error below 1e-4.

    The few small chances are taken again in the lower tail, where they keep their digits. Until then they hold the
    interval's nearer end less 1, which is negative.
    """
    for i in range(len(means)):
        spare[i] = _bulk_above_half((lower[i] - means[i]) * inverse_sd)
    n_small = 0
    for i in range(len(means)):
        low, high = (lower[i] - means[i]) * inverse_sd, (upper[i] - means[i]) * inverse_sd
        chance = _bulk_above_half(high) - spare[i]
        means[i] = chance if chance > _SMALL_CHANCE else min(high, -low) - 1
        n_small += chance <= _SMALL_CHANCE
    for i in range(len(means)):
        if not n_small:
            break
        if means[i] < 0:
            near, width = means[i] + 1, (upper[i] - lower[i]) * inverse_sd
            means[i] = max(normal_cdf(near) - normal_cdf(near - width), 1e-260)
            n_small -= 1


@vector_loop
def apply_normal_quantile(values: Array) -> None:
    """With absolute error below 1e-8."""
    for i in range(len(values)):
        square = -2 * log(max(min(values[i], 1 - values[i]), 1e-260))
        values[i] = -square if values[i] < 0.5 else square
    for i in range(len(values)):
        u = (log(abs(values[i])) - _QUANTILE_CENTRE) * (1 / _QUANTILE_HALF)
        below = lanes.polynomial(_QUANTILE_SERIES, u) - math.sqrt(abs(values[i]))
        values[i] = below if values[i] < 0 else -below


@vector_loop
def fill(target: Array, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


@vector_loop
def copy(target: Array, values: Array) -> None:
    for i in range(len(target)):
        target[i] = values[i]


@vector_loop
def dot(left: Array, right: Array) -> float:
    return lanes.dot(left, right)


@vector_loop
def add_multiple(target: Array, factor: float, values: Array) -> None:
    for i in range(len(target)):
        target[i] = lanes.multiply_add(factor, values[i], target[i])


@vector_loop
def add_products(target: Array, left: Array, right: Array) -> None:
    for i in range(len(target)):
        target[i] = lanes.multiply_add(left[i], right[i], target[i])


@vector_loop
def apply_bulk_normal_cdf(values: Array) -> None:
    """For means, where the tail's digits are idle."""
    for i in range(len(values)):
        values[i] = _bulk_above_half(values[i]) + 0.5


@vector_loop
def apply_normal_cdf(values: Array) -> None:
    """With relative error below 1e-6."""
    in_tail = 0
    for i in range(len(values)):
        in_tail += values[i] < _TAIL_START
    if not in_tail:
        apply_bulk_normal_cdf(values)
    for i in range(len(values) if in_tail else 0):
        values[i] = normal_cdf(values[i])


@vector_loop
def sum_of_logs(values: Array) -> float:
    """Leaves the logs in `values`."""
    for i in range(len(values)):
        values[i] = log(values[i])
    return lanes.total(values)


@vector_loop
def fill_uniforms(seed: float, out: Array) -> None:
    """A SplitMix64 stream started from one uniform: a tenth of the cost of asking the generator for each."""
    start = np.uint64(seed * 2.0**53) << np.uint64(11)
    for i in range(len(out)):
        bits = start + np.uint64(i + 1) * np.uint64(0x9E3779B97F4A7C15)
        bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        out[i] = (np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52
