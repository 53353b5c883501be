"""Tables from text files, workbooks and statistics packages, however they were saved."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import pandas as pd

from doi_model.base.errors import InputError
from doi_model.readers import cells, packing, r_files, typed_files, workbooks
from doi_model.readers.file import File, Readable, as_file
from doi_model.readers.headers import headed
from doi_model.readers.numerals import read_numerals, read_stored_text

SUFFIXES = (
    *("csv", "tsv", "txt", "tab", "dat", "edges", "edgelist", "xlsx", "xlsm", "xls", "parquet"),
    *("dta", "sav", "zsav", "sas7bdat", "xpt", "rds", "rda", "rdata"),
    *packing.SUFFIXES,
)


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


def has_sheets(file: File) -> bool:
    return workbooks.is_workbook(file) or file.suffix in r_files.SUFFIXES


def sheets(file: File) -> list[str]:
    """A workbook's sheets, or the tables in an R file."""
    if file.suffix in (".rda", ".rdata"):
        with reading(file, "R data"):
            return list(r_files.tables_in(file))
    with reading(file, "an Excel workbook"):
        return workbooks.sheet_names(file) if workbooks.is_workbook(file) else []


def _typed_reader(file: File) -> tuple[str, Callable[[Reading, list[str]], pd.DataFrame]] | None:
    formats = (
        ("Parquet", b"PAR1", (".parquet",), lambda *_: typed_files.parquet(file)),
        ("a Stata file", b"<stata_dta>", (".dta",), lambda asked, _: typed_files.stata(file, asked.encoding)),
        (
            "an SPSS file",
            (b"$FL2", b"$FL3"),
            (".sav", ".zsav"),
            lambda asked, notes: typed_files.spss(file, asked.encoding, notes),
        ),
        (
            "a SAS file",
            (),
            (".sas7bdat", ".xpt"),
            lambda asked, notes: typed_files.sas(file, asked.encoding, notes),
        ),
        ("R data", (), r_files.SUFFIXES, lambda asked, _: r_files.read(file, asked.sheet, asked.encoding)),
    )
    for kind, marks, suffixes, read in formats:
        if file.content.startswith(marks) or file.suffix in suffixes:
            return kind, read
    return None


def is_text(file: File) -> bool:
    return _typed_reader(file) is None and not workbooks.is_workbook(file)


def typed_table(file: File, options: Reading, notes: list[str]) -> pd.DataFrame | None:
    """None if the file holds cells that are yet to be given a header and types."""
    if (found := _typed_reader(file)) is None:
        return None
    with reading(file, found[0]):
        return found[1](options, notes)


def grid_of(file: File, options: Reading, notes: list[str]) -> pd.DataFrame:
    if not workbooks.is_workbook(file):
        return cells.text_grid(file, options.encoding, notes)
    with reading(file, "an Excel workbook"):
        return workbooks.sheet_grid(file, options.sheet, notes)


def read_table(
    source: Readable, options: Reading | None = None, is_header: Callable[[list[str]], bool] | None = None
) -> Table:
    """`is_header` judges the first row. Without a header, the columns are called "column 1" and so on."""
    file, options, notes = as_file(source), options or Reading(), list[str]()
    if (frame := typed_table(file, options, notes)) is not None:
        return Table(read_stored_text(frame, options.decimal, file.name, notes), notes)
    frame = headed(grid_of(file, options, notes), file.name, is_header or (lambda row: True), notes)
    return Table(read_numerals(frame, options.decimal, file.name, notes), notes)
