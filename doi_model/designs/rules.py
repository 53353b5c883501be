"""How treatment is assigned: in the experiment (its design), or in a what-if (an allocation).

With more than two treatment values, `level` says what the treated get. Without it, they get the
levels or doses of the experiment's treated units, in the same proportions.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import columns, limits
from doi_model.base.arrays import Array, ratio
from doi_model.base.errors import InputError
from doi_model.base.wording import listed, rounded
from doi_model.designs.assignment import Assignment, Random
from doi_model.designs.frame import Columns, Eligibility, Frame, frame_of, named
from doi_model.designs.mechanism import Mechanism, in_groups, singly
from doi_model.population.network.centrality import importance
from doi_model.population.population import Population
from doi_model.population.treatment import Fixed
from doi_model.stats.variances import sums_by


@dataclass(frozen=True, eq=False)
class Design:
    """A rule for assigning treatment."""

    def _bind(self, population: Population) -> Assignment:
        raise NotImplementedError

    def _arms(self) -> list[Any]:
        """The levels that it names."""
        return []

    def __str__(self) -> str:
        """In words, for a report."""
        kind = re.sub(r"(?<=[a-z])[A-Z]", lambda letter: f" {letter[0].lower()}", type(self).__name__)
        settings = [
            f"{name} {rounded(value, 3) if isinstance(value, float) else value}"
            for name, value in vars(self).items()
            if value is not None and name not in ("within", "exact")
        ] + ["exact counts"] * getattr(self, "exact", False)
        words = f"{kind}, with {listed(settings, quote=False)}" if settings else kind
        return f"{words}, within {named(within)}" if (within := getattr(self, "within", None)) else words


@dataclass(frozen=True, eq=False)
class Framed(Design):
    """A design that may be drawn in blocks, with exact counts, and among the eligible.

    within: the column or columns that name the blocks. Pairs are blocks of two.
    exact: arms, saturations and each group's count are dealt out as evenly as the numbers allow, and remainders by lot.
    eligible: a yes-or-no column, or values by column, such as {"poor": "yes"}. The others are never treated.
    """

    within: Columns = field(default=None, kw_only=True)
    exact: bool = field(default=False, kw_only=True)
    eligible: Eligibility = field(default=None, kw_only=True)

    def _frame(self, population: Population) -> Frame:
        return frame_of(population, self.within, self.exact, self.eligible)


@dataclass(frozen=True, eq=False)
class WhoIsTreated(Framed):
    """A design that picks the treated, who then get `level` or the experiment's mix of levels."""

    level: Any = field(default=None, kw_only=True, repr=False)

    def _mechanism(self, population: Population, frame: Frame) -> Mechanism:
        raise NotImplementedError

    def _bind(self, population: Population) -> Assignment:
        treatment = population.treatment
        given = treatment.given
        if self.level is not None:
            given = np.array([treatment.encode(self.level)])
        values, counts = np.unique(given, return_counts=True)
        mechanism = self._mechanism(population, self._frame(population))
        if len(values) == 1 and np.isin(mechanism.chance, (0, 1)).all():
            return Fixed(np.where(mechanism.chance == 1, values[0], treatment.control), treatment.control)
        mix, by_block = counts / counts.sum(), None
        if self.within and mechanism.from_data and len(values) > 1 and not treatment.is_continuous:
            # A group that is treated whole draws its arm once.
            each = ratio(1.0, mechanism.sizes)[mechanism.sets] if mechanism.is_whole else 1.0
            held = np.array([mechanism.frame.count(each * (treatment.values == value)) for value in values])
            by_block = np.where(held.any(axis=0), ratio(held, held.sum(axis=0)), mix[:, None]).T
        return Random(mechanism, values, mix, treatment.control, by_block, self.exact)


@dataclass(frozen=True, eq=False)
class Bernoulli(WhoIsTreated):
    """Each unit is treated independently, with one probability or with those in a column.

    Without `probability`, each block's is the share of it that was treated.
    """

    probability: float | str | None = None

    def __post_init__(self) -> None:
        if self.probability is not None and not isinstance(self.probability, str):
            object.__setattr__(self, "probability", limits.probability(self.probability))

    def _mechanism(self, population: Population, frame: Frame) -> Mechanism:
        if self.probability is None:
            return _as_observed(population, frame, "the probability")
        if not isinstance(self.probability, str):
            return singly(np.full(population.n_units, self.probability), frame)
        chance = np.zeros(population.n_units)
        chance[frame.eligible] = columns.complete_numbers(
            population.units[frame.eligible], self.probability, "probability column"
        )
        for extreme in (chance.min(), chance.max()):
            limits.probability(float(extreme), f"A probability in the column '{self.probability}'")
        return singly(chance, frame)


