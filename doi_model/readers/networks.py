"""A network file, in whichever layout, joined to the units' ids."""

from dataclasses import replace

import numpy as np
import pandas as pd

from doi_model.base import columns
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.population.network import tie_findings
from doi_model.population.network.specs import Distances, Hypergraph, Ties
from doi_model.population.network.ties import ties_of_matrix
from doi_model.readers import graph_formats, graph_nodes, matrices, tables, tie_columns
from doi_model.readers.file import File, Readable, as_file
from doi_model.readers.headers import headed
from doi_model.readers.layouts import (
    LAYOUTS,
    NetworkChoices,
    NetworkFile,
    looks_like_header,
    settle_columns,
    settle_matrix,
)
from doi_model.readers.numerals import read_numerals
from doi_model.readers.tables import Reading


def open_network(
    source: Readable, ids: pd.Index, choices: NetworkChoices, options: Reading | None = None
) -> NetworkFile:
    file, lookup = as_file(source), columns.IdLookup(ids)
    if choices.layout not in (None, *LAYOUTS):
        raise InputError(f"The layout '{choices.layout}' is unknown. Choose from {listed(LAYOUTS)}.")
    if graph_formats.is_graph(file):
        return _open_graph(file, lookup, choices, options or Reading())
    opened = _open_table(file, lookup, choices, options or Reading())
    if not settle_matrix(opened, lookup):
        settle_columns(opened, lookup)
    return opened


def unused_choices(file: File, opened: NetworkFile) -> list[str]:
    """The choices that have no bearing on such a file."""
    if graph_formats.is_graph(file):
        return ["layout", "ends", "header", "radius", "beyond"]
    if opened.distance and opened.choices.radius is not None:
        return ["node_names", "weight", "directed", "shift"]
    return ["node_names"] + {
        "edges": ["radius", "beyond"],
        "wide": ["radius", "beyond", "weight"],
        "adjacency": ["radius", "beyond", "weight", "relation"],
        "distance": ["weight", "relation"],
        "memberships": ["radius", "beyond", "weight", "relation", "directed"],
    }[opened.choices.layout or "edges"]


def _open_graph(
    file: File, lookup: columns.IdLookup, choices: NetworkChoices, options: Reading
) -> NetworkFile:
    notes: list[str] = []
    graphs, name = graph_formats.read_graphs(file, options.encoding, notes), options.sheet
    if len(graphs) > 1 and choices.relation in graphs:
        name, choices = choices.relation, replace(choices, relation=None)
    graph = graph_formats.chosen(graphs, name, file, notes)
    units, groups = graph_nodes.two_modes(graph, lookup) or (list(graph), [])
    names = graph_nodes.naming(graph, units, lookup, choices.node_names, notes)
    if groups:
        pairs = [(names[a], b) if a in names else (names[b], a) for a, b in graph.edges()]
        notes.append(
            f"'{file.name}' has two kinds of node: units, and {len(groups):,} groups that they belong to."
        )
        settled = replace(choices, layout="memberships", ends=("unit", "group"))
        return NetworkFile(file.name, pd.DataFrame(pairs, columns=["unit", "group"]), settled, notes)
    table, weight = graph_formats.ties_table(graph, names), choices.weight
    if weight is None:
        numeric = [
            name
            for name in table.columns
            if not columns.try_numbers(table[name])[1].any() or name == "weight"
        ]
        weight = tie_columns.weight_among(numeric, (*tie_columns.WEIGHT_NAMES, "value"))
    if weight in table:
        table[weight] = table[weight].where(table[weight].notna(), 1.0)
    is_directed = graph.is_directed() and not graph.graph.get(graph_formats.NO_DIRECTION)
    directed = is_directed if choices.directed is None else choices.directed
    settled = replace(choices, layout="edges", ends=("source", "target"), weight=weight, directed=directed)
    return NetworkFile(file.name, table, settled, notes)


