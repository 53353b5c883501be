"""Weighted least squares with absorbed fixed effects, and cluster-robust errors.

The errors are CR2, with Satterthwaite's degrees of freedom (Bell and McCaffrey, 2002). With a group for each unit
that is HC2. The leverage of fixed effects is exact where they hold whole groups or lie within them; any that cut
across groups cost their degrees of freedom instead.
"""

from collections.abc import Sequence

import numpy as np

from doi_model.base.arrays import Array, ratio
from doi_model.base.cached import cached_property
from doi_model.stats.interval import Interval
from doi_model.stats.variances import demeaned, nests, sums_by

_REPEATS = 1e-7  # the share of a column's length that must be its own
_ROUNDING = 1e-12  # a column that varies by less than this share of its size is a constant


def _renumbered(codes: Array) -> Array:
    return np.unique(codes, return_inverse=True)[1]


class LeastSquares:
    """`columns` is columns by units, without the constant. Weights must be above 0.

    A column that earlier ones or the fixed effects repeat is left out: `kept` is False for it, and its slope is NaN.
    A contrast is a column's place, or a weight for each column.
    """

    def __init__(
        self,
        y: Array,
        columns: Sequence[Array] | Array,
        groups: Array | None = None,
        weights: Array | None = None,
        absorb: Sequence[Array] = (),
    ) -> None:
        n_units = len(y)
        self.groups = np.arange(n_units) if groups is None else _renumbered(groups)
        self._weights = np.ones(n_units) if weights is None else weights / weights.mean()
        self._factors = [_renumbered(codes) for codes in absorb] or [np.zeros(n_units, dtype=np.int64)]
        given, root = np.array([*columns, y], dtype=float), np.sqrt(self._weights)
        rounding = _ROUNDING / _REPEATS * np.linalg.norm(given[:-1], axis=1)
        given -= given.mean(axis=1, keepdims=True)
        *rows, outcome = root * demeaned(given, self._factors, self._weights)
        lengths = np.maximum(np.linalg.norm(root * given[:-1], axis=1), rounding)
        self._basis, self.kept = _orthonormal(rows, lengths, n_units)
        self._inverse = np.linalg.inv(self._basis @ np.reshape(rows, (-1, n_units))[self.kept].T)
        along = self._basis @ outcome
        self.slopes = np.full(len(rows), np.nan)
        self.slopes[self.kept] = self._inverse @ along
        self._residuals = outcome - along @ self._basis
        self.residuals = self._residuals / root
        self.spare = n_units - len(self._basis) - sum(int(codes.max()) for codes in self._factors) - 1

    def loadings(self, contrast: int | Array) -> Array:
        """The estimate is these times the weighted outcomes. They are NaN if it needs a column that was left out."""
        wanted = np.eye(len(self.kept))[contrast] if np.ndim(contrast) == 0 else np.asarray(contrast)
        found = wanted[self.kept] @ self._inverse @ self._basis
        return np.asarray(found + (np.nan if wanted[~self.kept].any() else 0))

    def estimate(self, contrast: int | Array) -> float:
        if np.ndim(contrast) == 0:
            return float(self.slopes[contrast])
        used = np.flatnonzero(contrast)
        return float(np.asarray(contrast)[used] @ self.slopes[used])

    def influence(self, contrast: int | Array) -> Array:
        """Each unit's score, scaled for leverage: the estimate's error is about their sum."""
        return np.asarray(self.loadings(contrast) * self._scaled_residuals)

    def variance(self, contrast: int | Array) -> tuple[float, float]:
        """With its degrees of freedom. Both are NaN if nothing is left to measure it by."""
        loadings = self.loadings(contrast)
        if self.spare < 1 or not np.isfinite(loadings).all():
            return np.nan, np.nan
        (blocks, level, _), scaled = self._holding, self._scaled(loadings)
        own, shared = sums_by(self.groups, scaled**2), sums_by(self.groups, self._basis * scaled)
        in_block, of_group = sums_by(self.groups, level * scaled), np.zeros(len(own), dtype=np.int64)
        of_group[self.groups] = blocks
        lost = np.square(shared).sum(axis=0) + in_block**2
        squares = (
            own @ (own - 2 * lost)
            + np.square(shared @ shared.T).sum()
            + np.square(sums_by(of_group, in_block**2)).sum()
            + 2 * np.square(sums_by(of_group, shared * in_block)).sum()
        )
        if (trace := (own - lost).sum()) < 1e-6 * (loadings @ loadings):
            return np.nan, np.nan
        sums = sums_by(self.groups, loadings * self._scaled_residuals)
        return float(sums @ sums), float(max(trace**2 / max(squares, 1e-300), 1))

    def interval(self, contrast: int | Array) -> Interval:
        return Interval.widest(self.estimate(contrast), [self.variance(contrast)])

    @cached_property
    def _holding(self) -> tuple[Array, Array, int]:
        """The finest factor that holds whole groups, each unit's entry in its orthonormal column, and how many
        levels of other factors cut across groups."""
        holding = [codes for codes in self._factors if nests(self.groups, codes)]
        blocks = max(holding, key=np.max, default=np.zeros(len(self.groups), dtype=np.int64))
        across = [
            codes for codes in self._factors if not nests(blocks, codes) and not nests(codes, self.groups)
        ]
        level = np.sqrt(self._weights / np.bincount(blocks, self._weights)[blocks])
        is_within = any(nests(codes, self.groups) for codes in self._factors)
        return blocks, level * (not is_within), sum(int(codes.max()) for codes in across)

    @cached_property
    def _leverages(self) -> list[tuple[Array, Array, Array]]:
        """For the groups of each size: their members, the directions of their leverage, and each one's gain."""
        order, sizes = np.argsort(self.groups, kind="stable"), np.bincount(self.groups)
        starts, columns = np.cumsum(sizes) - sizes, np.vstack([self._basis, self._holding[1]]).T
        found = []
        for size in np.unique(sizes):
            members = order[starts[sizes == size, None] + np.arange(size)]
            if size == 1:
                directions, lengths = np.ones((len(members), 1, 1)), np.linalg.norm(columns[members], axis=2)
            else:
                directions, lengths, _ = np.linalg.svd(columns[members], full_matrices=False)
            left = np.where(lengths**2 > 1 - 1e-9, 0, 1 - lengths**2)
            found.append((members, directions, ratio(1.0, np.sqrt(left)) - 1))
        return found

    def _scaled(self, values: Array) -> Array:
        """Times the inverse root of 1 less the group's leverage."""
        result = values.copy()
        for members, directions, gain in self._leverages:
            along = np.einsum("gsk,gs->gk", directions, values[members])
            result[members] += np.einsum("gsk,gk->gs", directions, gain * along)
        return result

    @cached_property
    def _scaled_residuals(self) -> Array:
        spare = max(self.spare, 1)
        return np.asarray(self._scaled(self._residuals) * np.sqrt((spare + self._holding[2]) / spare))


def _orthonormal(rows: list[Array], lengths: Array, n_units: int) -> tuple[Array, Array]:
    """A basis from the rows in turn, and which of them add to it."""
    basis, kept = np.empty((len(rows), n_units)), np.zeros(len(rows), dtype=bool)
    for place, rest in enumerate(rows):
        known = basis[: kept.sum()]
        for _ in range(2):  # one pass leaves rounding error where columns nearly coincide
            rest = rest - (known @ rest) @ known
        if (length := np.linalg.norm(rest)) > _REPEATS * lengths[place]:
            basis[len(known)], kept[place] = rest / length, True
    return basis[: kept.sum()], kept
