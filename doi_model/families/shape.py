"""Signs that an outcome is not a shifted normal: a heap on one value, or one long tail."""

import numpy as np

from doi_model.base.arrays import Array

WIDE_FLOOR = 0.8  # a cluster's least variance on such an outcome, as a share of the residual variance
NARROW_FLOOR = 0.1
_HEAP_SHARE = 0.1
_TAIL_RATIO = 2.5
_FEWEST_UNITS = 30


def spacing(y: Array) -> float:
    return float(np.median(np.diff(np.unique(y))))


def heap(y: Array) -> tuple[float, float] | None:
    """A value held by far more units than rounding explains, and their share."""
    values, counts = np.unique(y, return_counts=True)
    share = counts.max() / len(y)
    by_rounding = spacing(y) / (y.std() * np.sqrt(2 * np.pi))
    if len(y) >= _FEWEST_UNITS and share >= max(_HEAP_SHARE, 2 * by_rounding):
        return float(values[counts.argmax()]), float(share)
    return None


def tail_ratio(residuals: Array) -> float:
    """How many times further the longer tail reaches from the median than the shorter."""
    low, middle, high = np.quantile(residuals, [0.01, 0.5, 0.99])
    shorter, longer = sorted([middle - low, high - middle])
    return float(longer / shorter) if shorter > 0 else 1.0


def is_lopsided(y: Array, residuals: Array) -> bool:
    """Whether the outcome has one long tail that the regression does not account for."""
    return len(y) >= _FEWEST_UNITS and min(tail_ratio(y), 1.25 * tail_ratio(residuals)) > _TAIL_RATIO


def leans_on_zero(y: Array) -> bool:
    """Whether an outcome is never negative, and is heaped on zero or skewed away from it.

    A normal outcome that was merely rounded is neither, and nor is one that lies far above zero.
    """
    if len(y) < _FEWEST_UNITS or y.min() < 0 or np.ptp(y) == 0:
        return False
    standard = (y - y.mean()) / y.std()
    skewed = np.mean(standard**3) > max(0.6, 4 * np.sqrt(6 / len(y)))
    return bool(
        np.mean(y == 0) >= 0.05 or (skewed and (y.min() < 1.5 * y.std() or tail_ratio(y) > _TAIL_RATIO))
    )
