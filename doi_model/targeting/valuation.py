"""What an assignment is worth beside spending at random, without the flattery of having been chosen."""

from collections.abc import Sequence

import numpy as np

from doi_model.base.arrays import Array
from doi_model.designs.assignment import Assignment, Random, lottery
from doi_model.estimands.definitions import contrast_for
from doi_model.population.treatment import Fixed
from doi_model.posterior.stored_draws import StoredDraws
from doi_model.targeting.budget import Budget

_LOTTERY_CELLS, _FEWEST_LOTTERIES, _MOST_LOTTERIES = 20_000, 50, 200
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


class Valuer:
    """Draws of the mean outcome under an assignment, less that with nobody treated.

    A choice made on the posterior needs no correction where the prior shrinks as it should. The prior of each
    arm's own covariate slopes is nearly flat, so a search would profit from their noise. They are shrunk here.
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
        self._loadings = centred * responsiveness / len(model.rows)
        gaps = coefficients[:, treated[differs]] - coefficients[:, control[differs]]
        self._shrinkage = shrunk(gaps) - gaps if gaps.size and len(gaps) > 1 else 0 * gaps

    def _of(self, assignments: Sequence[Assignment]) -> Array:
        model = self.kept.model
        contrasts = [contrast_for("overall", model.experiment, each) for each in assignments]
        loadings = np.array([self._loadings @ each.chance[model.rows] for each in assignments])
        return self.kept.average(contrasts, draws=self.draws) + self._shrinkage @ loadings.T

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
