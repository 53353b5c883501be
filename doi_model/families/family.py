"""What the rest of the product may ask of an outcome family.

Every family sees a latent normal outcome. Methods that take a `mean` and `variance` take the latent one's.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array


@dataclass(frozen=True)
class Words:
    """`subject` is what an effect changes, with {} for the outcome's name; it is shown times `factor`, in `unit`."""

    kind: str
    equation: str
    latex: str
    subject: str = "{}"
    factor: float = 1
    unit: str = ""
    tick_format: str = ""
    latent_scale: str = "outcome"
    latent_note: str = ""
    unclear_units: str = "The units overlap too much"
    categories: tuple[str, ...] = ()


@dataclass(frozen=True)
class Remark:
    """A family's judgement of an outcome that it was fitted to."""

    verdict: Literal["pass", "note", "warning"]
    reason: str
    advice: str = "Nothing to do."
    table: pd.DataFrame | None = None


@dataclass(frozen=True, eq=False)
class Family:
    """An instance is fitted to an outcome. The latent outcome is shown as `centre` + `scale` × the sampler's."""

    name: ClassVar[str]
    words: ClassVar[Words]
    priors: ClassVar[dict[str, float]]  # the defaults, scaled to the data
    is_linear: ClassVar[bool] = False  # the outcome's mean is the latent mean
    has_spread: ClassVar[bool] = True  # the outcome's spread says more than its mean does, so λ is learned
    has_level: ClassVar[bool] = True  # by default, clusters have their own intercept

    centre: float = 0.0
    scale: float = 1.0

    @classmethod
    def recognises(cls, column: pd.Series) -> bool:
        """Whether a column looks like this family's, when no earlier family has taken it."""
        raise NotImplementedError

    @classmethod
    def read(cls, column: pd.Series) -> tuple[Array, list[str]]:
        """The outcome as numbers, NaN where missing, and notes. What does not suit the family is refused."""
        raise NotImplementedError

    @classmethod
    def fitted(cls, y: Array, scaled: bool) -> Self:
        return cls()

    @classmethod
    def variance_floor(cls, y: Array, residuals: Array, residual_sd: float) -> float:
        """The least variance of a cluster, as a share of the residual variance."""
        return 0.0

    @classmethod
    def fewest_sweeps(cls, y: Array) -> int:
        """To a kept draw, where this outcome slows the sampler."""
        return 1

    def observations(self, y: Array) -> Array:
        """The outcome as the sampler takes it."""
        raise NotImplementedError

    def mean(self, mean: Array, variance: Array) -> Array:
        """The outcome's expectation, in its own units."""
        raise NotImplementedError

    def draw(self, mean: Array, variance: Array, rng: np.random.Generator) -> Array:
        """Simulated outcomes, in their own units."""
        raise NotImplementedError

    def log_density(self, y: Array, mean: Array, variance: Array) -> Array:
        raise NotImplementedError

    def residual(
        self, y: Array, mean: Array, variance: Array, rng: np.random.Generator | None = None
    ) -> Array:
        """The latent outcome less its mean, given the outcome: its expectation, or with `rng` a draw."""
        raise NotImplementedError

    def remark(self, y: Array, arms: pd.Categorical, residuals: Array) -> Remark:
        """`residuals` are those of least squares on the model's columns."""
        raise NotImplementedError
