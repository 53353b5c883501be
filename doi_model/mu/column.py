"""An exposure: one number for each unit, computed from the others' treatments."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from doi_model.base.arrays import Array, stacked
from doi_model.mu.walks import WalkReach
from doi_model.population.network.reach import Reach, RecordedReach, TieReach
from doi_model.population.treatment import Treatment


@dataclass(frozen=True, eq=False)
class Column:
    """mᵢ = offsetᵢ + scaleᵢ · shape(Σⱼ reachᵢⱼ · sourceⱼ · signalⱼ, sizeᵢ), or else `function` of the signals.

    The signal is whether j has `level`, or j's dose if there is no level. Columns with the same `feature`
    share a coefficient, damped by exp(−decay × distance). `term` is their term's place in μ.
    """

    name: str
    reach: Reach | WalkReach | None = None
    source: Array | None = None
    scale: Array | None = None
    offset: Array | None = None
    shape: Callable[[Array, Array], Array] | None = None
    function: Callable[[Array], Array] | None = None
    level: int | None = None
    feature: str = ""
    distance: float = 0.0
    term: int = 0
    layer: str = ""

    @property
    def is_linear(self) -> bool:
        return self.shape is None and self.function is None

    @property
    def travels(self) -> bool:
        return isinstance(self.reach, WalkReach)

    @property
    def is_recorded(self) -> bool:
        """Whether it is known only as a column, with no ties behind it."""
        return isinstance(self.reach, RecordedReach)

    def transposed(self, values: Array) -> Array:
        """For a linear column: how Σᵢ valuesᵢ mᵢ changes with each unit's signal. Both are units by cases."""
        assert self.reach is not None
        values = values if self.scale is None else values * self.scale[:, None]
        if isinstance(self.reach, WalkReach):
            sent = self.reach.apply_transposed(values)
        else:
            sent = (
                self.reach.matrix.T @ values if isinstance(self.reach, TieReach) else self.reach.apply(values)
            )
        return sent if self.source is None else sent * self.source[:, None]

    def finish(self, totals: Array, units: Array | slice = slice(None)) -> Array:
        """The exposure of `units`, given their weighted sums."""
        along = (-1,) + (1,) * (totals.ndim - 1)
        if self.shape is not None and self.reach is not None:
            totals = self.shape(totals, self.reach.sizes[units].reshape(along)).astype(float)
        if self.scale is not None:
            totals = totals * self.scale[units].reshape(along)
        return totals if self.offset is None else totals + self.offset[units].reshape(along)

    def of_signal(self, signal: Array) -> Array:
        """Exposures, units by assignments, from signals of the same shape."""
        if self.function is not None:
            return np.column_stack([self.function(one) for one in signal.T])
        assert self.reach is not None
        return self.finish(self.reach.apply(signal if self.source is None else signal * self.source[:, None]))


def evaluate(columns: list[Column], treatment: Treatment, assignments: Array) -> Array:
    """Exposures as columns by units, with a last axis for assignments if several are given."""
    several = assignments.reshape(len(assignments), -1)
    values = (column.of_signal(treatment.signal(several, column.level)) for column in columns)
    return stacked(values, (len(columns), *several.shape)).reshape(len(columns), *assignments.shape)
