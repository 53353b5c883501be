"""Contrasts of an outcome whose mean is a curve in the columns."""

from collections.abc import Sequence

import numpy as np

from doi_model.base.arrays import Array
from doi_model.estimands.worlds import Contrast, Laws
from doi_model.model.model import Model
from doi_model.mu.law import Law
from doi_model.sampler.averages import event_chances
from doi_model.sampler.draws import Draws
from doi_model.sampler.state import CHUNK, LARGEST_LOG_VARIANCE

_NEGLIGIBLE_WEIGHT = 1e-10


class CurvedContrasts:
    """For a binary outcome, where Φ is averaged over each unit's possible exposures.

    Worlds that differ only in their weights, as along an allocation curve, share their evaluations of Φ.
    """

    def __init__(
        self, model: Model, contrasts: Sequence[Contrast], weights: Array, atoms: int = 100_000
    ) -> None:
        self.model, self.n_contrasts = model, len(contrasts)
        laws = Laws(model, atoms)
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
        dose_slopes = draws.theta[:, self.model.dose_slopes][draws.draw_of_row]
        slopes = np.ascontiguousarray(np.hstack([draws.coefficients, dose_slopes]).T)
        inverse_sd = (1 + np.exp(np.minimum(draws.log_sigma2, LARGEST_LOG_VARIANCE))) ** -0.5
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
