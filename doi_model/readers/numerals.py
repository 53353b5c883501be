"""Numbers as people type them: decimal commas, separators of thousands, currency and percent signs."""

import re

import pandas as pd
import pyarrow
import pyarrow.compute

from doi_model.base.columns import MISSING_WORDS
from doi_model.base.errors import InputError

_SIGNS = "[$€£¥%]"
_GAPS = "[ \u00a0\u202f'’]"
_SAMPLE = 2_000


def _pattern(decimal: str) -> str:
    thousands = r"\." if decimal == "," else ","
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:(?:{thousands}|{_GAPS})\d{{3}})+)"
    point = re.escape(decimal)
    number = rf"(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"
    return rf"[-+−]?(?:{_SIGNS}{_GAPS}?)?[-−]?{number}(?:{_GAPS}?{_SIGNS})?"


def _filled(cells: pd.Series) -> pd.Series:
    return cells[~cells.str.lower().isin(MISSING_WORDS)]


def _readings(cells: pd.Series) -> set[str]:
    """The decimal marks under which every cell is a number."""
    filled = _filled(cells)
    return {
        mark
        for mark in ".,"
        if len(filled)
        and all(part.str.fullmatch(_pattern(mark)).all() for part in (filled[:_SAMPLE], filled))
    }


def read_numerals(table: pd.DataFrame, decimal: str | None, name: str, notes: list[str]) -> pd.DataFrame:
    """Columns of text become numbers wherever nothing is lost, so that ids such as 007 stay as they are."""
    readings = [_readings(table.iloc[:, index]) for index in range(table.shape[1])]
    evident = {next(iter(marks)) for marks in readings if len(marks) == 1}
    result = table.copy()
    for index, marks in enumerate(readings):
        cells = table.iloc[:, index]
        if not marks:
            continue
        mark = (
            next(iter(marks))
            if len(marks) == 1
            else decimal or (next(iter(evident)) if len(evident) == 1 else None)
        )
        with_comma = cells[cells.str.contains(",", regex=False)]
        if mark is None and len(with_comma):
            raise InputError(
                f"In '{name}', column '{cells.name}' holds '{with_comma.iloc[0]}', in which the comma "
                "could mark decimals or thousands. Say which decimal mark the file uses."
            )
        result.isetitem(index, _converted(cells, mark or "."))
    if "," in evident:
        notes.append(f"'{name}' is read with decimal commas.")
    return result


def _converted(cells: pd.Series, decimal: str) -> pd.Series:
    filled = _filled(cells)
    plain = filled.str.replace(rf"{_SIGNS}|{_GAPS}|^\+|" + (r"\." if decimal == "," else ","), "", regex=True)
    plain = plain.str.replace(",", ".", regex=False).str.replace("−", "-", regex=False)
    if not plain.str.contains(r"^-?0\d|^-?\d{16,}(?:\.0*)?$|^--").any():
        parsed = pyarrow.compute.cast(pyarrow.array(plain), "float64")
        values = pd.Series(parsed.to_numpy(zero_copy_only=False), plain.index)
        is_lossless = values.nunique() == plain.nunique()  # 3.1 and 3.10 may be two classes
        if is_lossless and (values % 1 != 0).any():
            return values.reindex(cells.index)
        # Whole numbers with gaps may be ids, among which "NA" could be one.
        if is_lossless and len(filled) == len(cells) and values.abs().max() < 2**53:
            return values.astype("int64")
    return cells.mask(cells.index.isin(plain.index), plain)
