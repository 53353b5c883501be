"""The seven scenarios of Ohnishi, Karmakar and Sabbaghi, with true effects computed apart from the model.

docs/simulation.md states how what the paper leaves open is read.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from scipy import sparse

from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.designs.rules import Bernoulli
from doi_model.population.network import generators
from doi_model.population.network.reach import TieReach
from doi_model.simulation.outcomes import Outcome, Rng
from doi_model.simulation.process import Process
from doi_model.simulation.settings import Setting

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


def make_network(name: str, n_units: int, rng: Rng) -> sparse.csr_array:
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


@dataclass(frozen=True, eq=False, kw_only=True)
class _Central(Process):
    """Scenarios 2 to 5. Own treatment moves the centralities, so the truth is by brute force over assignments."""

    scenario: int
    assignments: Array
    exposures: Array

    def index(self, own: Array | float, exposure: Array, units: Array | slice = slice(None)) -> Array:
        if self.scenario == 3:
            return super().index(0, exposure) * np.exp(-_PSI_2 * own * exposure)
        factors = {4: np.exp(-_PSI_2 * exposure), 5: np.cos(np.pi * _PSI_2 * exposure)}
        return super().index(own, exposure) * factors.get(self.scenario, 1)

    def observed_index(self) -> Array:
        return self.index(self.assignments[0], self.exposures[0])

    def expected(self, own: int, chance: Array) -> Array:
        """Under fair coins, or with nobody treated."""
        means = self.index(own, self.exposures[1:] * chance.any())
        return np.asarray(np.average(means, axis=0, weights=self.assignments[1:] == own))


def processes(ties: sparse.csr_array, scenarios: Iterable[int], rng: Rng) -> dict[int, Process]:
    """The scenarios share their units' traits, assignment and noise."""
    n_units, damping, found = ties.shape[0], 1 / (ties.sum(axis=1) + 1), {}
    balanced = rng.permuted(np.tile(np.arange(_TRUTH_ASSIGNMENTS) % 2, (n_units, 1)), axis=1)
    # The first column happened. The others, in half of which each unit is treated, give the truth.
    z = np.column_stack([rng.random(n_units) < 0.5, balanced]).astype(float)
    x, trait, noise = rng.normal(size=(n_units, 9)), rng.normal(1, 0.5, n_units), rng.normal(size=n_units)
    central = cache(lambda: damping * (ties @ (centrality(ties, z > 0) * z)).T)
    for scenario in scenarios:
        width, scale = 9 if scenario == 7 else 1, trait if scenario == 6 else 1
        names = [f"x{place + 1}" for place in range(width)]
        units = pd.DataFrame(x[:, :width], columns=names).assign(z=z[:, 0])
        stated = {"covariates": names, "unit_id": None, "design": Bernoulli(0.5)}
        setting = Setting(units, TieReach(ties), np.full((1, n_units), 0.5), stated)
        baseline = _BETA[0] + x[:, :width] @ _BETA[1 : width + 1] + _PSI_2 * trait * (scenario == 6)
        parts = setting, Outcome(lambda index: index + noise), _TAU * scale, _PSI_1 * scale, baseline
        found[scenario] = (
            _Central(*parts, scenario=scenario, assignments=z.T, exposures=central())
            if 2 <= scenario <= 5
            else Process(*parts, reach=lambda own, others: damping * (ties @ others))
        )
    return found
