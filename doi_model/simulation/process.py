"""The one generator of synthetic experiments, and the true effects that follow. Nothing here uses the model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, stats

from doi_model.base.arrays import Array
from doi_model.experiment.experiment import Experiment, Truth
from doi_model.simulation.outcomes import Outcome
from doi_model.simulation.settings import Setting

SHARES = np.linspace(0, 1, 21)


@dataclass(frozen=True)
class Question:
    """An effect that is asked of a fit, and whose truth a process knows.

    estimand: "e_ate", "e_ase" or "total".
    share: the eligible's chance of treatment, where that is not left to the design.
    where: a value for each column, which picks the units that are averaged over. By default that is all of them,
        or the eligible for an effect of own treatment.
    through: the one layer whose spillover is meant.
    """

    estimand: str
    share: float | None = None
    where: Mapping[str, Any] | None = field(default=None, hash=False)
    through: str | None = None

    @property
    def name(self) -> str:
        parts = [{"e_ate": "E-ATE", "e_ase": "E-ASE", "total": "Total"}[self.estimand]]
        parts += [f"at {self.share:.0%}"] if self.share not in (None, 1) else []
        parts += [f"where {column} is {value}" for column, value in (self.where or {}).items()]
        return " ".join(parts + [f"through '{self.through}'"] * bool(self.through))

    def picks(self, units: pd.DataFrame) -> Array:
        where = dict(self.where or {})
        return (units[list(where)] == list(where.values())).all(axis=1).to_numpy()


DIRECT_AND_SPILLOVER = {"e_ate": Question("e_ate"), "e_ase": Question("e_ase")}


@dataclass(frozen=True, eq=False)
class Process:
    """The outcome is drawn about an index: baseline + strength × (direct × own treatment + spillover × exposure).

    baseline: by default the column x.
    form: the exposure, from the count of treated neighbours and the degree. By default their share.
    reach: instead, any exposure that is linear in the others' treatments, given a unit's own.
    layers: instead, such an exposure for each layer of the network, by name. They add.
    """

    setting: Setting
    outcome: Outcome
    direct: Array | float = 1.0
    spillover: Array | float = 1.0
    baseline: Array | float | None = None
    form: Callable[[Array, Array], Array] | None = None
    reach: Callable[[Array | float, Array], Array] | None = None
    layers: Mapping[str, Callable[[Array], Array]] = field(default_factory=dict)
    strength: float = 1.0

    def index(self, own: Array | float, exposure: Array, units: Array | slice = slice(None)) -> Array:
        baseline, direct, spillover = (
            np.broadcast_to(part, self.setting.n_units)[units]
            for part in (
                self.setting["x"] if self.baseline is None else self.baseline,
                self.direct,
                self.spillover,
            )
        )
        return baseline + self.strength * (direct * own + spillover * exposure)

    def exposure(self, own: Array | float, others: Array) -> Array:
        if self.layers:
            return np.sum([exposure(others) for exposure in self.layers.values()], axis=0)
        if self.form is not None:
            return self.form(self.setting.neighbours.apply(others), self.setting.degree)
        return self.setting.share(others) if self.reach is None else self.reach(own, others)

    def observed_index(self) -> Array:
        return self.index(self.setting.treated, self.exposure(self.setting.treated, self.setting.treated))

    def expected(self, own: int, chance: Array) -> Array:
        """Each unit's mean outcome, from its own treatment and the chance with which each other is treated."""
        if self.form is None and self.outcome.mean is None:  # linear, so chances stand in for treatments
            return self.index(own, self.exposure(own, chance))
        assert self.reach is None and np.ptp(chance) == 0, "a binomial count needs coins that are all alike"
        counts, degrees, means = self._by_count
        return np.asarray(means[own] @ stats.binom.pmf(counts, degrees, chance[0]))

    @cached_property
    def _by_count(self) -> tuple[Array, Array, list[sparse.csr_array]]:
        """Each possible count with its degree and, untreated and treated, each unit's mean outcome at it."""
        degree = self.setting.degree.astype(int)
        sizes, size_of = np.unique(degree, return_inverse=True)
        counts = np.concatenate([np.arange(size + 1) for size in sizes])
        degrees, rows = np.repeat(sizes, sizes + 1), np.append(0, np.cumsum(degree + 1))
        unit = np.repeat(np.arange(len(degree)), degree + 1)
        case = np.flatnonzero(counts == 0)[size_of][unit] + np.arange(len(unit)) - rows[unit]
        exposure = counts / degrees.clip(1) if self.form is None else self.form(counts, degrees)
        mean = self.outcome.mean or np.asarray
        means = [
            sparse.csr_array((mean(self.index(own, exposure[case], unit)), case, rows)) for own in (0, 1)
        ]
        return counts, degrees, means

    def true(self, question: Question) -> float:
        """For these units and groups, with the outcome's noise averaged out."""
        if question.through:
            alone = replace(self, layers={question.through: self.layers[question.through]})
            return alone.true(replace(question, through=None))
        setting, own = self.setting, int(question.estimand != "e_ase")
        counted = setting.eligible if own and not question.where else question.picks(setting.units)
        chances = setting.chances if question.share is None else question.share * setting.eligible[None]
        effects = [
            self.expected(own, chance) - self.expected(0, chance * (question.estimand == "e_ate"))
            for chance in chances
        ]
        return float(np.average(np.mean(effects, axis=0), weights=counted * setting.weights))

    def truth(self) -> Truth:
        """Where groups are treated whole, `e_ate` holds the total effect and `e_ase` is 0."""

        def effects(share: float | None) -> tuple[float, float]:
            if self.setting.is_whole:
                return self.true(Question("total", 1.0)), 0.0
            return self.true(Question("e_ate", share)), self.true(Question("e_ase", share))

        curves = np.array([effects(share) for share in SHARES]).T
        return Truth(*effects(None), SHARES.tolist(), *curves.tolist())

    def experiment(self, title: str = "Experiment", with_truth: bool = True) -> Experiment:
        """Draws the outcomes."""
        units, stated = self.setting.units.copy(), self.setting.arguments
        units.insert(1, stated["outcome"], self.outcome.draw(self.observed_index()))
        return Experiment(
            units, **stated, title=title, synthetic=True, truth=self.truth() if with_truth else None
        )
