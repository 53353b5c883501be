"""Telling when a table is a square matrix, and what its rows are called."""

import re

import numpy as np
import pandas as pd

from doi_model.base import annotations, columns, limits
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError

_MOST_LABEL_COLUMNS = 5
_FEWEST_IN_CROSS_TABLE = 8


def cells_of(matrix: pd.DataFrame) -> Array:
    return np.column_stack([columns.try_numbers(matrix.iloc[:, j])[0] for j in range(matrix.shape[1])])


def with_blank_lines(grid: pd.DataFrame, n_units: int) -> pd.DataFrame | None:
    """A matrix without labels in which a unit has only empty cells. As a table, it would lose that row."""
    if n_units < 5 or not n_units / 2 < min(grid.shape) or grid.shape[1] > n_units + 1:
        return None
    filled = grid.apply(lambda cells: cells.str.strip()).to_numpy() != ""
    rows, cols = np.flatnonzero(filled.any(axis=1)), np.flatnonzero(filled.any(axis=0))
    if not len(rows) or max(rows[-1], cols[-1]) >= n_units or len(rows) == len(cols) == n_units:
        return None
    square = grid.reset_index(drop=True).reindex(range(n_units), columns=range(n_units), fill_value="")
    is_text = columns.try_numbers(pd.Series(square.to_numpy().ravel()))[1]
    if is_text.any() or np.nan_to_num(cells_of(square).diagonal()).any():
        return None
    return square.set_axis([f"column {number + 1}" for number in range(n_units)], axis=1)


def as_matrix(frame: pd.DataFrame, lookup: columns.IdLookup) -> pd.DataFrame | None:
    """Labelled by id on both sides, if the table is a square matrix with perhaps a few columns of labels."""
    frame = _in_the_ids_case(frame, lookup)
    matrix = _square(_without_made_up_names(frame, lookup), lookup)
    if matrix is None or set(columns.id_texts(matrix.index)) != set(columns.id_texts(matrix.columns)):
        padded = _padded(frame, lookup, least_known=0.8 if matrix is None else 1)
        if padded is not None:
            return padded
    return None if matrix is None else annotations.with_sheet_rows(matrix, annotations.sheet_rows(frame))


def _in_the_ids_case(frame: pd.DataFrame, lookup: columns.IdLookup) -> pd.DataFrame:
    """Stata and others turn the names of columns to lower case."""
    if frame.shape[1] < max(len(frame), 4) or (lookup.rows(frame.columns) >= 0).any():
        return frame
    ids = {key.casefold(): key for key in lookup.keys}
    return (
        frame.rename(columns=lambda name: ids.get(str(name).casefold(), name))
        if len(ids) == len(lookup.keys)
        else frame
    )


def _without_made_up_names(frame: pd.DataFrame, lookup: columns.IdLookup) -> pd.DataFrame:
    """R and Stata call a matrix's columns V1, V2 and so on, and R puts an X before a name that is a number."""
    size, heads = len(frame), [str(name) for name in frame.columns]
    if size < 4 or len(heads) not in (size, size + 1) or (lookup.rows(heads[-size:]) >= 0).any():
        return frame
    sides = list(columns.id_texts(frame.iloc[:, 0])) if len(heads) > size else []
    if not re.fullmatch(r"[^\W\d]+1", heads[-size]) and not heads[-size].startswith("X"):
        return frame
    if heads[-size:] == [f"{heads[-size][:-1]}{number + 1}" for number in range(size)]:
        names = sides or [f"column {number + 1}" for number in range(size)]
    else:
        names = [head.removeprefix("X") for head in heads[-size:]]
    return frame.set_axis([*heads[:-size], *names], axis=1)


def _square(frame: pd.DataFrame, lookup: columns.IdLookup) -> pd.DataFrame | None:
    n_rows, n_columns = frame.shape
    if 0 < n_columns - n_rows <= _MOST_LABEL_COLUMNS:
        heads = columns.id_texts(frame.columns)
        for place in np.flatnonzero(lookup.rows(heads) < 0)[:_MOST_LABEL_COLUMNS]:
            labels = frame.iloc[:, place]
            if (
                labels.dtype.kind != "f"
                and (named := np.isin(heads, columns.id_texts(labels))).sum() == n_rows > 1
                and (lookup.rows(heads[~named]) < 0).all()
            ):
                return frame.loc[:, named].set_axis(pd.Index(labels))
        if n_columns == n_rows + 1 and set(columns.id_texts(frame.iloc[:, 0])) & set(heads[1:]):
            return frame.iloc[:, 1:].set_axis(pd.Index(frame.iloc[:, 0]))
    if n_columns == n_rows and (lookup.rows(frame.columns) >= 0).all():
        return frame.set_axis(frame.columns)
    if n_columns == n_rows == len(lookup.keys) > 3 and frame.columns[-1] == f"column {n_columns}":
        return frame.set_axis(lookup.keys).set_axis(lookup.keys, axis=1)
    return None


def _padded(frame: pd.DataFrame, lookup: columns.IdLookup, least_known: float) -> pd.DataFrame | None:
    """A cross-table has no row for a unit that named nobody, and no column for one that nobody named."""
    frame = frame.iloc[:, [j == 0 or frame.iloc[:, j].notna().any() for j in range(frame.shape[1])]]
    rows, heads = pd.Index(columns.id_texts(frame.iloc[:, 0])), pd.Index(columns.id_texts(frame.columns[1:]))
    is_wide_enough = len(heads) >= max(_FEWEST_IN_CROSS_TABLE, len(rows) / 3)  # or 1, 2, 3 may rank friends
    if not (is_wide_enough and rows.is_unique and heads.is_unique):
        return None
    if min((lookup.rows(side) >= 0).mean() for side in (rows, heads)) < least_known:
        return None
    everyone = rows.union(heads, sort=False)
    return frame.iloc[:, 1:].set_axis(rows).set_axis(heads, axis=1).reindex(everyone, columns=everyone)


def mirrored(cells: Array) -> Array:
    """If one triangle is empty or all 0, the other stands for both."""
    for kept in (np.tril(np.ones(cells.shape, dtype=bool)), np.triu(np.ones(cells.shape, dtype=bool))):
        if not np.nan_to_num(cells[~kept]).any():
            return np.where(kept, cells, cells.T)
    return cells


def inverse_distances(matrix: pd.DataFrame, radius: float | None, notes: list[str]) -> pd.DataFrame:
    distances = cells_of(matrix)
    if np.array_equal(columns.id_texts(matrix.index), columns.id_texts(matrix.columns)):
        distances = mirrored(distances)
    if (distances < 0).any() or not (distances > 0).any():
        raise InputError(
            "A distance matrix needs positive distances. Correct it, or read it as an adjacency matrix."
        )
    furthest = np.inf if radius is None else limits.finite_number(radius, "The radius", 0)
    floor = distances[distances > 0].min()
    itself = columns.id_texts(matrix.index)[:, None] == columns.id_texts(matrix.columns)
    within = "All units" if radius is None else f"Units within {radius:g}"
    notes.append(f"{within} are tied, with weight 1 / max(distance, {floor:.4g}). An empty cell is no tie.")
    return pd.DataFrame(
        np.where((distances <= furthest) & ~itself, 1 / np.fmax(distances, floor), 0),
        matrix.index,
        matrix.columns,
    )
