"""How a synthetic experiment comes about, and the true effects that follow. Nothing here uses the model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, stats

from doi_model.base.arrays import Array, ratio
from doi_model.designs.rules import Design
from doi_model.experiment.experiment import Experiment, Truth

SHARES = np.linspace(0, 1, 21)

# Each unit's mean outcome, from its own treatment and the chance with which each other unit is treated.
Expected = Callable[[float, Array], Array]


@dataclass(frozen=True, eq=False)
class Setting:
    """Units, ties and an assignment: all but the outcome.

    chances: a row of the units' chances of treatment for each saturation, which are equally likely.
    network: as the analyst states it, where that is not by `ties`.
    """

    units: pd.DataFrame
    ties: sparse.csr_array
    design: Design
    chances: Array
    network: Any = None

    def __getitem__(self, column: str) -> Array:
        return self.units[column].to_numpy()

    @property
    def n_units(self) -> int:
        return len(self.units)

    @cached_property
    def degree(self) -> Array:
        return self.ties.sum(axis=1)

    def share(self, treated: Array) -> Array:
        """Each unit's mean of `treated` over its neighbours."""
        return ratio(self.ties @ treated, self.degree)


@dataclass(frozen=True, eq=False)
class Process:
    """An outcome on a setting, with its mean under other assignments."""

    setting: Setting
    outcome: Array
    expected: Expected
    covariates: tuple[str, ...] = ("x",)
    only_total: bool = False

    def truth(self) -> Truth:
        """Where only the total effect can be estimated, `e_ate` holds it and `e_ase` is 0."""
        everyone = np.ones(self.setting.n_units)
        nobody = self.expected(0, 0 * everyone).mean()

        def effects(chance: Array) -> tuple[float, float]:
            if self.only_total:
                return float(self.expected(1, everyone).mean() - nobody), 0.0
            untreated = self.expected(0, chance).mean()
            return float(self.expected(1, chance).mean() - untreated), float(untreated - nobody)

        direct, spillover = np.mean([effects(chance) for chance in self.setting.chances], axis=0)
        curves = np.array([effects(share * everyone) for share in SHARES]).T
        return Truth(float(direct), float(spillover), SHARES.tolist(), *curves.tolist())

    def experiment(self, title: str) -> Experiment:
        setting = self.setting
        units = setting.units.copy()
        units.insert(1, "y", self.outcome)
        network = setting.ties if setting.network is None else setting.network
        return Experiment(
            units, "y", "z", self.covariates, "id", network, setting.design,
            title=title, synthetic=True, truth=self.truth(),
        )  # fmt: skip


def over_counts(setting: Setting, mean: Callable[[float, Array], Array]) -> Expected:
    """Sums `mean(own treatment, treated neighbours)` over a binomial count, for coins that are all alike."""
    sizes, size_of = np.unique(setting.degree.astype(int), return_inverse=True)
    counts = np.arange(sizes.max() + 1)[:, None]
    means = [mean(own, np.minimum(counts, setting.degree)) for own in (0, 1)]

    def expected(own: float, chance: Array) -> Array:
        assert np.ptp(chance) == 0
        return (stats.binom.pmf(counts, sizes, chance[0])[:, size_of] * means[int(own)]).sum(axis=0)

    return expected
