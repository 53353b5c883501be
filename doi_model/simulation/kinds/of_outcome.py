"""Kinds that differ in what sort of number the outcome is."""

import numpy as np
from scipy import special

from doi_model.base.arrays import Array
from doi_model.simulation.kinds.kind import kind
from doi_model.simulation.outcomes import Outcome, Rng, amounts, mean_amount, plus
from doi_model.simulation.process import Process
from doi_model.simulation.settings import friends

_ANSWER_CUTS = np.array([-1.5, 0.0, 1.0, 2.6])
_ENORMOUS_CHANCE, _ENORMOUS_FACTOR = 0.005, 30


@kind("Heavy tails")
def heavy_tails(rng: Rng, n_units: int) -> Process:
    """Noise from t with 2.5 degrees of freedom."""
    return Process(friends(rng, n_units), plus(rng.standard_t(2.5, n_units)))


@kind("Skewed noise")
def skewed(rng: Rng, n_units: int) -> Process:
    """Exponential noise. Everyone gains alike, so there are no kinds of unit to find."""
    return Process(friends(rng, n_units), plus(rng.exponential(size=n_units) - 1))


@kind("Visits")
def visits(rng: Rng, n_units: int) -> Process:
    """Overdispersed counts, on which the effects multiply."""

    def mean(index: Array) -> Array:
        return np.exp(0.3 + 0.45 * index)

    counts = Outcome(lambda index: rng.poisson(mean(index) * rng.gamma(1.5, 1 / 1.5, n_units)), mean)
    return Process(friends(rng, n_units), counts)


@kind("Ordered answers")
def ordered(rng: Rng, n_units: int) -> Process:
    """Answers on a five-point scale."""
    answers = Outcome(
        lambda index: 1 + np.searchsorted(_ANSWER_CUTS, index + rng.logistic(size=n_units)),
        lambda index: 1 + special.expit(index[..., None] - _ANSWER_CUTS).sum(axis=-1),
    )
    return Process(friends(rng, n_units), answers)


@kind("Spending")
def spending(rng: Rng, n_units: int) -> Process:
    """A third spend nothing, and the rest lognormal amounts."""
    return Process(friends(rng, n_units), amounts(rng))


@kind("Messy amounts")
def messy_amounts(rng: Rng, n_units: int) -> Process:
    """Spending that heaps on round numbers, with one value in 200 thirty times too large."""
    tidy, inflation = amounts(rng), 1 + _ENORMOUS_CHANCE * (_ENORMOUS_FACTOR - 1)

    def draw(index: Array) -> Array:
        amount = tidy.draw(index) * np.where(rng.random(n_units) < _ENORMOUS_CHANCE, _ENORMOUS_FACTOR, 1)
        step = np.select([amount < 10, amount < 50, amount < 200], [1, 10, 50], 100)
        heaped = step * np.floor(amount / step + rng.random(n_units))  # up or down at odds that keep the mean
        return np.where(rng.random(n_units) < 0.6, heaped, amount).round(2)

    return Process(friends(rng, n_units), Outcome(draw, lambda index: inflation * mean_amount(index)))
