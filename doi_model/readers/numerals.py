"""Numbers as people type them: decimal commas, separators of thousands, currency and percent signs."""

import re

import numpy as np
import pandas as pd
import pyarrow
import pyarrow.compute

from doi_model.base.arrays import Array
from doi_model.base.columns import MISSING_WORDS, try_numbers
from doi_model.base.errors import InputError
from doi_model.base.findings import Doubt

_SIGNS = "[$€£¥%]"
_GAPS = "[ \u00a0\u202f'’]"
_SAMPLE = 2_000
_FEW_ANSWERS = 15  # the ways to tick some of four boxes
_PLAIN = r"^-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?$"
_NOT_THOUSANDS = r"^-?0\.|[0-9]{4}\.|\.([0-9]{1,2}|[0-9]{4,})$"
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－", "0123456789.,-")


def _pattern(decimal: str) -> str:
    thousands = r"\." if decimal == "," else ","
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:(?:{thousands}|{_GAPS})\d{{3}})+)"
    point = re.escape(decimal)
    number = rf"(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"
    return rf"[-+−]?(?:{_SIGNS}{_GAPS}?)?[-−]?{number}(?:{_GAPS}?{_SIGNS})?".replace(r"\d", "[0-9]")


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


def _any_match(texts: pyarrow.Array, pattern: str) -> bool:
    return bool(pyarrow.compute.any(pyarrow.compute.match_substring_regex(texts, pattern)).as_py())


def _distinct(values: Array) -> int:
    """Rounding writes both 0.0 and -0.0, which are two texts and must count as two numbers."""
    return len(pd.unique(values.view("int64")))


def _plain_numbers(cells: pd.Series) -> pd.Series | None:
    """The usual column, of numbers that can be read in one way only. A matrix has thousands, so this is quick."""
    texts = pyarrow.array(cells)
    if not pyarrow.compute.all(pyarrow.compute.match_substring_regex(texts, _PLAIN)).as_py():
        return None
    if _any_match(texts, r"\.") and not _any_match(texts, _NOT_THOUSANDS):
        return None
    values = pyarrow.compute.cast(texts, "float64").to_numpy(zero_copy_only=False)
    if _distinct(values) < len(pyarrow.compute.unique(texts)):
        return None
    return pd.Series(values if (values % 1).any() else values.astype("int64"), cells.index)


def _respelled(cells: pd.Series) -> pd.Series:
    """Accountants' negatives, (5) and 5-, and full-width digits, among numbers that are spelled as usual."""
    if not cells[:_SAMPLE].str.fullmatch(_pattern(".") + "|" + _pattern(",")).any():
        return cells
    usual = cells.str.translate(_FULL_WIDTH).str.replace(r"^\((.+)\)$|^(.+)-$", r"-\1\2", regex=True)
    return usual if _readings(usual) else cells


def read_numerals(table: pd.DataFrame, decimal: str | None, name: str, notes: list[str]) -> pd.DataFrame:
    """Columns of text become numbers wherever nothing is lost, so that ids such as 007 stay as they are."""
    found = [table.iloc[:, index] for index in range(table.shape[1])]
    readings, evident = {}, set()
    for index, cells in enumerate(found):
        if (values := _plain_numbers(cells)) is not None:
            found[index] = values
            evident |= {"."} if _any_match(pyarrow.array(cells), r"\.") else set()
            continue
        if not (marks := _readings(cells)) and (usual := _respelled(cells)) is not cells:
            found[index], marks = usual, _readings(usual)
        if marks:
            readings[index] = marks
            evident |= marks if len(marks) == 1 else set()
    for index, marks in readings.items():
        cells = found[index]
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
        found[index] = _converted(cells, mark or ".")
        if (is_marked := cells.str.contains("%", regex=False).to_numpy()).any():
            found[index] = _in_points(found[index].rename(cells.name), is_marked, name, notes)
    if "," in evident:
        notes.append(f"'{name}' is read with decimal commas.")
    result = pd.concat(found, axis=1, ignore_index=True).set_axis(table.columns, axis=1)
    result.attrs = table.attrs
    return result


def read_stored_text(table: pd.DataFrame, decimal: str | None, name: str, notes: list[str]) -> pd.DataFrame:
    """In a file with types, amounts that are stored as text, such as "1,250.50", become numbers.

    Otherwise text stays text: plain digits may be ids, and a few values such as "1,2" answers.
    """
    table = table.copy(deep=False)
    for place, (column, given) in enumerate(table.items()):
        if pd.api.types.infer_dtype(given) != "string" or given.nunique() <= _FEW_ANSWERS:
            continue
        cells = given.fillna("").astype(str).str.strip()
        if not _readings(_respelled(cells)) or not try_numbers(cells)[1].any():
            continue
        try:
            numbers = read_numerals(cells.to_frame(), decimal, name, notes).iloc[:, 0]
        except InputError as unclear:  # a column that nobody uses must not stop the reading
            notes.append(doubt := Doubt(f"{unclear} Until then, it is read as text."))
            doubt.column = str(column)
            continue
        table.isetitem(place, numbers)
        notes.append(f"In '{name}', '{column}' is stored as text, and is read as numbers.")
    return table


def _in_points(cells: pd.Series, is_marked: Array, name: str, notes: list[str]) -> pd.Series:
    """A bare 0.44 among 26% and 34% is 44%, and a bare 44 is too."""
    notes.append(f"In '{name}', the percentages of '{cells.name}' are read in points: 5% is 5.")
    values = try_numbers(cells)[0]
    is_bare = ~is_marked & (np.abs(values) > 0)
    if not is_bare.any() or np.abs(values[is_bare]).max() > 1 or np.median(np.abs(values[is_marked])) < 5:
        return cells
    doubt = Doubt(
        f"In '{name}', '{cells.name}' holds both percentages and bare shares, such as {values[is_bare][0]:g}. That "
        f"is taken for {100 * values[is_bare][0]:g}%. Write all its cells in one way."
    )
    doubt.column = str(cells.name)
    notes.append(doubt)
    return pd.Series(np.where(is_bare, (100 * values).round(10), values), cells.index)


def _holds_dialled_numbers(cells: pd.Series) -> bool:
    """A plus is part of an id such as +4420…, and only a sign among gains and losses."""
    signed = cells[cells.str.startswith("+")]
    if signed.empty or not cells.str.fullmatch(r"[-+]?\d[\d ]*").all():
        return False
    return bool(signed.str.len().max() > 6 or not cells.str.match("-|0$").any())


def _converted(cells: pd.Series, decimal: str) -> pd.Series:
    filled = _filled(cells)
    if _holds_dialled_numbers(filled):
        return cells
    plain = filled.str.replace(rf"{_SIGNS}|{_GAPS}|^\+|" + (r"\." if decimal == "," else ","), "", regex=True)
    plain = plain.str.replace(",", ".", regex=False).str.replace("−", "-", regex=False)
    if not plain.str.contains(r"^-?0\d|^-?\d{16,}(?:\.0*)?$|^--").any():
        parsed = pyarrow.compute.cast(pyarrow.array(plain), "float64")
        values = pd.Series(parsed.to_numpy(zero_copy_only=False), plain.index)
        is_lossless = _distinct(values.to_numpy()) == plain.nunique()  # 3.1 and 3.10 may be two classes
        if is_lossless and (values % 1 != 0).any():
            return values.reindex(cells.index)
        # Whole numbers with gaps may be ids, among which "NA" could be one.
        if is_lossless and len(filled) == len(cells) and values.abs().max() < 2**53:
            return values.astype("int64")
    return cells.mask(cells.index.isin(plain.index), plain)
