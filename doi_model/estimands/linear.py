"""Contrasts of an outcome whose mean is linear in the columns."""

from collections.abc import Iterator, Sequence

import numpy as np

from doi_model.base.arrays import Array
from doi_model.designs.assignment import Random
from doi_model.estimands.worlds import Contrast, Laws, World
from doi_model.model.blueprint import NONE
from doi_model.model.model import Model
from doi_model.population.treatment import Fixed
from doi_model.sampler.averages import weigh_by_cluster
from doi_model.sampler.draws import Draws


class _DistinctRows:
    """An exposure is often in several columns and contrasts alike. Room takes no memory until it is written."""

    def __init__(self, most: int, length: int) -> None:
        self.room, self.count, self._by_total = np.empty((most, length)), 0, dict[float, int]()

    def add(self, row: Array) -> int:
        """Returns its place."""
        place = self._by_total.setdefault(float(row.sum()), self.count)
        if place == self.count or not np.array_equal(self.room[place], row):
            place, self.room[self.count] = self.count, row
            self.count += 1
        return place


class LinearContrasts:
    """For a Gaussian outcome, where only each column's expectation matters."""

    def __init__(
        self, model: Model, contrasts: Sequence[Contrast], weights: Array, atoms: int = 4_000_000
    ) -> None:
        self.model, self.n_contrasts = model, len(contrasts)
        laws = Laws(model, atoms)
        shared, row_of = [], dict[int, int]()
        rows = _DistinctRows(len(contrasts) * len(model.blueprint.parts), len(weights))
        for contrast, (plus, minus) in enumerate(contrasts):
            arms, doses, columns = self._means(plus, laws)
            if minus is not None:
                other_arms, other_doses, others = self._means(minus, laws)
                arms, doses = arms - other_arms, doses - other_doses
                columns = (a - b for a, b in zip(columns, others, strict=True))
            shared.append(self._loadings(arms * weights, doses * weights))
            for place, column in enumerate(columns, contrast * len(model.blueprint.parts)):
                if (values := column * weights).any():
                    row_of[place] = rows.add(values)
        is_level = np.array([minus is None for _, minus in contrasts])
        self._levels = np.flatnonzero(is_level), weights
        self._last = (arms * weights, doses * weights)
        self.shared, self.varying = np.array(shared), np.array(list(row_of), dtype=np.int64)
        self.values, self.rows = rows.room[: rows.count], np.array(list(row_of.values()), dtype=np.int64)
        self.totals = self.values.sum(axis=1)[self.rows]

    def _means(self, world: World, laws: Laws) -> tuple[Array, Array, Iterator[Array]]:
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
        arms, doses = arms[:, model.rows], doses[:, model.rows]
        if (
            any(part.arm != NONE != part.exposure for part in model.blueprint.parts)
            and world.is_allocated
            and isinstance(others, Random)
            and not others.is_independent
        ):
            atoms = laws.of(world)
            columns = model.cluster_columns(atoms.values, treatment.arms(atoms.own), atoms.unit)
            return arms, doses, (np.bincount(atoms.unit, atoms.weight * row) for row in columns)
        return arms, doses, model.each_cluster_column(laws.mean(world), arms, picks=model.rows)

    def _loadings(self, arms: Array, doses: Array) -> Array:
        problem, n_fixed = self.model.problem, self.model.n_fixed
        loadings = np.zeros(len(self.model.hyper.theta_mean))
        np.add.at(
            loadings,
            problem.parameter_of[:, :n_fixed],
            np.einsum("an,jn->aj", arms, problem.columns[:n_fixed]),
        )
        loadings[self.model.dose_slopes] += doses.sum(axis=1)
        return loadings

    def average(self, draws: Draws) -> Array:
        """Draws by contrasts."""
        result = np.einsum("dp,cp->dc", draws.theta, self.shared)
        if len(self.varying):
            contrast, column = np.divmod(self.varying, draws.coefficients.shape[1])
            sums, slopes = np.empty((len(draws), len(column))), np.ascontiguousarray(draws.coefficients.T)
            scratch = np.empty(self.values.shape[1] + 1, dtype=np.uint32)
            rows = self.values, self.rows, self.totals
            weigh_by_cluster(draws.labels, draws.first_row, slopes, column, *rows, scratch, sums)
            np.add.at(result.T, contrast, sums.T)
        (levels, weights), family = self._levels, self.model.family
        if len(levels):
            groups = self.model.problem.groups
            shocks = draws.shocks @ np.bincount(groups.ravel(), np.tile(weights, len(groups)))
            result[:, levels] += np.reshape(shocks + weights.sum() * family.centre / family.scale, (-1, 1))
        return result * family.scale

    def correction(self, draws: Draws, by_unit: bool) -> Array:
        """What calibration adds to the contrasts: the same sums, with its coefficients, common to all clusters."""
        model = self.model
        theta, slopes = np.zeros(draws.theta.shape), np.zeros((len(draws), len(model.blueprint.parts)))
        theta[:, model.shared], slopes[:, model.blueprint.lead] = np.split(
            draws.correction, [len(model.shared)], 1
        )
        contrast, column = np.divmod(self.varying, max(slopes.shape[1], 1))
        if by_unit:
            return self._shared_by_unit(theta) + slopes[:, column] @ self.values[self.rows]
        result = np.einsum("dp,cp->dc", theta, self.shared)
        np.add.at(result.T, contrast, (slopes[:, column] * self.totals).T)
        return result

    def _shared_by_unit(self, theta: Array) -> Array:
        problem, n_fixed = self.model.problem, self.model.n_fixed
        arms, doses = self._last
        if not arms.any() and not doses.any():  # a spillover
            return np.zeros((len(theta), len(problem.y)))
        loadings = np.zeros((len(self.model.shared), len(problem.y)))
        loadings[self.model.dose_slopes] = doses
        for parameters, chance in zip(problem.parameter_of, arms, strict=True):
            loadings[parameters[:n_fixed]] += problem.columns[:n_fixed] * chance
        return theta[:, self.model.shared] @ loadings

    def by_unit(self, draws: Draws) -> Array:
        """Draws by units, for a single contrast."""
        result = self._shared_by_unit(draws.theta)
        for draw in range(len(draws)):
            slopes = draws.coefficients[draws.rows(draw)][:, self.varying]
            for row in np.flatnonzero(slopes.any(axis=0)):
                result[draw] += slopes[draws.labels[draw], row] * self.values[self.rows[row]]
        result *= self.model.family.scale
        return result
