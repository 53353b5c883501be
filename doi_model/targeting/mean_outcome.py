"""The posterior mean outcome as a function of who is treated, and what each unit's treatment is worth."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from doi_model.base.arrays import Array
from doi_model.mu.column import Column
from doi_model.mu.walks import WalkReach
from doi_model.population.network.reach import Reach, TieReach
from doi_model.posterior.stored_draws import StoredDraws
from doi_model.targeting.latent import pooled_latent

_NUDGE = 1e-5
_MOST_CALLS = 1000  # of a custom μ, for one reckoning of every unit's worth


def transposed(reach: Reach | WalkReach, values: Array) -> Array:
    """For each unit, the weighted sum of `values` over those whom it reaches."""
    if isinstance(reach, TieReach):
        return reach.matrix.T @ values
    return reach.apply_transposed(values) if isinstance(reach, WalkReach) else reach.apply(values)


@dataclass(eq=False)
class _Channel:
    """The columns that depend on one weighted sum of the others' treatments. Slopes are as in `Latent`."""

    reach: Reach | WalkReach
    source: Array | float
    linear: Array
    shaped: list[tuple[Column, Array]] = field(default_factory=list)

    @property
    def is_count(self) -> bool:
        """Whether a treated unit adds 1 to the sums that it reaches, so that its effect can be had exactly."""
        return bool(self.shaped) or (self.reach.is_plain and np.ndim(self.source) == 0)


