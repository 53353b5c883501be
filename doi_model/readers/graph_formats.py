"""GraphML, GML, GEXF, Pajek and UCINET files."""

from __future__ import annotations

import re

import pandas as pd

from doi_model.base import limits
from doi_model.base.errors import InputError
from doi_model.base.findings import Doubt
from doi_model.base.graphs import nx
from doi_model.base.wording import listed
from doi_model.readers import graph_nodes, graph_xml, pajek, ucinet
from doi_model.readers.file import File, cut_short
from doi_model.readers.tables import Reading, Table, reading

KINDS = {
    ".graphml": "GraphML",
    ".xml": "GraphML",
    ".gml": "GML",
    ".gexf": "GEXF",
    ".net": "Pajek",
    ".paj": "Pajek",
    ".dl": "UCINET DL",
}
NO_DIRECTION = "doi_no_direction"  # marks a graph whose file does not say whether it is directed
_WITH_ATTRIBUTES = re.compile(rb"\S+ \S+ \{'")  # as NetworkX writes an edge list
_BARE_EXPONENT = re.compile(r'("[^"]*")|(?<![\w.])(\d+)(?=[eE][-+]?\d+\b)')
_ONE_OF_SEVERAL = re.compile(rb"<graph\b|\*network\b", re.IGNORECASE)


def is_graph(file: File) -> bool:
    return file.suffix in KINDS or ucinet.is_dl(file.content) or bool(_WITH_ATTRIBUTES.match(file.content))


def _parsed(file: File, kind: str, encoding: str | None, notes: list[str]) -> list[nx.Graph]:
    if kind in ("GraphML", "GEXF"):
        return graph_xml.parse(file, encoding, notes)
    text = file.text(encoding, notes)
    if kind == "Pajek":
        return pajek.parse(text)
    if kind == "UCINET DL":
        return [ucinet.parse(text)]
    if kind == "GML":
        # NetworkX takes 5e-05 for 5 unless it has a decimal point.
        text = _BARE_EXPONENT.sub(lambda found: found[1] or f"{found[2]}.0", text)
        # As a multigraph, so that repeated ties are counted and not refused.
        text = re.sub(r"(?m)^\s*multigraph\s+\d", "", text).replace("[", "[ multigraph 1", 1)
        return [nx.parse_gml(text, label=None)]
    graph = nx.parse_edgelist(text.split("\n"), create_using=nx.MultiDiGraph)
    graph.graph[NO_DIRECTION] = True
    return [graph]


def read_graphs(file: File, encoding: str | None, notes: list[str]) -> dict[str, nx.Graph]:
    """By name or, if their names do not tell them apart, by number."""
    limits.check_memory(40 * len(file.content), f"Reading '{file.name}'", "Export the ties as an edge list.")
    kind = KINDS.get(file.suffix, "UCINET DL" if ucinet.is_dl(file.content) else "an edge list")
    with reading(file, kind):
        graphs = _parsed(file, kind, encoding, notes)
    notes += [cut_short(file, sign) for graph in graphs[-1:] if (sign := graph.graph.get("cut"))]
    named = {str(graph.name): graph for graph in graphs if graph.name}
    return (
        named if len(named) == len(graphs) else {str(number): graph for number, graph in enumerate(graphs, 1)}
    )


def graph_names(file: File) -> list[str]:
    """Empty unless there may be several."""
    return list(read_graphs(file, None, [])) if len(_ONE_OF_SEVERAL.findall(file.content)) > 1 else []


def chosen(graphs: dict[str, nx.Graph], name: str | None, file: File, notes: list[str]) -> nx.Graph:
    first, *others = graphs
    if name is None and others:
        seen = f"'{file.name}' holds the networks {listed(graphs, 20)}."
        notes.append(
            Doubt(f"{seen} Only '{first}' is read. Name the one to read (`sheet=`, `--edges-sheet`).")
        )
    elif name not in graphs and others:
        raise InputError(f"'{file.name}' holds the networks {listed(graphs, 20)}. Name the one to read.")
    return graphs.get(name or first, graphs[first])


def ties_table(graph: nx.Graph, names: graph_nodes.Naming) -> pd.DataFrame:
    """A row for each edge, with its ends' names as "source" and "target", and its attributes."""
    rows = [
        {key: value for key, value in values.items() if pd.api.types.is_scalar(value)}
        | {"source": names[source], "target": names[target]}
        for source, target, values in graph.edges(data=True)
    ]
    table = pd.DataFrame(rows, dtype=object)
    return table.reindex(columns=list(dict.fromkeys(["source", "target", *table.columns])))


def units_of(file: File, options: Reading) -> Table:
    """A graph's nodes and their attributes, with their names in the column "id"."""
    notes: list[str] = []
    graph = chosen(read_graphs(file, options.encoding, notes), options.sheet, file, notes)
    rows = [
        {key: value for key, value in values.items() if pd.api.types.is_scalar(value) and key != "id"}
        for _, values in graph.nodes(data=True)
    ]
    frame = pd.DataFrame(rows, dtype=object).infer_objects()
    frame.insert(0, "id", list(next(iter(graph_nodes.namings(graph, list(graph), 1).values())).values()))
    return Table(frame, notes)
