"""Everything that a fit can be written as."""

import io
import os
import tempfile
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from doi_model.base import atomic, columns, limits
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.exports import formats, paper_table, result_tables
from doi_model.exports.methods import methods_paragraph
from doi_model.exports.script import script_files
from doi_model.posterior.posterior import Posterior, inside
from doi_model.saved_runs import archive

_MOST_GRAPHML_TIES = 5_000_000


def _graphml(fit: Posterior) -> bytes:
    experiment, network = fit.experiment, fit.experiment.network
    limits.check_count(
        network.n_ties,
        _MOST_GRAPHML_TIES,
        "ties for GraphML",
        "Export the unit table, and join it to your own ties.",
    )
    graph = (nx.DiGraph if network.directed else nx.Graph)(
        name=experiment.title, synthetic=experiment.synthetic
    )
    ids = columns.id_texts(experiment.ids)
    table = fit.clusters().assign(
        treatment=[experiment.treatment.label(value) for value in experiment.treatment.values],
        outcome=experiment.y,
    )
    for unit, row in zip(ids, table.to_dict("records"), strict=True):
        graph.add_node(unit, **{key: value for key, value in row.items() if not pd.isna(value)})
    pairs = network.pairs()
    graph.add_weighted_edges_from(zip(ids[pairs.row], ids[pairs.col], pairs.data.tolist(), strict=True))
    nx.write_graphml_xml(graph, content := io.BytesIO())
    return content.getvalue()


def _netcdf(fit: Posterior) -> bytes:
    import xarray  # slow to import, and needed only here

    def group(start: int, end: int | None) -> xarray.Dataset:
        values = {
            name: fit.trace(name, warmup=True)[:, start:end]
            for name in (*inside(fit).model.traced, "alpha", "n_clusters", "log_likelihood")
        }
        coordinates = dict(zip(("chain", "draw"), map(np.arange, values["alpha"].shape), strict=True))
        about = {
            "inference_library": "doi-model",
            "data": "synthetic" if fit.experiment.synthetic else "supplied by the user",
        }
        return xarray.Dataset(
            {name: (("chain", "draw"), each) for name, each in values.items()}, coordinates, about
        )

    warmup = fit.settings.warmup
    groups = {
        "posterior": group(warmup, None),
        "observed_data": xarray.Dataset({"y": ("unit", fit.experiment.y)}),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "draws.nc"
        xarray.DataTree.from_dict(
            groups | ({"warmup_posterior": group(0, warmup)} if warmup else {})
        ).to_netcdf(path, engine="h5netcdf")
        return path.read_bytes()


def _report(fit: Posterior) -> bytes:
    from doi_model.exports.html_report import report_html

    return report_html(fit)


def _script_archive(fit: Posterior) -> bytes:
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in script_files(fit, "analysis").items():
            archive.writestr(name, data)
    return content.getvalue()


def _saved_run(fit: Posterior) -> bytes:
    archive.write(inside(fit).run, content := io.BytesIO())
    return content.getvalue()


def _csv(table: Callable[[Posterior], pd.DataFrame]) -> Callable[[Posterior], bytes]:
    return lambda fit: formats.to_csv(table(fit), fit.experiment.synthetic)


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
    "curves": Export("Curves (CSV)", "curves.csv", _csv(result_tables.curves_table), splits=True),
    "units": Export("Unit table (CSV)", "units.csv", _csv(result_tables.units_table)),
    "latex": Export("Table for a paper (LaTeX)", "effects.tex", lambda fit: paper_table.latex([fit])),
    "table": Export("Table for a paper (Excel)", "table.xlsx", lambda fit: paper_table.xlsx([fit])),
    "methods": Export(
        "Methods paragraph (text)", "methods.txt", lambda fit: f"{methods_paragraph(fit)}\n".encode()
    ),
    "graphml": Export("Graph with clusters (GraphML)", "clusters.graphml", _graphml),
    "netcdf": Export("Draws for ArviZ (netCDF)", "draws.nc", _netcdf),
    "script": Export("Python script with its data", "analysis.zip", _script_archive),
    "run": Export("The whole run", "run.doi", _saved_run),
}


def export(fit: Posterior | Sequence[Posterior], kind: str, path: str | os.PathLike[str]) -> None:
    """Write a "report", "effects", "curves", "units", "latex", "table", "methods", "graphml", "netcdf", "script"
    or "run".

    "latex" and "table" are the table for a paper, and take a list of fits too, for a column each. A "table" is
    a workbook, or CSV if the path ends in .csv.
    A script's data files are written beside it, or with it if the path ends in .zip.
    """
    if kind not in EXPORTS:
        raise InputError(f"The export '{kind}' is unknown. Choose from {listed(EXPORTS, 12)}.")
    target = Path(path)
    if kind in ("latex", "table"):
        table = paper_table.PaperTable.of(list(fit) if isinstance(fit, list | tuple) else [fit])  # type: ignore[list-item]
        write = (
            table.latex if kind == "latex" else table.csv if target.suffix.lower() == ".csv" else table.xlsx
        )
        atomic.write(target, write())
    elif not isinstance(fit, Posterior):
        raise InputError(f"The export '{kind}' is of one fit. Only 'latex' and 'table' take a list of them.")
    elif kind == "script" and target.suffix != ".zip":
        for name, content in script_files(fit, target.stem).items():
            atomic.write(target if name.endswith(".py") else target.with_name(name), content)
    else:
        atomic.write(target, EXPORTS[kind].content(fit))
