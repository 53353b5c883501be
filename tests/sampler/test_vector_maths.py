import itertools

import numba
import numpy as np
from scipy import stats

from doi_model.base import lanes
from doi_model.sampler import simd


def applied(function, values):
    values = np.array(values)
    numba.njit(lambda each: function(each))(values)
    return values


def test_exp_log_and_phi_match_scipy():
    functions = numba.njit(lambda x: (simd.exp(x), simd.log(abs(x) + 1e-200), simd.normal_cdf(x)))
    x = np.linspace(-34, 34, 2001)
    expected = np.column_stack([np.exp(x), np.log(abs(x) + 1e-200), stats.norm.cdf(x)])
    np.testing.assert_allclose([functions(value) for value in x], expected, rtol=1e-9, atol=0)


def test_the_quick_phi_is_used_only_where_it_keeps_its_digits():
    x = np.linspace(-30, 30, 60_001)
    np.testing.assert_allclose(applied(simd.apply_bulk_normal_cdf, x), stats.norm.cdf(x), rtol=0, atol=3e-10)
    for part in (x, x[x >= -4]):
        np.testing.assert_allclose(applied(simd.apply_normal_cdf, part), stats.norm.cdf(part), rtol=1e-6)


def test_the_quantile_matches_scipy():
    p = np.concatenate([np.logspace(-250, -1, 500), np.linspace(0.1, 1 - 1e-9, 500)])
    np.testing.assert_allclose(applied(simd.apply_normal_quantile, p), stats.norm.ppf(p), rtol=0, atol=1e-8)


def test_vector_sums_at_every_length_and_offset():
    sums = numba.njit(lambda left, right: (lanes.total(left), lanes.dot(left, right)))
    left, right = np.random.default_rng(0).integers(-99, 99, (2, 40)).astype(float)
    for start, end in itertools.combinations_with_replacement(range(41), 2):
        part = slice(start, end)
        assert sums(left[part], right[part]) == (left[part].sum(), left[part] @ right[part])


def test_an_interval_keeps_its_digits_in_either_tail():
    rng = np.random.default_rng(0)
    lower, means = rng.normal(0, 3, (2, 20_000))
    upper = lower + 10 ** rng.uniform(-4, 1, 20_000)
    lower[::7], upper[1::7] = -1e100, 1e100
    low, high = 1.5 * (lower - means), 1.5 * (upper - means)
    exact = np.where(
        low > 0, stats.norm.sf(low) - stats.norm.sf(high), stats.norm.cdf(high) - stats.norm.cdf(low)
    )
    numba.njit(lambda *given: simd.apply_chance_between(*given))(lower, upper, 1.5, means, np.empty(20_000))
    assert exact.min() < 1e-50
    np.testing.assert_allclose(means, exact, rtol=1e-4)
