"""Which of several allocations is best, when some differ by no more than rounding."""

import numpy as np

from doi_model.base.arrays import Array

_SAMPLING_ERROR = 0.02  # of an effect that is averaged over sampled assignments
_SHARE_OF_SD = 0.1


def negligible_gap(scores: Array, n_treated: float) -> float:
    """The largest difference that says nothing about the allocations. `scores` is draws by allocations.

    A budget is rounded to whole units, and some expectations are sampled. Either shifts every draw the same
    way, so that of two equal allocations one would seem surely better.
    """
    size, sd = np.abs(scores.mean(axis=0)).max(), scores.std(axis=0).min()
    return float(max((_SAMPLING_ERROR + 0.5 / max(n_treated, 1)) * size, _SHARE_OF_SD * sd))


def chances_of_best(scores: Array, gap: float) -> Array:
    """In each draw, the allocations within `gap` of the highest score share the credit."""
    best = scores >= scores.max(axis=1, keepdims=True) - gap
    return (best / best.sum(axis=1, keepdims=True)).mean(axis=0)
