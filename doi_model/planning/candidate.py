"""One design on one population: what it can estimate, and how precisely by least squares."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from doi_model.base.arrays import Array, ratio
from doi_model.base.errors import InputError
from doi_model.designs import Bernoulli, Design, FixedNumber, GraphClusters, TwoStage, WholeGroups
from doi_model.designs.assignment import Grouped, Random
from doi_model.designs.clusters import share_inside
from doi_model.experiment.dependence import ErrorsBy
from doi_model.planning.expected import SHAPES, Expected
from doi_model.planning.setting import bound
from doi_model.population.exposure import treated_neighbours
from doi_model.population.network.reach import membership_matrix
from doi_model.population.network.specs import Groups
from doi_model.population.population import Population
from doi_model.posterior.support import is_too_few_near_nobody
from doi_model.simulation.outcomes import Rng
from doi_model.simulation.process import Process
from doi_model.simulation.runner import POWER
from doi_model.simulation.settings import Setting

DIRECT, SPILLOVER, TOTAL = "E-ATE", "E-ASE", "Total effect"
_OUTCOME, _TREATMENT, _ALONE = "planned outcome", "planned treatment", "planned row"
_CELLS = 300_000


def power_of(truth: float, error: Array | float, freedom: Array | float) -> Array:
    """The chance that a 95% t interval leaves out 0."""
    shift, critical = abs(truth) / np.asarray(error), special.stdtrit(freedom, 0.975)
    return np.asarray(special.stdtr(freedom, shift - critical) + special.stdtr(freedom, -shift - critical))


def errors_to_detect(freedom: Array | float) -> Array:
    """How many standard errors an effect must be, to be detectable."""
    return np.asarray(special.stdtrit(freedom, 0.975) + special.stdtrit(freedom, POWER))


def grown_freedom(freedom: float, factors: Array) -> Array:
    """The degrees of freedom of an experiment so many times as large."""
    return np.asarray(np.maximum((freedom + 2) * factors - 2, 1))


class Candidate:
    """`groups` share shocks. What takes time depends on the shape of the spillover, and not on the effects' sizes."""

    def __init__(
        self, population: Population, design: Design | float | str, groups: Array, shape: str
    ) -> None:
        self.population, self.groups, self.shape = population, groups, shape
        self.design = design if isinstance(design, Design) else Bernoulli(design)
        assignment = bound(self.design, population)
        if not isinstance(assignment, Random):
            raise InputError(
                f"The design '{self.design}' leaves nothing to chance, so it can estimate nothing. Give "
                "probabilities between 0 and 1."
            )
        self.assignment, mechanism = assignment, assignment.mechanism
        if isinstance(self.design, TwoStage) and isinstance(mechanism, Grouped):  # a column's are drawn anew
            self.design = TwoStage(
                self.design.column, mechanism.saturations.tolist(), mechanism.shares.tolist()
            )
        self.is_whole = (
            isinstance(mechanism, Grouped)
            and mechanism.is_whole
            and population.n_ties > 0
            and share_inside(population.network, mechanism.groups) == 1
        )
        self.separates = population.n_ties > 0 and not self.is_whole

    def exposure(self, treated: Array) -> Array:
        return SHAPES[self.shape](np.clip(treated_neighbours(self.population, treated)[1], 0, 1))

    def process(self, expected: Expected, errors_by: ErrorsBy, rng: Rng) -> Process:
        """One draw of the design, with outcomes as expected."""
        people, treated = self.population, self.assignment.draw(rng, 1)[:, 0].astype(int)
        network = people.network.describe(people.ids) if people.n_ties else Groups(_ALONE)
        stated: dict[str, Any] = {
            "outcome": _OUTCOME,
            "treatment": _TREATMENT,
            "covariates": [],
            "unit_id": None,
        }
        stated |= {"network": network, "design": self.design, "errors_by": errors_by}
        units = people.units.assign(**{_TREATMENT: treated, _ALONE: np.arange(people.n_units)})
        setting = Setting(units, people.network.neighbours, self.assignment.chance[None], stated)
        return Process(
            setting, expected.outcome(self.groups, rng), expected.direct, expected.spillover, 0,
            form=lambda count, degree: SHAPES[self.shape](np.clip(ratio(count, degree), 0, 1)),
        )  # fmt: skip

    def _drawn(self, seed: int, fewest: int, most: int) -> Array:
        count = int(np.clip(_CELLS // self.population.n_units, fewest, most))
        return self.assignment.draw(np.random.default_rng(seed), count, balanced=seed == 0)

    @cached_property
    def _usual_exposure(self) -> Array:
        network = self.population.network
        if self.shape == "linear":
            return ratio(network.neighbours.apply(self.assignment.chance), network.degree)
        return np.asarray(self.exposure(self._drawn(0, 20, 2000)).mean(axis=1))

    @cached_property
    def extrapolates(self) -> bool:
        """Whether hardly any unit will be near "nobody treated", with which the spillover compares."""
        shares = treated_neighbours(self.population, self._drawn(2, 3, 20))[1]
        tied = self.population.network.degree > 0
        return bool(np.mean([is_too_few_near_nobody(each) for each in shares[tied].T]) > 0.5)

    def loadings(self, effect: str) -> tuple[float, float]:
        """An effect, as multiples of the direct effect and of the full spillover."""
        if effect == TOTAL:
            return 1.0, float((self.population.network.degree > 0).mean())
        return (1.0, 0.0) if effect == DIRECT else (0.0, float(self._usual_exposure.mean()))

    def truth(self, effect: str, expected: Expected) -> float:
        return float(np.dot(self.loadings(effect), (expected.direct, expected.spillover)))

    def obstacle(self, effect: str, expected: Expected) -> str:
        """Why the design cannot estimate an effect, or nothing."""
        if effect == SPILLOVER and not self.population.n_ties:
            return "There are no ties, so nothing can spill over."
        if self.is_whole and (effect == SPILLOVER or (effect == DIRECT and expected.spillover != 0)):
            return "Groups are treated whole, so only the total of the two effects can be estimated."
        return ""

    @cached_property
    def _moments(self) -> tuple[Array, Array, Array]:
        """For each of some draws, the regressors' products within groups, and between those of each size."""
        treated, sizes = self._drawn(1, 3, 60), np.bincount(self.groups)
        fixed = [np.ones(len(treated)), self.assignment.chance, self._usual_exposure * self.separates]
        varying = [treated, self.exposure(treated) * self.separates]
        columns = np.stack(
            [*varying, *(np.broadcast_to(each[:, None], treated.shape) for each in fixed)], axis=2
        )
        members = membership_matrix(np.arange(len(treated)), self.groups, len(treated))
        sums = (members.T @ columns.reshape(len(treated), -1)).reshape(-1, *columns.shape[1:])
        distinct = np.unique(sizes[sizes > 0])
        between = np.array([_products(sums[sizes == size]) / size for size in distinct])
        return _products(columns) - between.sum(axis=0), between, distinct

    def _noise(self, expected: Expected) -> float:
        if expected.baseline is None:
            return expected.noise
        within, between, _ = self._moments
        products = (within + between.sum(axis=0)).mean(axis=0) / self.population.n_units
        direct = expected.direct if self.separates else self.truth(TOTAL, expected)
        slopes = np.array([direct, expected.spillover, expected.baseline, 0, 0])
        return float(np.sqrt(max(slopes @ products[2] - slopes @ products @ slopes, 1e-6)))

    def approximate(self, effect: str, expected: Expected) -> dict[str, float]:
        """By generalised least squares that knows the shape and the correlation, over draws of the design.

        Empty if most draws leave the effect undetermined. The others count as draws without power.
        """
        within, between, sizes = self._moments
        rho = expected.correlation
        across = np.einsum("s,sdij->dij", 1 / (1 - rho + rho * sizes), between)
        information = within / (1 - rho) + across
        wanted = np.zeros(information.shape[1])
        wanted[:2] = self.loadings(effect) if self.separates else (1, 0)
        weights = np.linalg.pinv(information, rcond=1e-9, hermitian=True) @ wanted
        known = (
            np.abs(np.einsum("dij,dj->di", information, weights) - wanted).max(axis=1) < 1e-4 * wanted.max()
        )
        if known.mean() < 0.5:
            return {}
        weights = weights[known]
        variance = weights @ wanted
        # Only what comes from differences between groups is short of degrees of freedom (Satterthwaite).
        part = np.einsum("di,dij,dj->d", weights, across[known], weights) / variance
        count, n_units = len(np.unique(self.groups)), self.population.n_units
        freedom = 1 / (part**2 / max(count - 2, 1) + (1 - part) ** 2 / max(n_units - count - 1, 1))
        errors, truth = self._noise(expected) * np.sqrt(variance), self.truth(effect, expected)
        return {
            "power": float(power_of(truth, errors, freedom).sum() / len(known)),
            "detectable": float((errors_to_detect(freedom) * errors).mean()),
            "width": float(2 * (special.stdtrit(freedom, 0.975) * errors).mean()),
            "error": float(errors.mean()),
            "freedom": float(np.median(freedom)),
        }

    @cached_property
    def by_saturation(self) -> dict[float, "Candidate"]:
        """The same design with other chances of treatment or, in two stages, another highest saturation."""
        design, found = self.design, {}
        for level in np.linspace(0.1, 0.9, 9).round(1).tolist():
            other: Design
            if isinstance(design, TwoStage):
                levels = np.array(design.saturations, dtype=float)
                other = replace(design, saturations=(level * levels / levels.max()).tolist())
            elif isinstance(design, FixedNumber):
                other = FixedNumber(int(np.clip(round(level * len(self.groups)), 1, len(self.groups) - 1)))
            elif (
                isinstance(design, Bernoulli | WholeGroups | GraphClusters)
                and np.ptp(self.assignment.chance) == 0
            ):
                other = replace(design, probability=level)
            else:
                return {}
            found[level] = Candidate(self.population, other, self.groups, self.shape)
        return found


def _products(columns: Array) -> Array:
    """From rows by draws by columns, each draw's matrix of cross-products."""
    by_draw = columns.transpose(1, 0, 2)
    return np.asarray(by_draw.transpose(0, 2, 1) @ by_draw)
