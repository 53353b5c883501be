"""Who is treated. Every design is one mechanism: sets of units each draw a rate, and members are treated at that rate.

Where groups were randomised they are the sets, and the rates are saturations. Otherwise a set is the units of a block
that share a chance, which is its only rate. Both draws are by coins or, under exact counts, dealt out.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse, special

from doi_model.base.arrays import Array, ratio
from doi_model.base.cached import cached_property
from doi_model.designs.frame import Frame
from doi_model.population.network.reach import GroupReach, Reach
from doi_model.stats.variances import sums_by


def uniforms(rng: np.random.Generator, rows: int, draws: int, balanced: bool) -> Array:
    """Independent rows. If balanced, each row's draws fall one in each of equal strata (a Latin hypercube)."""
    values = rng.random((rows, draws))
    if not balanced:
        return values
    return (rng.permuted(np.tile(np.arange(draws), (rows, 1)), axis=1) + values) / draws


def _dealt(lots: Array, decks: Array, rng: np.random.Generator, balanced: bool) -> Array:
    """The lots of each deck, evenly spaced from a random start. Each is still uniform, so chances are exact."""
    sizes = np.bincount(decks)
    ranks = np.empty(lots.shape)
    np.put_along_axis(ranks, (decks[:, None] + lots).argsort(axis=0), np.arange(len(lots))[:, None], axis=0)
    start = uniforms(rng.spawn(1)[0], len(sizes), lots.shape[1], balanced) - (sizes.cumsum() - sizes)[:, None]
    return (ranks + start[decks]) / sizes[decks, None]


def pick(chances: Array, lots: Array) -> Array:
    """The outcome that each lot falls on. `chances` has one row for all, or one for each row of lots."""
    if chances.ndim == 1:
        return np.searchsorted(np.cumsum(chances)[:-1], lots, side="right")
    return sum((lots >= edge[:, None] for edge in chances.cumsum(axis=1).T[:-1]), np.zeros(lots.shape, int))


def _log_falling(total: Array, count: Array) -> Array:
    """log of total × (total − 1) × … with `count` factors."""
    return special.gammaln(total + 1) - special.gammaln(np.maximum(total - count, -1) + 1)


