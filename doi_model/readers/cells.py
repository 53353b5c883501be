"""The cells of a delimited text file or a worksheet, as text, before anything is taken for a header."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from doi_model.base import limits
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.readers.file import File

_SEPARATORS = ("\t", ";", ",", "|", " ")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_LINES_SAMPLED = 300
_PREAMBLE = re.compile(r"(?:(?:[#%](?:[ \t%].*)?|```\w*|[ \t]*)\n)*(?:\"?sep=(.)\"?\n)?", re.IGNORECASE)


def _widths(lines: list[str], separator: str) -> list[int]:
    rows = csv.reader(
        (line.strip(" ") for line in lines), delimiter=separator, skipinitialspace=separator != "\t"
    )
    try:
        return [len(row) for row in rows if any(cell.strip() for cell in row)]
    except csv.Error:
        return []


def _separator(lines: list[str]) -> str:
    """The one that splits most lines alike. A comma inside numbers loses to a semicolon that does as well."""

    def score(separator: str) -> float:
        widths = _widths(lines, separator)
        split = [width for width in widths if width > 1]
        if not split:
            return 0
        evenness = Counter(split).most_common(1)[0][1] / len(widths)
        return (len(split) / len(widths) + 0.2 * evenness) * (0.4 if separator == " " else 1)

    return max(_SEPARATORS, key=score)


def text_grid(file: File, encoding: str | None, notes: list[str]) -> pd.DataFrame:
    """Indexed by line number."""
    limits.check_memory(12 * len(file.content), f"Reading '{file.name}'", "Keep only the columns you need.")
    text = file.text(encoding, notes)
    if file.suffix == ".json":
        raise InputError(f"'{file.name}' is JSON, which is not read. Export it as CSV or GraphML.")
    limits.check_count(
        text.count("\n"), limits.TIES + 1, f"lines in '{file.name}'", "Analyse a part of the data."
    )
    preamble = _PREAMBLE.match(text)
    assert preamble is not None
    body = text[preamble.end() :].removesuffix("```\n").removesuffix("```")
    lines = list(itertools.islice(io.StringIO(body[:20_000_000]), _LINES_SAMPLED))
    separator = preamble[1] or _separator([line.rstrip("\n") for line in lines])
    width = max(_widths(lines, separator), default=1) + 1
    limits.check_count(
        width * (body.count("\n") + 1),
        limits.CELLS,
        f"cells in '{file.name}'",
        "Keep only the columns you need.",
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)
            grid = pd.read_csv(
                io.StringIO(body),
                sep=r"\s+" if separator == " " else separator,
                header=None,
                names=range(width),
                index_col=False,
                dtype=str,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=separator != "\t",
            )
    except (ValueError, pd.errors.ParserWarning) as error:
        cause = str(error).removeprefix("Error tokenizing data. C error: ").strip()
        raise InputError(
            f"'{file.name}' is not a regular table: {cause}. Look there for a stray quote or separator."
        ) from error
    return grid.set_axis(grid.index + 1 + preamble[0].count("\n")).fillna("")


def is_workbook(file: File) -> bool:
    return file.content.startswith((b"PK\x03\x04", _OLD_EXCEL))


def sheet_names(file: File) -> list[str]:
    """Of the visible worksheets that hold anything."""
    return list(_sheets(file))


def _sheets(file: File) -> dict[str, Iterable[Sequence[object]]]:
    """Each one's rows, yet to be read."""
    if file.content.startswith(_OLD_EXCEL):
        return _old_sheets(file)
    book = _workbook(file)
    return {name: book[name].iter_rows(values_only=True) for name in _filled_sheets(book)}


def _old_sheets(file: File) -> dict[str, Iterable[Sequence[object]]]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return int(cell.value) if isinstance(cell.value, float) and cell.value.is_integer() else cell.value

    if "EncryptedPackage".encode("utf-16-le") in file.content:
        raise InputError(f"'{file.name}' is protected by a password. Save it without one, or as CSV.")
    limits.check_memory(20 * len(file.content), f"Reading '{file.name}'", "Save the sheet as CSV.")
    book = xlrd.open_workbook(file_contents=file.content, logfile=io.StringIO(), ragged_rows=True)
    return {
        sheet.name: ([value(cell) for cell in row] for row in sheet.get_rows())
        for sheet in book.sheets()
        if sheet.nrows and not sheet.visibility
    }


def _filled_sheets(book: Any) -> list[str]:
    def is_filled(name: str) -> bool:
        book[name].reset_dimensions()  # writers often state them wrongly
        return any(
            cell is not None for row in book[name].iter_rows(max_row=200, values_only=True) for cell in row
        )

    return [
        sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible" and is_filled(sheet.title)
    ]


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


def _cell_text(value: object) -> str:
    return "" if value is None else str(value)


def sheet_grid(file: File, sheet: str | None) -> pd.DataFrame:
    sheets = _sheets(file)
    names = list(sheets)
    if not names:
        raise InputError(f"'{file.name}' has no sheet with data. Choose another file.")
    if sheet not in names and (sheet is not None or len(names) > 1):
        raise InputError(f"'{file.name}' has the sheets {listed(names, 20)}. Name the one to read.")
    rows, widest = [], 0
    for row in sheets[sheet or names[0]]:
        rows.append([_cell_text(value) for value in row])
        widest = max(widest, len(row))
        limits.check_count(
            widest * len(rows), limits.CELLS // 5, f"cells in '{file.name}'", "Save the sheet as CSV."
        )
    return pd.DataFrame(
        [row + [""] * (widest - len(row)) for row in rows], range(1, len(rows) + 1), dtype=str
    )
