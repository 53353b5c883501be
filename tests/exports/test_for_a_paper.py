"""The table for a paper, the methods paragraph, figures by name, and notebooks."""

import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest
from builders import quick_fit
from conftest import skip_or_fail
from villages import village_table, village_trial

import doi_model as doi
from doi_model.exports import paper_table
from doi_model.exports.latex import escape
from doi_model.plots.of_fit import KINDS

NAMES = ["=Δ log(ψ²) µg", "année_scolaire ≥ 5% & <b>", "доход 收入 😀", "[ąễßΐ]\n\\end{table}\x00", "Ωμέγα"]


@pytest.fixture(scope="module")
def fits():
    return [quick_fit(village_trial(outcome), "share") for outcome in ("income", "enrolled")]


@pytest.fixture(scope="module")
def oddly_named():
    tables = (village_table(9, 5).rename(columns={"income": name}) for name in NAMES)
    return [
        quick_fit(village_trial(name, table), "share", draws=20)
        for name, table in zip(NAMES, tables, strict=True)
    ]


def test_the_workbook_has_the_samples_facts_and_each_saturations_effect(fits, tmp_path):
    doi.export(fits, "table", tmp_path / "table.xlsx")
    rows = {name: cells for name, *cells in openpyxl.load_workbook(tmp_path / "table.xlsx").active.values}
    data = village_table()
    outcomes = data[["income", "enrolled"]]
    assert rows["Units"] == [300, 300] and rows["Groups"] == [30, 30] and rows["Design"] == ["Two-stage"] * 2
    assert rows["Control mean"] == pytest.approx(list(outcomes[data["treated"] == 0].mean()))
    pure = data.groupby("village")["treated"].transform("sum") == 0
    assert rows["Pure control mean"] == pytest.approx(list(outcomes[pure].mean()))
    assert rows["Direct effect, E-ATE"] == pytest.approx([fit.e_ate().mean for fit in fits])
    for share in (0.4, 0.8):
        found = fits[0].e_ase(share)
        assert rows[f"Spillover at {share:.0%}"][0] == pytest.approx(found.mean)
        assert abs(found.mean - 3 * share) < 4 * found.sd


def test_the_csv_has_each_interval_under_its_estimate(fits, tmp_path):
    doi.export(fits, "table", tmp_path / "table.csv")
    table = pd.read_csv(tmp_path / "table.csv", index_col=0)
    assert list(table) == ["(1) income", "(2) enrolled = 1", "data"]
    mean, interval = table["(1) income"][:2]
    assert float(mean) == pytest.approx(fits[0].e_ate().mean, abs=0.0051)
    assert [float(end) for end in interval.strip("[]").split(",")] == pytest.approx(
        fits[0].e_ate().interval(), abs=0.0051
    )


def test_only_tables_take_several_fits(fits, tmp_path):
    for given, kind in ((fits, "report"), ([], "latex"), (["income"], "table")):
        with pytest.raises(doi.InputError, match="list"):
            doi.export(given, kind, tmp_path / "out")


def test_a_name_is_never_a_formula(oddly_named, tmp_path):
    doi.export(oddly_named[0], "table", tmp_path / "table.xlsx")
    cell = openpyxl.load_workbook(tmp_path / "table.xlsx").active["B2"]
    assert (cell.value, cell.data_type) == (NAMES[0], "s")


def test_greek_and_accents_become_commands():
    assert escape("Δβ² café_1") == r"$\Delta$$\beta$\textsuperscript{2} caf\'{e}\_1"


def test_the_latex_compiles_whatever_the_names(oddly_named, fits, tmp_path):
    if not shutil.which("pdflatex"):
        skip_or_fail("pdflatex is not installed")
    alphabets = "".join(map(chr, [*range(0x530), *range(0x1E00, 0x2300)]))
    (tmp_path / "paper.tex").write_bytes(
        b"\\documentclass{article}\\begin{document}\n"
        + b"".join(paper_table.latex(each) for each in (oddly_named, fits, fits[:1]))
        + "\n\n".join(map(escape, alphabets)).encode()
        + b"\\end{document}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, input=b"", capture_output=True
    )
    assert done.returncode == 0, done.stdout[-600:]


def test_the_methods_state_what_was_fitted(fits, tmp_path):
    doi.export(fits[0].extend(20), "methods", tmp_path / "methods.txt")
    text = (tmp_path / "methods.txt").read_text(encoding="utf-8")
    for fact in (
        "synthetic",
        "300 units in 30 groups",
        "'income'",
        "2 Markov chains",
        "keeping 120",
        "share",
    ):
        assert fact in text


def test_every_kind_of_plot_is_drawn(fits):
    for kind in [*KINDS.keys() - {"gains", "layers"}, "convergence", "predictive", "support"]:
        figure = fits[0].plot(kind, **({"column": "enrolled"} if kind == "heat_map" else {}))
        assert figure.data and figure.layout.title.text == "Synthetic data"
    spillover = next(trace for trace in fits[0].plot("curves").data if trace.name == "E-ASE")
    np.testing.assert_allclose(spillover.y, fits[0].curve("e_ase").table()["mean"])
    with pytest.raises(doi.InputError, match="'curves'"):
        fits[0].plot("curve")
    with pytest.raises(doi.InputError, match="takes 'degree'"):
        fits[0].plot("by_count", neighbours=3)


def test_a_notebook_shows_the_effects_and_keeps_text_as_text(oddly_named):
    fit = oddly_named[1]
    assert str(fit.e_ase()) in fit._repr_html_() and "Warning" in fit._repr_html_()
    assert "&amp; &lt;b&gt;" in fit._repr_html_()
