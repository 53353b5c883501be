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
        return f"{kind}, with {listed(settings, quote=False)}" if settings else kind


@dataclass(frozen=True, eq=False)
class WhoIsTreated(Design):
    """A design that picks the treated, who then get `level` or the experiment's mix of levels."""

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
class Bernoulli(WhoIsTreated):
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
class Stratified(WhoIsTreated):
    """Each unit is treated independently, with the probability of its value in `column`.

    Without `probabilities`, each stratum's is the share of it that was treated.
    """

    column: str
    probabilities: Mapping[Any, float] | None = None

    def _mechanism(self, population: Population) -> Mechanism:
        strata = columns.id_texts(population.column(self.column))
        if self.probabilities is None:
            codes, treated = pd.factorize(strata)[0], as_treated(population, "each stratum's probability")
            return Independent((np.bincount(codes, treated) / np.bincount(codes))[codes])
        given = {columns.id_text(key): limits.probability(value) for key, value in self.probabilities.items()}
        if lacking := sorted(set(strata) - set(given)):
            raise InputError(
                f"No probability is given for {listed(lacking)} in '{self.column}'. Give one for each."
            )
        return Independent(pd.Series(strata).map(given).to_numpy(dtype=float))


def as_treated(population: Population, wanted: str) -> Array:
    """Who was treated, for a design that takes a figure from the data."""
    treated = population.treatment.values != population.treatment.control
    if not treated.any():
        raise InputError(f"Nobody has been treated yet, so the data cannot supply {wanted}. Give it.")
    return treated


def _how_many(count: int | None, share: float | None, n_units: int) -> int:
    if (count is None) == (share is None):
        raise InputError("Give either the number of units to treat (n) or their share, and not both.")
    if count is None:
        return round(limits.probability(share, "The share") * n_units)
    return limits.whole_number(count, "The number to treat", 0, n_units)


@dataclass(frozen=True, eq=False)
class FixedNumber(WhoIsTreated):
    """Exactly `n` units, or that `share` of them, drawn without replacement. By default, as many as were treated."""

    n: int | None = None
    share: float | None = None

    def _mechanism(self, population: Population) -> Mechanism:
        if self.n is None and self.share is None:
            return Complete(population.n_units, int(as_treated(population, "the number to treat").sum()))
        return Complete(population.n_units, _how_many(self.n, self.share, population.n_units))


@dataclass(frozen=True, eq=False)
class WholeGroups(WhoIsTreated):
    """Each group is treated as a whole, with this probability: by default, the share of groups that were.

    Without a column, components are the groups.
    """

    column: str | None
    probability: float | None = None

    def _mechanism(self, population: Population) -> Mechanism:
        return Grouped.whole(
            groups := population.groups(self.column), group_chance(population, groups, self.probability)
        )


def group_chance(population: Population, groups: Array, given: float | None) -> float:
    """The chance that a group is treated: as given, or else as observed."""
    if given is not None:
        return limits.probability(given)
    treated, sizes = as_treated(population, "the probability that a group is treated"), np.bincount(groups)
    return float((np.bincount(groups, treated)[sizes > 0] / sizes[sizes > 0]).mean())


@dataclass(frozen=True, eq=False)
class TwoStage(WhoIsTreated):
    """Each group draws one of `saturations` (evenly, or with `probabilities`); members then toss that coin.

    `saturations` may name the column that holds each group's, in shares or percent. They are then drawn as often as
    they occur.
    """

    column: str | None
    saturations: Sequence[float] | str
    probabilities: Sequence[float] | None = None

    def _mechanism(self, population: Population) -> Mechanism:
        groups, drawn = population.groups(self.column), None
        if isinstance(self.saturations, str):
            levels, drawn = _recorded_saturations(population, groups, self.saturations)
            usual = np.bincount(drawn) / len(drawn)
        elif np.iterable(self.saturations) and len(self.saturations):
            levels = np.array([limits.probability(level, "A saturation") for level in self.saturations])
            usual = np.full(len(levels), 1 / len(levels))
        else:
            raise InputError(
                "Give a list of saturations, such as [0, 0.3, 0.7], or the column that holds them."
            )
        shares = usual.tolist() if self.probabilities is None else self.probabilities
        if len(shares) != len(levels):
            raise InputError(
                f"There are {len(levels)} saturations and {len(shares)} probabilities. Give one for each."
            )
        return Grouped(groups, levels, distribution(shares), drawn)


def _recorded_saturations(population: Population, groups: Array, column: str) -> tuple[Array, Array]:
    """The distinct saturations, and each group's place among them."""
    cells = population.column(column)
    marked = not pd.api.types.is_numeric_dtype(cells) and cells.astype(str).str.contains("%").any()
    table = (cells.astype(str).str.replace("%", "") if marked else cells).to_frame(column)
    values = columns.complete_numbers(table, column, "saturation column")
    values = (values / (100 if marked or values.max() > 1 else 1)).round(6)
    if values.min() < 0 or values.max() > 1:
        raise InputError(
            f"The saturations in '{column}' must be shares from 0 to 1, or percentages. Choose another column."
        )
    of_group = np.full(groups.max() + 1, values[0])
    of_group[groups] = values
    if (odd := of_group[groups] != values).any():
        raise InputError(
            f"The saturation in '{column}' differs within the group of the unit '{population.ids[odd][0]}'. "
            "Give all of a group the same one, and check which column names the groups."
        )
    return np.unique(of_group, return_inverse=True)


def distribution(shares: Sequence[float]) -> Array:
    """Probabilities that add up to 1, but for rounding."""
    checked = np.array([limits.probability(share) for share in shares])
    if abs(checked.sum() - 1) > 0.011:
        raise InputError(f"The probabilities add up to {checked.sum():.3g}. Make them add up to 1.")
    return checked / checked.sum()


@dataclass(frozen=True, eq=False)
class Targeted(WhoIsTreated):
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
class Given(WhoIsTreated):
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


def bind(design: Design | float | str, population: Population) -> Assignment:
    """A design's distribution over these units. A probability, or a column of them, stands for coins."""
    return (design if isinstance(design, Design) else Bernoulli(design))._bind(population)
