"""Least squares against the textbook's formulas, written out with whole matrices."""

import numpy as np
import pytest
from scipy import linalg

from doi_model.stats import variances
from doi_model.stats.least_squares import LeastSquares


def textbook(y, x, groups, weights):
    """The first slope, its CR2 variance and Bell and McCaffrey's degrees of freedom."""
    x, y = x * np.sqrt(weights)[:, None], y * np.sqrt(weights)
    solver = np.linalg.pinv(x)
    rest, vectors = np.eye(len(y)) - x @ solver, []
    for group in np.unique(groups):
        members = groups == group
        values, basis = linalg.eigh(rest[np.ix_(members, members)])
        root = basis * np.where(values > 1e-9, np.abs(values) ** -0.5, 0) @ basis.T
        vectors.append(rest[:, members] @ root @ solver[0, members])
    products = np.inner(vectors, vectors)
    return solver[0] @ y, np.square(vectors @ y).sum(), np.trace(products) ** 2 / np.square(products).sum()


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "layout", ["alone", "groups", "units in blocks", "groups in blocks", "blocks in groups"]
)
def test_cr2_and_its_freedom(layout, weighted):
    rng = np.random.default_rng(0)
    small = np.repeat(np.arange(24), rng.integers(2, 9, 24))
    alone, large, none = np.arange(len(small)), small // 3, 0 * small
    groups, blocks = {
        "alone": (alone, none),
        "groups": (small, none),
        "units in blocks": (alone, small),
        "groups in blocks": (small, large),
        "blocks in groups": (large, small),
    }[layout]
    x = rng.normal(size=(2, len(small))) + rng.normal(size=24)[small]
    y, weights = (
        x[0] + rng.normal(size=len(small)) * (1 + x[0] ** 2),
        rng.uniform(1, 1 + 4 * weighted, len(small)),
    )
    fit = LeastSquares(y, x, groups, weights, [blocks])
    whole = np.column_stack([x.T, np.eye(blocks.max() + 1)[blocks]])
    assert (fit.estimate(0), *fit.variance(0)) == pytest.approx(textbook(y, whole, groups, weights))


def test_crossed_fixed_effects_and_repeated_columns():
    rng = np.random.default_rng(1)
    first, second = rng.integers(12, size=(2, 600))
    x = rng.normal(size=600) + first / 4
    y = 2 * x + np.sin(first) + second + rng.normal(size=600)
    fit = LeastSquares(y, [x, 3 * x + 1, 1.0 * (second == 2)], absorb=[first, second])
    whole = np.column_stack([x, np.eye(12)[first], np.eye(12)[second]])
    slope, variance, _ = textbook(y, whole, np.arange(600), np.ones(600))
    assert fit.kept.tolist() == [True, False, False] and np.isnan(fit.interval(1).sd)
    assert fit.estimate(0) == pytest.approx(slope)
    assert fit.variance(0)[0] == pytest.approx(variance, rel=0.01)


def test_intraclass_correlation():
    rng, groups = np.random.default_rng(2), np.arange(40_000) // 8
    residuals = 0.5 * rng.normal(size=5000)[groups] + rng.normal(size=len(groups))
    assert variances.intraclass_correlation(residuals, groups) == pytest.approx(0.2, abs=0.02)


def test_a_column_that_varies_only_by_rounding_is_a_constant():
    sizes = np.arange(10, 50)
    chance = np.array([np.full(size, 0.35).cumsum()[-1] / size for size in sizes])
    assert np.ptp(chance) > 0
    assert list(LeastSquares(np.log(sizes), [chance, sizes % 3]).kept) == [False, True]
