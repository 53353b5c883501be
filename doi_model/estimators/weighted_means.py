"""Horvitz-Thompson and Hájek estimates from weights, with intervals that allow for blocks, groups and ties."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array, ratio
from doi_model.base.cached import cached_property
from doi_model.base.errors import InputError
from doi_model.base.wording import number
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


def _for_leverage(residuals: Array, groups: Array, cells: Array, used: Array) -> tuple[Array, float]:
    """Residuals about their cells' means, with what that took from each group's mean put back (CR2).

    Also the share of the groups' degrees of freedom that is left.
    """
    parts = pd.factorize(groups * (cells.max() + 1) + cells)[0]
    held = ratio(np.bincount(parts, used)[parts], np.bincount(cells, used)[cells])
    held[held > 1 - 1e-9] = 0  # a cell within one group takes nothing from its sum
    lost = (held / np.maximum(np.bincount(parts, used)[parts], 1))[used].sum() / len(np.unique(parts[used]))
    return residuals + _means_in(residuals, parts, used) * ((1 - held) ** -0.5 - 1), 1 - lost


class WeightedMeans:
    """The estimates of one experiment."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment, design = experiment, experiment.assignment()
        self._counted = np.ones(experiment.n_units) if experiment.weights is None else experiment.weights
        # Chances that are the observed shares act as exact counts do.
        self._is_balanced = design.exact or (design.blocks is not None and design.mechanism.from_data)
        self._plain = Adjusted(
            np.nan_to_num(experiment.y), cells=design.blocks if self._is_balanced else None
        )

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
            rest, left = (
                (residuals, 1.0)
                if cells is None
                else _for_leverage(residuals, groups, cells, weighting.units)
            )
            scale = signs[:, None] * shares / np.sqrt(np.maximum(1 - leverage, 0.01))[:, groups]
            scores, parts = (scale * rest).sum(axis=0) + more, signs**2 * concentration
            freedom = parts.sum() ** 2 / (parts**2 / np.maximum(1 / concentration - 1, 1)).sum()
            if weighting.is_direct and level is not None:  # both arms lie in the same groups
                freedom, left = min(freedom, max(1 / concentration.min() - 1, 1)), 1
            freedom = max(freedom * left, 1)
            yield float(np.square(sums_by(groups, scores)).sum()), freedom
            if dependence.ties_cross and level in (None, dependence.randomised):
                if cells is not None and share_inside(dependence.network, cells) > 0.5:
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

    def drift(self, weighting: Weighting, adjusted: bool) -> float:
        """The change in the treated share of neighbours that exact counts leave in the estimate."""
        sides = zip(weighting.sides, self._shares(weighting), strict=True)
        found = sum(side.coefficient * share @ side.drift for side, share in sides if side.drift is not None)
        return 0.0 if found and adjusted and self._slope else float(found)

    def _adjusted(self, weighting: Weighting) -> Adjusted:
        return adjusting.adjusted(
            self.experiment, weighting, weighting.coefficients @ self._shares(weighting)
        )

    def adjustments(self, weighting: Weighting) -> list[str]:
        """What the adjusted estimate allows for, in words."""
        undoes_drift = self.drift(weighting, False) != self.drift(weighting, True)
        return self._adjusted(weighting).names + [adjusting.NEIGHBOURS] * undoes_drift

    def hajek(self, weighting: Weighting, adjusted: bool = True) -> Interval:
        shares, used = self._shares(weighting), weighting.units
        outcome, net = self._adjusted(weighting) if adjusted else self._plain, weighting.coefficients @ shares
        residuals, mean = outcome.values - (shares @ outcome.values)[:, None], float(net @ outcome.values)
        more, uneven = np.zeros(len(net)), 0.0
        if adjusted and (drift := self.drift(weighting, False)) and self._slope:
            mean, more = mean - drift * self._slope[0], -drift * self._slope[1]
        if outcome.cells is not None and not adjusted:
            # Blocks' levels cancel, but for what unequal sizes leave on one side.
            pooled = ratio((shares * residuals).sum(axis=0), shares.sum(axis=0))
            levels = _means_in(pooled, outcome.cells, shares.sum(axis=0) > 0)
            residuals, uneven = residuals - levels, np.square(sums_by(outcome.cells, net * levels)).sum()
        variances = list(self._variances(weighting, shares, residuals * used, outcome.cells, more))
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
        terms = weighting.coefficients @ np.array(weighting.weights) * self._plain.values
        mean = np.average(terms, weights=counted)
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

    def notes(self, weighting: Weighting) -> list[str]:
        """For each row of `table`, what exact counts leave in it."""
        drifts = [self.drift(weighting, adjusted) for adjusted in (False, False, True)]
        said = "includes the spillover of {} points in the treated share of neighbours"
        return [said.format(number(100 * each, 0)) * (abs(each) > 0.02) for each in drifts]
