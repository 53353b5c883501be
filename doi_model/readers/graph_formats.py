"""GraphML, GML, GEXF and Pajek files."""

import io
import re

import defusedxml
import networkx as nx
import pandas as pd
from defusedxml import ElementTree

from doi_model.base import columns, limits
from doi_model.base.errors import InputError
from doi_model.readers.file import File
from doi_model.readers.tables import Table, reading

KINDS = {
    ".graphml": "GraphML",
    ".xml": "GraphML",
    ".gml": "GML",
    ".gexf": "GEXF",
    ".net": "Pajek",
    ".paj": "Pajek",
}
_NAME_ATTRIBUTES = ("name", "label", "id")


def is_graph(file: File) -> bool:
    return file.suffix in KINDS


def read_graph(file: File, encoding: str | None, notes: list[str]) -> nx.Graph:
    limits.check_memory(40 * len(file.content), f"Reading '{file.name}'", "Export the ties as an edge list.")
    kind = KINDS[file.suffix]
    with reading(file, kind):
        if kind == "GML":
            text = file.text(encoding, notes)
            # As a multigraph, so that repeated ties are counted and not refused.
            return nx.parse_gml(
                re.sub(r"(?m)^\s*multigraph\s+\d", "", text).replace("[", "[ multigraph 1", 1), label=None
            )
        if kind == "Pajek":
            return _pajek(file.text(encoding, notes))
        content = _safe_xml(file, encoding, notes)
        graph = nx.read_gexf(io.BytesIO(content)) if kind == "GEXF" else nx.read_graphml(io.BytesIO(content))
    for _, attributes in graph.nodes(data=True):
        attributes.update(graph.graph.get("node_default", {}) | attributes)
    return graph


def _safe_xml(file: File, encoding: str | None, notes: list[str]) -> bytes:
    declared = re.match(
        rb"\s*<\?xml[^>]*encoding=[\"'](iso-[\w-]+|windows-\d+|latin-?1)", file.content, re.IGNORECASE
    )
    text = file.text(encoding or (declared[1].decode() if declared else None), notes)
    content = re.sub(r"^\s*<\?xml[^>]*\?>", "", text).strip().encode()
    try:
        next(ElementTree.iterparse(io.BytesIO(content), events=("start",)))
    except defusedxml.DefusedXmlException as error:
        raise InputError(
            f"'{file.name}' declares XML entities, which can expand without limit. Export it without a "
            "DOCTYPE."
        ) from error
    return content


def _pajek(text: str) -> nx.Graph:
    """Read here since NetworkX misreads files that mix arcs and edges, or whose vertices have no labels."""
    labels: dict[str, str] = {}
    ties: list[tuple[str, str, float, bool]] = []
    section, row = "", 0
    for line in text.split("\n"):
        words = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
        if not words or words[0].startswith("%"):
            continue
        if words[0].startswith("*"):
            section, row = words[0].lower(), 0
            if section == "*vertices" and labels:
                break  # the partitions and vectors of a project file
            if section == "*vertices":
                limits.check_count(int(words[1]), limits.UNITS, "vertices", "Analyse a part of the network.")
                labels = {str(number): str(number) for number in range(1, int(words[1]) + 1)}
        elif section == "*vertices":
            labels[words[0]] = words[min(1, len(words) - 1)]
        elif section in ("*arcs", "*edges"):
            weight = words[2] if len(words) > 2 and not words[2].isalpha() else 1
            ties.append((words[0], words[1], float(weight), section == "*arcs"))
        elif section in ("*arcslist", "*edgeslist"):
            ties += [(words[0], other, 1.0, section == "*arcslist") for other in words[1:]]
        elif section == "*matrix":
            row += 1
            ties += [
                (str(row), str(other), float(cell), True)
                for other, cell in enumerate(words, 1)
                if float(cell)
            ]
    if not labels:
        raise ValueError("it has no *Vertices line")
    graph = nx.MultiDiGraph() if any(directed for *_, directed in ties) else nx.MultiGraph()
    graph.add_nodes_from((number, {"label": label}) for number, label in labels.items())
    for source, target, amount, directed in ties:
        graph.add_edge(source, target, weight=amount)
        if graph.is_directed() and not directed:
            graph.add_edge(target, source, weight=amount)
    return graph


def _namings(graph: nx.Graph) -> list[dict[object, object]]:
    """The ways to name the nodes: by an attribute that tells them all apart, or by the file's own keys."""
    named = [nx.get_node_attributes(graph, attribute) for attribute in _NAME_ATTRIBUTES]
    return [names for names in named if len(set(map(str, names.values()))) == len(graph)] + [
        {node: node for node in graph}
    ]


def node_names(graph: nx.Graph) -> list[object]:
    return [name for names in _namings(graph) for name in names.values()]


def named_like(graph: nx.Graph, ids: pd.Index) -> nx.Graph:
    """The graph with its nodes named in whichever way matches most unit ids."""
    lookup = columns.IdLookup(ids)
    return nx.relabel_nodes(
        graph, max(_namings(graph), key=lambda names: (lookup.rows(names.values()) >= 0).sum())
    )


def units_of(file: File, encoding: str | None) -> Table:
    """A graph's nodes and their attributes, with their names in the column "id"."""
    notes: list[str] = []
    graph = read_graph(file, encoding, notes)
    rows = [
        {key: value for key, value in values.items() if pd.api.types.is_scalar(value) and key != "id"}
        for _, values in graph.nodes(data=True)
    ]
    frame = pd.DataFrame(rows, dtype=object).infer_objects()
    frame.insert(0, "id", list(_namings(graph)[0].values()))
    return Table(frame, notes)