def _open_table(
    file: File, lookup: columns.IdLookup, choices: NetworkChoices, options: Reading
) -> NetworkFile:
    def is_header(row: list[str]) -> bool:
        return looks_like_header(row, lookup) if choices.header is None else choices.header

    notes: list[str] = []
    frame = tables.typed_table(file, options, notes)
    is_text = frame is None
    if frame is None:
        grid = tables.grid_of(file, options, notes)
        if choices.layout in (None, "adjacency", "distance") and not choices.header:
            frame = matrices.with_blank_lines(grid, len(lookup.keys))
        if frame is None:
            frame = headed(grid, file.name, is_header, notes, tie_columns.KNOWN_NAMES)
    if choices.layout in (None, "wide", "edges") and frame.shape[1] < max(len(frame), 4):
        frame, lists = tie_columns.with_lists_spread(frame, lookup)
        if lists:
            notes.append(f"In '{file.name}', each cell of {listed(lists)} lists several units.")
            ends = choices.ends and tuple(
                name
                for end in choices.ends
                for name in frame.columns
                if name == end or (end in lists and tie_columns.stem(name) == end)
            )
            choices = replace(choices, layout="wide", ends=ends)
    return NetworkFile(
        file.name,
        read_numerals(frame, options.decimal, file.name, notes) if is_text else frame,
        choices,
        notes,
    )


def network_of(opened: NetworkFile) -> tuple[Ties | Hypergraph | Distances, list[str]]:
    """What `Experiment` takes, and a sentence for each choice made."""
    if opened.question:
        raise InputError(opened.question)
    frame, choices, notes = opened.frame, opened.choices, list(opened.notes)
    if choices.layout in ("adjacency", "distance"):
        matrix = (
            matrices.inverse_distances(frame, choices.radius, notes)
            if choices.layout == "distance"
            else frame
        )
        if choices.layout == "distance" and choices.beyond:
            matrix = matrix.where(matrices.mirrored(matrices.cells_of(frame)) > choices.beyond, 0)
        ties = replace(ties_of_matrix(matrix), shift=choices.shift)
        if choices.directed is not None:
            ties = replace(ties, directed=ties.directed and choices.directed, _findings=())
        return ties, notes + [
            f"'{opened.name}' is not symmetric: a cell says that the column's treatment reaches the row."
        ] * ties.directed
    ends = [columns.find_column(frame, name, "network column") for name in choices.ends or ()]
    if len(ends) < 2 or (choices.layout == "edges" and len(ends) > 2):
        raise InputError(
            f"'{opened.name}' needs two columns of ids, and {listed(ends) or 'none'} is given or found. "
            "Name two."
        )
    if choices.layout == "memberships":
        if choices.shift:
            frame = frame.assign(**{ends[0]: tie_findings.shifted(frame[ends[0]], choices.shift)})
        return Hypergraph(frame, *ends[:3]), notes
    pair, weight = ends, choices.weight or ""
    if choices.layout == "wide":
        frame, pair, weight = (
            _named_pairs(frame, ends, tuple(ends) == opened.guessed_ends),
            ["source", "target"],
            "",
        )
    frame = tie_columns.by_direction(frame, pair, bool(choices.directed))
    if choices.relation:
        frame, note = tie_columns.of_relation(frame, (*pair, weight), choices.relation)
        notes.append(note)
    if opened.distance and choices.radius is not None:
        return Distances(frame, pair[0], pair[1], opened.distance, choices.radius, choices.beyond), notes
    ties = Ties(frame, pair[0], pair[1], weight, bool(choices.directed), choices.shift)
    how = (
        f"the treatment of {listed(ends[1:])} reaches '{ends[0]}'"
        if choices.directed
        else f"{listed(ends)} affect each other"
    )
    return ties, [
        *notes,
        f"In '{opened.name}', {how}" + (f", with the weight '{ties.weight}'." if ties.weight else "."),
    ]


def _named_pairs(frame: pd.DataFrame, ends: list[str], tell_relations: bool) -> pd.DataFrame:
    named = np.column_stack([columns.id_texts(frame[name]) for name in ends[1:]])
    rows, places = np.nonzero(named != "")
    pairs = pd.DataFrame({"source": columns.id_texts(frame[ends[0]])[rows], "target": named[rows, places]})
    relations = list(tie_columns.nominations(ends[1:]).values()) if tell_relations else []
    return (
        pairs.assign(relation=np.array(relations)[places])
        if len(set(relations)) > 1 and len(relations) == len(ends) - 1
        else pairs
    )
