"""Dates, which are quantities however they are written."""

import datetime
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from doi_model.base import columns, no_answer
from doi_model.base.findings import Finding
from doi_model.base.report import DataReport
from doi_model.base.wording import listed

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_TIME = (
    r"(?:[ t,]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::[\d.]+)? ?(?P<half>[ap]m)? ?(?:z|utc|[-+]\d\d:?\d\d)?)?"
)
_YEAR = r"(?P<year>[12]\d{3}|\d\d)"
_FORMS = [
    re.compile(form + _TIME)
    for form in (
        r"(?P<year>[12]\d{3})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- ]?(?P<month>{_MONTH})[- ,]*{_YEAR}",
        rf"(?P<month>{_MONTH}) (?P<day>\d\d?)(?:st|nd|rd|th)?,? {_YEAR}",
        rf"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark){_YEAR}",
    )
]
_SECTION_NUMBER = re.compile(r"(\d[-.]\d\d?|\d\d[-.]\d)[-.]\d\d")
_FIRST_TWO_DIGIT_YEAR = 1935
_MOST_STRAYS = 0.05


def _parts(text: str) -> dict[str, str] | None:
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    return match.groupdict() if match and not _SECTION_NUMBER.fullmatch(text) else None


def _date(parts: dict[str, str] | None, day_first: bool) -> datetime.datetime | None:
    if parts is None:
        return None
    first, second = parts.get("first"), parts.get("second")
    day, month = (first, second) if day_first or parts.get("mark") == "." else (second, first)
    day, month, year = day or parts["day"], month or parts["month"], int(parts["year"])
    if year < 100:
        year = _FIRST_TWO_DIGIT_YEAR + (year - _FIRST_TWO_DIGIT_YEAR) % 100
    hour = int(parts["hour"] or 0)
    hour = hour % 12 + 12 * (parts["half"] == "pm") if parts["half"] else hour
    number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
    try:
        return datetime.datetime(year, number, int(day), hour, int(parts["minute"] or 0))
    except ValueError:
        return None


def read_dates(column: pd.Series) -> tuple[pd.Series, list[Finding]] | None:
    """The column as dates, and what its text leaves open. None unless nearly all that it holds are dates."""
    if pd.api.types.is_datetime64_any_dtype(column):
        return column, []
    if pd.api.types.is_numeric_dtype(column):
        return None
    codes, distinct = pd.factorize(column)
    texts = [str(value).strip().casefold() for value in distinct]
    is_filled = np.array(
        [not (each in columns.MISSING_WORDS or no_answer.surely(each)) for each in texts], bool
    )
    found = [_parts(text) for text in texts]
    readings = [pd.DatetimeIndex([_date(parts, day_first) for parts in found]) for day_first in (True, False)]
    best, other = sorted(readings, key=lambda dates: dates.isna().sum())
    is_stray = is_filled & best.isna()
    if not is_filled.any() or is_stray.sum() > _MOST_STRAYS * is_filled.sum():
        return None
    findings, remedy = [], "Write the dates as year-month-day, such as 2024-03-01."
    if is_stray.any():
        seen = f"Among the dates in '{column.name}' is {listed(distinct[is_stray], 3)}."
        findings.append(Finding(seen, "It is taken for missing.", remedy))
    if other.isna().sum() == best.isna().sum() and (is_open := best.notna() & (best != other)).any():
        seen = f"In '{column.name}', '{distinct[is_open][0]}' could have the day or the month first."
        findings.append(Finding(seen, "The day is taken to come first.", remedy))
    return pd.Series(best.take(codes, fill_value=pd.NaT), column.index, name=column.name), findings


def with_dates(table: pd.DataFrame, names: Iterable[str], report: DataReport) -> pd.DataFrame:
    table = table.copy(deep=False)
    for name in names:
        if found := read_dates(table[name]):
            table[name] = found[0]
            report.notes.append(f"'{name}' holds dates, and is read as a quantity, in years.")
            report.find(*found[1])
    return table
