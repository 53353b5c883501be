"""Distributions over assignments: a mechanism picks who is treated, and a mix says what they get."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import special

from doi_model.base.arrays import Array
from doi_model.population.treatment import Fixed

_MOST_ENUMERATED = 20_000


def _uniforms(rng: np.random.Generator, rows: int, draws: int, balanced: bool) -> Array:
    """Independent rows. If balanced, each row's draws fall one in each of equal strata (a Latin hypercube)."""
    values = rng.random((rows, draws))
    if not balanced:
        return values
    return (rng.permuted(np.tile(np.arange(draws), (rows, 1)), axis=1) + values) / draws


@dataclass(frozen=True, eq=False)
class Independent:
    """A coin for each unit."""

    chance: Array

    def draw(self, rng: np.random.Generator, draws: int, balanced: bool) -> Array:
        return _uniforms(rng, len(self.chance), draws, balanced) < self.chance[:, None]

    def probability(self, treated: Array) -> Array:
        return np.where(treated, self.chance[:, None], 1 - self.chance[:, None]).prod(axis=0)


@dataclass(frozen=True, eq=False)
class Complete:
    """Exactly `n_treated` units, every set equally likely."""

    n_units: int
    n_treated: int

    @property
    def chance(self) -> Array:
        return np.full(self.n_units, self.n_treated / self.n_units)

    def draw(self, rng: np.random.Generator, draws: int, balanced: bool) -> Array:
        return _uniforms(rng, self.n_units, draws, balanced).argsort(axis=0).argsort(axis=0) < self.n_treated

    def probability(self, treated: Array) -> Array:
        return (treated.sum(axis=0) == self.n_treated).astype(float)


@dataclass(frozen=True, eq=False)
class Grouped:
    """Each group draws a saturation, and each member is then treated with that probability.

    `drawn` holds each group's place in `saturations`, where the data record it. `assumed` marks a design that was told
    from the treatments.
    """

    groups: Array
    saturations: Array
    shares: Array
    drawn: Array | None = None
    assumed: bool = False

    @classmethod
    def whole(cls, groups: Array, chance: float) -> "Grouped":
        return cls(groups, np.array([1.0, 0.0]), np.array([chance, 1 - chance]))

    @property
    def chance(self) -> Array:
        return np.full(len(self.groups), self.saturations @ self.shares)

    @property
    def is_whole(self) -> bool:
        return bool(np.isin(self.saturations, (0, 1)).all())

    def log_joint(self, treated: Array, untreated: Array) -> Array:
        """Rows by saturations: the log chance of that saturation, and of one pattern with these counts."""
        with np.errstate(divide="ignore"):
            log_prior = np.log(self.shares)
        levels = self.saturations
        return (
            log_prior + special.xlogy(treated[:, None], levels) + special.xlog1py(untreated[:, None], -levels)
        )

    def saturation_chances(self, treated: Array, untreated: Array) -> Array:
        """The probability of each saturation, given counts of treated and untreated members. 0 if none could be."""
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(special.softmax(self.log_joint(treated, untreated), axis=1))

    def draw(self, rng: np.random.Generator, draws: int, balanced: bool) -> Array:
        picked = _pick(self.shares, _uniforms(rng, self.groups.max() + 1, draws, balanced))
        return _uniforms(rng, len(self.groups), draws, balanced) < self.saturations[picked][self.groups]

    def probability(self, treated: Array) -> Array:
        result = np.ones(treated.shape[1])
        for group in np.unique(self.groups):
            members = treated[self.groups == group]
            count, level = members.sum(axis=0), self.saturations[:, None]
            result *= self.shares @ (level**count * (1 - level) ** (len(members) - count))
        return result


Mechanism = Independent | Complete | Grouped


def _pick(shares: Array, uniforms: Array) -> Array:
    return np.searchsorted(np.cumsum(shares)[:-1], uniforms, side="right")


@dataclass(frozen=True, eq=False)
class Random:
    """Treated units get one of `values`, with probabilities `mix`; the rest get `control`."""

    mechanism: Mechanism
    values: Array
    mix: Array
    control: float

    @property
    def chance(self) -> Array:
        return self.mechanism.chance

    @property
    def is_independent(self) -> bool:
        return isinstance(self.mechanism, Independent)

    @property
    def support(self) -> Array:
        return np.concatenate([[self.control], self.values])

    def marginals(self, units: Array | slice = slice(None)) -> Array:
        """For each unit, the probability of each value in `support`."""
        chance = self.chance[units][..., None]
        return np.concatenate([1 - chance, chance * self.mix], axis=-1)

    def mean_of(self, on_support: Array) -> Array:
        """Each unit's expectation of a function given at the points of `support`."""
        return (1 - self.chance) * on_support[0] + self.chance * (self.mix @ on_support[1:])

    def draw(self, rng: np.random.Generator, draws: int, balanced: bool = False) -> Array:
        """Assignments, units by draws."""
        treated = self.mechanism.draw(rng, draws, balanced)
        if len(self.values) == 1:
            return np.where(treated, self.values[0], self.control)
        blocks = np.arange(len(treated))
        if isinstance(self.mechanism, Grouped) and self.mechanism.is_whole:
            blocks = self.mechanism.groups
        picked = _pick(self.mix, _uniforms(rng, blocks.max() + 1, draws, balanced))[blocks]
        return np.where(treated, self.values[picked], self.control)

    def scenarios(self, most: int) -> tuple[Array, Array]:
        """Assignments and their weights: all of them where they are few, else `most` balanced draws.

        The seed is fixed, so that allocations are compared on common random numbers.
        """
        n_units, n_values = len(self.chance), len(self.support)
        few = n_units <= 20 and n_values**n_units <= _MOST_ENUMERATED
        if not few or (n_values > 2 and isinstance(self.mechanism, Grouped) and self.mechanism.is_whole):
            return self.draw(np.random.default_rng(0), most, balanced=True), np.full(most, 1 / most)
        codes = np.array(list(itertools.product(range(n_values), repeat=n_units))).T
        weights = self.mechanism.probability(codes > 0) * np.concatenate([[1], self.mix])[codes].prod(axis=0)
        return self.support[codes[:, weights > 0]], weights[weights > 0] / weights.sum()


Assignment = Random | Fixed
