"""How a synthetic outcome is drawn about its index, and what it then averages."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from doi_model.base.arrays import Array

Rng = np.random.Generator


@dataclass(frozen=True)
class Outcome:
    """Without a `mean`, the outcome averages to the index itself."""

    draw: Callable[[Array], Array]
    mean: Callable[[Array], Array] | None = None


def plus(noise: Array, decimals: int = 3) -> Outcome:
    return Outcome(lambda index: (index + noise).round(decimals))


def yes_or_no(noise: Array, sd: float, cut: float = 0.0) -> Outcome:
    """Whether the index and normal noise of this SD exceed `cut`."""
    return Outcome(
        lambda index: (index + noise > cut).astype(int), lambda index: special.ndtr((index - cut) / sd)
    )


def shared_noise(rng: Rng, group: Array, shared: float) -> tuple[Array, Array]:
    """Each unit's group shock, which has `shared` of the variance, and its own noise, which has the rest of 1."""
    return rng.normal(0, shared**0.5, group.max() + 1)[group], rng.normal(0, (1 - shared) ** 0.5, len(group))


def mean_amount(index: Array) -> Array:
    return _spends(index) * np.exp(3 + 0.3 * index + 0.9**2 / 2)


def _spends(index: Array) -> Array:
    return special.expit(0.4 + 0.35 * index)


def amounts(rng: Rng) -> Outcome:
    """Whether to spend and how much are drawn apart, and both rise with the index."""

    def draw(index: Array) -> Array:
        amount = rng.lognormal(3 + 0.3 * index, 0.9)
        return (amount * (rng.random(len(index)) < _spends(index))).round(2)

    return Outcome(draw, mean_amount)
