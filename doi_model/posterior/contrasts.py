"""Every estimand is a difference of expected potential outcomes. This turns one into numbers for each draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from doi_model.arrays import Array
from doi_model.assignment import Assignment, Fixed, Random
from doi_model.errors import InputError
from doi_model.mu import law
from doi_model.mu.column import evaluate
from doi_model.mu.law import Law
from doi_model.posterior.model import Model
from doi_model.sampler.averages import event_chances, sum_by_cluster
from doi_model.sampler.draws import Draws
from doi_model.sampler.state import CHUNK, LARGEST_LOG_VARIANCE

_NEGLIGIBLE_WEIGHT = 1e-10


@dataclass(frozen=True, eq=False)
class World:
    """E[Yᵢ(own, Z₋ᵢ)], with the others drawn from an assignment, or with μ's columns given outright.

    `own` is one treatment for all, one for each unit, or whatever `others` gives the unit ("allocated").
    """

    own: float | Array | Literal["allocated"]
    others: Assignment | Array

    @property
    def is_allocated(self) -> bool:
        return isinstance(self.own, str)


Contrast = tuple[World, World]


def exposures_if_all_like_me(model: Model, own: Array) -> Array:
    """μ's columns for each unit, if all the others had its treatment."""
    treatment = model.experiment.treatment

    def everyone(value: float) -> Array:
        return evaluate(model.columns, treatment, np.full(len(treatment.values), value))

    distinct = np.unique(own)
    if len(distinct) <= 64:
        return sum(everyone(value) * (own == value) for value in distinct)  # type: ignore[return-value]
    if not all(column.is_linear for column in model.columns):
        raise InputError(
            "'Everyone gets my treatment' needs a built-in μ when doses take more than 64 values."
        )
    return everyone(0) + (everyone(1) - everyone(0)) * own


class _Laws:
    """Laws and expectations of μ's columns, each worked out once."""

    def __init__(self, model: Model, atoms: int) -> None:
        self.model, self.atoms = model, atoms
        self._laws: dict[tuple[object, bool], Law] = {}
        self._means: dict[object, Array] = {}

    def mean(self, others: Assignment | Array) -> Array:
        model = self.model
        if isinstance(others, np.ndarray):
            return others
        if others not in self._means:
            if others is model.experiment.assignment():
                self._means[others] = model.expected
            else:
                self._means[others] = law.expectation(model.columns, model.experiment.treatment, others)
        return self._means[others]

    def of(self, world: World) -> Law:
        """The world's atoms, for the units with an outcome, numbered as the sampler numbers them."""
        model, key = self.model, (id(world.others), world.is_allocated)
        n_units = model.experiment.n_units
        if key not in self._laws:
            if isinstance(world.others, np.ndarray):
                found = Law(np.arange(n_units), self.mean(world.others), np.ones(n_units), np.zeros(n_units))
            else:
                found = law.exposure_law(
                    model.columns, model.experiment.treatment, world.others, world.is_allocated, self.atoms
                )
            self._laws[key] = found.take(model.experiment.has_outcome[found.unit])
        found = self._laws[key]
        position = np.zeros(n_units, dtype=np.int64)
        position[model.rows] = np.arange(len(model.rows))
        own = found.own if world.is_allocated else np.broadcast_to(world.own, n_units)[found.unit]
        return Law(position[found.unit], found.values, found.weight, own)


class LinearContrasts:
    """For a Gaussian outcome, where only each column's expectation matters."""

    def __init__(
        self, model: Model, contrasts: Sequence[Contrast], weights: Array, atoms: int = 4_000_000
    ) -> None:
        self.model, self.n_contrasts = model, len(contrasts)
        laws = _Laws(model, atoms)
        shared, exposures = [], []
        for plus, minus in contrasts:
            arms, doses, values = (
                a - b for a, b in zip(self._means(plus, laws), self._means(minus, laws), strict=True)
            )
            shared.append(self._loadings(arms * weights, doses * weights))
            exposures.append(values * weights)
        self._last = (arms * weights, doses * weights)
        self.shared = np.array(shared)
        stacked = np.concatenate(exposures)
        self.varying = np.flatnonzero(stacked.any(axis=1))
        self.values = np.ascontiguousarray(stacked[self.varying].T)
        self.totals = self.values.sum(axis=0)

    def _means(self, world: World, laws: _Laws) -> tuple[Array, Array, Array]:
        """By unit: the chance of each arm, the expected dose powers, and the expected exposure columns."""
        model, treatment, others = self.model, self.model.experiment.treatment, world.others
        each_arm = np.arange(treatment.n_arms)[:, None]
        if world.is_allocated and isinstance(others, Random):
            arms = np.array([others.mean_of(row) for row in treatment.arms(others.support) == each_arm])
            doses = np.array([others.mean_of(row) for row in model.dose_powers(others.support)]).reshape(
                -1, arms.shape[1]
            )
        else:
            own = others.values if world.is_allocated and isinstance(others, Fixed) else world.own
            own = np.broadcast_to(own, model.experiment.n_units)
            arms, doses = (treatment.arms(own) == each_arm).astype(float), model.dose_powers(own)
        arms, doses, exposures = arms[:, model.rows], doses[:, model.rows], laws.mean(others)[:, model.rows]
        if (
            model.mu.by_arm
            and world.is_allocated
            and isinstance(others, Random)
            and not others.is_independent
        ):
            atoms = laws.of(world)
            columns = model.cluster_columns(atoms.values, treatment.arms(atoms.own))
            return arms, doses, np.array([np.bincount(atoms.unit, atoms.weight * row) for row in columns])
        copies = [exposures * chance for chance in arms] if model.mu.by_arm else [exposures]
        return arms, doses, np.concatenate([np.ones((int(model.has_intercept), len(model.rows))), *copies])

    def _loadings(self, arms: Array, doses: Array) -> Array:
        problem, n_fixed = self.model.problem, self.model.n_fixed
        loadings = np.zeros(len(self.model.hyper.theta_mean))
        np.add.at(
            loadings,
            problem.parameter_of[:, :n_fixed],
            np.einsum("an,jn->aj", arms, problem.columns[:n_fixed]),
        )
        loadings[problem.parameter_of[0, n_fixed:]] += doses.sum(axis=1)
        return loadings

    def average(self, draws: Draws) -> Array:
        """Draws by contrasts."""
        result = np.einsum("dp,cp->dc", draws.theta, self.shared)
        if len(self.varying):
            sums = np.zeros((len(draws.sizes), len(self.varying)))
            scratch = np.empty(len(self.values) + 1, dtype=np.uint32)
            sum_by_cluster(draws.labels, draws.first_row, self.values, self.totals, scratch, sums)
            contrast, column = np.divmod(self.varying, draws.coefficients.shape[1])
            by_draw = np.add.reduceat(sums * draws.coefficients[:, column], draws.first_row[:-1])
            np.add.at(result.T, contrast, by_draw.T)
        return result * self.model.y_scale

    def by_unit(self, draws: Draws) -> Array:
        """Draws by units, for a single contrast."""
        problem, n_fixed = self.model.problem, self.model.n_fixed
        arms, doses = self._last
        result = draws.theta[:, problem.parameter_of[0, n_fixed:]] @ doses
        for parameters, chance in zip(problem.parameter_of, arms, strict=True):
            result += draws.theta[:, parameters[:n_fixed]] @ (problem.columns[:n_fixed] * chance)
        for draw in range(len(draws)):
            slopes = draws.coefficients[draws.rows(draw)][:, self.varying]
            result[draw] += np.einsum("nj,nj->n", slopes[draws.labels[draw]], self.values)
        return result * self.model.y_scale


