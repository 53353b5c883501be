"""Plain comparisons between an experiment's arms, for the tables that describe its data."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from doi_model.base.arrays import Array
from doi_model.designs.assignment import Assignment
from doi_model.experiment.dependence import Grouping
from doi_model.population.population import Population


@dataclass(frozen=True, eq=False)
class Arms:
    """Each unit's arm, with 0 for the control.

    `weights` undo unequal chances of treatment, and are 0 for units that had no chance of the other arm.
    `groups` holds the units that share shocks.
    """

    codes: Array
    names: list[str]
    chance: Array
    weights: Array
    groups: Array

    def mean(self, values: Array, among: Array) -> float:
        weights = self.weights[among]
        return float(values[among] @ weights / weights.sum()) if weights.any() else np.nan

    def p_value(self, values: Array, regressors: list[Array], among: Array) -> float:
        """For the last regressor's slope: by the larger of its classical and its cluster-robust error."""
        among = among & (self.weights > 0)
        root = np.sqrt(self.weights[among])
        *others, last = (root * column[among] for column in (np.ones(len(among)), *regressors))
        basis, both = np.column_stack(others), np.column_stack([last, root * values[among]])
        x, y = (both - basis @ np.linalg.lstsq(basis, both)[0]).T
        groups = np.unique(self.groups[among], return_inverse=True)[1]
        n_groups, spare = groups.max(initial=0) + 1, len(x) - len(regressors) - 1
        if spare < 1 or n_groups < 2 or x @ x <= 1e-10 * (last @ last) or np.ptp(1.0 * values[among]) == 0:
            return np.nan
        slope = x @ y / (x @ x)
        residuals = y - slope * x
        robust = (
            np.square(np.bincount(groups, x * residuals)).sum() * n_groups / (n_groups - 1) / (x @ x) ** 2
        )
        error = np.sqrt(max(robust, residuals @ residuals / spare / (x @ x), 1e-300))
        return float(2 * special.stdtr(min(n_groups - 1, spare), -abs(slope) / error))

    def p_against_control(self, values: Array, arm: int, among: Array | bool = True) -> float:
        return self.p_value(values, [self.codes == arm], np.isin(self.codes, (0, arm)) & among)


def arms_of(population: Population, assignment: Assignment, shocks: Grouping | None) -> Arms:
    """Doses make two arms: none and some or, where few had none, the lower and the higher half."""
    treatment, chance = population.treatment, assignment.chance
    treated = treatment.values != treatment.control
    groups = np.arange(len(treated)) if shocks is None or shocks.codes.max() < 3 else shocks.codes
    if treatment.is_continuous and treated.mean() > 0.9:
        higher = treatment.values > np.median(treatment.values)
        return Arms(higher.astype(int), ["Lower doses", "Higher doses"], chance, np.ones(len(chance)), groups)
    is_open = (chance > 0) & (chance < 1)
    weights = is_open / np.where(is_open, np.where(treated, chance, 1 - chance), 1)
    if treatment.is_continuous or treatment.levels == ("0", "1"):
        return Arms(treated.astype(int), ["Control", "Treated"], chance, weights, groups)
    return Arms(treatment.values.astype(int), list(treatment.levels), chance, weights, groups)


def p_text(p_value: float) -> str:
    return "" if np.isnan(p_value) else "< 0.001" if p_value < 0.001 else f"{p_value:.3f}"