@dataclass(frozen=True, eq=False)
class Stratified(WhoIsTreated):
    """Each unit is treated independently, with the probability of its value in `column`.

    Without `probabilities`, each stratum's is the share of it that was treated.
    """

    column: str
    probabilities: Mapping[Any, float] | None = None

    def _frame(self, population: Population) -> Frame:
        frame, cells = super()._frame(population), population.column(self.column)
        codes, labels = pd.factorize(columns.id_texts(cells))
        blocks, keys = pd.factorize(frame.blocks * len(labels) + codes)
        names = [f"{frame.labels[key // len(labels)]} {labels[key % len(labels)]}".strip() for key in keys]
        within = named(list(dict.fromkeys(filter(None, [frame.within, str(cells.name)]))))
        return replace(frame, blocks=blocks, within=within, labels=names)

    def _mechanism(self, population: Population, frame: Frame) -> Mechanism:
        if self.probabilities is None:
            return _as_observed(population, frame, "each stratum's probability")
        strata = columns.id_texts(population.column(self.column))
        given = {columns.id_text(key): limits.probability(value) for key, value in self.probabilities.items()}
        if lacking := sorted(set(strata[frame.eligible]) - set(given)):
            raise InputError(
                f"No probability is given for {listed(lacking)} in '{self.column}'. Give one for each."
            )
        return singly(pd.Series(strata).map(given).fillna(0).to_numpy(dtype=float), frame)


def _as_treated(population: Population, wanted: str) -> Array:
    """Who was treated, for a design that takes a figure from the data."""
    treated = population.treatment.values != population.treatment.control
    if not treated.any():
        raise InputError(f"Nobody has been treated yet, so the data cannot supply {wanted}. Give it.")
    return treated


def _as_observed(population: Population, frame: Frame, wanted: str) -> Mechanism:
    return singly(frame.share(_as_treated(population, wanted)), frame, from_data=True)


def _how_many(count: int | None, share: float | None, frame: Frame) -> Array:
    """For each block."""
    if (count is None) == (share is None):
        raise InputError("Give either the number of units to treat (n) or their share, and not both.")
    sizes = frame.count()
    if count is None:
        return np.round(limits.probability(share, "The share") * sizes)
    what = "The number to treat" + " in each block" * bool(frame.within)
    return np.full(len(sizes), limits.whole_number(count, what, 0, int(sizes[sizes > 0].min())))


@dataclass(frozen=True, eq=False)
class FixedNumber(WhoIsTreated):
    """Exactly `n` units of each block, or that `share` of them. By default, as many as were treated.

    A share is rounded to whole units. In blocks, or with `exact`, the remainder is drawn by lot instead.
    """

    n: int | None = None
    share: float | None = None

    def _mechanism(self, population: Population, frame: Frame) -> Mechanism:
        frame = replace(frame, exact=True)
        if self.n is None and self.share is None:
            return _as_observed(population, frame, "the number to treat")
        chance = ratio(_how_many(self.n, self.share, frame), frame.count())[frame.blocks]
        by_lot = self.share is not None and (self.exact or self.within)
        return singly(np.full(len(chance), self.share) if by_lot else chance, frame)


@dataclass(frozen=True, eq=False)
class WholeGroups(WhoIsTreated):
    """Each group is treated as a whole, with this probability: by default, the share of its block's groups that were.

    Without a column, components are the groups.
    """

    column: str | None
    probability: float | None = None

    def _mechanism(self, population: Population, frame: Frame) -> Mechanism:
        groups = population.groups(self.column)
        return whole(population, frame, groups, named(self.column), self.probability)


def _grouped(population: Population, frame: Frame, groups: Array, name: str, saturations: Array) -> Mechanism:
    """With even chances of each saturation. A group must lie in one block, which its ineligible members share."""
    mechanism = in_groups(groups, saturations, np.full(len(saturations), 1 / len(saturations)), frame, name)
    blocks = np.where(mechanism.sizes[groups] > 0, mechanism.decks[groups], frame.blocks)
    if (astray := (blocks != frame.blocks) & frame.eligible).any():
        raise InputError(
            f"The group of the unit '{population.shown_ids[astray][0]}' lies in several blocks of "
            f"'{frame.within}'. Groups are randomised within blocks, so give all of a group one block. If groups are "
            "numbered afresh in each block, name them by both columns."
        )
    return replace(mechanism, frame=replace(frame, blocks=blocks))


