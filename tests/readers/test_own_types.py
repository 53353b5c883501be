"""What a file's own types and structure say outranks any guess from its text."""

import bz2
import datetime
import gzip
import io
import lzma
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata
import xlwt

import doi_model as doi
from doi_model.base import limits
from doi_model.base.findings import FileWarning
from doi_model.readers import tables
from doi_model.readers.experiment_files import open_units
from doi_model.readers.file import File

N = 40
ROWS = np.arange(N)
UNITS = pd.DataFrame({"id": ROWS + 1, "home": ROWS // 4, "z": ROWS * 7 % 3 % 2, "y": ROWS * 17 % 41 + 20})
CSV = UNITS.to_csv(index=False).encode()
pytestmark = pytest.mark.filterwarnings("error::doi_model.base.findings.FileWarning")


def experiment(units, *covariates):
    return doi.Experiment(units, "y", "z", covariates, "id", doi.Groups("home"), 0.5)


def workbook(suffix, rows, formats=(), merged=()):
    """`formats` is by (row, column). `merged` holds (top, bottom, column), counted from 0 and inclusive."""
    formats, content = dict(formats), io.BytesIO()
    cells = [(row, column, value) for row, each in enumerate(rows) for column, value in enumerate(each)]
    if suffix == "xls":
        sheet = (book := xlwt.Workbook()).add_sheet("units")
        for row, column, value in cells:
            sheet.write(row, column, value, xlwt.easyxf(num_format_str=formats.get((row, column), "General")))
        for top, bottom, column in merged:
            sheet.merged_ranges.append((top, bottom, column, column))
    else:
        sheet = (book := openpyxl.Workbook()).active
        for row, column, value in cells:
            sheet.cell(row + 1, column + 1, value).number_format = formats.get((row, column), "General")
        for top, bottom, column in merged:
            sheet.merge_cells(None, top + 1, column + 1, bottom + 1, column + 1)
    book.save(content)
    return File(f"units.{suffix}", content.getvalue())


def rows_of(table):
    return [list(table.columns), *table.astype(object).to_numpy().tolist()]


@pytest.mark.parametrize("suffix", ["xlsx", "xls"])
def test_percentages_dates_and_merged_cells(suffix):
    born = [datetime.datetime(1960 + row, 1, 1) for row in range(N)]
    table = UNITS.assign(
        home=UNITS["home"].where(ROWS % 4 == 0).astype(object).where(ROWS % 4 == 0, None),
        y=[f"{y}%" if row % 3 else y / 100 for row, y in enumerate(UNITS["y"])],
        born=born,
        points=UNITS["y"],
    )
    kinds = {3: "0.0%", 4: "dd/mm/yyyy", 5: '0"%"'}
    formats = {(row + 1, column): kind for row in range(N) for column, kind in kinds.items()}
    found = doi.read_units(
        workbook(suffix, rows_of(table), formats, [(top, top + 3, 1) for top in range(1, N, 4)])
    )
    pd.testing.assert_frame_equal(found[list(UNITS)], UNITS, check_dtype=False)
    assert list(found["points"]) == list(UNITS["y"])
    np.testing.assert_allclose(experiment(found, "born").covariates.values["born"], 1960 + ROWS, atol=0.01)


def test_bare_shares_among_percentages_are_doubted_only_where_they_are_used():
    mixed = [f"{y}%" if row % 3 else y / 100 for row, y in enumerate(UNITS["y"])]
    found = doi.read_units(File("units.csv", UNITS.assign(x=mixed).to_csv(index=False).encode()))
    assert list(found["x"]) == list(UNITS["y"]) and experiment(found).report.doubts == []
    assert "bare shares" in experiment(found, "x").report.doubts[0]


@pytest.mark.parametrize(
    "above",
    [
        [["Endline survey", "Version 3", "Checked in May", "Do not share"], []],
        [["Survey", 2024, "Checked", "May"], ["By", "the office", "Pages", 3], ["a", "b", "c", "d"], []],
        [["Endline survey", "Version 3", "Checked in May", "Do not share"]],
    ],
)
def test_notes_as_wide_as_the_table_are_no_header(above):
    pd.testing.assert_frame_equal(doi.read_units(workbook("xlsx", above + rows_of(UNITS))), UNITS)


def test_a_name_in_any_row_of_the_header_finds_its_column():
    found = doi.read_units(File("units.csv", b"Unit number,Home number,Was treated,Test score\n" + CSV))
    assert doi.Experiment(found, "Test score", "z", network=doi.Groups("home")).outcome_name == "y"


def zipped(**members):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda data: zipped(**{"study/units.csv": data, "__MACOSX/study/._units.csv": b"x"}),
}


@pytest.mark.parametrize("suffix", PACKERS)
def test_compressed_files_are_read_within_the_limits(suffix, monkeypatch):
    packed = PACKERS[suffix](CSV)
    pd.testing.assert_frame_equal(doi.read_units(File(f"units.csv.{suffix}", packed)), UNITS)
    with pytest.raises(doi.InputError, match="could not be read"):
        File(f"units.csv.{suffix}", packed[:-30])
    monkeypatch.setattr(limits, "UNPACKED_BYTES", len(CSV) - 1)
    with pytest.raises(doi.InputError, match="once unpacked"):
        File(f"units.csv.{suffix}", packed)


def test_an_archive_may_hold_any_one_file():
    book = workbook("xlsx", rows_of(UNITS)).content
    pd.testing.assert_frame_equal(doi.read_units(File("a.zip", zipped(**{"units.xlsx": book}))), UNITS)
    with pytest.raises(doi.InputError, match="'a.csv' and 'b.csv'"):
        File("a.zip", zipped(**{"a.csv": CSV, "b.csv": CSV}))


def test_too_many_units_are_refused_before_they_are_read(monkeypatch):
    monkeypatch.setattr(limits, "UNITS", N)
    spaced = UNITS.assign(remark="two\nlines").to_csv(index=False, lineterminator="\r\n\r\n").encode()
    assert len(open_units(File("units.csv", spaced)).frame) == N
    monkeypatch.setattr(tables, "grid_of", lambda *_: pytest.fail("it was read"))
    with pytest.raises(doi.InputError, match="Too many units in 'units.csv': 41"):
        open_units(File("units.csv", CSV + b"41,9,0,1\n"))


@pytest.mark.parametrize("content", [CSV[:-6], CSV[:-3], CSV + bytes(64)])
def test_text_that_was_cut_draws_a_warning(content):
    with pytest.warns(FileWarning, match="cut short"):
        found = doi.read_units(File("units.csv", content))
    assert "cut short" in experiment(found).report.doubts[0]


def test_whole_files_draw_none():
    for content in (CSV[:-1], CSV + b"Total,,,9", CSV + b"\x1a", CSV.decode().encode("utf-16")):
        assert len(doi.read_units(File("units.csv", content))) == N


@pytest.mark.parametrize("lost", [80, 45])
def test_a_transport_file_that_was_cut(lost, tmp_path):
    pyreadstat.write_xport(UNITS, path := tmp_path / "units.xpt")
    assert len(doi.read_units(path)) == N
    with pytest.warns(FileWarning, match="cut short"):
        doi.read_units(File("units.xpt", path.read_bytes()[:-lost]))


def test_encodings_of_stata_and_spss(tmp_path):
    table, names = (
        UNITS.assign(place=["JosX", "KXln"] * (N // 2)),
        {"cp1251": "ж", "latin-1": "é", "utf-8": "é"},
    )
    table.to_stata(tmp_path / "units.dta", version=114, write_index=False)
    pyreadstat.write_sav(table, tmp_path / "units.sav")
    for path in (tmp_path / "units.dta", tmp_path / "units.sav"):
        for encoding in ("cp1251", "latin-1"):
            letter = names[encoding]
            content = path.read_bytes().replace(b"JosX", f"Jos{letter}".encode(encoding))
            file = File(path.name, content.replace(b"KXln", f"K{letter}ln".encode(encoding)))
            for given in {encoding, encoding if encoding == "cp1251" else None}:
                assert list(doi.read_units(file, encoding=given)["place"][:2]) == [
                    f"Jos{letter}",
                    f"K{letter}ln",
                ]
    pyreadstat.write_sav(table.assign(place="José 李"), tmp_path / "units.sav")
    assert doi.read_units(tmp_path / "units.sav")["place"][0] == "José 李"


def test_rs_long_integers_and_dates(tmp_path):
    ids = 9_007_199_254_740_993 + ROWS
    data = rdata.conversion.convert_python_to_r_data(UNITS.assign(id=ids.view(float), born=ROWS * 365.2425))
    for column, kind in ((0, "integer64"), (4, "Date")):
        part = data.object.value[column]
        part.attributes = rdata.conversion.to_r.ConverterFromPythonToR().convert_to_r_attributes(
            {"class": kind}
        )
        part.info.attributes = part.info.object = True
    rdata.unparser.unparse_file(tmp_path / "units.rds", data)
    found = doi.read_units(tmp_path / "units.rds")
    assert list(found["id"]) == list(ids) and found["born"][0] == pd.Timestamp("1970-01-01")


DAYS = pd.date_range("1980-01-05", periods=N, freq="173D")


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%d%b%Y", "%B %d, %Y", "%Y-%m-%dT%H:%M:%SZ", None],
)
def test_a_date_is_a_quantity_however_it_is_written(form):
    born = pd.Series(DAYS.strftime(form) if form else DAYS).mask(ROWS == 3)
    found = experiment(UNITS.assign(born=born), "born")
    years = np.delete(found.covariates.values["born"], 3)
    np.testing.assert_allclose(years, np.delete(1980.01 + ROWS * 173 / 365.25, 3), atol=0.01)
    assert found.report.doubts == []


def test_dates_that_could_be_read_two_ways_are_doubted():
    born = [f"{1 + row % 12}/{1 + row % 5}/2001" for row in ROWS]
    assert "day or the month first" in experiment(UNITS.assign(born=born), "born").report.doubts[0]
    assert (
        "born"
        in experiment(
            UNITS.assign(born=[f"1.{1 + row % 3}.10" for row in ROWS]), "born"
        ).covariates.categories
    )


def test_a_sheet_of_notes_is_no_rival_to_the_table():
    book = openpyxl.load_workbook(io.BytesIO(workbook("xlsx", rows_of(UNITS)).content))
    book.create_sheet("Read me", 0).append(["Collected in May"])
    book.save(content := io.BytesIO())
    pd.testing.assert_frame_equal(doi.read_units(File("units.xlsx", content.getvalue())), UNITS)


def test_a_matrix_as_other_programs_leave_it():
    ids = [f"P{row}" for row in ROWS]
    ring = pd.DataFrame(1 * np.isin((ROWS - ROWS[:, None]) % N, (1, N - 1)), ids, ids)

    def read(matrix, **options):
        network = doi.read_network(File("ties.csv", matrix.to_csv(**options).encode()), ids)
        found = doi.Experiment(UNITS.assign(id=ids), "y", "z", [], "id", network, 0.5)
        return found.n_ties, found.report.doubts

    assert read(ring.rename(columns=str.lower)) == read(ring.assign(**{"": ids}), index=False) == (N, [])
    assert "except for the ties of 'P7'" in read(ring.assign(P7=""))[1][0]


@pytest.mark.parametrize("suffix", ["dta", "sav", "xpt", "rds", "parquet"])
def test_amounts_that_are_stored_as_text_are_numbers(suffix, tmp_path):
    amounts = 211.25 * ROWS - 900
    table = pd.DataFrame(
        {
            "income": [f"{each:,.2f}" if each > 0 else f"({-each:,.2f})" for each in amounts],
            "unclear": [f"{1000 + each:,}" for each in ROWS],
            "code": [f"{each:03}" for each in ROWS],
            "ticked": np.resize(["1", "1,2", "2,3"], N),
        },
        dtype=object,
    )
    write = {
        "dta": lambda path: table.to_stata(path, write_index=False),
        "sav": lambda path: pyreadstat.write_sav(table, path),
        "xpt": lambda path: pyreadstat.write_xport(table, path),
        "rds": lambda path: rdata.write_rds(path, table),
        "parquet": table.to_parquet,
    }
    write[suffix](path := tmp_path / f"units.{suffix}")
    found = tables.read_table(path)
    assert found.frame["income"].astype(float).tolist() == amounts.tolist()
    assert all(found.frame[name].tolist() == table[name].tolist() for name in ("unclear", "code", "ticked"))
    assert "'income' is stored as text" in found.notes[0] and found.notes[1].column == "unclear"
    assert tables.read_table(path, tables.Reading(decimal=".")).frame["unclear"].tolist() == list(1000 + ROWS)
