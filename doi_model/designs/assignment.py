"""Distributions over assignments: a mechanism picks who is treated, and a mix says what they get."""

import itertools
from dataclasses import dataclass

import numpy as np

from doi_model.base.arrays import Array, ratio
from doi_model.designs.frame import Frame
from doi_model.designs.mechanism import Mechanism, pick, singly, uniforms
from doi_model.population.treatment import Fixed

_MOST_ENUMERATED = 20_000


@dataclass(frozen=True, eq=False)
class Random:
    """Treated units get one of `values`, with probabilities `mix`; the rest get `control`.

    Where blocks differ in their mix, `block_mix` has a row for each. With `deals_arms`, the arms' counts are exact.
    """

    mechanism: Mechanism
    values: Array
    mix: Array
    control: float
    block_mix: Array | None = None
    deals_arms: bool = False

    @property
    def chance(self) -> Array:
        """Each unit's chance of any treatment."""
        return self.mechanism.chance

    @property
    def eligible(self) -> Array:
        return self.mechanism.frame.eligible

    @property
    def blocks(self) -> Array | None:
        """A code for each unit's block or stratum, if the design was drawn within some."""
        return self.mechanism.frame.blocks if self.blocks_name else None

    @property
    def blocks_name(self) -> str:
        return self.mechanism.frame.within

    @property
    def groups(self) -> Array | None:
        """A code for each unit's group, if groups were randomised."""
        return self.mechanism.sets if self.mechanism.is_grouped else None

    @property
    def groups_name(self) -> str:
        """Empty where no column names the groups."""
        return self.mechanism.groups_name

    @property
    def is_whole(self) -> bool:
        """Whether a group's eligible members are all treated or all not."""
        return self.mechanism.is_whole

    @property
    def exact(self) -> bool:
        return self.mechanism.exact

    @property
    def is_independent(self) -> bool:
        return not (self.mechanism.is_grouped or self.exact)

    @property
    def support(self) -> Array:
        return np.concatenate([[self.control], self.values])

    def _mix_of(self, units: Array | slice = slice(None)) -> Array:
        return self.mix if self.block_mix is None else self.block_mix[self.mechanism.frame.blocks[units]]

    def share_of(self, value: float) -> Array:
        """Each unit's chance of this value, if it is treated."""
        return np.broadcast_to(self._mix_of() @ (self.values == value), len(self.chance))

    def marginals(self, units: Array | slice = slice(None)) -> Array:
        """For each unit, the probability of each value in `support`."""
        chance = self.chance[units][..., None]
        return np.concatenate([1 - chance, chance * self._mix_of(units)], axis=-1)

    def mean_of(self, on_support: Array) -> Array:
        """Each unit's expectation of a function given at the points of `support`."""
        return (1 - self.chance) * on_support[0] + self.chance * (self._mix_of() @ on_support[1:])

    def covariance(self, loadings: Array) -> Array:
        """From (…, k, units), the (…, k, k) covariance over assignments of Σ loading × treated."""
        return self.mechanism.covariance(loadings)

    def draw(self, rng: np.random.Generator, draws: int, balanced: bool = False) -> Array:
        """Assignments, units by draws."""
        return self.draw_with_rates(rng, draws, balanced)[0]

    def draw_with_rates(self, rng: np.random.Generator, draws: int, balanced: bool) -> tuple[Array, Array]:
        """Also the saturation that each unit's group drew."""
        treated, rates, lots = self.mechanism.draw(rng, draws, balanced)
        if len(self.values) == 1:
            return np.where(treated, self.values[0], self.control), rates
        if self.deals_arms:  # the lots of the treated are evenly spaced too
            lots = ratio(lots, self.chance[:, None] if self.is_whole else rates) % 1
        else:
            together = self.mechanism.sets if self.is_whole else np.arange(len(treated))
            lots = uniforms(rng, together.max() + 1, draws, balanced)[together]
        return np.where(treated, self.values[pick(self._mix_of(), lots)], self.control), rates

    def scenarios(self, most: int) -> tuple[Array, Array]:
        """Assignments and their weights: all of them where they are few, else `most` balanced draws.

        The seed is fixed, so that allocations are compared on common random numbers.
        """
        n_units, n_values = len(self.chance), len(self.support)
        few = n_units <= 20 and n_values**n_units <= _MOST_ENUMERATED
        arms_apart = n_values == 2 or not (self.is_whole or self.deals_arms or self.block_mix is not None)
        if not few or not arms_apart or self.mechanism.deals_groups:
            return self.draw(np.random.default_rng(0), most, balanced=True), np.full(most, 1 / most)
        codes = np.array(list(itertools.product(range(n_values), repeat=n_units))).T
        weights = self.mechanism.probability(codes > 0) * np.concatenate([[1], self.mix])[codes].prod(axis=0)
        return self.support[codes[:, weights > 0]], weights[weights > 0] / weights.sum()


Assignment = Random | Fixed


def lottery(chance: Array, exact: bool = False) -> Random:
    """A treatment that is given or not, to each unit with its chance."""
    return Random(singly(chance, Frame.plain(len(chance), exact)), np.ones(1), np.ones(1), 0.0)
