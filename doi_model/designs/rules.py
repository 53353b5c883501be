"""How treatment is assigned: in the experiment (its design), or in a what-if (an allocation).

With more than two treatment values, `level` says what the treated get. Without it, they get the
levels or doses of the experiment's treated units, in the same proportions.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import columns, limits
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.wording import listed, rounded
from doi_model.designs.assignment import Assignment, Complete, Grouped, Independent, Mechanism, Random
from doi_model.population.network.centrality import importance
from doi_model.population.population import Population
from doi_model.population.treatment import Fixed


@dataclass(frozen=True, eq=False)
class Design:
    """A rule for assigning treatment."""

    def _bind(self, population: Population) -> Assignment:
        raise NotImplementedError

    def __str__(self) -> str:
        """In words, for a report."""
        kind = re.sub(r"(?<=[a-z])[A-Z]", lambda letter: f" {letter[0].lower()}", type(self).__name__)
        settings = [
            f"{name} {rounded(value, 3) if isinstance(value, float) else value}"
            for name, value in vars(self).items()
            if value is not None
        ]
        return f"{kind}, with {listed(settings, quote=False)}"


@dataclass(frozen=True, eq=False)
class _WhoIsTreated(Design):
    level: Any = field(default=None, kw_only=True, repr=False)

    def _mechanism(self, population: Population) -> Mechanism:
        raise NotImplementedError

    def _bind(self, population: Population) -> Assignment:
        treatment = population.treatment
        given = treatment.given
        if self.level is not None:
            given = np.array([treatment.encode(self.level)])
        values, counts = np.unique(given, return_counts=True)
        mechanism = self._mechanism(population)
        if len(values) == 1 and np.isin(mechanism.chance, (0, 1)).all():
            return Fixed(np.where(mechanism.chance == 1, values[0], treatment.control), treatment.control)
        return Random(mechanism, values, counts / counts.sum(), treatment.control)


@dataclass(frozen=True, eq=False)
class Bernoulli(_WhoIsTreated):
    """Each unit is treated independently, with one probability or with those in a column."""

    probability: float | str

    def __post_init__(self) -> None:
        if not isinstance(self.probability, str):
            object.__setattr__(self, "probability", limits.probability(self.probability))

    def _mechanism(self, population: Population) -> Mechanism:
        if not isinstance(self.probability, str):
            return Independent(np.full(population.n_units, self.probability))
        chance = columns.complete_numbers(population.units, self.probability, "probability column")
        for extreme in (chance.min(), chance.max()):
            limits.probability(float(extreme), f"A probability in the column '{self.probability}'")
        return Independent(chance)


@dataclass(frozen=True, eq=False)
class Stratified(_WhoIsTreated):
    """Each unit is treated independently, with the probability of its value in `column`."""

    column: str
    probabilities: Mapping[Any, float]

    def _mechanism(self, population: Population) -> Mechanism:
        strata = columns.id_texts(population.column(self.column))
        given = {columns.id_text(key): limits.probability(value) for key, value in self.probabilities.items()}
        if lacking := sorted(set(strata) - set(given)):
            raise InputError(
                f"No probability is given for {listed(lacking)} in '{self.column}'. Give one for each."
            )
        return Independent(pd.Series(strata).map(given).to_numpy(dtype=float))


def _how_many(count: int | None, share: float | None, n_units: int) -> int:
    if (count is None) == (share is None):
        raise InputError("Give either the number of units to treat (n) or their share, and not both.")
    if count is None:
        return round(limits.probability(share, "The share") * n_units)
    return limits.whole_number(count, "The number to treat", 0, n_units)


@dataclass(frozen=True, eq=False)
class FixedNumber(_WhoIsTreated):
    """Exactly `n` units, or that `share` of them, drawn without replacement."""

    n: int | None = None
    share: float | None = None

    def _mechanism(self, population: Population) -> Mechanism:
        return Complete(population.n_units, _how_many(self.n, self.share, population.n_units))


@dataclass(frozen=True, eq=False)
class WholeGroups(_WhoIsTreated):
    """Each group is treated as a whole, with this probability. Without a column, components are the groups."""

    column: str | None
    probability: float

    def _mechanism(self, population: Population) -> Mechanism:
        chance = limits.probability(self.probability)
        return Grouped(population.groups(self.column), np.array([1.0, 0.0]), np.array([chance, 1 - chance]))


@dataclass(frozen=True, eq=False)
class TwoStage(_WhoIsTreated):
    """Each group draws one of `saturations` (evenly, or with `probabilities`); members then toss that coin."""

    column: str | None
    saturations: Sequence[float]
    probabilities: Sequence[float] | None = None

    def _mechanism(self, population: Population) -> Mechanism:
        levels = np.array([limits.probability(level, "A saturation") for level in self.saturations])
        shares = [1 / len(levels) for _ in levels] if self.probabilities is None else self.probabilities
        if len(shares) != len(levels):
            raise InputError(
                f"There are {len(levels)} saturations and {len(shares)} probabilities. Give one for each."
            )
        return Grouped(population.groups(self.column), levels, _distribution(shares))


def _distribution(shares: Sequence[float]) -> Array:
    checked = np.array([limits.probability(share) for share in shares])
    if abs(checked.sum() - 1) > 0.011:
        raise InputError(f"The probabilities add up to {checked.sum():.3g}. Make them add up to 1.")
    return checked / checked.sum()


@dataclass(frozen=True, eq=False)
class Targeted(_WhoIsTreated):
    """The units highest (or lowest) in degree, eigenvector, pagerank or a column. Earlier rows win ties."""

    by: str
    share: float | None = None
    n: int | None = None
    highest: bool = True

    def _mechanism(self, population: Population) -> Mechanism:
        score = importance(population.network, population.units, self.by)
        score = np.round(score / (np.abs(score).max() or 1), 12)  # rounding error must not break ties
        rank = np.argsort(np.argsort(-score if self.highest else score, kind="stable"))
        return Independent((rank < _how_many(self.n, self.share, population.n_units)).astype(float))


@dataclass(frozen=True, eq=False)
class Given(_WhoIsTreated):
    """A list of the ids to treat, or a mapping or Series from id to treatment. Others get the control."""

    units: Any

    def __post_init__(self) -> None:
        mapped = isinstance(self.units, Mapping | pd.Series)
        if isinstance(self.units, str) or not np.iterable(self.units):
            raise InputError("Give a list of the ids to treat, or a mapping from id to treatment.")
        if isinstance(self.units, pd.Series) and self.units.index.has_duplicates:
            repeated = self.units.index[self.units.index.duplicated()]
            raise InputError(
                f"The assignment names {listed(repeated)} more than once. Keep one row for each."
            )
        object.__setattr__(self, "units", dict(self.units) if mapped else list(self.units))

    def _mechanism(self, population: Population) -> Mechanism:
        return Independent(np.isin(np.arange(population.n_units), population.rows(self.units)).astype(float))

    def _bind(self, population: Population) -> Assignment:
        if not isinstance(self.units, dict):
            return super()._bind(population)
        treatment = population.treatment
        encoded = {label: treatment.encode(label) for label in set(self.units.values())}
        values = np.full(population.n_units, treatment.control)
        values[population.rows(self.units)] = [encoded[label] for label in self.units.values()]
        return Fixed(values, treatment.control)


@dataclass(frozen=True, eq=False)
class Levels(Design):
    """Each unit independently gets each level, or dose, with the probability given for it."""

    probabilities: Mapping[Any, float]

    def _bind(self, population: Population) -> Assignment:
        values = np.array([population.treatment.encode(label) for label in self.probabilities])
        return _independent(population, values, _distribution(list(self.probabilities.values())))


def _independent(population: Population, values: Array, shares: Array) -> Assignment:
    control = population.treatment.control
    treated = (values != control) & (shares > 0)
    if not treated.any():
        return Fixed(np.full(population.n_units, control), control)
    chance = min(shares[treated].sum(), 1.0)
    return Random(
        Independent(np.full(population.n_units, chance)), values[treated], shares[treated] / chance, control
    )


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
            "A distribution of doses needs a continuous treatment. Use doi.Levels or doi.Bernoulli."
        )
    return _independent(population, nodes, weights / weights.sum())


def bind(design: Design | float | str, population: Population) -> Assignment:
    """A design's distribution over these units. A probability, or a column of them, stands for coins."""
    return (design if isinstance(design, Design) else Bernoulli(design))._bind(population)
