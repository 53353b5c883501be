"""What an assignment is worth beside spending at random, without the flattery of having been chosen."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from doi_model.base.arrays import Array, evenly_spaced
from doi_model.designs.assignment import Assignment, Random, lottery
from doi_model.estimands.contrasts import prepare
from doi_model.estimands.definitions import contrast_for
from doi_model.estimands.worlds import World
from doi_model.mu import law
from doi_model.mu.column import Column
from doi_model.population.treatment import Fixed
from doi_model.posterior import departures
from doi_model.posterior.stored_draws import StoredDraws
from doi_model.sampler.draws import Draws
from doi_model.stats.least_squares import LeastSquares
from doi_model.targeting.budget import Budget

_LOTTERY_CELLS, _FEWEST_LOTTERIES, _MOST_LOTTERIES = 20_000, 50, 200
_GROWTH_DRAWS = 100
# The prior of real differences' variance, as a multiple of their estimates': none at all, or anything up to vast.
_SIGNALS = np.concatenate([[0], np.geomspace(0.3, 1e4, 60)])
_SIGNAL_PRIOR = np.concatenate([[0.5], np.full(60, 0.5 / 60)])


def shrunk(draws: Array) -> Array:
    """Draws of coefficients that had a flat prior, as they would be under one that allows all to be 0.

    That prior is Zellner's, with a point mass at g = 0. Given g, the posterior is the flat one with its mean
    and variance multiplied by g / (1 + g).
    """
    (n_draws, width), mean = draws.shape, draws.mean(axis=0)
    precision = np.linalg.pinv(np.atleast_2d(np.cov(draws.T))) * max(n_draws - width - 2, 0) / (n_draws - 1)
    log_weights = -0.5 * (width * np.log1p(_SIGNALS) + mean @ precision @ mean / (1 + _SIGNALS))
    weights = _SIGNAL_PRIOR * np.exp(log_weights - log_weights.max())
    levels = (np.random.default_rng(0).permutation(n_draws) + 0.5) / n_draws
    signal = _SIGNALS[np.searchsorted(np.cumsum(weights / weights.sum())[:-1], levels), None]
    kept = signal / (1 + signal)
    return kept * mean + np.sqrt(kept) * (draws - mean)


@dataclass(frozen=True, eq=False)
class _Growth:
    """Draws of what the residuals add to each exposure's slope, for each SD of a unit's untreated mean, `level`."""

    level: Array
    columns: list[Column]
    slopes: Array


def _growth(kept: StoredDraws, drawn: Draws) -> _Growth | None:
    model, treatment = kept.model, kept.model.experiment.treatment
    some = drawn.take(evenly_spaced(len(drawn), _GROWTH_DRAWS))
    pooled, untreated = departures.pooled(model, some), (World(treatment.control, treatment.nobody), None)
    level = prepare(model, [untreated], np.ones(len(model.rows))).by_unit(pooled).mean(axis=0)
    if level.std() <= 1e-6 * np.abs(level).max():
        return None
    level = (level - level.mean()) / level.std()
    exposures = sorted({model.blueprint.parts[place].exposure for place in model.blueprint.lead})
    luck = (model.observed - model.expected)[exposures][:, model.rows]
    residuals = departures.residuals_of(model, replace(pooled, correction=some.correction))
    groups = model.groups if len(model.groups) else None
    fitted = LeastSquares(
        residuals, [*(level * luck), *luck, level], groups, absorb=departures.blocks_of(model)
    )
    found = [fitted.interval(place) for place in range(len(exposures))]
    noise = np.random.default_rng(0).standard_normal((len(drawn), len(found)))
    slopes = np.nan_to_num([each.mean for each in found] + noise * [each.sd for each in found])
    return _Growth(level, [model.columns[place] for place in exposures], slopes)


class Valuer:
    """Draws of the mean outcome under an assignment, less that with nobody treated.

    A choice made on the posterior needs no correction where the prior shrinks as it should. The prior of each
    arm's own covariate slopes is nearly flat, so a search would profit from their noise. They are shrunk here.

    A count or an amount is modelled so that effects grow with the untreated mean, which skewed noise can mimic. How
    far they do is left to the data: calibration's slopes say it of the direct effect, and `_Growth` of spillover.
    """

    def __init__(self, kept: StoredDraws, responsiveness: Array, draws: int | None) -> None:
        self.kept, self.draws, model = kept, draws, kept.model
        control, treated = model.parameter_of[:, 1:]
        differs, drawn = control != treated, kept.draws(draws)
        coefficients = drawn.theta[:, model.shared]
        if kept.family.is_calibrated:  # calibration has such slopes too, in the outcome's units
            coefficients = coefficients * responsiveness.mean() + drawn.correction[:, model.shared]
            responsiveness = np.ones(len(responsiveness))
        covariates = model.problem.columns[1 : model.parameter_of.shape[1]][differs]
        centred = covariates - covariates.mean(axis=1, keepdims=True)
        self._growth = _growth(kept, drawn) if kept.family.is_calibrated else None
        if self._growth:
            centred -= np.outer(centred @ self._growth.level / len(model.rows), self._growth.level)
        self._loadings = centred * responsiveness / len(model.rows)
        gaps = coefficients[:, treated[differs]] - coefficients[:, control[differs]]
        self._shrinkage = shrunk(gaps) - gaps if gaps.size and len(gaps) > 1 else 0 * gaps

    def _of(self, assignments: Sequence[Assignment]) -> Array:
        model = self.kept.model
        contrasts = [contrast_for("overall", model.experiment, each) for each in assignments]
        loadings = np.array([self._loadings @ each.chance[model.rows] for each in assignments])
        values = self.kept.average(contrasts, draws=self.draws) + self._shrinkage @ loadings.T
        if growth := self._growth:
            exposures = [
                law.expectation(growth.columns, model.experiment.treatment, each) for each in assignments
            ]
            values += (
                growth.slopes
                @ (np.array(exposures)[:, :, model.rows] @ (growth.level * model.unit_weights)).T
            )
        return values

    def of_sets(self, sets: Sequence[Array] | Array) -> Array:
        """Draws by sets."""
        return self._of([Fixed(treated.astype(float), 0.0) for treated in sets])

    def at_random(self, budgets: Sequence[Budget]) -> Array:
        """Draws by budgets, when each is spent on the eligible in a random order."""
        lotteries = [_lottery(budget) for budget in budgets]
        values = self._of(lotteries)
        count = min(_LOTTERY_CELLS // len(budgets[0].cost), _MOST_LOTTERIES)
        for place, (budget, each) in enumerate(zip(budgets, lotteries, strict=True)):
            if count >= _FEWEST_LOTTERIES and isinstance(each, Random) and each.is_independent:
                # Among few units a lottery is not quite a coin each. Add the difference, as some lotteries show it.
                drawn = budget.lotteries(count)
                as_coins = self._of([lottery(drawn.mean(axis=0))])[:, 0]
                values[:, place] += self.of_sets(drawn).mean(axis=1) - as_coins
        return values


def _lottery(budget: Budget) -> Assignment:
    """Exact where all units have one cost and one chance. Otherwise, a coin for each at its own chance."""
    chance = budget.chances()
    if np.isin(chance, (0, 1)).all():
        return Fixed(chance, 0.0)
    if np.ptp(chance) == 0 and np.ptp(budget.cost) == 0:
        return lottery(np.full(len(chance), round(chance.sum()) / len(chance)), exact=True)
    return lottery(chance)
