"""A worksheet's cells as text, saying what they show: percentages, dates, and merged ranges."""

import functools
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from doi_model.base import limits
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.readers.file import File

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MERGED = re.compile(rb"mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+:[A-Z]+\d+)[\"']")
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


@dataclass(frozen=True)
class _Sheet:
    """`rows` hold each cell's value and number format. `merged` gives (top, bottom, left, right), as slices take."""

    rows: Iterable[Iterable[tuple[object, str | None]]]
    merged: Callable[[], Iterable[tuple[int, int, int, int]]]
    is_table: bool


def is_workbook(file: File) -> bool:
    return file.content.startswith((b"PK\x03\x04", _OLD_EXCEL))


def sheet_names(file: File) -> list[str]:
    """Of the visible worksheets that hold anything."""
    return _likely(_sheets(file))


def _likely(sheets: dict[str, _Sheet]) -> list[str]:
    """Beside a table, a sheet with one column or one row holds notes."""
    return [name for name, sheet in sheets.items() if sheet.is_table] or list(sheets)


def _widths(rows: Iterable[Iterable[object]]) -> list[int]:
    """How many cells are filled, in each of the first rows that has any."""
    counts = (sum(cell not in (None, "") for cell in row) for row in itertools.islice(rows, 200))
    return [count for count in counts if count]


def _is_table(widths: list[int]) -> bool:
    return sum(width > 1 for width in widths) > 1


def _sheets(file: File) -> dict[str, _Sheet]:
    if file.content.startswith(_OLD_EXCEL):
        return _old_sheets(file)
    visible = [sheet for sheet in _workbook(file).worksheets if sheet.sheet_state == "visible"]
    return {sheet.title: found for sheet in visible if (found := _sheet(sheet))}


def _old_sheets(file: File) -> dict[str, _Sheet]:
    import xlrd

    if "EncryptedPackage".encode("utf-16-le") in file.content:
        raise InputError(f"'{file.name}' is protected by a password. Save it without one, or as CSV.")
    limits.check_memory(20 * len(file.content), f"Reading '{file.name}'", "Save the sheet as CSV.")
    book = xlrd.open_workbook(
        file_contents=file.content, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    )
    formats = [getattr(book.format_map.get(style.format_key), "format_str", None) for style in book.xf_list]

    def read(cell: Any) -> tuple[object, str | None]:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value], None
        if cell.ctype == xlrd.XL_CELL_DATE and cell.value >= 1:
            return xlrd.xldate_as_datetime(cell.value, book.datemode), None
        is_whole = isinstance(cell.value, float) and cell.value.is_integer()
        return int(cell.value) if is_whole else cell.value, formats[cell.xf_index] if formats else None

    return {
        sheet.name: _Sheet(
            (map(read, row) for row in sheet.get_rows()), sheet.merged_cells.copy, _is_table(widths)
        )
        for sheet in book.sheets()
        if not sheet.visibility and (widths := _widths(map(sheet.row_values, range(sheet.nrows))))
    }


def _sheet(sheet: Any) -> _Sheet | None:
    from openpyxl.utils import range_boundaries

    def merged() -> Iterable[tuple[int, int, int, int]]:
        """openpyxl gives these only if it holds every cell in memory."""
        found, end = set(), b""
        with sheet._get_source() as source:
            while part := source.read(1 << 22):
                found.update(_MERGED.findall(end + part))
                end = part[-200:]
        spans: Any = (range_boundaries(each.decode()) for each in found)
        return [(top - 1, bottom, left - 1, right) for left, top, right, bottom in spans]

    def read(cell: Any) -> tuple[object, str | None]:
        try:
            return cell.value, cell.number_format
        except IndexError:  # some writers leave out the styles
            return cell.value, None

    sheet.reset_dimensions()  # writers often state them wrongly
    widths = _widths(sheet.iter_rows(max_row=200, values_only=True))
    return (
        _Sheet((map(read, row) for row in sheet.iter_rows()), merged, _is_table(widths)) if widths else None
    )


def _workbook(file: File) -> Any:
    """openpyxl refuses XML entities, since defusedxml is installed."""
    import openpyxl  # slow to import, and needed only here

    with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
        unpacked = sum(member.file_size for member in archive.filelist)
    allowed = min(limits.UNPACKED_BYTES, max(200 * len(file.content), 20_000_000))
    limits.check_count(unpacked, allowed, f"bytes in '{file.name}' once unpacked", "Save the sheet as CSV.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        return openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)


@functools.lru_cache(256)
def _is_percent(number_format: str | None) -> bool:
    return "%" in _LITERAL.sub("", number_format or "")


def _text(value: object, number_format: str | None) -> str:
    if type(value) in (int, float) and _is_percent(number_format):
        return f"{100 * float(str(value)):.14g}%"
    return "" if value is None else str(value).removesuffix(" 00:00:00")


def _fill_merged(rows: list[list[str]], sheet: _Sheet) -> int:
    """Says how many ranges span rows. Text that spans columns is a title or a heading, and stays in the first."""
    count, room = 0, sum(map(len, rows))
    for top, bottom, left, right in sheet.merged():
        if top < len(rows) and left < len(rows[top]) and (text := rows[top][left]):
            width = min(right, len(rows[top])) - left if re.fullmatch(r"-?[\d.]+%?", text) and top else 1
            if (room := room - width * len(covered := rows[top:bottom])) < 0:
                raise ValueError("its merged cells overlap")
            for row in covered:
                row[left : left + width] = [text] * width
            count += len(covered) > 1
    return count


def sheet_grid(file: File, name: str | None, notes: list[str]) -> pd.DataFrame:
    sheets = _sheets(file)
    names = _likely(sheets)
    if not names:
        raise InputError(f"'{file.name}' has no sheet with data. Choose another file.")
    if name not in sheets and (name is not None or len(names) > 1):
        raise InputError(f"'{file.name}' has the sheets {listed(names, 20)}. Name the one to read.")
    if name is None and len(sheets) > 1:
        notes.append(f"In '{file.name}', only the sheet '{names[0]}' holds a table.")
    sheet, rows, widest = sheets[name or names[0]], [], 0
    for row in sheet.rows:
        rows.append([_text(*cell) for cell in row])
        widest = max(widest, len(rows[-1]))
        limits.check_count(
            widest * len(rows), limits.CELLS // 5, f"cells in '{file.name}'", "Save the sheet as CSV."
        )
    rows = [row + [""] * (widest - len(row)) for row in rows]
    if _fill_merged(rows, sheet):
        notes.append(f"In '{file.name}', a merged cell's value is that of all its rows.")
    return pd.DataFrame(rows, range(1, len(rows) + 1), dtype=str)
