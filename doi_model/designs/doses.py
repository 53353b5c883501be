"""Designs that give each unit a level or a dose."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from doi_model.base import limits
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.designs.assignment import Assignment, Random
from doi_model.designs.frame import Frame
from doi_model.designs.mechanism import singly
from doi_model.designs.rules import Bernoulli, Design, Framed, distribution
from doi_model.population.population import Population
from doi_model.population.treatment import Fixed


@dataclass(frozen=True, eq=False)
class Levels(Framed):
    """Each unit gets each level, or dose, with the probability given for it: by default, its share of the block."""

    probabilities: Mapping[Any, float] | None = None

    def _arms(self) -> list[Any]:
        return list(self.probabilities or ())

    def _bind(self, population: Population) -> Assignment:
        if self.probabilities is None:
            return Bernoulli(within=self.within, exact=self.exact, eligible=self.eligible)._bind(population)
        values = np.array([population.treatment.encode(label) for label in self.probabilities])
        shares = distribution(list(self.probabilities.values()))
        return _at_shares(population, self._frame(population), values, shares)


def _at_shares(population: Population, frame: Frame, values: Array, shares: Array) -> Assignment:
    control = population.treatment.control
    treated = (values != control) & (shares > 0)
    if not treated.any():
        return Fixed(np.full(population.n_units, control), control)
    chance = min(shares[treated].sum(), 1.0)
    mechanism = singly(np.full(population.n_units, chance), frame)
    return Random(mechanism, values[treated], shares[treated] / chance, control, deals_arms=frame.exact)


@dataclass(frozen=True, eq=False)
class UniformDoses(Design):
    """Each unit independently gets a dose between `low` and `high`."""

    low: float
    high: float

    def _bind(self, population: Population) -> Assignment:
        low = limits.finite_number(self.low, "The lowest dose")
        high = limits.finite_number(self.high, "The highest dose", low)
        nodes, weights = np.polynomial.legendre.leggauss(64)
        return _doses(population, low + (high - low) * (nodes + 1) / 2, weights)


@dataclass(frozen=True, eq=False)
class NormalDoses(Design):
    """Each unit independently gets a normally distributed dose."""

    mean: float
    sd: float

    def _bind(self, population: Population) -> Assignment:
        nodes, weights = np.polynomial.hermite_e.hermegauss(64)
        mean, sd = (
            limits.finite_number(self.mean, "The mean dose"),
            limits.finite_number(self.sd, "The SD", 0),
        )
        return _doses(population, mean + sd * nodes, weights)


def _doses(population: Population, nodes: Array, weights: Array) -> Assignment:
    """A continuous distribution, stood in for by quadrature points that have its moments."""
    if not population.treatment.is_continuous:
        raise InputError(
            "A distribution of doses needs a continuous treatment. Choose another design (`doi.Levels`)."
        )
    return _at_shares(population, Frame.plain(population.n_units), nodes, weights / weights.sum())
