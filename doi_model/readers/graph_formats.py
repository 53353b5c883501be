"""GraphML, GML, GEXF, Pajek and UCINET files."""

import io
import re

import defusedxml
import networkx as nx
import pandas as pd
from defusedxml import ElementTree

from doi_model.base import columns, limits
from doi_model.base.errors import InputError
from doi_model.readers import pajek, ucinet
from doi_model.readers.file import File
from doi_model.readers.tables import Table, reading

KINDS = {
    ".graphml": "GraphML",
    ".xml": "GraphML",
    ".gml": "GML",
    ".gexf": "GEXF",
    ".net": "Pajek",
    ".paj": "Pajek",
    ".dl": "UCINET DL",
}
_NAME_ATTRIBUTES = ("name", "label", "id")
_BARE_EXPONENT = re.compile(r'("[^"]*")|(?<![\w.])(\d+)(?=[eE][-+]?\d+\b)')
_GEXF_NAMESPACE = re.compile(rb"(?<=[\"'])https?://(www\.)?gexf\.net/1\.[2-9](draft)?")


def is_graph(file: File) -> bool:
    return file.suffix in KINDS or ucinet.is_dl(file.content)


def read_graph(file: File, encoding: str | None, notes: list[str]) -> nx.Graph:
    limits.check_memory(40 * len(file.content), f"Reading '{file.name}'", "Export the ties as an edge list.")
    kind = KINDS.get(file.suffix, "UCINET DL")
    with reading(file, kind):
        if kind == "GML":
            # NetworkX takes 5e-05 for 5 unless it has a decimal point.
            text = _BARE_EXPONENT.sub(lambda found: found[1] or f"{found[2]}.0", file.text(encoding, notes))
            # As a multigraph, so that repeated ties are counted and not refused.
            return nx.parse_gml(
                re.sub(r"(?m)^\s*multigraph\s+\d", "", text).replace("[", "[ multigraph 1", 1), label=None
            )
        if kind == "Pajek":
            return pajek.parse(file.text(encoding, notes))
        if kind == "UCINET DL":
            return ucinet.parse(file.text(encoding, notes))
        content = _safe_xml(file, encoding, notes)
        if kind == "GEXF":  # Gephi's versions name one format in several ways
            graph = nx.read_gexf(io.BytesIO(_GEXF_NAMESPACE.sub(b"http://www.gexf.net/1.2draft", content)))
        else:
            graph = nx.read_graphml(io.BytesIO(content))
    for *_, attributes in graph.edges(data=True):
        attributes.update(graph.graph.get("edge_default", {}) | attributes)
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


def ties_table(graph: nx.Graph) -> pd.DataFrame:
    """A row for each edge, with its ends as "source" and "target", and its attributes."""
    rows = [
        {key: value for key, value in values.items() if pd.api.types.is_scalar(value)}
        | {"source": source, "target": target}
        for source, target, values in graph.edges(data=True)
    ]
    table = pd.DataFrame(rows, dtype=object)
    return table.reindex(columns=list(dict.fromkeys(["source", "target", *table.columns])))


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