@dataclass(frozen=True, eq=False)
class Mechanism:
    """`rates` and `rate_chances` have a row for each set. `drawn` is each set's column, where the data record it.

    `from_data` marks chances that are the shares observed, and `assumed` a design that was told from the treatments.
    """

    frame: Frame
    sets: Array
    rates: Array
    rate_chances: Array
    is_grouped: bool = False
    groups_name: str = ""
    drawn: Array | None = None
    from_data: bool = False
    assumed: bool = False

    @property
    def exact(self) -> bool:
        return self.frame.exact

    @cached_property
    def kinds(self) -> Array:
        """The same code for sets whose members are treated by the same law."""
        codes = np.zeros(len(self.sizes), dtype=np.int64)
        for column in (*self.rates.T, *self.rate_chances.T, self.sizes * self.exact):
            codes = pd.factorize(codes * len(codes) + pd.factorize(column)[0])[0]
        return codes

    @property
    def saturations(self) -> Array:
        return self.rates[0]

    @property
    def shares(self) -> Array:
        """How often each saturation is drawn, over all blocks."""
        return self.rate_chances[self.sizes > 0].mean(axis=0)

    @cached_property
    def sizes(self) -> Array:
        """How many eligible members each set has."""
        return self.count(1.0)

    def count(self, values: Array | float) -> Array:
        """Each set's sum over its eligible members."""
        return np.bincount(self.sets, values * self.frame.eligible, len(self.rates))

    @cached_property
    def set_chance(self) -> Array:
        return np.minimum(np.einsum("sk,sk->s", self.rates, self.rate_chances), 1)

    @cached_property
    def chance(self) -> Array:
        return self.set_chance[self.sets] * self.frame.eligible

    @property
    def is_whole(self) -> bool:
        return self.is_grouped and bool(np.isin(self.saturations, (0, 1)).all())

    @property
    def deals_groups(self) -> bool:
        """Whether one group's saturation says something of another's."""
        return self.exact and self.rates.shape[1] > 1

    @cached_property
    def decks(self) -> Array:
        """Each set's block. Sets with nobody to treat take no part, and are put in one more."""
        decks = np.full(len(self.rates), len(self.frame.labels))
        decks[self.sets[self.frame.eligible]] = self.frame.blocks[self.frame.eligible]
        return decks

    def likeliest(self, treated: Array) -> Array:
        """The place of each group's saturation: as recorded, or else the nearest to its treated share."""
        if self.drawn is not None:
            return self.drawn
        return np.abs(ratio(self.count(treated), self.sizes)[:, None] - self.saturations).argmin(axis=1)

    def held(self, reach: Reach, among: Array | float = 1.0) -> tuple[Array, Array, Array]:
        """Entries of a unit, a set, and how many of its eligible neighbours are in that. Its own set is always one."""
        places, shape = (np.arange(len(self.sets)), self.sets), (len(self.sets), len(self.rates))
        members = sparse.csr_array((1.0 * self.frame.eligible * among, places), shape)
        if isinstance(reach, GroupReach):
            held = reach.members @ (reach.members.T @ members) - members * reach.members.sum(axis=1)[:, None]
        else:
            held = reach.matrix @ members
        found = sparse.csr_array(held + sparse.csr_array((np.full(shape[0], 0.25), places), shape)).tocoo()
        return found.row.astype(np.int64), found.col.astype(np.int64), found.data.astype(np.int64)

    def in_order(self, rows: Array) -> "Mechanism":
        """For the units in another order, with sets and blocks numbered as they first occur in it."""
        sets, old = pd.factorize(self.sets[rows])
        blocks, kept = pd.factorize(self.frame.blocks[rows])
        labels = [self.frame.labels[each] for each in kept]
        frame = replace(self.frame, eligible=self.frame.eligible[rows], blocks=blocks, labels=labels)
        return replace(
            self,
            frame=frame,
            sets=sets,
            rates=self.rates[old],
            rate_chances=self.rate_chances[old],
            drawn=None,
        )

    def set_lots(self, rng: np.random.Generator, draws: int, balanced: bool) -> Array:
        """Sets by draws: the uniform numbers that pick the rates."""
        if not self.is_grouped:
            return np.zeros((len(self.rates), draws))
        lots = uniforms(rng, len(self.rates), draws, balanced)
        return _dealt(lots, self.decks, rng, balanced) if self.exact else lots

    def draw(self, rng: np.random.Generator, draws: int, balanced: bool) -> tuple[Array, Array, Array]:
        """Units by draws: who is treated, the rate that their set drew, and the lot that decided it."""
        set_lots, eligible = self.set_lots(rng, draws, balanced), self.frame.eligible
        rates = np.take_along_axis(self.rates, pick(self.rate_chances, set_lots), axis=1)[self.sets]
        lots = uniforms(rng, len(self.sets), draws, balanced)
        if self.exact and not self.is_whole:
            lots = _dealt(lots, np.where(eligible, self.sets, len(self.rates)), rng, balanced)
        return (lots < rates) & eligible[:, None], rates, set_lots[self.sets] if self.is_whole else lots

    def log_given_rate(self, treated: Array, untreated: Array, sets: Array | slice = slice(None)) -> Array:
        """Rows by rates: the log chance that so many named members of each set are treated, and so many not."""
        rates, ones, zeros = self.rates[sets], treated[:, None], untreated[:, None]
        if not self.exact:
            return special.xlogy(ones, rates) + special.xlog1py(zeros, -rates)
        sizes = self.sizes[sets][:, None]
        fewer, remainder = np.divmod(np.round(rates * sizes, 9), 1)
        with np.errstate(divide="ignore"):
            ways = [
                np.log(chance) + _log_falling(count, ones) + _log_falling(sizes - count, zeros)
                for count, chance in ((fewer, 1 - remainder), (np.minimum(fewer + 1, sizes), remainder))
            ]
        return np.logaddexp(*ways) - _log_falling(sizes, np.minimum(ones + zeros, sizes))

    def log_joint(self, treated: Array, untreated: Array, sets: Array | slice = slice(None)) -> Array:
        """The same, together with the set's drawing that rate."""
        with np.errstate(divide="ignore"):
            return np.log(self.rate_chances[sets]) + self.log_given_rate(treated, untreated, sets)

    def log_chance(self, treated: Array, untreated: Array, sets: Array | slice = slice(None)) -> Array:
        """The same, whichever rate is drawn."""
        return np.logaddexp.reduce(self.log_joint(treated, untreated, sets), axis=1)

    def saturation_chances(
        self, treated: Array, untreated: Array, sets: Array | slice = slice(None)
    ) -> Array:
        """The probability of each rate, given such members. 0 if none could be."""
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(special.softmax(self.log_joint(treated, untreated, sets), axis=1))

    def probability(self, treated: Array) -> Array:
        """Of each column of whole assignments, where sets draw independently."""
        counts = sums_by(self.sets, treated.T * self.frame.eligible)
        sets = np.tile(np.arange(counts.shape[1]), len(counts))
        each = self.log_chance(counts.ravel(), self.sizes[sets] - counts.ravel(), sets).reshape(counts.shape)
        return np.exp(each.sum(axis=1)) * ~treated[~self.frame.eligible].any(axis=0)

    def _dealings(self) -> tuple[Array, Array]:
        """The ways in which each set's block may be dealt: their chances, and their numbers of groups at each rate."""
        count = np.bincount(self.decks)[self.decks, None]
        edges = np.round(count * self.rate_chances.cumsum(axis=1), 9)
        starts = np.column_stack([np.sort(edges % 1), np.ones(len(edges))])
        middles = (starts[:, 1:] + starts[:, :-1]).T / 2
        return np.diff(starts).T, np.diff(np.ceil(edges - middles[..., None]), prepend=0)

    def chance_of_all(self, unit: Array, sets: Array, treated: Array, untreated: Array) -> Array:
        """For each unit, the chance that all its entries' sets have so many named members treated, and untreated.

        Dealt groups are taken in turn, each from what is expected to be left. That is exact for whole groups, and for
        up to two groups of a block.
        """
        if not self.deals_groups:
            return np.exp(np.bincount(unit, self.log_chance(treated, untreated, sets)))
        given = np.exp(self.log_given_rate(treated, untreated, sets))
        hand = pd.factorize(unit * (self.decks.max() + 1) + self.decks[sets])[0]
        first, turns = (
            np.unique(hand, return_index=True)[1],
            pd.Series(hand).groupby(hand).cumcount().to_numpy(),
        )
        chances, left = (each[:, sets[first]] for each in self._dealings())
        for turn in range(turns.max() + 1):
            now, rest = hand[turns == turn], np.maximum(left[:, hand[turns == turn]], 0)
            joint = ratio(rest, rest.sum(axis=2, keepdims=True)) * given[turns == turn]
            chances[:, now] *= joint.sum(axis=2)
            left[:, now] -= ratio(joint, joint.sum(axis=2, keepdims=True))
        with np.errstate(divide="ignore"):
            return np.exp(np.bincount(unit[first], np.log(chances.sum(axis=0))))

    def _between_groups(self) -> Array:
        """For each set, the covariance of its rate with that of another in its block."""
        if not self.deals_groups:
            return np.zeros(len(self.rates))
        (chances, dealt), count = self._dealings(), np.bincount(self.decks)[self.decks]
        pairs = (chances * ((dealt @ self.saturations) ** 2 - dealt @ self.saturations**2)).sum(axis=0)
        return ratio(pairs, count * (count - 1.0)) - self.set_chance**2

    def covariance(self, loadings: Array) -> Array:
        """From (…, k, units), the (…, k, k) covariance over assignments of Σ loading × treated."""
        chance, both, loadings = (
            self.set_chance,
            np.full(len(self.rates), 2.0),
            loadings * self.frame.eligible,
        )
        within = np.exp(self.log_chance(both, 0 * both)) - chance**2
        between, by_set = self._between_groups(), sums_by(self.sets, loadings)
        of_deck = np.zeros(self.decks.max() + 1)
        of_deck[self.decks] = between
        parts = (
            (loadings, (chance * (1 - chance) - within)[self.sets]),
            (by_set, within - between),
            (sums_by(self.decks, by_set), of_deck),
        )
        return np.sum([np.einsum("...in,...jn->...ij", sums * each, sums) for sums, each in parts], axis=0)


def singly(chance: Array, frame: Frame | None = None, from_data: bool = False) -> Mechanism:
    """Units drawn one by one, each with its chance."""
    frame = frame or Frame.plain(len(chance))
    kinds, chances = pd.factorize(chance)
    sets, keys = pd.factorize(frame.exact * frame.blocks * len(chances) + kinds)
    rates = chances[keys % len(chances), None].astype(float)
    return Mechanism(frame, sets, rates, np.ones(rates.shape), from_data=from_data)


def in_groups(
    groups: Array, saturations: Array, chances: Array, frame: Frame | None = None, name: str = ""
) -> Mechanism:
    """Groups that each draw a saturation, with `chances` that are one row for all or one for each."""
    shape = (groups.max() + 1, len(saturations))
    rates, chances = np.broadcast_to(saturations, shape), np.broadcast_to(chances, shape)
    return Mechanism(frame or Frame.plain(len(groups)), groups, rates, chances, True, name)
