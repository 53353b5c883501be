"""What the rest of the product may ask of an outcome family.

Every family sees a latent normal outcome. Methods that take a `mean` and `variance` take the latent one's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, Self

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array
from doi_model.families.coding import Coding, Scores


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

    def with_unit(self, number: str) -> str:
        return number + (self.unit.removesuffix("s") if number.lstrip("−") == "1" else self.unit)


@dataclass(frozen=True, eq=False)
class Seen:
    """What the sampler is told of each latent outcome: its value, its sign, or the ends of an interval."""

    kind: Literal["exact", "sign", "interval"]
    values: Array
    lower: Array | None = None


@dataclass(frozen=True)
class Remark:
    """A family's judgement of an outcome that it was fitted to."""

    verdict: Literal["pass", "note", "warning"]
    reason: str
    advice: str = "Nothing to do."
    table: pd.DataFrame | None = None
    prefers_design: bool = False


@dataclass(frozen=True, eq=False)
class Family:
    """An instance is fitted to an outcome. The latent outcome is shown as `centre` + `scale` × the sampler's."""

    name: ClassVar[str]
    words: ClassVar[Words]
    priors: ClassVar[dict[str, float]]  # the defaults, scaled to the data
    is_linear: ClassVar[bool] = False  # the outcome's mean is the latent mean
    has_spread: ClassVar[bool] = True  # the outcome's spread says more than its mean does, so λ is learned
    has_level: ClassVar[bool] = True  # by default, clusters have their own intercept

    is_calibrated: ClassVar[bool] = False  # effects are corrected, so that fitted means balance the outcomes
    has_true_zero: ClassVar[bool] = True  # a percentage of its mean makes sense, if it is never negative
    paper_family: ClassVar[str] = ""  # what the paper's model makes of such an outcome, if not this family

    centre: float = 0.0
    scale: float = 1.0

    @classmethod
    def recognises(cls, column: pd.Series) -> bool:
        """Whether a column looks like this family's, when no earlier family has taken it."""
        raise NotImplementedError

    @classmethod
    def coding(cls, column: pd.Series, event: Any, scores: Scores) -> Coding | None:
        """The number for each answer, if the family's outcomes are answers. Otherwise `read` is asked."""
        return None

    @classmethod
    def read(cls, column: pd.Series) -> tuple[Array, list[str]]:
        """The outcome as numbers, NaN where missing, and notes. What does not suit the family is refused."""
        raise NotImplementedError

    @classmethod
    def fitted(cls, y: Array, scaled: bool, project: Callable[[Array], Array] | None = None) -> Self:
        """`project` gives the least-squares fit of any values on the model's columns."""
        return cls()

    @classmethod
    def variance_floor(cls, y: Array, residuals: Array, residual_sd: float) -> float:
        """The least variance of a cluster, as a share of the residual variance."""
        return 0.0

    @classmethod
    def sweeps(cls, y: Array) -> int:
        """To a kept draw: enough for the number of clusters to mix, and more where they are cheap."""
        return int(np.clip(2000 // len(y), 2, 8))

    def observations(self, y: Array) -> Seen:
        raise NotImplementedError

    def working(self, y: Array) -> Array:
        """A stand-in for the latent outcome, on which least squares finds about the right slopes."""
        raise NotImplementedError

    def latent_sd(self, working_sd: float) -> float:
        """The latent outcome's residual SD, as it is shown, from the working outcome's."""
        return self.scale * working_sd

    @property
    def curve(self) -> Array:
        """For compiled code: a table of the outcome's mean, or none where that is Φ. See `coordinates`."""
        return np.zeros((0, 0))

    def coordinates(self, variance: Array) -> tuple[Array, Array]:
        """What to multiply a latent mean by to get the curve's argument, and the row of the curve to read."""
        return variance**-0.5, np.zeros_like(variance)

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
