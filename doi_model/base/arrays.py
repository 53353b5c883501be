"""Array types and the linear algebra that several layers share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def stacked(rows: Iterable[Array], shape: tuple[int, ...]) -> Array:
    """As np.array of a list, which would hold them all twice. Rows of zeros stay unwritten, and take no memory."""
    result = np.zeros(shape)
    for place, row in zip(result, rows, strict=True):
        if row.any():
            place[...] = row
    return result


def ratio(top: Array | float, bottom: Array) -> Array:
    """top / bottom, and 0 where bottom is 0: a unit without neighbours has no exposure."""
    return np.where(bottom == 0, 0.0, top / np.where(bottom == 0, 1.0, bottom))


def evenly_spaced(total: int, most: int) -> Array:
    """At most `most` indices spread over range(total)."""
    return np.unique(np.linspace(0, total - 1, min(total, most)).round().astype(np.int64))


class Span:
    """The space spanned by a constant and the columns added so far (Gram-Schmidt)."""

    def __init__(self, length: int) -> None:
        self._basis = [np.full(length, length**-0.5)]

    def residual(self, column: Array) -> Array:
        rest = np.array(column, dtype=float)
        # Twice, since one pass leaves rounding error where columns nearly coincide.
        for vector in self._basis * 2:
            rest -= np.einsum("i,i", vector, rest) * vector
        return rest

    def add(self, column: Array, tolerance: float = 1e-6) -> bool:
        """Add the column, unless those before it already explain it. Says whether it was added."""
        rest = self.residual(column)
        length = np.sqrt(np.square(rest).sum())
        spread, size = np.std(column) * len(column) ** 0.5, np.sqrt(np.square(column).sum())
        if length <= max(tolerance * spread, 1e-12 * size):
            return False
        self._basis.append(rest / length)
        return True

    def copy(self) -> "Span":
        twin = Span(len(self._basis[0]))
        twin._basis = list(self._basis)
        return twin

    @property
    def rank(self) -> int:
        return len(self._basis)
