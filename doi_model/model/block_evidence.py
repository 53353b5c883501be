"""What least squares says of blocks: whether their levels differ, and whether they have two slopes or one."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from doi_model.base.arrays import Array
from doi_model.model.blueprint import Blocking

KIND_SD = 0.7  # of a kind's coefficient, in residual SDs for each root mean square of its column
_GAPS = np.array([0.15, 0.4, 0.7, 1.05, 1.5, 2.2, 3.5])  # between two kinds' slopes, in the same unit
_SHARES = np.arange(0.04, 0.5, 0.075)
_LEVEL_VARIANCES = np.geomspace(1e-3, 30, 60)  # in residual variances


@dataclass(frozen=True, eq=False)
class Moments:
    """By block: weighted sums of 1, the exposure m, m², the residual r and m r.

    Residuals have variance 1 within blocks, and the exposure has mean square 1.
    """

    weight: Array
    exposure: Array
    square: Array
    residual: Array
    product: Array

    def _log_likelihoods(self, variance: Array | float, slope: Array | float = 0.0) -> Array:
        """Up to a constant, with a level of this variance integrated out. The last axis is the block."""
        left, growth = self.residual - slope * self.exposure, 1 + variance * self.weight
        within = slope * (self.product - 0.5 * slope * self.square)
        return np.asarray(within + 0.5 * (left**2 * variance / growth - np.log(growth)))

    def levels(self) -> tuple[float, float]:
        """The likeliest variance of the levels, and its log-likelihood against none."""
        totals = self._log_likelihoods(_LEVEL_VARIANCES[:, None]).sum(axis=1)
        return float(_LEVEL_VARIANCES[totals.argmax()]), float(totals.max())

    def within(self, inflation: Array | float = 1.0) -> "Moments":
        """With slopes learned inside blocks alone, and each one's variance times its `inflation`."""
        mean = self.exposure / self.weight
        square, product = (
            np.maximum(self.square - mean * self.exposure, 0),
            self.product - mean * self.residual,
        )
        return replace(self, exposure=0 * mean, square=square / inflation, product=product / inflation)

    def evidence(self, blocking: Blocking) -> float:
        """The log Bayes factor of two slopes against one.

        A covariate's own slope has taken some or all of what its kinds add to the blocks' levels.
        """
        found = self._on_grid(blocking.stay)
        if blocking.form in ("groups", "communities"):
            return float(found)
        return float(np.logaddexp(found, self.within()._on_grid(blocking.stay)) - np.log(2))

    def _on_grid(self, stay: float) -> Array:
        """Slopes take the variance that they explain from the levels. Residuals may be cases by 1 by blocks."""
        totals = self._log_likelihoods(_LEVEL_VARIANCES[:, None]).sum(axis=-1)
        whole = _LEVEL_VARIANCES[totals.argmax(axis=-1)][..., None, None]
        grid = np.meshgrid(np.concatenate([_GAPS, -_GAPS]), _SHARES, [0.1, 0.5] if self.exposure.any() else 1)
        gap, share, kept = (each.reshape(-1, 1) for each in grid)
        explained = gap**2 * share * (1 - share) * np.mean((self.exposure / self.weight) ** 2)
        variance = np.maximum(whole - explained, kept * whole)
        few, many = (self._log_likelihoods(variance, gap * side) for side in (1 - share, -share))
        prior = -0.25 * (gap / KIND_SD) ** 2 + np.log(np.interp(abs(gap), _GAPS, np.gradient(_GAPS)))
        with_two = _sum_over_kinds(few - many, share[:, 0], stay) + many.sum(axis=-1)
        return np.asarray(
            special.logsumexp(with_two + special.log_softmax(prior[:, 0]), axis=-1) - totals.max(axis=-1)
        )

    def detectable(self, blocking: Blocking, needed: float) -> float:
        """By simulation: the gap that gives this evidence four times in five, if a third of the blocks differ."""
        size, rng, cases = len(self.weight), np.random.default_rng(0), []
        total_sd, slope_sd = (
            np.sqrt(self.weight + self.weight**2 * self.levels()[0]),
            np.sqrt(self.within().square),
        )
        for _ in range(int(np.clip(2000 // size, 1, 20))):
            differs = (np.arange(size) if blocking.stay else rng.permutation(size)) < max(round(size / 3), 1)
            slopes, totals = (
                differs - np.average(differs, weights=self.square + 1e-12),
                rng.normal(0, total_sd),
            )
            cases.append((slopes, totals, totals * self.exposure / self.weight + rng.normal(0, slope_sd)))
        slopes, totals, products = np.stack(cases, axis=1)[:, :, None]

        def is_found(gap: float) -> bool:
            simulated = replace(
                self,
                residual=totals + gap * slopes * self.exposure,
                product=products + gap * slopes * self.square,
            )
            simulated = simulated.within() if blocking.form in ("bands", "categories") else simulated
            return bool(np.quantile(simulated._on_grid(blocking.stay), 0.2) > needed)

        low, high = _GAPS[0] / 4, _GAPS[-1]
        if not is_found(high):
            return np.inf
        for _ in range(6):
            middle = np.sqrt(low * high)
            low, high = (low, middle) if is_found(middle) else (middle, high)
        return float(high)


def _sum_over_kinds(log_ratios: Array, share: Array, stay: float) -> Array:
    """For each row, the log of the likelihood's mean over the ways to give blocks the rarer kind."""
    ratios = np.exp(np.minimum(log_ratios, 30))
    total = np.maximum(log_ratios - 30, 0).sum(axis=-1)
    if not stay:
        return np.asarray(total + np.log1p(share[:, None] * (ratios - 1)).sum(axis=-1))
    chance = share
    for ratio in np.moveaxis(ratios, -1, 0):
        whole = 1 + chance * (ratio - 1)
        total, chance = total + np.log(whole), stay * chance * ratio / whole + (1 - stay) * share
    return np.asarray(total)
