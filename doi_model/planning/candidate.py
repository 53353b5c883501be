"""One design on one population: what it can estimate, and how precisely by least squares."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from doi_model.base.arrays import Array, ratio
from doi_model.base.errors import InputError
from doi_model.designs import Design
from doi_model.designs.assignment import Random
from doi_model.designs.clusters import share_inside
from doi_model.designs.rules import as_design
from doi_model.planning.expected import SHAPES, Expected
from doi_model.planning.sample import Sample
from doi_model.planning.setting import bound
from doi_model.population.exposure import treated_neighbours
from doi_model.population.network.specs import Groups
from doi_model.population.population import Population
from doi_model.posterior.support import is_too_few_near_nobody
from doi_model.simulation.outcomes import Rng
from doi_model.simulation.process import Process, Question
from doi_model.simulation.runner import POWER
from doi_model.simulation.settings import Setting
from doi_model.stats.variances import clustered, demeaned, nests, sums_by

DIRECT, SPILLOVER, TOTAL = "E-ATE", "E-ASE", "Total effect"
_OUTCOME, _TREATMENT, _ALONE, _ELIGIBLE = (
    f"planned {name}" for name in ("outcome", "treatment", "row", "eligible")
)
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


@dataclass(frozen=True, eq=False)
class Candidate:
    """What takes time depends on the shape of the spillover, and not on the effects' sizes.

    Effects of own treatment are those on the eligible. Where groups are treated whole, the spillover is that on
    their ineligible members.
    """

    sample: Sample
    design: Design
    assignment: Random
    shape: str

    @classmethod
    def of(cls, sample: Sample, given: Design | float | str, shape: str) -> "Candidate":
        design: Any = as_design(given)
        if not isinstance(assignment := bound(design, sample.population), Random):
            raise InputError(
                f"The design '{design}' leaves nothing to chance, so it can estimate nothing. Give "
                "probabilities between 0 and 1."
            )
        if (mechanism := assignment.mechanism).drawn is not None:  # a column's saturations are drawn anew
            design = replace(
                design, saturations=mechanism.saturations.tolist(), probabilities=mechanism.shares.tolist()
            )
            return cls.of(sample, design, shape)
        return cls(sample, design, assignment, shape)

    @property
    def population(self) -> Population:
        return self.sample.population

    @cached_property
    def is_whole(self) -> bool:
        """Whether every eligible unit is treated together with all its eligible neighbours."""
        groups, network = self.assignment.groups, self.population.network
        is_together = groups is not None and self.assignment.is_whole and share_inside(network, groups) == 1
        return is_together and network.n_ties > 0

    @cached_property
    def _receivers(self) -> Array:
        """The units in which spillover can be told from own treatment."""
        return ~(self.is_whole & self.assignment.eligible)

    @property
    def separates(self) -> bool:
        return bool(self.population.network.degree[self._receivers].any())

    def exposure(self, treated: Array) -> Array:
        return SHAPES[self.shape](np.clip(treated_neighbours(self.population, treated)[1], 0, 1))

    def setting(self, treated: Array) -> Setting:
        """The units under one assignment, as the analysis will be told of them."""
        people, sample = self.population, self.sample
        stated: dict[str, Any] = {
            "outcome": _OUTCOME,
            "treatment": _TREATMENT,
            "covariates": [],
            "unit_id": None,
        }
        stated |= {"design": self.design, "errors_by": sample.errors_by, "weights": sample.weighted_by}
        stated["network"] = people.network.describe(people.ids) if people.n_ties else Groups(_ALONE)
        added = {
            _TREATMENT: treated.astype(int),
            _ALONE: np.arange(people.n_units),
            _ELIGIBLE: self.assignment.eligible,
        }
        return Setting(
            people.units.assign(**added), people.network.neighbours, self.assignment.chance[None], stated
        )

    def process(self, expected: Expected, rng: Rng) -> Process:
        """One draw of the design, with outcomes as expected."""
        setting = self.setting(self.assignment.draw(rng, 1)[:, 0])
        return Process(
            setting, expected.outcome(self.sample.groups, self.sample.scores, rng), expected.direct, expected.spillover,
            baseline=0, form=lambda count, degree: SHAPES[self.shape](np.clip(ratio(count, degree), 0, 1)),
        )  # fmt: skip

    def question(self, effect: str) -> Question:
        """What to ask of the fit, for one of the plan's effects."""
        if self.is_whole and effect == SPILLOVER:
            return Question("e_ase", 1.0, {_ELIGIBLE: False})
        if effect == TOTAL or self.is_whole:
            return Question("total", 1.0 if self.separates else None)
        return Question("e_ate" if effect == DIRECT else "e_ase")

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
        if effect == DIRECT:
            return 1.0, 0.0
        eligible, weights = self.assignment.eligible, self.sample.weights
        if effect == SPILLOVER and not (self.is_whole and self.separates):
            return 0.0, float(np.average(self._usual_exposure, weights=weights))
        counted = eligible if effect == TOTAL else ~eligible
        return float(effect == TOTAL), float(
            np.average(self.exposure(1.0 * eligible), weights=counted * weights)
        )

    def truth(self, effect: str, expected: Expected) -> float:
        return float(np.dot(self.loadings(effect), (expected.direct, expected.spillover)))

    def obstacle(self, effect: str, expected: Expected) -> str:
        """Why the design cannot estimate an effect, or nothing."""
        if effect == SPILLOVER and not self.population.n_ties:
            return "There are no ties, so nothing can spill over."
        is_mixed = not self.separates if effect == SPILLOVER else effect == DIRECT and expected.spillover != 0
        if self.is_whole and is_mixed:
            return "Groups are treated whole, so only the total of the two effects can be estimated."
        return ""

    @cached_property
    def _moments(self) -> tuple[Array, Array, Array, Array]:
        """For some draws, the regressors' products within groups and between those of each size, less the blocks.

        Then those sizes, and the mean products of a constant, own treatment and the exposure.
        """
        treated, groups, blocks = self._drawn(1, 3, 60).T, self.sample.groups, self.assignment.blocks
        plain = np.stack(np.broadcast_arrays(1.0, treated, self.exposure(treated.T).T), axis=1)
        fixed = np.array([self.assignment.chance, self._usual_exposure * self._receivers])
        columns = np.concatenate([plain, np.broadcast_to(fixed, (len(plain), *fixed.shape))], axis=1)
        columns[:, 2] *= self._receivers
        columns = columns if blocks is None else demeaned(columns, [blocks])
        sums, sizes = sums_by(groups, columns), np.bincount(groups)
        distinct = np.unique(sizes[sizes > 0])
        between = np.array([_products(sums[..., sizes == size]) / size for size in distinct])
        return (
            _products(columns) - between.sum(axis=0),
            between,
            distinct,
            _products(plain).mean(axis=0) / len(groups),
        )

    @cached_property
    def _freedom(self) -> tuple[int, int]:
        """The degrees of freedom within groups and between them, after the blocks."""
        groups, blocks = self.sample.groups, self.assignment.mechanism.frame.blocks
        n_groups, n_blocks = len(np.unique(groups)), len(np.unique(blocks))
        between = (
            n_groups - n_blocks if nests(groups, blocks) else (n_groups - 1) * (not nests(blocks, groups))
        )
        return len(groups) - n_blocks - between, between

    @cached_property
    def _earlier_squares(self) -> tuple[float, float]:
        """The earlier outcome's mean squares within groups and between them, after the blocks."""
        groups, rest = (
            self.sample.groups,
            demeaned(self.sample.scores, [self.assignment.mechanism.frame.blocks]),
        )
        within = np.square(demeaned(rest, [groups])).sum()
        return within / max(self._freedom[0], 1), (rest @ rest - within) / max(self._freedom[1], 1)

    def _variances(self, expected: Expected) -> tuple[float, Array]:
        """Of the noise at SD 1: along a contrast within groups, and along the total of a group of each size."""
        (_, _, sizes, _), groups, weights = self._moments, self.sample.groups, self.sample.weights
        rho, known, (within, between) = expected.correlation, expected.persistence**2, self._earlier_squares
        members = np.bincount(groups)[groups]
        earlier = np.maximum(within + (between - within) * sizes * (1 / members).mean(), 0)
        # Weights cost what they add to the variance of a mean (Kish, 1965).
        squares = np.square(weights).mean()
        of_mean = (1 - rho) * squares + rho * clustered(weights, groups) / len(groups)
        cost = of_mean * (1 / (1 - rho + rho * members)).mean() if self.sample.weighted_by else 1
        inside = (1 - known) * (1 - rho) + known * within
        return inside * squares, ((1 - known) * (1 - rho + rho * sizes) + known * earlier) * cost

    def _noise(self, expected: Expected) -> float:
        if expected.baseline is None:
            return expected.noise
        slopes, products = (
            np.array([expected.baseline, expected.direct, expected.spillover]),
            self._moments[3],
        )
        return float(np.sqrt(max(slopes @ products[0] - slopes @ products @ slopes, 1e-6)))

    def approximate(self, effect: str, expected: Expected) -> dict[str, float]:
        """By generalised least squares that knows the shape and the correlation, over draws of the design.

        Empty if most draws leave the effect undetermined. The others count as draws without power.
        """
        (within, between, _, _), (inside, by_size) = self._moments, self._variances(expected)
        across = np.einsum("s,sdij->dij", 1 / by_size, between)
        information = within / inside + across
        direct, spillover = self.loadings(effect)
        wanted = np.array([0, direct, spillover * (not direct or not self.is_whole), 0, 0])
        weights = np.linalg.pinv(information, rcond=1e-9, hermitian=True) @ wanted
        known = (
            np.abs(np.einsum("dij,dj->di", information, weights) - wanted).max(axis=1) < 1e-4 * wanted.max()
        )
        if known.mean() < 0.5:
            return {}
        weights = weights[known]
        variance = weights @ wanted
        # What comes from differences between groups has only their degrees of freedom (Satterthwaite).
        part = np.einsum("di,dij,dj->d", weights, across[known], weights) / variance
        freedom = 1 / (
            (1 - part) ** 2 / max(self._freedom[0] - 1, 1) + part**2 / max(self._freedom[1] - 1, 1)
        )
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
        design, found = self.assignment, {}
        rates, chances = design.mechanism.rates, design.mechanism.rate_chances
        for level in (
            np.linspace(0.1, 0.9, 9).round(1).tolist()
            if np.ptp(design.chance[design.eligible]) < 1e-9
            else ()
        ):
            if design.is_whole:
                mechanism = replace(
                    design.mechanism, rate_chances=0 * chances + np.where(rates == 1, level, 1 - level)
                )
            else:
                mechanism = replace(design.mechanism, rates=level * rates / rates.max())
            found[level] = replace(self, assignment=replace(design, mechanism=mechanism))
        return found

    @cached_property
    def matched(self) -> "Candidate | None":
        """In blocks by the earlier outcome. None if those would change anyone's chance."""
        try:
            found = Candidate.of(*self.sample.matched(self.design, self.assignment), self.shape)
        except InputError:  # a number to treat, which blocks would take for that of each
            return None
        return found if np.allclose(found.assignment.chance, self.assignment.chance, atol=0.02) else None


def _products(columns: Array) -> Array:
    """From draws by columns by rows, each draw's matrix of cross-products."""
    return np.asarray(columns @ columns.swapaxes(1, 2))
