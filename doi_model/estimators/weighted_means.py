"""Horvitz-Thompson and Hájek estimates from weights, with intervals that allow for blocks, groups and ties."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array, ratio
from doi_model.base.cached import cached_property
from doi_model.base.errors import InputError
from doi_model.designs.clusters import share_inside
from doi_model.estimators import adjusting
from doi_model.estimators.adjusting import Adjusted
from doi_model.estimators.weighting import Side, Weighting
from doi_model.experiment.experiment import Experiment
from doi_model.stats.interval import Interval
from doi_model.stats.variances import sums_by

ADJUSTED = "Hájek, adjusted"
_FEWEST_RARE = 4  # effective units in a comparison with nobody treated


def _means_in(values: Array, cells: Array, used: Array) -> Array:
    """For each unit, the mean of its cell's units that are used."""
    return np.asarray(ratio(sums_by(cells, values * used), sums_by(cells, used))[..., cells])


def _pooled(shares: Array, residuals: Array) -> Array:
    """Each unit's residual on the side, or sides, that it counts for."""
    return ratio((shares * residuals).sum(axis=0), shares.sum(axis=0))


def _lost_to_cells(shares: Array, residuals: Array, groups: Array, cells: Array) -> tuple[Array, float]:
    """What taking out the cells' means took from each group's mean residual (CR2), and the share of freedom left.

    Units in the cell -1 had no part in those means.
    """
    parts, counts = pd.factorize(groups * (cells.max() + 2) + cells)[0], shares.sum(axis=0) > 0
    held = np.bincount(parts)[parts] / np.bincount(cells + 1)[cells + 1]
    held[(held == 1) | (cells < 0)] = 0  # a cell within one group takes nothing from its sum
    left = 1 - held[counts][np.unique(parts[counts], return_index=True)[1]].mean()
    return _means_in(_pooled(shares, residuals), parts, counts) * ((1 - held) ** -0.5 - 1), float(left)


