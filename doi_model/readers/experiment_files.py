"""From the user's files to an experiment: one path for the dashboard, the command line and Python."""

import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import annotations, columns, limits
from doi_model.base.errors import InputError
from doi_model.base.findings import Doubt, FileWarning, Finding
from doi_model.base.wording import listed
from doi_model.experiment import rounds
from doi_model.experiment.experiment import Experiment
from doi_model.population.ids import ROW, id_column
from doi_model.population.network import tie_findings
from doi_model.population.network.specs import Distances, Hypergraph, Ties
from doi_model.readers import graph_formats, graph_nodes, tables
from doi_model.readers.cells import check_rows
from doi_model.readers.file import File, Readable, as_file
from doi_model.readers.layouts import NetworkChoices
from doi_model.readers.networks import network_of, open_network, unused_choices
from doi_model.readers.roles import guess_roles as guess_roles
from doi_model.readers.tables import Reading, Table, read_table

_ROWS_SEARCHED = 200_000


def open_units(source: Readable, options: Reading | None = None) -> Table:
    """A table, or a graph file's nodes and their attributes."""
    file = as_file(source)
    if tables.is_text(file) and not graph_formats.is_graph(file):
        check_rows(file, limits.UNITS, "units")
    return _opened(file, options or Reading())


def _opened(file: File, options: Reading) -> Table:
    table = (
        graph_formats.units_of(file, options) if graph_formats.is_graph(file) else read_table(file, options)
    )
    annotations.remark(table.frame, table.notes)
    annotations.mark_source(table.frame, file.stored)
    return table


def likely_id(units: pd.DataFrame) -> str | None:
    """A column that is plainly named as the ids, or whose values have a row for each round."""
    repeats = rounds.find_repeats(units, None)
    return repeats.id_column if repeats and repeats.column else guess_roles(units).unit_id


def find_id_column(units: pd.DataFrame, network: Readable, options: Reading | None = None) -> str | None:
    """The units' column whose values the network file uses. None leaves only the row numbers."""
    file, options = as_file(network), options or Reading()
    if graph_formats.is_graph(file):
        graph = graph_formats.chosen(
            graph_formats.read_graphs(file, options.encoding, []), options.sheet, file, []
        )
        named = [name for way in graph_nodes.namings(graph, list(graph)).values() for name in way.values()]
    else:
        cells = tables.typed_table(file, options, [])
        cells = (tables.grid_of(file, options, []) if cells is None else cells).head(_ROWS_SEARCHED)
        named = []
        for _, values in cells.items():
            with suppress(InputError):  # not ids, then
                named += list(pd.unique(columns.id_texts(values)))
    found = columns.id_columns(units, named, np.arange(len(units) + 1))
    if len(found) > 1:
        raise InputError(
            f"The columns {listed(found)} could each hold the ids that '{file.name}' uses. Name the id column."
        )
    return found[0] if found else None


def ids_of(units: pd.DataFrame, unit_id: str | None) -> pd.Index:
    """Without repeats, which the experiment refuses with a better message."""
    given = units.index if unit_id is None else units[columns.find_column(units, unit_id, "id column")]
    return pd.Index(pd.unique(columns.id_texts(given)))


def _numbered_like(units: pd.DataFrame, network: Ties | Hypergraph) -> tuple[pd.DataFrame, str]:
    """Units without an id column can only be joined by row number, and the network must show where that starts."""
    names = (
        [network.unit]
        if isinstance(network, Hypergraph)
        else [network.source or "source", network.target or "target"]
    )
    shift = getattr(network, "shift", None)
    ends = [
        tie_findings.shifted(network.table[name], shift) if shift else network.table[name] for name in names
    ]
    used = set(np.concatenate([columns.id_texts(end) for end in ends]))
    if ("0" in used) == (str(len(units)) in used):
        raise InputError(
            "The units have no id column, and the network does not show how their rows are numbered. Name "
            "the id column."
        )
    first = int("0" not in used)
    numbers = pd.Index(np.arange(len(units)) + first, name=ROW)
    numbered = annotations.with_sheet_rows(units.set_axis(numbers), annotations.sheet_rows(units))
    return numbered, f"The units have no id column, so rows are numbered from {first}."


def assemble(units: Table, network: Any, network_notes: list[str], **arguments: Any) -> Experiment:
    """An experiment whose report starts with how its files were read."""
    frame, notes = units.frame, [note for note in network_notes if not isinstance(note, Doubt)]
    if arguments.get("unit_id") is None and not arguments.get("round"):
        if isinstance(network, Ties | Hypergraph):
            frame, note = _numbered_like(frame, network)
            notes.append(note)
        elif name := id_column(frame, (arguments["outcome"], arguments["treatment"])):
            arguments["unit_id"] = name
            notes.append(f"The column '{name}' is taken for the units' ids.")
    experiment = Experiment(frame, network=network, **arguments)
    experiment.report.notes = list(dict.fromkeys(notes + experiment.report.notes))
    experiment.report.find(*(Finding(note) for note in network_notes if isinstance(note, Doubt)))
    return experiment


def _warn(notes: list[str]) -> None:
    """At once, since what is done to a table before it is an experiment may lose its remarks."""
    for note in notes:
        if isinstance(note, Doubt) and note.column is None:
            warnings.warn(str(note), FileWarning, stacklevel=3)


def read_units(
    source: Readable, *, sheet: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> pd.DataFrame:
    """A table from CSV, Excel, Stata, SPSS, SAS, R or Parquet, or a graph file's nodes. Ids keep every character."""
    table = _opened(as_file(source), Reading(sheet, decimal, encoding))
    _warn(table.notes)
    return table.frame


def read_network(
    source: Readable,
    ids: Any,
    *,
    layout: str | None = None,
    ends: tuple[str, ...] | None = None,
    weight: str | None = None,
    directed: bool | None = None,
    header: bool | None = None,
    radius: float | None = None,
    relation: str | None = None,
    shift: int | None = None,
    node_names: str | None = None,
    beyond: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Ties | Hypergraph | Distances:
    """A network for `Experiment`, from any file in docs/files.md. The units' `ids` help to tell its layout.

    radius, beyond: for a matrix or a list of distances, the furthest and the nearest that are ties.
    relation: the kind of tie to keep, where the file has several: "kin", "kin,advice", "column=kin" or "all".
    shift: what to add to the file's ids, such as 1 if it counts from 0 and the units from 1.
    node_names: what holds the ids in a graph file: "label", "name", "id" or "key".
    sheet: a workbook's sheet, or one of several networks in a graph file.
    """
    choices = NetworkChoices(
        layout, ends, weight, directed, header, radius, relation, shift, node_names, beyond
    )
    known = pd.Index(pd.unique(columns.id_texts(ids)))
    file = as_file(source)
    opened = open_network(file, known, choices, Reading(sheet, decimal, encoding))
    network = network_of(opened)[0]
    _warn(opened.notes)
    annotations.remark(network.table, opened.notes)
    idle = tuple(
        Finding(f"`{name}` does not apply to '{file.name}'.", "It was not used.", "Leave it out.")
        for name in unused_choices(file, opened)
        if getattr(choices, name) is not None
    )
    return replace(network, _findings=network._findings + idle) if isinstance(network, Ties) else network