class ProbitContrasts:
    """For a binary outcome, where Φ is averaged over each unit's possible exposures.

    Worlds that differ only in their weights, as along an allocation curve, share their evaluations of Φ.
    """

    def __init__(
        self, model: Model, contrasts: Sequence[Contrast], weights: Array, atoms: int = 100_000
    ) -> None:
        self.model, self.n_contrasts = model, len(contrasts)
        laws = _Laws(model, atoms)
        groups: list[tuple[Law, dict[int, Array]]] = []
        for row, contrast in enumerate(contrasts):
            for sign, world in zip((1, -1), contrast, strict=True):
                found = laws.of(world)
                group = next((rows for known, rows in groups if _same_atoms(known, found)), None)
                if group is None:
                    groups.append((found, group := {}))
                group[row] = group.get(row, 0) + sign * found.weight
        self.groups = [self._pack(found, rows, weights) for found, rows in groups]

    def _pack(
        self, atoms: Law, rows: dict[int, Array], unit_weights: Array
    ) -> tuple[list[int], tuple[Array, Array, Array, Array]]:
        weights = np.array(list(rows.values()))
        matter = (np.abs(weights).max(axis=0) > _NEGLIGIBLE_WEIGHT) & (unit_weights[atoms.unit] != 0)
        atoms = atoms.take(matter)
        arms = self.model.experiment.treatment.arms(atoms.own)
        values = np.concatenate(
            [self.model.cluster_columns(atoms.values, arms), self.model.dose_powers(atoms.own)]
        )
        weights = weights[:, matter] * unit_weights[atoms.unit]
        indices = atoms.unit.astype(np.uint32), arms.astype(np.uint8)
        return list(rows), (*indices, np.ascontiguousarray(values), np.ascontiguousarray(weights))

    def _evaluate(self, draws: Draws, by_unit: bool) -> Array:
        problem, n_fixed = self.model.problem, self.model.n_fixed
        dose_slopes = draws.theta[:, problem.parameter_of[0, n_fixed:]][draws.draw_of_row]
        slopes = np.ascontiguousarray(np.hstack([draws.coefficients, dose_slopes]).T)
        inverse_sd = (1 + np.exp(np.minimum(draws.atoms[:, -2], LARGEST_LOG_VARIANCE))) ** -0.5
        shared = np.ascontiguousarray(problem.parameter_of[:, :n_fixed]), problem.columns[:n_fixed]
        scratch = (
            np.empty((len(problem.parameter_of), len(problem.y))),
            np.empty(CHUNK),
            np.empty(CHUNK, np.uint16),
        )
        result = np.zeros((len(draws), len(problem.y) if by_unit else self.n_contrasts))
        for rows, atoms in self.groups:
            out = result if by_unit else np.zeros((len(draws), len(rows)))
            event_chances(
                draws.labels,
                draws.first_row,
                draws.theta,
                slopes,
                inverse_sd,
                *shared,
                *atoms,
                by_unit,
                *scratch,
                out,
            )
            if not by_unit:
                result[:, rows] += out
        return result

    def average(self, draws: Draws) -> Array:
        return self._evaluate(draws, by_unit=False)

    def by_unit(self, draws: Draws) -> Array:
        return self._evaluate(draws, by_unit=True)


def _same_atoms(first: Law, second: Law) -> bool:
    return all(
        np.array_equal(getattr(first, name), getattr(second, name)) for name in ("own", "unit", "values")
    )


def prepare(
    model: Model, contrasts: Sequence[Contrast], weights: Array | None = None, **options: int
) -> LinearContrasts | ProbitContrasts:
    """`weights` are over the sampler's units; by default they give the plain average."""
    weights = np.full(len(model.rows), 1 / len(model.rows)) if weights is None else weights
    return (ProbitContrasts if model.probit else LinearContrasts)(model, contrasts, weights, **options)
