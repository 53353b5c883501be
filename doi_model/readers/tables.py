"""Tables from CSV, TSV, Excel, Stata and Parquet, however they were saved."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import pandas as pd
import pyarrow.parquet

from doi_model.base import columns, limits
from doi_model.base.errors import InputError
from doi_model.base.wording import counted
from doi_model.readers import cells
from doi_model.readers.file import File, Readable, as_file
from doi_model.readers.numerals import read_numerals

SUFFIXES = ("csv", "tsv", "txt", "tab", "dat", "edges", "edgelist", "xlsx", "xlsm", "dta", "parquet")
_FOOTERS = {"total", "totals", "sum", "mean", "average", "grand total"}


@dataclass(frozen=True)
class Reading:
    """What a file may leave open. None lets the file decide, or raises a question if it cannot."""

    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None


@dataclass
class Table:
    frame: pd.DataFrame
    notes: list[str] = field(default_factory=list)


@contextmanager
def reading(file: File, kind: str) -> Iterator[None]:
    """Other libraries' parsers fail in many ways on a damaged file; the user needs one message."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        cause = str(error).strip().split("\n")[0][:160] or type(error).__name__
        raise InputError(
            f"'{file.name}' could not be read as {kind} ({cause}). Save it again, or export it as CSV."
        ) from error


def is_workbook(file: File) -> bool:
    return file.content.startswith(b"PK\x03\x04")


def sheets(file: File) -> list[str]:
    with reading(file, "an Excel workbook"):
        return cells.sheet_names(file) if is_workbook(file) else []


def read_table(
    source: Readable, options: Reading | None = None, is_header: Callable[[list[str]], bool] | None = None
) -> Table:
    """`is_header` judges the first row. Without a header, the columns are called "column 1" and so on."""
    file, options, notes = as_file(source), options or Reading(), list[str]()
    if file.content.startswith(b"PAR1") or file.suffix == ".parquet":
        with reading(file, "Parquet"):
            return Table(_parquet(file))
    if file.content.startswith(b"<stata_dta>") or file.suffix == ".dta":
        with reading(file, "a Stata file"):
            return Table(_stata(file))
    if file.content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"'{file.name}' is an old or password-protected Excel file. Save it as a plain .xlsx, or as CSV."
        )
    if is_workbook(file):
        with reading(file, "an Excel workbook"):
            grid = cells.sheet_grid(file, options.sheet)
    else:
        grid = cells.text_grid(file, options.encoding, notes)
    frame = _headed(grid, file.name, is_header or (lambda row: True), notes)
    return Table(read_numerals(frame, options.decimal, file.name, notes), notes)


def _headed(
    grid: pd.DataFrame, name: str, is_header: Callable[[list[str]], bool], notes: list[str]
) -> pd.DataFrame:
    grid = grid.apply(lambda cells: cells.str.strip())
    grid = grid[(grid != "").any(axis=1)]
    if grid.empty:
        raise InputError(f"'{name}' holds no data. Choose another file.")
    filled = (grid[:200] != "").sum(axis=1)
    usual = filled.quantile(0.75, interpolation="higher")
    first = int((filled >= max(min(2, usual), 0.6 * usual)).argmax())
    if first and not is_header(
        list(grid.iloc[first])
    ):  # then short rows above are data with gaps, unless they are prose
        first = next((row for row in range(first) if not is_header(list(grid.iloc[row]))), first)
    if first:
        notes.append(
            f"In '{name}', {counted(first, 'line')} above the table {'is' if first == 1 else 'are'} skipped."
        )
    grid = grid[first:].loc[:, lambda rest: (rest != "").any()]
    names = [" ".join(cell.split()) for cell in grid.iloc[0]]
    if not is_header(names):
        return grid.set_axis([f"column {number}" for number in range(1, len(names) + 1)], axis=1).reset_index(
            drop=True
        )
    repeated = (grid == grid.iloc[0]).all(axis=1)
    if repeated.sum() > 1:
        notes.append(f"In '{name}', the header stands again further down, and is skipped there.")
    body = grid[~repeated]
    if len(body) and body.iloc[-1, 0].casefold().rstrip(":") in _FOOTERS:
        notes.append(f"In '{name}', the last row ('{body.iloc[-1, 0]}') is taken for a summary and skipped.")
        body = body[:-1]
    if not names[-1] and len(body):
        names = _mend_overhang(names, body, name)
    if body.empty:
        raise InputError(f"'{name}' has a header and no rows. Choose another file.")
    return body.set_axis(
        [text or f"column {number}" for number, text in enumerate(names, 1)], axis=1
    ).reset_index(drop=True)


def _mend_overhang(names: list[str], body: pd.DataFrame, name: str) -> list[str]:
    """Rows longer than the header: R's row names where that is evident, and otherwise a question."""
    longer = body.iloc[:, -1] != ""
    if longer.mean() > 0.5 and all(names[:-1]) and body.iloc[:, 0].is_unique:
        first = list(body.iloc[:, 0])
        counts_rows = first == [str(row) for row in range(1, len(body) + 1)]
        if set(names[:-1]) == set(first) or (counts_rows and first == list(body.iloc[:, 1])):
            return ["", *names[:-1]]
    raise InputError(
        f"Line {longer.idxmax()} of '{name}' has more cells than the header has names. Name every column, "
        "and put quotes round cells that hold the separator."
    )


def _parquet(file: File) -> pd.DataFrame:
    stored = pyarrow.parquet.ParquetFile(io.BytesIO(file.content))
    about, remedy = stored.metadata, "Keep only the rows and columns you need."
    limits.check_count(about.num_rows, limits.TIES, f"rows in '{file.name}'", remedy)
    limits.check_count(about.num_rows * about.num_columns, limits.CELLS, f"cells in '{file.name}'", remedy)
    unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    limits.check_count(unpacked, limits.UNPACKED_BYTES, f"bytes in '{file.name}' once unpacked", remedy)
    # Nullable integers, so that long ids survive a gap in their column.
    frame = stored.read().to_pandas(types_mapper={pyarrow.int64(): pd.Int64Dtype()}.get)
    keep_index = any(frame.index.names) and not set(frame.index.names) & set(frame.columns)
    return frame.reset_index(drop=not keep_index).rename(columns=lambda name: str(name).strip())


def _stata(file: File) -> pd.DataFrame:
    """Codes are kept, since labels need not be unique. Labels only say what is a category, or yes and no."""
    with (
        warnings.catch_warnings(),
        pd.read_stata(io.BytesIO(file.content), iterator=True, convert_categoricals=False) as reader,
    ):
        warnings.simplefilter("ignore")  # it falls back to Latin-1 by itself
        frame, label_sets = reader.read(), reader.value_labels()
        set_names = getattr(reader, "_lbllist", frame.columns)
    for name, set_name in zip(frame.columns, set_names, strict=False):
        labels = label_sets.get(set_name, {})
        codes = frame[name].dropna().unique() if labels else []
        if len(codes) < 2 or not all(code in labels for code in codes):
            continue
        if {columns.yes_or_no(labels[code]) for code in codes} == {False, True}:
            frame[name] = frame[name].map(
                {code: int(bool(columns.yes_or_no(labels[code]))) for code in codes}
            )
        elif len(codes) > 2:
            frame[name] = frame[name].astype("category")
    return frame
