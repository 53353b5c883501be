"""Plain comparisons between an experiment's arms, for the tables that describe its data."""

from dataclasses import dataclass

import numpy as np

from doi_model.base.arrays import Array
from doi_model.designs.assignment import Assignment
from doi_model.experiment.dependence import Grouping
from doi_model.population.population import Population
from doi_model.stats.interval import Interval
from doi_model.stats.least_squares import LeastSquares


@dataclass(frozen=True, eq=False)
class Arms:
    """Each unit's arm, with 0 for the control.

    `weights` undo unequal chances of treatment, and are 0 for units that had no chance of the other arm.
    `groups` holds the units that share shocks, and `blocks` those among whom arms are compared.
    """

    codes: Array
    names: list[str]
    chance: Array
    weights: Array
    groups: Array
    blocks: Array | None = None

    def mean(self, values: Array, among: Array) -> float:
        weights = self.weights[among]
        return float(values[among] @ weights / weights.sum()) if weights.any() else np.nan

    def p_value(self, values: Array, regressors: list[Array], among: Array) -> float:
        """For the last regressor's slope within blocks: by the wider of its robust and its classical interval."""
        among = among & (self.weights > 0)
        y, weights = 1.0 * values[among], self.weights[among]
        if among.sum() < 3 or np.ptp(y) == 0:
            return np.nan
        columns, last = [1.0 * each[among] for each in regressors], len(regressors) - 1
        blocks = [] if self.blocks is None else [self.blocks[among]]
        fit = LeastSquares(y, columns, self.groups[among], weights, blocks)
        if np.isnan((robust := fit.variance(last))[0]):
            return np.nan
        noise = np.average(fit.residuals**2, weights=weights) * len(y) / fit.spare
        classical = noise * np.square(fit.loadings(last)).sum(), fit.spare
        return Interval.widest(fit.estimate(last), [robust, classical]).p_value

    def p_against_control(self, values: Array, arm: int, among: Array | bool = True) -> float:
        return self.p_value(values, [self.codes == arm], np.isin(self.codes, (0, arm)) & among)


def arms_of(population: Population, assignment: Assignment, shocks: Grouping | None) -> Arms:
    """Doses make two arms: none and some or, where few had none, the lower and the higher half."""
    treatment, chance, blocks = population.treatment, assignment.chance, assignment.blocks
    treated = treatment.values != treatment.control
    groups = np.arange(len(treated)) if shocks is None or shocks.codes.max() < 3 else shocks.codes
    if treatment.is_continuous and treated.mean() > 0.9:
        higher = treatment.values > np.median(treatment.values)
        return Arms(
            higher.astype(int), ["Lower doses", "Higher doses"], chance, np.ones(len(chance)), groups, blocks
        )
    is_open = (chance > 0) & (chance < 1)
    weights = is_open / np.where(is_open, np.where(treated, chance, 1 - chance), 1)
    if treatment.is_continuous or treatment.levels == ("0", "1"):
        return Arms(treated.astype(int), ["Control", "Treated"], chance, weights, groups, blocks)
    return Arms(treatment.values.astype(int), list(treatment.levels), chance, weights, groups, blocks)


def p_text(p_value: float) -> str:
    return "" if np.isnan(p_value) else "< 0.001" if p_value < 0.001 else f"{p_value:.3f}"
