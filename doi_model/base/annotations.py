"""What a file says beside its values: value labels, notes, and where each row stood.

They ride in a table's `attrs`, as JSON text: pandas copies `attrs` at every step, and text costs nothing to copy.
"""

import json
import zlib
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array
from doi_model.base.findings import Doubt, Finding
from doi_model.base.report import DataReport

_LABELS, _NOTES, _ROWS = "doi_value_labels", "doi_column_notes", "doi_sheet_rows"
_REMARKS, _SOURCE, _OTHER_NAMES = "doi_file_remarks", "doi_source", "doi_other_names"
_MOST_BREAKS = 10_000
_parsed = lru_cache(8)(json.loads)


def _read(data: pd.DataFrame | pd.Series, key: str) -> Any:
    return _parsed(data.attrs.get(key, "{}"))


def label(table: pd.DataFrame, labels: Mapping[str, Mapping[str, str]], notes: Mapping[str, str]) -> None:
    """Both are by column, and `labels` then by the text of a code."""
    table.attrs |= {key: json.dumps(held) for key, held in ((_LABELS, labels), (_NOTES, notes)) if held}


def value_labels(column: pd.Series) -> dict[str, str]:
    return dict(_read(column, _LABELS).get(str(column.name), {}))


def copy_labels(table: pd.DataFrame, source: str, target: str) -> None:
    if labels := value_labels(table[source]):
        label(table, _read(table, _LABELS) | {target: labels}, {})


def in_words(column: pd.Series) -> pd.Series:
    """With value labels in place of the codes that have them."""
    if not (labels := value_labels(column)):
        return column
    codes, distinct = pd.factorize(column)
    texts = [f"{code:.15g}" if isinstance(code, float) else str(code) for code in distinct.tolist()]
    return pd.Series(np.array([*(labels.get(text, text) for text in texts), ""])[codes], column.index)


def names_of(column: pd.Series, codes: list[str]) -> list[str]:
    """The codes' labels if each has one of its own, and otherwise the codes."""
    labels = value_labels(column)
    names = [labels.get(code, "") for code in codes]
    return names if all(names) and len({name.casefold() for name in names}) == len(names) else codes


def column_notes(table: pd.DataFrame, names: list[str]) -> list[str]:
    notes = _read(table, _NOTES)
    return [notes[name] for name in names if name in notes]


def remark(table: pd.DataFrame, notes: list[str]) -> None:
    """Keep the notes and doubts on how the table's file was read, for the report of whatever is made of it."""
    if notes:
        remarks = [(note, isinstance(note, Doubt), getattr(note, "column", None)) for note in notes]
        table.attrs[_REMARKS] = json.dumps(remarks)


def report_remarks(table: pd.DataFrame, report: DataReport, used: Iterable[object] = ()) -> None:
    relevant = {None, *used}
    for note, is_doubt, column in _read(table, _REMARKS):
        if not is_doubt:
            report.notes.append(note)
        elif column in relevant:
            report.find(Finding(note))


def give_other_names(table: pd.DataFrame, names: Mapping[str, str]) -> None:
    """Where the header has several rows, the name in any of them finds the column."""
    if names:
        table.attrs[_OTHER_NAMES] = json.dumps(names)


def other_names(table: pd.DataFrame) -> dict[str, str]:
    return dict(_read(table, _OTHER_NAMES))


def mark_source(table: pd.DataFrame, content: bytes) -> None:
    """By its size and checksum, since a saved run should hold no path, and may be opened elsewhere."""
    table.attrs[_SOURCE] = json.dumps({"size": len(content), "checksum": zlib.crc32(content)})


def was_read_from(table: pd.DataFrame, path: Path) -> bool:
    source = _read(table, _SOURCE)
    is_alike = bool(source) and path.is_file() and path.stat().st_size == source["size"]
    return is_alike and zlib.crc32(path.read_bytes()) == source["checksum"]


def _fingerprint(index: pd.Index) -> str:
    return str([len(index), *map(str, index[:: len(index) // 8 + 1])])


def with_sheet_rows(table: pd.DataFrame, rows: Array | None) -> pd.DataFrame:
    """The table, marked with the number that a spreadsheet shows beside each row."""
    table.attrs.pop(_ROWS, None)
    if rows is not None:
        breaks = np.flatnonzero(np.diff(rows, prepend=-1) != 1)
        if len(breaks) <= _MOST_BREAKS:
            runs = {"of": _fingerprint(table.index), "at": breaks.tolist(), "rows": rows[breaks].tolist()}
            table.attrs[_ROWS] = json.dumps(runs)
    return table


def sheet_rows(data: pd.DataFrame | pd.Series) -> Array | None:
    """None unless the rows are still those that were marked."""
    runs = _read(data, _ROWS)
    if not runs or runs["of"] != _fingerprint(data.index):
        return None
    offsets = np.subtract(runs["rows"], runs["at"], dtype=np.int64)
    return np.arange(len(data)) + np.repeat(offsets, np.diff([*runs["at"], len(data)]))


def some_rows(table: pd.DataFrame, kept: Array) -> pd.DataFrame:
    rows = sheet_rows(table)
    return with_sheet_rows(table[kept], None if rows is None else rows[kept])


def row_numbers(data: pd.DataFrame | pd.Series, positions: Any) -> tuple[Any, str]:
    """Numbers for a message, and a remark on how they count if that is not as a spreadsheet does."""
    rows = sheet_rows(data)
    return (positions + 1, " (counting only rows of data)") if rows is None else (rows[positions], "")
