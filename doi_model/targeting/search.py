"""The set of units that does most within a budget: greedy steps from several starts, then exchanges.

Every unit's worth is reckoned afresh at each step, since thresholds make gains grow as well as diminish.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy import sparse

from doi_model.base.arrays import Array
from doi_model.population.network.network import Network
from doi_model.population.network.reach import GroupReach
from doi_model.targeting.budget import Budget
from doi_model.targeting.mean_outcome import Surface

_WORK = 40_000_000  # as `Surface.work` counts it, for one greedy pass or for all the exchanges
_FEWEST_STEPS, _MOST_STEPS = 12, 400
_MOST_LISTED = 4096  # every set of 12 units
_MOST_RESTARTED, _RESTARTS = 60, 24
_PATIENCE = 24


class Search:
    """An assignment is a boolean array over all units. Effort is counted in steps, so results do not vary."""

    def __init__(self, surface: Surface, network: Network, budget: Budget) -> None:
        self.surface, self.budget, self.steps_taken = surface, budget, 0
        self.steps = int(np.clip(_WORK / surface.work, _FEWEST_STEPS, _MOST_STEPS))
        self.nobody = np.zeros(surface.n_units, dtype=bool)
        self.ties = network.neighbours
        # A row lists the units, or groups, whose outcomes a unit's treatment touches first.
        self.footprints = (
            self.ties.members
            if isinstance(self.ties, GroupReach)
            else sparse.csr_array(self.ties.matrix.T + sparse.eye_array(surface.n_units))
        )
        self.is_additive = surface.is_additive
        self.stride = max(1, int(np.ceil(budget.lotteries(1).sum() / self.steps)))
        self.negligible = 1e-9 * np.abs(self._worth(self.nobody)).max()

    def _worth(self, treated: Array) -> Array:
        self.steps_taken += 1
        return np.add(*self.surface.worth(treated))

    def _apart(self, units: Array) -> Iterator[int]:
        """Those whose footprints overlap no earlier one's, so that taking one hardly changes another's worth."""
        touched, rows = np.zeros(self.footprints.shape[1], dtype=bool), self.footprints
        for unit in units:
            footprint = rows.indices[rows.indptr[unit] : rows.indptr[unit + 1]]
            if self.is_additive or not touched[footprint].any():
                touched[footprint] = True
                yield unit

    def _ranked(self, scores: Array, among: Array) -> Array:
        units = np.flatnonzero(among)
        return units[np.argsort(-scores[units], kind="stable")]

    def additions(self, treated: Array, allowed: Array, limit: float, floor: float) -> list[int]:
        """Greedy: in turn, the allowed units worth most for their cost, while they fit and are worth over `floor`."""
        treated, cost = treated.copy(), self.budget.cost
        added: list[int] = []
        left, stride = limit - cost[treated].sum(), self.stride
        while (candidates := allowed & ~treated & (cost <= left)).any():
            worth = self._worth(treated)
            order = self._ranked(self.budget.per_cost(worth), candidates & (worth > floor))
            if not len(order):
                break
            fitting = order[: np.searchsorted(np.cumsum(cost[order]), left, side="right")]
            taken = list(islice(self._apart(fitting), len(fitting) if self.is_additive else stride))
            if len(added) > 2 * self.steps and len(taken) < stride / 4:  # so dense that nearly all overlap
                taken = list(fitting[: stride // 2])
            treated[taken], left = True, left - cost[taken].sum()
            added += taken
        return added

    def fill(self, treated: Array, barred: Array | None = None) -> Array:
        allowed = self.budget.eligible if barred is None else self.budget.eligible & ~barred
        filled = treated.copy()
        filled[self.additions(treated, allowed, self.budget.limit, self.negligible)] = True
        return filled

    def peel(self, treated: Array, spared: Array | None = None) -> Array:
        """Drop the units worth least for their cost, until the rest fit and none does harm."""
        treated, cost = treated.copy(), self.budget.cost
        while treated.any():
            worth, excess = self._worth(treated), cost[treated].sum() - self.budget.limit
            among = treated & (cost > 0 if excess > 0 else worth < -self.negligible)
            if spared is not None and (among & ~spared).any():
                among &= ~spared
            order = self._ranked(-self.budget.per_cost(worth), among)
            if not len(order):
                break
            if excess > 0:
                order = order[: 1 + np.searchsorted(np.cumsum(cost[order]), excess)]
            hurried = int(len(order) * min(0.5, 25 / self.steps))
            # One that does harm is dropped apart from its like, or two that cancel out would both go.
            is_far = hurried > self.stride and (excess > 0 or hurried > self.steps)
            treated[order[:hurried] if is_far else list(islice(self._apart(order), self.stride))] = False
        return treated

    def _exchanged(self, treated: Array, rng: np.random.Generator, turn: int) -> Array:
        """In turn: drop a few and refill; add a few and peel; treat one unit's neighbours together and peel."""
        scores, waiting = self.budget.per_cost(self._worth(treated)), self.budget.affordable & ~treated
        few, moved = int(rng.integers(1, 4)) * self.stride, self.nobody.copy()
        if turn % 3 == 0:
            moved[rng.permutation(self._ranked(-scores, treated)[: 3 * few])[:few]] = True
            return self.fill(self.fill(treated & ~moved, moved))
        leading = self._ranked(scores, waiting)[: 3 * few]
        if turn % 3 == 2 and len(leading):
            moved[rng.choice(leading)] = True
            near = self.ties.apply(self.ties.apply(moved.astype(float)) + moved) > 0
            leading = np.flatnonzero(near & waiting)
        moved[rng.permutation(leading)[: few + turn % 3 - 1]] = True
        return self.fill(self.peel(treated | moved, moved))

    def exchange(self, treated: Array) -> Array:
        rng, value, failures = np.random.default_rng(0), self.surface.value(treated), 0
        for turn in range(last := self.steps_taken + self.steps):
            if failures == _PATIENCE or self.steps_taken >= last:
                break
            other = self._exchanged(treated, rng, turn)
            failures += 1
            if (found := self.surface.value(other)) > value + self.negligible:
                treated, value, failures = other, found, 0
        return treated

    def _every_set(self, treated: Array, units: Array, left: float) -> Iterator[Array]:
        yield treated
        for place, unit in enumerate(units):
            if self.budget.cost[unit] <= left:
                more = treated.copy()
                more[unit] = True
                yield from self._every_set(more, units[place + 1 :], left - self.budget.cost[unit])

    def _lucky_halves(self) -> Array:
        """Ways to spend half of the budget at random."""
        return replace(self.budget, total=self.budget.total / 2).lotteries(min(_RESTARTS, self.steps // 12))

    def best(self, rivals: Iterable[Array] = ()) -> Array:
        """No worse than any of `rivals`. Where the possible sets are few, all are tried."""
        budget, units = self.budget, np.flatnonzero(self.budget.affordable)
        if len(units) <= 20:
            most = int(min(_MOST_LISTED, 10 * _WORK / self.surface.work))
            listed = list(islice(self._every_set(self.nobody, units, budget.limit), most + 1))
            if len(listed) <= most:
                return max(listed, key=self.surface.value)
        starts = [self.fill(self.nobody)]
        if self.is_additive and not budget.is_priced:
            return starts[0]
        starts.append(self.fill(self.peel(budget.affordable)))
        if budget.is_priced and len(units):  # one dear unit can be worth more than all the bargains
            dearest = self.nobody.copy()
            dearest[self._ranked(self._worth(self.nobody), budget.affordable)[0]] = True
            starts.append(self.fill(dearest))
        starts += [self.fill(self.peel(rival)) for rival in sorted(rivals, key=self.surface.value)[-1:]]
        if (
            len(units) <= _MOST_RESTARTED
        ):  # among few, thresholds can hide the best set from every greedy start
            starts += [self.fill(self.peel(self.fill(each))) for each in self._lucky_halves()]
        return self.exchange(max([*starts, *rivals], key=self.surface.value))
