"""Every estimand is a difference of expected potential outcomes. This turns one into numbers for each draw."""

from collections.abc import Sequence

import numpy as np

from doi_model.base.arrays import Array
from doi_model.estimands.curved import CurvedContrasts
from doi_model.estimands.linear import LinearContrasts
from doi_model.estimands.worlds import Contrast
from doi_model.model.model import Model


def prepare(
    model: Model, contrasts: Sequence[Contrast], weights: Array | None = None, **options: int
) -> LinearContrasts | CurvedContrasts:
    """`weights` are over the sampler's units; by default they give the plain average."""
    weights = np.full(len(model.rows), 1 / len(model.rows)) if weights is None else weights
    return (LinearContrasts if model.family.is_linear else CurvedContrasts)(
        model, contrasts, weights, **options
    )
