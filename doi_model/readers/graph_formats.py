"""GraphML, GML, GEXF, Pajek and UCINET files."""

import copy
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
NO_DIRECTION = "doi_no_direction"  # marks a graph whose file does not say whether it is directed
_WITH_ATTRIBUTES = re.compile(rb"\S+ \S+ \{'")  # as NetworkX writes an edge list
_NAME_ATTRIBUTES = ("name", "label", "id")
_BARE_EXPONENT = re.compile(r'("[^"]*")|(?<![\w.])(\d+)(?=[eE][-+]?\d+\b)')
_OWN_DIRECTION = re.compile(rb"<edge\s[^>]*\b(type|directed)\s*=")
_GEXF_NAMESPACE = re.compile(rb"(?<=[\"'])https?://(www\.)?gexf\.net/1\.[2-9](draft)?")


def is_graph(file: File) -> bool:
    return file.suffix in KINDS or ucinet.is_dl(file.content) or bool(_WITH_ATTRIBUTES.match(file.content))


def read_graph(file: File, encoding: str | None, notes: list[str]) -> nx.Graph:
    limits.check_memory(40 * len(file.content), f"Reading '{file.name}'", "Export the ties as an edge list.")
    kind = KINDS.get(file.suffix, "UCINET DL" if ucinet.is_dl(file.content) else "an edge list")
    with reading(file, kind):
        if kind == "an edge list":
            graph = nx.parse_edgelist(file.text(encoding, notes).split("\n"), create_using=nx.MultiDiGraph)
            graph.graph[NO_DIRECTION] = True
            return graph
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
        # Gephi's versions name one format in several ways.
        content = _GEXF_NAMESPACE.sub(b"http://www.gexf.net/1.2draft", _safe_xml(file, encoding, notes))
        graph = (nx.read_gexf if kind == "GEXF" else nx.read_graphml)(io.BytesIO(_of_one_direction(content)))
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


def _of_one_direction(content: bytes) -> bytes:
    """NetworkX refuses edges that differ from the graph's default, so all become directed, the mutual ones twice."""
    if not _OWN_DIRECTION.search(content):
        return content
    root = ElementTree.fromstring(content)
    graph = root.find(".//{*}graph")
    default, own = (
        ("edgedefault", "directed") if "edgedefault" in graph.attrib else ("defaultedgetype", "type")
    )
    edges = [
        (parent, edge, edge.attrib.pop(own, graph.get(default)) in ("true", "directed"))
        for parent in root.iter()
        for edge in parent.iterfind("{*}edge")
    ]
    is_directed = any(directed for *_, directed in edges)
    graph.set(default, "directed" if is_directed else "undirected")
    for parent, edge, directed in edges:
        if is_directed and not directed:
            parent.append(back := copy.deepcopy(edge))
            back.attrib |= {
                "source": edge.get("target"),
                "target": edge.get("source"),
                "id": f"{edge.get('id')} back",
            }
    return bytes(ElementTree.tostring(root))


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
