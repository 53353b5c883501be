"""Factors, laid out for the sampler: their levels numbered together, and those that nest stacked into towers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from doi_model.base.arrays import Array


def holders(inner: Array, outer: Array) -> Array | None:
    """The outer level that holds each inner one, or None if some inner level lies across two."""
    found = np.zeros(inner.max() + 1, dtype=np.int64)
    found[inner] = outer
    return found if np.array_equal(found[inner], outer) else None


def _towers(factors: Sequence[Array]) -> list[list[int]]:
    towers: list[list[int]] = []
    for factor in sorted(range(len(factors)), key=lambda each: -int(factors[each].max())):
        below = [tower for tower in towers if holders(factors[tower[-1]], factors[factor]) is not None]
        if below:  # the coarsest that it holds is the one that it is most easily mistaken for
            min(below, key=lambda tower: factors[tower[-1]].max()).append(factor)
        else:
            towers.append([factor])
    return towers


def factor_fields(
    factors: Sequence[Array], columns: Array, arm_start: Array, with_kinds: int | None = None
) -> dict[str, Any]:
    """The fields of a `Problem` for factors given as each unit's code. `with_kinds` is the place of one of them."""
    starts = np.cumsum([0, *(int(codes.max()) + 1 for codes in factors)])
    groups = np.array([codes + start for codes, start in zip(factors, starts, strict=False)], dtype=np.uint32)
    towers, above = _towers(factors), np.full(starts[-1], -1)
    sums = np.zeros((len(arm_start) - 1, len(columns), starts[-1]))
    for tower in towers:
        for inner, outer in zip(tower, tower[1:], strict=False):
            above[groups[inner]] = groups[outer]
        for arm, (start, end) in enumerate(zip(arm_start, arm_start[1:], strict=False)):
            for index, column in enumerate(columns):
                sums[arm, index] += np.bincount(groups[tower[0], start:end], column[start:end], starts[-1])
    kind_tower = next((each[: each.index(with_kinds) + 1] for each in towers if with_kinds in each), [])
    return {
        "groups": groups.reshape(len(factors), columns.shape[1]),
        "group_sums": sums,
        "factor_start": starts,
        "above": above,
        "towers": np.array([factor for tower in towers for factor in tower], dtype=np.int64),
        "tower_start": np.cumsum([0, *map(len, towers)]),
        "kind_tower": np.array(kind_tower, dtype=np.int64),
    }
