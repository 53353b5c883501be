"""The seven scenarios of Ohnishi, Karmakar and Sabbaghi, with true effects computed apart from the model.

docs/simulation.md states how what the paper leaves open is read.
"""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.designs.rules import Bernoulli
from doi_model.experiment.experiment import Experiment
from doi_model.population.network import generators

SCENARIOS = {
    1: "Additive, damped share",
    2: "Additive, weighted by centrality",
    3: "Treatment acts only by damping",
    4: "Damped exponentially by exposure",
    5: "Multiplied by a cosine of exposure",
    6: "An unmeasured trait scales the effects",
    7: "As 1, with nine covariates",
}
NETWORKS = ("ER(0.01)", "ER(0.03)", "ER(0.05)", "BA(10,3)", "BA(10,5)", "BA(30,3)", "BA(30,5)")
_BETA = np.array([-1, 1.5, 0.5, -0.5, 0.6, -0.6, 0.8, -0.8, 1.0, -1.0])
_TAU, _PSI_1, _PSI_2 = 3.0, 2.0, 0.5
_UNTREATED_WEIGHT = 0.1
_TRUTH_ASSIGNMENTS = 64


def make_network(name: str, n_units: int, rng: np.random.Generator) -> sparse.csr_array:
    """From "ER(p)", or "BA(n0,k)"."""
    if match := re.fullmatch(r"ER\((0?\.\d+)\)", name):
        return generators.erdos_renyi(n_units, float(match[1]), rng)
    if (match := re.fullmatch(r"BA\((\d+),([1-9]\d*)\)", name)) and max(
        int(match[1]), int(match[2]) + 1
    ) < n_units:
        return generators.barabasi_albert(n_units, int(match[2]), rng, start=int(match[1]))
    raise InputError(
        f"The network '{name}' cannot be made with {n_units} units. Write it as ER(0.01) or BA(10,3)."
    )


def centrality(ties: sparse.csr_array, treated: Array) -> Array:
    """For each assignment (a column), the leading eigenvector of A·diag(w), at unit length; w is 0.1 if untreated."""
    weight = np.where(treated, 1.0, _UNTREATED_WEIGHT)
    vectors = np.full(treated.shape, len(treated) ** -0.5)
    moving = np.arange(treated.shape[1])
    for _ in range(100):
        old = new = vectors[:, moving]
        for _ in range(10):
            new = (
                ties @ (weight[:, moving] * new) + 0.5 * new
            )  # the shift stops a bipartite part from oscillating
            new /= np.sqrt(np.einsum("ij,ij->j", new, new))
        vectors[:, moving] = new
        moving = moving[np.abs(new - old).max(axis=0) > 1e-5]
        if not len(moving):
            break
    return vectors


@dataclass(frozen=True, eq=False)
class Population:
    """One network with its units' traits, an assignment and noise, which all scenarios share."""

    ties: sparse.csr_array
    covariates: Array
    trait: Array
    noise: Array
    assignments: (
        Array  # the first column happened; the others, each unit treated in exactly half, give the truth
    )

    @classmethod
    def draw(cls, ties: sparse.csr_array, rng: np.random.Generator) -> "Population":
        n_units = ties.shape[0]
        balanced = rng.permuted(np.tile(np.arange(_TRUTH_ASSIGNMENTS) % 2, (n_units, 1)), axis=1)
        assignments = np.column_stack([rng.random(n_units) < 0.5, balanced]).astype(float)
        return cls(
            ties,
            rng.normal(size=(n_units, 9)),
            rng.normal(1, 0.5, n_units),
            rng.normal(size=n_units),
            assignments,
        )

    @cached_property
    def _damping(self) -> Array:
        return 1 / (self.ties.sum(axis=1) + 1)

    @cached_property
    def _central_exposure(self) -> Array:
        return self._damping[:, None] * (
            self.ties @ (centrality(self.ties, self.assignments > 0) * self.assignments)
        )

    def _mean(self, scenario: int, own: Array | float, exposure: Array) -> Array:
        width = 9 if scenario == 7 else 1
        base = (_BETA[0] + self.covariates[:, :width] @ _BETA[1 : width + 1])[:, None]
        additive = base + _TAU * own + _PSI_1 * exposure
        if scenario == 3:
            return (base + _PSI_1 * exposure) * np.exp(-_PSI_2 * own * exposure)
        if scenario == 4:
            return additive * np.exp(-_PSI_2 * exposure)
        if scenario == 5:
            return additive * np.cos(np.pi * _PSI_2 * exposure)
        return (
            base + self.trait[:, None] * (_PSI_2 + _TAU * own + _PSI_1 * exposure)
            if scenario == 6
            else additive
        )

    def experiment(self, scenario: int) -> tuple[Experiment, dict[str, float]]:
        """The data, and the true E-ATE and E-ASE of these units on this network."""
        z, central = self.assignments, scenario in (2, 3, 4, 5)
        exposure = self._central_exposure if central else self._damping[:, None] * (self.ties @ z)
        means = self._mean(scenario, z, exposure)
        if central:  # own treatment moves the centralities, so average each unit over the assignments that gave it each
            treated, untreated = (2 * (means * side)[:, 1:].mean() for side in (z, 1 - z))
        else:
            treated, untreated = (
                self._mean(scenario, own, (1 - self._damping[:, None]) / 2).mean() for own in (1, 0)
            )
        nobody = self._mean(scenario, 0, np.zeros((len(z), 1))).mean()
        names = [f"x{index + 1}" for index in range(9 if scenario == 7 else 1)]
        units = pd.DataFrame(self.covariates[:, : len(names)], columns=names).assign(
            y=means[:, 0] + self.noise, z=z[:, 0]
        )
        experiment = Experiment(
            units, "y", "z", names, network=self.ties, design=Bernoulli(0.5), synthetic=True
        )
        return experiment, {"E-ATE": float(treated - untreated), "E-ASE": float(untreated - nobody)}
