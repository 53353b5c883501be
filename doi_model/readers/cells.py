"""The cells of a delimited text file, before anything is taken for a header."""

import csv
import io
import itertools
import re
import warnings
from collections import Counter

import numpy as np
import pandas as pd

from doi_model.base import limits
from doi_model.base.errors import InputError
from doi_model.readers.file import File, cut_short
from doi_model.readers.headers import FOOTERS

_SEPARATORS = ("\t", ";", ",", "|", " ")
_BYTES_AT_ONCE = 1 << 24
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
    grid = grid.set_axis(grid.index + 1 + preamble[0].count("\n")).fillna("")
    if sign := _sign_of_a_cut(body, lines, separator, grid):
        notes.append(cut_short(file, sign))
    return grid


def _sign_of_a_cut(body: str, lines: list[str], separator: str, grid: pd.DataFrame) -> str:
    """A file that was cut has no last newline, and its last row lacks what all the others have."""
    usual, last = _widths(lines[:-1], separator)[-20:], _widths([body[body.rfind("\n") + 1 :]], separator)
    if len(usual) < 3 or len(set(usual)) > 1 or not last or grid.iloc[-1, 0].strip().casefold() in FOOTERS:
        return ""
    if last[0] < usual[0]:
        return f"its last line has {last[0]} of {usual[0]} cells"
    is_filled = grid.iloc[:, usual[0] - 1].to_numpy() != ""
    return "only its last line ends in an empty cell" * bool(not is_filled[-1] and is_filled[:-1].all())


def check_rows(file: File, most: int, what: str) -> None:
    """Refuse text with too many rows by counting its bytes, which takes a fraction of the time of reading it."""
    if file.content.count(b"\n") <= most:
        return
    rows, quotes, content = 0, 0, np.frombuffer(file.content, np.uint8)
    for start in range(0, len(content), _BYTES_AT_ONCE):
        part = content[max(start - 2, 0) : start + _BYTES_AT_ONCE]
        ends = np.flatnonzero(part[2:] == ord("\n")) + 2
        marks = np.flatnonzero(part[2:] == ord('"')) + 2
        is_blank = (part[ends - 1] == ord("\n")) | (part[ends - 1] == ord("\r")) & (
            part[ends - 2] == ord("\n")
        )
        rows += int((~is_blank & ((quotes + np.searchsorted(marks, ends)) % 2 == 0)).sum())
        quotes += len(marks)
    limits.check_count(rows - 1, most, f"{what} in '{file.name}'", "Analyse a part of the experiment.")
