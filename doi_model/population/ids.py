"""Which column holds the units' ids when none is named, and how lists of units are headed."""

import re
from collections.abc import Collection
from contextlib import suppress

import numpy as np
import pandas as pd

from doi_model.base import annotations, column_names, columns
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError

ROW = "row"
_UNITS = (
    "unit|node|person|student|pupil|child|subject|respondent|participant|patient|individual|record|case|user"
)
_NUMBERED = "id|code|key|nr|no|num(ber)?"
# The surest names come first. Any but the first may also name groups, or something else.
_NAMES = (
    rf"id(_?({_NUMBERED}))?|identifier|uu?id|pid|({_UNITS})_?({_NUMBERED})?|id_?({_UNITS})",
    rf"(\w+_)?id|id_\w+|(hh|hhold|house(hold)?|\w{{1,3}}(?<!pa|ac|br|el|ol|al|ov|ap|qu|um))_?(id)|hh\w?({_NUMBERED})",
    rf"(full_?)?name|serial\w*|{_NUMBERED}|\w+_({_NUMBERED})",
)


def named_like_ids(table: pd.DataFrame, sure: bool = False) -> list[str]:
    """The likeliest first."""
    names = table.columns[~table.columns.duplicated(keep=False)]
    found = [
        name
        for pattern in _NAMES[: 1 if sure else None]
        for name in sorted(names, key=lambda name: column_names.plain(name) != "id")
        if re.fullmatch(pattern, column_names.plain(name).strip("_"))
    ]
    return list(dict.fromkeys(found + [name for name in names if not sure and column_names.of_groups(name)]))


def tells_rows_apart(values: pd.Series) -> bool:
    if values.dtype.kind in "iu":
        return values.is_unique and not values.hasnans
    if values.is_unique and (values.dtype.kind != "f" or (values % 1 == 0).all()):
        with suppress(InputError):  # too long for a decimal number
            texts = pd.Index(columns.id_texts(values))
            return texts.is_unique and "" not in texts
    return False


def id_column(table: pd.DataFrame, skip: Collection[object] = ()) -> str | None:
    """A column that is named like ids, and has a different one in every row."""
    names = (name for name in named_like_ids(table) if name not in skip)
    return next((name for name in names if tells_rows_apart(table[name])), None)


def are_row_numbers(index: pd.Index) -> bool:
    """Whether an index is pandas's own numbering, perhaps with some rows gone, or the readers'."""
    return index.name in (None, ROW) and index.dtype.kind in "iu" and index.min() < len(index)


def own_ids(units: pd.DataFrame) -> pd.Index | None:
    """What the user knows the units by: the index or, if that only numbers the rows, a column. None if nothing."""
    if not are_row_numbers(units.index) or ROW in units.columns and units.index.name == ROW:
        return units.index.to_flat_index()
    name = id_column(units)
    return None if name is None else pd.Index(units[name])


def unit_list(units: pd.DataFrame, results: pd.DataFrame, rows: Array | None = None) -> pd.DataFrame:
    """Results for the units in `rows`, under their ids, and followed by the user's own columns.

    The index is that of `units`, headed "id" or, if it numbers the rows, "row". The ids are then the first column.
    A column of the user's whose name is taken gets "given_" before it, unless it only repeats what has that name.
    """
    rows = np.arange(len(units)) if rows is None else rows
    known = own_ids(units)
    is_numbered = known is None or known.name != units.index.name
    index = units.index.to_flat_index()[rows].rename(ROW if is_numbered else "id")
    table = {str(index.name): pd.Series(index)}
    if is_numbered and known is not None:
        table["id"] = pd.Series(known[rows])
    table |= {str(name): values.reset_index(drop=True) for name, values in results.items()}
    for name, values in units.iloc[rows].reset_index(drop=True).items():
        name, values = str(name), annotations.in_words(values)
        if name in table and np.array_equal(table[name].astype(str), values.astype(str)):
            continue
        while name in table:
            name = f"given_{name}"
        table[name] = values
    return pd.DataFrame(table).iloc[:, 1:].set_axis(index)
