"""GraphML and GEXF, put into the plain forms that NetworkX reads rightly."""

from __future__ import annotations

import copy
import io
import re
from typing import Any

import defusedxml
from defusedxml import ElementTree

from doi_model.base.errors import InputError
from doi_model.base.graphs import nx
from doi_model.readers.file import File

_GEXF_NAMESPACE = re.compile(rb"(?<=[\"'])https?://(www\.)?gexf\.net/1\.[2-9](draft)?")
_BEFORE_KIND = " of the kind "


def _safe_root(file: File, encoding: str | None, notes: list[str]) -> Any:
    declared = re.match(
        rb"\s*<\?xml[^>]*encoding=[\"'](iso-[\w-]+|windows-\d+|latin-?1)", file.content, re.IGNORECASE
    )
    text = file.text(encoding or (declared[1].decode() if declared else None), notes)
    content = re.sub(r"^\s*<\?xml[^>]*\?>", "", text).strip().encode()
    content = content.replace(b"<graphml>", b'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">', 1)
    try:
        # Gephi's versions name one format in several ways.
        return ElementTree.fromstring(_GEXF_NAMESPACE.sub(b"http://www.gexf.net/1.2draft", content))
    except defusedxml.DefusedXmlException as error:
        raise InputError(
            f"'{file.name}' declares XML entities, which can expand without limit. Export it without a "
            "DOCTYPE."
        ) from error


def _flatten(graph: Any) -> None:
    """The nodes and edges of nested graphs join the outer one. A node that only holds others is no unit."""
    holders = [node for node in graph.iterfind(".//{*}node") if node.find("{*}graph") is not None]
    ends = {edge.get(end) for edge in graph.iterfind(".//{*}edge") for end in ("source", "target")}
    for holder in holders:
        for inner in holder.findall("{*}graph"):
            holder.remove(inner)
            default = inner.get("edgedefault", graph.get("edgedefault"))
            for edge in inner.iterfind("{*}edge"):
                edge.attrib.setdefault("directed", str(default == "directed").lower())
            graph.extend([*inner.iterfind("{*}node"), *inner.iterfind("{*}edge")])
        holder.attrib.pop("yfiles.foldertype", None)
        if holder.get("id") not in ends:
            graph.remove(holder)


def _give_one_direction(graph: Any, default: str, own: str) -> None:
    """NetworkX refuses edges that differ from the graph's default, so all become directed, the mutual ones twice."""
    edges = [
        (parent, edge, edge.attrib.pop(own, graph.get(default)) in ("true", "directed"))
        for parent in graph.iter()
        for edge in parent.iterfind("{*}edge")
    ]
    is_directed = any(directed for *_, directed in edges)
    graph.set(default, "directed" if is_directed else "undirected")
    for parent, edge, directed in edges:
        if is_directed and not directed:
            parent.append(back := copy.deepcopy(edge))
            back.attrib |= {"source": edge.get("target"), "target": edge.get("source")}


def _read(root: Any, graph: Any, is_gexf: bool) -> nx.Graph:
    if not is_gexf:
        _flatten(graph)
    _give_one_direction(graph, *(("defaultedgetype", "type") if is_gexf else ("edgedefault", "directed")))
    # Edges with one id would be merged. The id also carries GEXF's kind, which NetworkX passes over.
    for number, edge in enumerate(graph.iterfind(".//{*}edge")):
        edge.set("id", f"e{number}{_BEFORE_KIND}{edge.get('kind', '')}")
    alone = copy.copy(root)
    alone[:] = [part for part in root if part is graph or not part.tag.endswith("graph")]
    found = (nx.read_gexf if is_gexf else nx.read_graphml)(io.BytesIO(ElementTree.tostring(alone)))
    for *_, attributes in found.edges(data=True):
        kind = str(attributes.pop("id", "")).partition(_BEFORE_KIND)[2]
        attributes.update(found.graph.get("edge_default", {}) | ({"kind": kind} if kind else {}) | attributes)
    for _, attributes in found.nodes(data=True):
        attributes.update(found.graph.get("node_default", {}) | attributes)
    found.name = graph.get("id", "")
    return found


def parse(file: File, encoding: str | None, notes: list[str]) -> list[nx.Graph]:
    root = _safe_root(file, encoding, notes)
    if not (graphs := root.findall("{*}graph")):
        raise ValueError("it holds no graph")
    return [_read(root, graph, root.tag.endswith("gexf")) for graph in graphs]
