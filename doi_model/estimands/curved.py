"""Contrasts of an outcome whose mean is a curve in the columns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from doi_model.base.arrays import Array
from doi_model.estimands.linear import LinearContrasts
from doi_model.estimands.worlds import Contrast, Laws
from doi_model.model.blueprint import NONE
from doi_model.model.model import Model
from doi_model.model.predictions import variances
from doi_model.mu.law import Law, join
from doi_model.sampler.averages import outcome_means
from doi_model.sampler.draws import Draws
from doi_model.sampler.state import CHUNK

_NEGLIGIBLE_WEIGHT = 1e-10
_FEW_ATOMS, _MOST_WEIGHTS = 3, 300_000


class _Atoms:
    """Atoms in the layout that `outcome_means` describes, with a row of `weights` for each of `contrasts`."""

    def __init__(self, model: Model, law: Law, rows: dict[int, Array], unit_weights: Array) -> None:
        weights, treatment = np.array(list(rows.values())), model.experiment.treatment
        matter = (np.abs(weights).max(axis=0) > _NEGLIGIBLE_WEIGHT) & (unit_weights[law.unit] != 0)
        cell = law.unit * treatment.n_arms + treatment.arms(law.own)
        cells, self.layers, order = _in_layers(cell[matter])
        unit, arm = np.divmod(cells, treatment.n_arms)
        self.unit, self.arm = unit.astype(np.uint32), arm.astype(np.uint8)
        self.model, self.contrasts, self.law = model, list(rows), law
        self.chosen = np.flatnonzero(matter)[order]
        self.weights = np.ascontiguousarray((weights * unit_weights[law.unit])[:, self.chosen])
        doses = model.dose_powers(law.own[self.chosen])
        self.values = np.empty((len(model.blueprint.parts) + len(doses), len(order)))
        self.values[len(model.blueprint.parts) :] = doses
        self.is_used = dict(enumerate((bool(row.any()) for row in doses), len(model.blueprint.parts)))

    def used(self, wanted: Array) -> Array:
        """Which of the wanted cluster columns and dose powers are not all 0.

        Most forms are out of most draws, so a row of `values` is written only once it is wanted.
        """
        new, law = [row for row in np.flatnonzero(wanted).tolist() if row not in self.is_used], self.law
        columns = self.model.each_cluster_column(
            law.values, self.model.experiment.treatment.arms(law.own), law.unit, new
        )
        for row, column in zip(new, columns, strict=True):
            self.values[row] = column[self.chosen]
            self.is_used[row] = self.values[row].any()
        return np.array([is_wanted and self.is_used[row] for row, is_wanted in enumerate(wanted)], dtype=bool)


_Group = tuple[Law, dict[int, Array]]  # atoms, and each contrast's weights on them


def _grouped(laws: list[tuple[int, Law]], rows: Array) -> list[_Group]:
    """Laws whose atoms agree in these rows of their values go together."""
    groups: list[_Group] = []
    for contrast, law in laws:
        weights = next((weights for known, weights in groups if _same_atoms(known, law, rows)), None)
        if weights is None:
            groups.append((law, weights := {}))
        weights[contrast] = weights.get(contrast, 0) + law.weight
    return groups


def _together(groups: list[_Group], n_units: int) -> list[_Group]:
    """With few atoms to a unit, looking up its cluster and covariates costs most: one pass then serves all groups."""
    contrasts = dict.fromkeys(contrast for _, weights in groups for contrast in weights)
    n_atoms = sum(len(law.unit) for law, _ in groups)
    if n_atoms > _FEW_ATOMS * n_units * len(groups) or n_atoms * len(contrasts) > _MOST_WEIGHTS:
        return groups
    weights = {
        contrast: np.concatenate([each.get(contrast, np.zeros(len(law.unit))) for law, each in groups])
        for contrast in contrasts
    }
    return [(join([law for law, _ in groups]), weights)]


class CurvedContrasts:
    """The outcome's mean is averaged over each unit's possible exposures.

    Worlds that differ only in their weights, as along an allocation curve, share their evaluations of it. So do
    those that differ only in spillover that travels, for the draws that have none.
    """

    def __init__(
        self, model: Model, contrasts: Sequence[Contrast], weights: Array, atoms: int = 50_000
    ) -> None:
        self.model, self.n_contrasts = model, len(contrasts)
        laws, signed = Laws(model, atoms), []
        for row, contrast in enumerate(contrasts):
            for sign, world in zip((1, -1), contrast, strict=True):
                if world is not None:
                    signed += [(row, replace(law, weight=sign * law.weight)) for law in laws.by_arm(world)]
        travels = np.array([column.travels for column in model.columns], dtype=bool)
        self.travelling = [part.exposure != NONE and travels[part.exposure] for part in model.blueprint.parts]
        in_full, without = (
            _grouped(signed, np.flatnonzero(~each)) for each in (np.zeros_like(travels), travels)
        )
        self.groups = self.without_travel = [
            _Atoms(model, *group, weights) for group in _together(in_full, len(weights))
        ]
        if 2 * len(without) < len(in_full):
            self.without_travel = [_Atoms(model, *group, weights) for group in without]
        self.linear = (
            LinearContrasts(model, contrasts, weights, atoms) if model.family.is_calibrated else None
        )

    def uncorrected(self, draws: Draws, by_unit: bool) -> Array:
        if self.without_travel is self.groups:
            return self._sums(self.groups, draws, by_unit)
        travels = draws.coefficients[draws.first_row[:-1]][:, self.travelling].any(axis=1)
        places = np.flatnonzero(travels), np.flatnonzero(~travels)
        parts = [
            self._sums(groups, draws.take(chosen), by_unit)
            for groups, chosen in zip((self.groups, self.without_travel), places, strict=True)
            if len(chosen)
        ]
        return np.concatenate(parts)[np.argsort(np.concatenate(places))]

    def _sums(self, groups: list[_Atoms], draws: Draws, by_unit: bool) -> Array:
        model, problem, n_fixed = self.model, self.model.problem, self.model.n_fixed
        slopes = np.hstack([draws.coefficients, draws.theta[:, model.dose_slopes][draws.draw_of_row]]).T
        noise = model.hyper.floor + model.family.has_spread * variances(draws.log_lambda)
        squeeze, places = model.family.coordinates(
            noise[draws.draw_of_row] + variances(draws.log_sigma2)[:, None]
        )
        shared = (
            np.ascontiguousarray(problem.parameter_of[:, :n_fixed]),
            problem.columns[:n_fixed],
            problem.groups,
        )
        scratch = (
            np.empty((len(problem.parameter_of), len(problem.y))),
            np.empty((len(slopes) + 3, CHUNK)),
            np.empty((2, CHUNK), np.uint32),
            np.empty(len(slopes), np.uint32),
            np.empty(draws.n_clusters.max(initial=0) * noise.shape[1] * model.family.curve.shape[1]),
        )
        result = np.zeros((len(draws), len(problem.y) if by_unit else self.n_contrasts))
        wanted = np.asarray(slopes.any(axis=1))
        for atoms in groups:
            out = result if by_unit else np.zeros((len(draws), len(atoms.contrasts)))
            own = np.ascontiguousarray(slopes * atoms.used(wanted)[:, None])
            outcome_means(
                draws.labels, draws.first_row, draws.theta, draws.shocks, own,
                squeeze.ravel(), places.ravel(), model.family.curve, *shared,
                atoms.unit, atoms.arm, atoms.layers, atoms.values, atoms.weights, by_unit, *scratch, out,
            )  # fmt: skip
            if not by_unit:
                result[:, atoms.contrasts] += out
        return result

    def _evaluate(self, draws: Draws, by_unit: bool) -> Array:
        result = self.uncorrected(draws, by_unit)
        return result + self.linear.correction(draws, by_unit) if self.linear else result

    def average(self, draws: Draws) -> Array:
        return self._evaluate(draws, by_unit=False)

    def by_unit(self, draws: Draws) -> Array:
        return self._evaluate(draws, by_unit=True)


def _in_layers(cell: Array) -> tuple[Array, Array, Array]:
    """The cells, fullest first; where each layer starts; and the order of atoms that `outcome_means` describes."""
    cells = np.flatnonzero(sizes := np.bincount(cell))
    of_atom, sizes = (np.cumsum(sizes > 0) - 1)[cell], sizes[cells]
    fullest, layer = np.argsort(-sizes, kind="stable"), np.empty(len(cell), dtype=np.int64)
    layer[np.argsort(of_atom, kind="stable")] = np.arange(len(cell)) - np.repeat(
        np.cumsum(sizes) - sizes, sizes
    )
    starts, order = np.concatenate([[0], np.cumsum(np.bincount(layer))]), np.empty(len(cell), dtype=np.int64)
    order[starts[layer] + np.argsort(fullest)[of_atom]] = np.arange(len(cell))
    return cells[fullest], starts, order


def _same_atoms(first: Law, second: Law, rows: Array) -> bool:
    return (
        np.array_equal(first.values[rows, -1:], second.values[rows, -1:])  # settles most pairs at once
        and np.array_equal(first.own, second.own)
        and np.array_equal(first.unit, second.unit)
        and (
            first.values is second.values
            or all(np.array_equal(first.values[row], second.values[row]) for row in rows)
        )
    )
