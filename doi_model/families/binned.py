"""What counts, amounts and ordered answers share: the latent outcome is seen through ordered bins.

The bins' edges on the latent scale come from the data (Kowal and Canale, 2020), so zeros, heaps and long tails need no
parameters of their own. The mean is a sum over the bins' own means, and cannot explode as it can on a log scale.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from doi_model.base import annotations, columns
from doi_model.base.arrays import Array, evenly_spaced
from doi_model.base.cached import cached_property
from doi_model.base.errors import InputError
from doi_model.base.wording import rounded
from doi_model.families.family import Family, Remark, Seen
from doi_model.families.gaussian import Gaussian
from doi_model.families.shape import NARROW_FLOOR, WIDE_FLOOR, heap

_MOST_BINS = 40
_TOP_QUANTILES = (0.98, 0.99, 0.995, 0.998)
_EXAMPLES = 32
_FAR = 1e100
_ROUNDS = 12
_CURVE_SHAPE, _CURVE_RANGE = (129, 641), 6.0


def refuse_any(column: pd.Series, bad: Array, needs: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        number, counting = annotations.row_numbers(column, row)
        raise InputError(
            f"{needs}, but row {number} of '{column.name}' holds {column.iloc[row]}{counting}. "
            "Correct the cell, declare it a code for no answer, or choose another outcome type."
        )


def observed_numbers(column: pd.Series) -> Array:
    """The values that are there; none if any cell holds text."""
    parsed, other = columns.try_numbers(column)
    return np.zeros(0) if other.any() else parsed[np.isfinite(parsed)]


def _between(low: Array, high: Array) -> Array:
    return np.maximum(special.ndtr(np.minimum(high, -low)) - special.ndtr(np.minimum(low, -high)), 1e-260)


def _moments(low: Array, high: Array) -> tuple[Array, Array]:
    """The mean and mean square of a standard normal between two bounds."""
    chance = _between(low, high) * np.sqrt(2 * np.pi)
    at_low, at_high = np.exp(-0.5 * low**2) / chance, np.exp(-0.5 * high**2) / chance
    return np.clip(at_low - at_high, low, high), 1 + low * at_low - high * at_high


def _edges(y: Array) -> Array:
    """The largest value in each bin but the last."""
    distinct = np.unique(y)
    if len(distinct) <= _MOST_BINS:
        return distinct[:-1]
    rest = y[y > distinct[0]]
    levels = np.concatenate([np.linspace(0, 1, _MOST_BINS - len(_TOP_QUANTILES))[1:-1], _TOP_QUANTILES])
    edges = np.unique([distinct[0], *np.quantile(rest, levels, method="lower")])
    return edges[edges < distinct[-1]]


def _fit_cuts(bins: Array, project: Callable[[Array], Array]) -> tuple[Array, float]:
    """Cuts at which a normal regression gives each bin its share, and its residual SD; the latent SD is 1."""
    below, grid = np.cumsum(np.bincount(bins))[:-1] / len(bins), np.linspace(-7, 7, 281)
    cuts, means, sd = special.ndtri(below), np.zeros(len(bins)), 1.0
    for _ in range(_ROUNDS):
        ends = np.concatenate([[-_FAR], cuts, [_FAR]])
        first, second = _moments((ends[bins] - means) / sd, (ends[bins + 1] - means) / sd)
        latent = means + sd * first
        means = project(latent)
        variance = np.mean((latent - means) ** 2 + sd**2 * np.maximum(second - first**2, 0))
        total = np.sqrt(variance + means.var())
        means, sd = (means - means.mean()) / total, max(float(np.sqrt(variance) / total), 0.1)
        some = np.sort(means)[evenly_spaced(len(means), 200)]
        shares = special.ndtr((grid[:, None] - some) / sd).mean(axis=1)
        cuts = np.interp(special.ndtri(below), special.ndtri(np.clip(shares, 1e-15, 1 - 1e-15)), grid)
    return cuts, sd


@dataclass(frozen=True, eq=False)
class Binned(Family):
    """Bin k holds the values up to edges[k], and the latent outcomes up to cuts[k].

    values: each bin's mean. examples: bins by some of their members. spread: the latent residual SD.
    """

    # Bins blur what a unit's outcome says of its cluster, so the priors are firmer than the Gaussian's.
    priors = Gaussian.priors | {
        "gamma_sd": 0.4, "level_sd": 1, "sigma_shape": 4, "sigma_scale": 0.75, "lambda_shape": 3, "lambda_scale": 1,
        "alpha_scale": 0.1,
    }  # fmt: skip
    is_calibrated = True
    paper_family = "gaussian"

    edges: Array = field(default_factory=lambda: np.zeros(0))
    cuts: Array = field(default_factory=lambda: np.zeros(0))
    values: Array = field(default_factory=lambda: np.zeros(0))
    examples: Array = field(default_factory=lambda: np.zeros(0))
    spread: float = 1.0

    @classmethod
    def fitted(cls, y: Array, scaled: bool, project: Callable[[Array], Array] | None = None) -> Self:
        edges = _edges(y)
        bins = np.searchsorted(edges, y)
        cuts, spread = _fit_cuts(bins, project or np.zeros_like)
        sizes = np.bincount(bins)
        places = (np.cumsum(sizes) - sizes)[:, None] + sizes[:, None] * (
            np.arange(_EXAMPLES) + 0.5
        ) / _EXAMPLES
        return cls(
            0.0, 1.0, edges, cuts, np.bincount(bins, y) / sizes, np.sort(y)[places.astype(int)], spread
        )

    @classmethod
    def variance_floor(cls, y: Array, residuals: Array, residual_sd: float) -> float:
        """As for a Gaussian: narrow clusters would sit on a heap, such as the zeros, and hold the chains apart."""
        return WIDE_FLOOR if heap(y) else NARROW_FLOOR

    def _interval(self, y: Array) -> tuple[Array, Array]:
        ends, bins = np.concatenate([[-_FAR], self.cuts, [_FAR]]), np.searchsorted(self.edges, y)
        return ends[bins], ends[bins + 1]

    def observations(self, y: Array) -> Seen:
        lower, upper = self._interval(y)
        return Seen("interval", upper, lower)

    def working(self, y: Array) -> Array:
        scores = _moments(*self._interval(y))[0]
        return scores / scores.var()

    def latent_sd(self, working_sd: float) -> float:
        return self.spread

    def coordinates(self, variance: Array) -> tuple[Array, Array]:
        sd = np.sqrt(variance)
        return 1 / (_CURVE_RANGE * (1 + sd)), np.minimum(sd / (1 + sd), 1 - 1e-9) * (_CURVE_SHAPE[0] - 1)

    @cached_property
    def curve(self) -> Array:
        """With w = SD / (1 + SD) down, and the latent mean over (1 + SD) across, all SDs fit one table."""
        w = np.linspace(1e-9, 1, _CURVE_SHAPE[0])[:, None]
        across, table = np.linspace(-_CURVE_RANGE, _CURVE_RANGE, _CURVE_SHAPE[1]), np.zeros(_CURVE_SHAPE)
        for cut, rise in zip(self.cuts, np.diff(self.values), strict=True):
            table += rise * special.ndtr((across - cut * (1 - w)) / w)
        return table + self.values[0]

    def mean(self, mean: Array, variance: Array) -> Array:
        squeeze, down = self.coordinates(variance)
        across = np.clip(mean * squeeze + 1, 0, 2 - 1e-9) * (_CURVE_SHAPE[1] - 1) / 2
        j, k = np.asarray(down).astype(np.int64), across.astype(np.int64)
        above, below = (
            self.curve[row, k] + (across - k) * (self.curve[row, k + 1] - self.curve[row, k])
            for row in (j, j + 1)
        )
        return above + (down - j) * (below - above)

    def draw(self, mean: Array, variance: Array, rng: np.random.Generator) -> Array:
        bins = np.searchsorted(self.cuts, mean + np.sqrt(variance) * rng.standard_normal(len(mean)))
        return self.examples[bins, rng.integers(_EXAMPLES, size=len(bins))]

    def log_density(self, y: Array, mean: Array, variance: Array) -> Array:
        """Of the outcome's bin."""
        return np.log(_between(*((end - mean) / np.sqrt(variance) for end in self._interval(y))))

    def residual(
        self, y: Array, mean: Array, variance: Array, rng: np.random.Generator | None = None
    ) -> Array:
        sd = np.sqrt(variance)
        low, high = ((end - mean) / sd for end in self._interval(y))
        if rng is None:
            return sd * _moments(low, high)[0]
        drawn = special.ndtri(special.ndtr(np.minimum(low, -high)) + rng.random(len(y)) * _between(low, high))
        return sd * np.clip(np.where(low + high < 0, drawn, -drawn), low, high)

    def remark(self, y: Array, arms: pd.Categorical, residuals: Array) -> Remark:
        squares = np.square(y - y.mean())
        if len(y) >= 30 and squares.max() > 0.5 * squares.sum():
            reason = (
                f"One value, {rounded(y[squares.argmax()])}, makes up over half of the outcome's variance."
            )
            advice = "It widens every interval. Check that it is neither a slip nor a code for no answer."
            return Remark("note", reason, advice)
        zeros = f", of which {np.mean(y == 0):.0%} are 0" * bool((y == 0).any())
        return Remark(
            "pass",
            f"The outcome is fitted as {self.words.kind}. Its values run from {rounded(y.min())} to "
            f"{rounded(y.max())}{zeros}, and the model takes their shape from the data.",
        )