def _as_they_occur(mechanism: Mechanism, held: Array) -> Mechanism:
    """From rates by groups, of what each group had: the chances are each block's shares."""
    totals = sums_by(mechanism.decks, held)
    shares = np.where(totals.any(axis=0), ratio(totals, totals.sum(axis=0)), 1 / len(held))
    return replace(mechanism, rate_chances=shares.T[mechanism.decks], from_data=True)


def whole(population: Population, frame: Frame, groups: Array, name: str, chance: float | None) -> Mechanism:
    """Groups treated whole with the chance given, or else as observed."""
    mechanism = _grouped(population, frame, groups, name, np.array([1.0, 0.0]))
    if chance is not None:
        chance = limits.probability(chance)
        return replace(mechanism, rate_chances=np.tile([chance, 1 - chance], (len(mechanism.rates), 1)))
    treated = _as_treated(population, "the probability that a group is treated")
    shares = ratio(mechanism.count(treated), mechanism.sizes)
    return _as_they_occur(mechanism, np.array([shares, 1 - shares]))


@dataclass(frozen=True, eq=False)
class TwoStage(WhoIsTreated):
    """Each group draws one of `saturations` (evenly, or with `probabilities`); members then toss that coin.

    `saturations` may name the column that holds each group's, in shares or percent. They are then drawn as often as
    they occur in each block.
    """

    column: str | None
    saturations: Sequence[float] | str
    probabilities: Sequence[float] | None = None

    def _mechanism(self, population: Population, frame: Frame) -> Mechanism:
        groups, drawn = population.groups(self.column), None
        if isinstance(self.saturations, str):
            levels, drawn = _recorded_saturations(population, groups, self.saturations)
        elif np.iterable(self.saturations) and len(self.saturations):
            levels = np.array([limits.probability(level, "A saturation") for level in self.saturations])
        else:
            raise InputError(
                "Give a list of saturations, such as [0, 0.3, 0.7], or the column that holds them."
            )
        mechanism = replace(_grouped(population, frame, groups, named(self.column), levels), drawn=drawn)
        if self.probabilities is None:
            held = np.arange(len(levels))[:, None] == drawn
            return mechanism if drawn is None else _as_they_occur(mechanism, 1.0 * held)
        if len(self.probabilities) != len(levels):
            raise InputError(
                f"There are {len(levels)} saturations and {len(self.probabilities)} probabilities. Give one for each."
            )
        return replace(
            mechanism, rate_chances=np.broadcast_to(distribution(self.probabilities), mechanism.rates.shape)
        )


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
            f"The saturation in '{column}' differs within the group of the unit '{population.shown_ids[odd][0]}'. "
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

    def _mechanism(self, population: Population, frame: Frame) -> Mechanism:
        score = importance(population.network, population.units, self.by)
        score = np.round(score / (np.abs(score).max() or 1), 12)  # rounding error must not break ties
        in_line = pd.Series(score).where(frame.eligible).groupby(frame.blocks)
        rank = in_line.rank(method="first", ascending=not self.highest).to_numpy()
        return singly(1.0 * (rank <= _how_many(self.n, self.share, frame)[frame.blocks]), frame)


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

    def _mechanism(self, population: Population, frame: Frame) -> Mechanism:
        return singly(1.0 * np.isin(np.arange(population.n_units), population.rows(self.units)), frame)

    def _bind(self, population: Population) -> Assignment:
        if not isinstance(self.units, dict):
            return super()._bind(population)
        treatment = population.treatment
        encoded = {label: treatment.encode(label) for label in set(self.units.values())}
        values = np.full(population.n_units, treatment.control)
        values[population.rows(self.units)] = [encoded[label] for label in self.units.values()]
        return Fixed(np.where(self._frame(population).eligible, values, treatment.control), treatment.control)


def as_design(design: Design | float | str) -> Design:
    """A probability, or a column of them, stands for coins."""
    return design if isinstance(design, Design) else Bernoulli(design)


def bind(design: Design | float | str, population: Population) -> Assignment:
    """A design's distribution over these units.

    In an experiment, only its eligible units are treated, unless the allocation lists units or has its own `eligible`.
    """
    design, rule = as_design(design), getattr(getattr(population, "design", None), "eligible", None)
    if rule and isinstance(design, Framed) and not isinstance(design, Given) and design.eligible is None:
        design = replace(design, eligible=rule)
    return design._bind(population)


def grouping_columns(design: object) -> list[Columns]:
    """What names a design's groups, strata and blocks."""
    return [getattr(design, "column", None), getattr(design, "within", None)]
