"""A measured outcome: the latent normal outcome itself."""

from collections.abc import Callable
from typing import Self

import numpy as np
import pandas as pd

from doi_model.base import columns
from doi_model.base.arrays import Array
from doi_model.families.family import Family, Remark, Seen, Words
from doi_model.families.shape import WIDE_FLOOR, heap, is_lopsided, spacing, tail_ratio


class Gaussian(Family):
    name = "gaussian"
    words = Words(
        kind="numeric",
        equation="The outcome is xβ + G + noise of variance λ.",
        latex=r"Y_i \sim N(x_i\beta_{Z_i} + G_i,\ \lambda_{Z_i})",
    )
    priors = {
        "intercept_sd": 5, "beta_mean": 0, "beta_sd": 2.5,
        "gamma_mean": 0, "gamma_centre_sd": 1, "gamma_sd": 2.5, "level_sd": 2.5,
        "sigma_shape": 2, "sigma_scale": 0.25, "lambda_shape": 2, "lambda_scale": 0.5,
        "alpha_shape": 2, "alpha_scale": 0.2, "decay_median": 1, "decay_sd": 0.75,
    }  # fmt: skip
    is_linear = True

    @classmethod
    def recognises(cls, column: pd.Series) -> bool:
        return True

    @classmethod
    def read(cls, column: pd.Series) -> tuple[Array, list[str]]:
        return columns.numbers(column, "outcome"), []

    @classmethod
    def fitted(cls, y: Array, scaled: bool, project: Callable[[Array], Array] | None = None) -> Self:
        return cls(float(y.mean()), float(y.std())) if scaled else cls()

    @classmethod
    def variance_floor(cls, y: Array, residuals: Array, residual_sd: float) -> float:
        """Without a floor a cluster can sit on a heap, or on the crowded end of a skewed outcome. Those units then
        look free of noise, and the effect on them is reported, with great confidence, as the effect on the mean.
        """
        if heap(y) or is_lopsided(y, residuals):
            return WIDE_FLOOR
        return min(0.5 * (spacing(y) / residual_sd) ** 2, WIDE_FLOOR)

    def observations(self, y: Array) -> Seen:
        return Seen("exact", self.working(y))

    def working(self, y: Array) -> Array:
        return (y - self.centre) / self.scale

    def mean(self, mean: Array, variance: Array) -> Array:
        return self.centre + self.scale * mean

    def draw(self, mean: Array, variance: Array, rng: np.random.Generator) -> Array:
        return self.centre + self.scale * (mean + np.sqrt(variance) * rng.standard_normal(len(mean)))

    def log_density(self, y: Array, mean: Array, variance: Array) -> Array:
        squares = (self.working(y) - mean) ** 2
        return -0.5 * (np.log(2 * np.pi * variance) + squares / variance) - np.log(self.scale)

    def residual(
        self, y: Array, mean: Array, variance: Array, rng: np.random.Generator | None = None
    ) -> Array:
        return self.working(y) - mean

    def remark(self, y: Array, arms: pd.Categorical, residuals: Array) -> Remark:
        advice = (
            "A mixture of shifted normals can then miss the effect on the mean, so do not rely on the model's "
            "intervals. Give 'count', 'amount' or 'ordinal' as the outcome type if it is one, and else 'irregular', "
            "which takes any shape. Or prefer the design-based estimate."
        )
        if found := heap(y):
            reason = f"The outcome is heaped: {found[1]:.0%} of units have exactly {found[0]:g}."
            return Remark("warning", reason, advice, prefers_design=True)
        if is_lopsided(y, residuals):
            reason = f"The outcome is skewed: one tail reaches {tail_ratio(y):.1f} times as far as the other."
            return Remark("warning", reason, advice, prefers_design=True)
        return Remark("pass", "The outcome has no heap on one value, and no long one-sided tail.")