class WeightedMeans:
    """The estimates of one experiment."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, design = experiment, experiment.assignment()
        self._counted = np.ones(experiment.n_units) if experiment.weights is None else experiment.weights
        # Chances that are the observed shares act as exact counts do.
        self._is_balanced = design.exact or (design.blocks is not None and design.mechanism.from_data)
        self._y = np.nan_to_num(experiment.y)

    @cached_property
    def _slope(self) -> tuple[float, Array] | None:
        return adjusting.exposure_slope(self.experiment)

    def _variances(
        self,
        weighting: Weighting,
        shares: Array,
        residuals: Array,
        cells: Array | None,
        more: Array | float = 0,
    ) -> Iterator[tuple[float, float]]:
        """A variance and its degrees of freedom, for each way in which units may covary. `more` adds to the scores.

        Sums are scaled for their leverage, and the freedom is Satterthwaite's (Bell and McCaffrey, 2002).
        """
        dependence, signs = self.experiment.dependence, np.array(weighting.coefficients)
        for level in (None, *dependence.levels):
            groups = np.arange(self.experiment.n_units) if level is None else level.codes
            leverage = sums_by(groups, shares)
            concentration = np.square(leverage).sum(axis=1)
            if concentration.max() > 0.95 and level is not None:
                if level is dependence.randomised and not weighting.is_direct:
                    raise InputError(
                        "One side of the comparison is a single group, so the design alone gives no interval. That "
                        "takes at least two on each side."
                    )
                continue
            lost, left = (0.0, 1.0) if cells is None else _lost_to_cells(shares, residuals, groups, cells)
            scale = signs[:, None] * shares / np.sqrt(np.maximum(1 - leverage, 0.01))[:, groups]
            scores, parts = (scale * (residuals + lost)).sum(axis=0) + more, signs**2 * concentration
            freedom = parts.sum() ** 2 / (parts**2 / np.maximum(1 / concentration - 1, 1)).sum()
            if weighting.is_direct and level is not None:  # both arms lie in the same groups
                freedom, left = min(freedom, max(1 / concentration.min() - 1, 1)), 1
            freedom = max(freedom * left, 1)
            yield float(np.square(sums_by(groups, scores)).sum()), freedom
            if dependence.ties_cross and level in (None, dependence.randomised):
                if cells is not None and share_inside(dependence.network, cells + 1) > 0.5:
                    scores = (scale * residuals).sum(axis=0) + more  # ties already join a cell's members
                yield dependence.along_ties(scores, None if level is None else groups), freedom

    def _shares(self, weighting: Weighting) -> Array:
        """Sides by units: the weights, adding up to 1."""
        weights = np.array(weighting.weights) * weighting.units * self._counted
        if not weights.any(axis=1).all():
            raise InputError(
                "No unit with an outcome fell on one side of the comparison, so the design cannot make it."
            )
        shares = weights / weights.sum(axis=1, keepdims=True)
        if not weighting.is_direct and np.square(shares).sum(axis=1).max() > 1 / _FEWEST_RARE:
            raise InputError(
                "Too few units fell on one side of the comparison for the design alone to make it."
            )
        return np.asarray(shares)

    def _drift(self, weighting: Weighting) -> float:
        """The change in the treated share of neighbours that exact counts put into the comparison."""
        sides = zip(weighting.sides, self._shares(weighting), strict=True)
        return float(
            sum(side.coefficient * share @ side.drift for side, share in sides if side.drift is not None)
        )

    def drift_left(self, weighting: Weighting) -> float:
        """That change stays in the estimates where the design gives no slope to take it out by."""
        drift = self._drift(weighting)
        return 0.0 if drift and self._slope else drift

    def _undrifting(self, weighting: Weighting) -> tuple[float, Array]:
        """What is added to the estimates to take it out, and to each unit's score."""
        if (drift := self._drift(weighting)) and self._slope:
            return -drift * self._slope[0], -drift * self._slope[1]
        return 0.0, np.zeros(len(self._y))

    def _outcome(self, weighting: Weighting, adjusted: bool) -> Adjusted:
        if adjusted:
            return adjusting.adjusted(
                self.experiment, weighting, weighting.coefficients @ self._shares(weighting)
            )
        design = self.experiment.assignment()
        # Nothing balances, across blocks, the units that happen to have no treated neighbour.
        if (
            design.blocks is None
            or not self._is_balanced
            or (design.groups is None and not weighting.is_direct)
        ):
            return Adjusted(self._y)
        return Adjusted(self._y, cells=np.where(self._shares(weighting).any(axis=0), design.blocks, -1))

    def adjustments(self, weighting: Weighting) -> list[str]:
        """What the adjusted estimate allows for, in words."""
        return self._outcome(weighting, True).names + [adjusting.NEIGHBOURS] * bool(
            self._undrifting(weighting)[0]
        )

    def hajek(self, weighting: Weighting, adjusted: bool = True) -> Interval:
        shares, outcome = self._shares(weighting), self._outcome(weighting, adjusted)
        net, (shift, more) = weighting.coefficients @ shares, self._undrifting(weighting)
        residuals, mean = (
            outcome.values - (shares @ outcome.values)[:, None],
            float(net @ outcome.values + shift),
        )
        uneven = 0.0
        if outcome.cells is not None and not adjusted:
            # Blocks' levels cancel, but for what unequal sizes leave on one side.
            levels = _means_in(_pooled(shares, residuals), outcome.cells + 1, outcome.cells >= 0)
            residuals, uneven = residuals - levels, np.square(sums_by(outcome.cells + 1, net * levels)).sum()
        variances = list(self._variances(weighting, shares, residuals, outcome.cells, more))
        if not weighting.is_direct and not more.any():
            # A small side may have missed the outcome's tail, or all its events, so it borrows the others' spread.
            counts = 1 / np.square(shares).sum(axis=1)
            spread = counts @ (shares * residuals**2).sum(axis=1) / counts.sum()
            variances.append((spread * (net @ net), counts.sum() - len(counts)))
        return Interval.widest(
            mean, [(outcome.factor * each + uneven, freedom) for each, freedom in variances]
        )

    def horvitz_thompson(self, weighting: Weighting) -> Interval:
        counted, hajek = weighting.units * self._counted, self.hajek(weighting, adjusted=False)
        terms = weighting.coefficients @ np.array(weighting.weights) * self._y
        mean = np.average(terms, weights=counted) + self._undrifting(weighting)[0]
        if self._is_balanced:  # the two then differ only as far as the weights fail to add up
            return Interval(float(mean), float(np.hypot(hajek.sd, mean - hajek.mean)), hajek.freedom)
        single = Weighting([Side(1, counted)], weighting.units, is_direct=True)
        variances = self._variances(single, counted[None] / counted.sum(), terms[None] - mean, None)
        found = [(variance, min(freedom, hajek.freedom)) for variance, freedom in variances]
        return Interval.widest(mean, found + [(hajek.sd**2, hajek.freedom)] * (not weighting.is_direct))

    def table(self, weighting: Weighting) -> pd.DataFrame:
        found = {
            "Horvitz-Thompson": self.horvitz_thompson(weighting),
            "Hájek": self.hajek(weighting, adjusted=False),
            ADJUSTED: self.hajek(weighting),
        }
        return pd.DataFrame([each.figures() for each in found.values()], list(found))