class Surface:
    """Values are sums over the units with an outcome, turned by `sign` so that more is better."""

    def __init__(self, kept: StoredDraws, sign: float) -> None:
        model, latent = kept.model, pooled_latent(kept)
        self.sign, self.family, self.rows = sign, kept.family, model.rows
        self.n_units = model.experiment.n_units
        self.level, self.variance = latent.level, latent.variance
        self.functions: list[tuple[Callable[[Array], Array], Array]] = []
        channels: dict[tuple[int, int], _Channel] = {}
        for place, slope in latent.slopes.items():
            column = model.columns[place]
            if column.function is not None:
                self.functions.append((column.function, slope))
                continue
            assert column.reach is not None
            source = 1.0 if column.source is None else column.source
            channel = channels.setdefault(
                (id(column.reach), id(column.source)), _Channel(column.reach, source, np.zeros(slope.shape))
            )
            if column.is_linear:
                at_0, at_1 = (
                    column.finish(np.full(len(self.rows), total), self.rows) for total in (0.0, 1.0)
                )
                self.level += slope * at_0
                channel.linear += slope * (at_1 - at_0)
            else:
                channel.shaped.append((column, slope))
        self.channels = list(channels.values())
        self._last_passed: Array | None = None

    @property
    def is_additive(self) -> bool:
        """Whether a unit's worth is the same whoever else is treated."""
        straight = all(not each.shaped and np.array_equal(*each.linear) for each in self.channels)
        return self.family.is_linear and straight and not self.functions

    @property
    def work(self) -> float:
        """Roughly how many numbers one call of `worth` handles."""
        terms = 4 + sum(3 + len(channel.shaped) for channel in self.channels)
        terms += sum(each.reach.steps for each in self.channels if isinstance(each.reach, WalkReach)) // 2
        calls = len(self.functions) * min(self.n_units, _MOST_CALLS) * (self.n_units + 2000) / 10
        return terms * (self.level[0].size + 1000) + calls

    def _through(self, channel: _Channel, totals: Array, arms: Array) -> Array:
        latent = _of_arm(channel.linear, arms) * totals
        for column, slope in channel.shaped:
            latent += _of_arm(slope, arms) * column.finish(np.maximum(totals, 0), self.rows)
        return latent

    def _totals(self, treated: Array) -> list[Array]:
        return [each.reach.apply(treated * each.source)[self.rows] for each in self.channels]

    def _latent(self, treated: Array, totals: list[Array], arms: Array) -> Array:
        latent = _of_arm(self.level, arms)
        for channel, total in zip(self.channels, totals, strict=True):
            latent += self._through(channel, total, arms)
        for function, slope in self.functions:
            latent += _of_arm(slope, arms) * function(treated.astype(float))[self.rows]
        return latent

    def _mean(self, latent: Array, variance: Array) -> Array:
        pools, correction = np.split(latent, [len(variance)])
        return self.sign * (self.family.mean(pools, variance).mean(axis=0) + correction.sum(axis=0))

    def _for_everyone(self, values: Array) -> Array:
        return np.bincount(self.rows, values, self.n_units)

    def value(self, treated: Array) -> float:
        arms = treated[self.rows]
        latent = self._latent(treated, self._totals(treated), arms)
        return float(self._mean(latent, _of_arm(self.variance, arms)).sum())

    def responsiveness(self, treated: Array) -> Array:
        """By the sampler's unit: the change in its mean outcome for a unit of latent outcome, over both arms."""
        totals, slopes = self._totals(treated), []
        for arm, variance in enumerate(self.variance):
            latent = self._latent(treated, totals, np.full(len(self.rows), bool(arm)))[: len(variance)]
            slopes.append(self._mean(latent + _NUDGE, variance) - self._mean(latent, variance))
        return self.sign * np.mean(slopes, axis=0) / _NUDGE

    def worth(self, treated: Array) -> tuple[Array, Array]:
        """What treating each unit adds, the others staying as they are: to its own outcome, and to theirs.

        It is exact, but for weighted sums under an outcome that is not linear, where it is right to first order.
        """
        arms, totals = treated[self.rows], self._totals(treated)
        latent, variance = self._latent(treated, totals, arms), _of_arm(self.variance, arms)
        now = self._mean(latent, variance)
        switched = self._mean(self._latent(treated, totals, ~arms), _of_arm(self.variance, ~arms))
        own, passed = self._for_everyone(np.where(arms, -1, 1) * (switched - now)), np.zeros(self.n_units)
        for channel, total in zip(self.channels, totals, strict=True):
            if channel.is_count:
                rest = latent - self._through(channel, total, arms)
                for step, senders in ((1, ~treated), (-1, treated)):
                    change = self._mean(rest + self._through(channel, total + step, arms), variance) - now
                    passed += senders * step * transposed(channel.reach, self._for_everyone(change))
            else:
                slope = _of_arm(channel.linear, arms)
                nudge = _NUDGE / (np.abs(slope[: len(variance)]).max() or 1)
                change = (self._mean(latent + nudge * slope, variance) - now) / nudge
                passed += channel.source * transposed(channel.reach, self._for_everyone(change))
        if self.functions:
            passed += self._passed_by_functions(treated, own + passed, latent, variance, now)
        return own, passed

    def _passed_by_functions(
        self, treated: Array, known: Array, latent: Array, variance: Array, now: Array
    ) -> Array:
        """A custom μ is called for each unit. On large data, later reckonings renew only the closest calls."""
        units, passed = np.arange(self.n_units), np.zeros(self.n_units)
        if self._last_passed is not None and self.n_units > _MOST_CALLS:
            passed = self._last_passed.copy()
            order = np.argsort(known + passed)
            half = _MOST_CALLS // 2
            units = np.concatenate([order[treated[order]][:half], order[~treated[order]][-half:]])
        signal = treated.astype(float)
        slopes = [_of_arm(slope, treated[self.rows]) for _, slope in self.functions]
        before = [function(signal)[self.rows] for function, _ in self.functions]
        for unit in units:
            signal[unit] = not treated[unit]
            moved = [
                each(signal)[self.rows] - was for (each, _), was in zip(self.functions, before, strict=True)
            ]
            signal[unit] = treated[unit]
            reached = np.flatnonzero(np.any(moved, axis=0))
            shift = sum(slope[:, reached] * each[reached] for slope, each in zip(slopes, moved, strict=True))
            change = self._mean(latent[:, reached] + shift, variance[:, reached]) - now[reached]
            passed[unit] = -change.sum() if treated[unit] else change.sum()
        self._last_passed = passed
        return passed


def _of_arm(by_arm: Array, arms: Array) -> Array:
    return np.where(arms, by_arm[1], by_arm[0])
