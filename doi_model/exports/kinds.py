"""Everything that a fit can be written as."""

import io
import os
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from doi_model.base import annotations, atomic
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.estimators.regression import regression_of
from doi_model.experiment.experiment import Experiment
from doi_model.exports import formats, graphml, netcdf, paper_table, regression_files, result_tables, script
from doi_model.exports.methods import methods_paragraph
from doi_model.exports.unit_table import unit_table
from doi_model.posterior.posterior import Posterior, inside
from doi_model.results.table import results_of
from doi_model.saved_runs import archive

SIDE_BY_SIDE = ("latex", "table")


def _curves(fit: Posterior) -> pd.DataFrame:
    return result_tables.curves_table(fit).assign(outcome=fit.experiment.outcome_label)


def _units(fit: Posterior) -> pd.DataFrame:
    return unit_table(fit, ("direct", "spillover", "total") if inside(fit).model.tells_apart else ("total",))


def _report(fit: Posterior) -> bytes:
    from doi_model.exports.html_report import report_html

    return report_html(fit)


def zipped(files: Mapping[str, bytes]) -> bytes:
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def _regression(source: Posterior | Experiment, name: str = "regression.csv") -> dict[str, bytes]:
    plain = regression_of(source) if isinstance(source, Experiment) else results_of(source)[0].of.plain
    return regression_files.files(plain, name)


def _saved_run(fit: Posterior) -> bytes:
    archive.write(inside(fit).run, content := io.BytesIO())
    return content.getvalue()


def _csv(table: Callable[[Posterior], pd.DataFrame]) -> Callable[[Posterior], bytes]:
    return lambda fit: formats.to_csv(table(fit), fit.experiment.synthetic, fit.experiment._coded_label)


@dataclass(frozen=True)
class Export:
    label: str
    file_name: str
    content: Callable[[Posterior], bytes]
    splits: bool = False

    def suits(self, fit: Posterior) -> bool:
        """What splits the direct effect from the spillover needs a fit that can."""
        return inside(fit).model.separates or not self.splits


EXPORTS = {
    "report": Export("Report (HTML)", "report.html", _report),
    "effects": Export("Effects (CSV)", "effects.csv", _csv(result_tables.effects_table)),
    "curves": Export("Curves (CSV)", "curves.csv", _csv(_curves), splits=True),
    "units": Export("Unit table (CSV)", "units.csv", _csv(_units)),
    "latex": Export("Table for a paper (LaTeX)", "effects.tex", lambda fit: paper_table.latex([fit])),
    "table": Export("Table for a paper (Excel)", "table.xlsx", lambda fit: paper_table.xlsx([fit])),
    "methods": Export(
        "Methods paragraph (text)", "methods.txt", lambda fit: f"{methods_paragraph(fit)}\n".encode()
    ),
    "graphml": Export(
        "Graph with clusters (GraphML)", "clusters.graphml", lambda fit: b"".join(graphml.parts(fit))
    ),
    "netcdf": Export(
        "Draws for ArviZ (netCDF)", "draws.nc", lambda fit: netcdf.content(fit, inside(fit).model.traced)
    ),
    "script": Export(
        "Python script with its data",
        "analysis.zip",
        lambda fit: zipped(script.script_files(fit, "analysis")),
    ),
    "regression": Export(
        "The regression, for Stata and R", "regression.zip", lambda fit: zipped(_regression(fit))
    ),
    "run": Export("The whole run", "run.doi", _saved_run),
}


def paths_of(kind: str, experiment: Experiment, path: Path) -> list[Path]:
    """Every file that an export writes."""
    if kind == "regression" and path.suffix != ".zip":
        return [path, *map(path.with_suffix, regression_files.SUFFIXES)]
    has_side_files = kind == "script" and path.suffix != ".zip"
    return [path, *map(path.with_name, script.data_names(experiment, path.stem) if has_side_files else ())]


def keep_the_data(experiment: Experiment, path: Path) -> None:
    """Refuse to write over the file that the units were read from."""
    if annotations.was_read_from(experiment.units, path):
        raise InputError(
            f"'{path}' holds the data that were fitted, and would be replaced. Choose another name."
        )


def check(kind: str, experiment: Experiment, path: Path) -> None:
    """Refuse an export that would fail or do harm. It needs no fit, so it can be asked before sampling."""
    if kind not in EXPORTS:
        raise InputError(f"The export '{kind}' is unknown. Choose from {listed(EXPORTS, 12)}.")
    if kind == "graphml":
        graphml.check(experiment)
    if kind == "netcdf":
        netcdf.check()
    for each in paths_of(kind, experiment, path):
        keep_the_data(experiment, each)
        if kind == "regression":
            regression_files.check(path, each)
        elif each != path and each.exists() and not script.reads(path, each.name):
            raise InputError(
                f"The script's data would replace '{each}', which no earlier script wrote. Give the script "
                "another name, or one that ends in .zip."
            )


def export(
    fit: Posterior | Sequence[Posterior] | Experiment, kind: str, path: str | os.PathLike[str]
) -> None:
    """Write a "report", "effects", "curves", "units", "latex", "table", "methods", "graphml", "netcdf", "script",
    "regression" or "run".

    "latex" and "table" are the table for a paper, and take a list of fits too, for a column each. A "table" is
    a workbook, or CSV if the path ends in .csv.
    A script's data files are written beside it, or with it if the path ends in .zip. So are the Stata and R
    scripts of a "regression", whose path is that of its data. That export needs no fit, and takes an experiment too.
    """
    target = Path(path)
    if kind == "regression" and isinstance(fit, Posterior | Experiment):
        check(kind, fit if isinstance(fit, Experiment) else fit.experiment, target)
        files = (
            {target.name: zipped(_regression(fit))}
            if target.suffix == ".zip"
            else _regression(fit, target.name)
        )
        atomic.write_all({target.with_name(name): data for name, data in files.items()})
        return
    fits: list[Any] = list(fit) if isinstance(fit, Sequence) else [fit]
    if not fits or not all(isinstance(each, Posterior) for each in fits):
        raise InputError(
            "There is no fit to export. Give what doi.fit or doi.load returned, or a list of those."
        )
    for each in fits:
        check(kind, each.experiment, target)
    if kind in SIDE_BY_SIDE:
        table = paper_table.PaperTable.of(fits)
        write = (
            table.latex if kind == "latex" else table.csv if target.suffix.lower() == ".csv" else table.xlsx
        )
        atomic.write(target, write())
    elif not isinstance(fit, Posterior):
        raise InputError(f"The export '{kind}' is of one fit. Only 'latex' and 'table' take a list of them.")
    elif kind == "script" and target.suffix != ".zip":
        files = script.script_files(fit, target.stem)
        atomic.write_all(
            {target if name.endswith(".py") else target.with_name(name): data for name, data in files.items()}
        )
    elif kind == "graphml":
        atomic.write(target, graphml.parts(fit))
    else:
        atomic.write(target, EXPORTS[kind].content(fit))
