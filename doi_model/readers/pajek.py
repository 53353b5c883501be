"""Pajek networks and projects. NetworkX misreads those that mix arcs and edges, lack labels, or have two modes."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from doi_model.base import limits
from doi_model.base.graphs import nx

_RELATION = re.compile(r":\s*(\d+)\s*(?:\"([^\"]*)\"|(\S+))?")
_PART = re.compile(r"(?im)^[ \t]*\*(network|partition|vector|cluster|permutation|hierarchy)\b(.*)")
_SIZE_AFTER_NAME = re.compile(r"\s*\(\d+\)$")


@dataclass
class _Network:
    """`first_mode` counts the vertices of the first kind, if there are two. `cut` is a sign of a lost end."""

    labels: dict[str, str] = field(default_factory=dict)
    first_mode: int = 0
    ties: list[tuple[str, str, float, bool, str]] = field(default_factory=list)
    relations: dict[str, str] = field(default_factory=dict)
    cut: str = ""

    def read_heading(self, line: str, words: list[str]) -> str:
        """Returns the relation that it names."""
        if words[0].lower() == "*vertices":
            limits.check_count(int(words[1]), limits.UNITS, "vertices", "Analyse a part of the network.")
            self.labels = {str(number): str(number) for number in range(1, int(words[1]) + 1)}
            self.first_mode = int(words[2]) if words[2:] and words[2].isdigit() else 0
        named = _RELATION.search(line)
        if named and (named[2] or named[3]):
            self.relations[named[1]] = named[2] or named[3]
        return named[1] if named else ""

    def read_ties(self, section: str, words: list[str], row: int, relation: str) -> None:
        # A line may give its own relation, as in "2: 5 7".
        own, words = (words[0][:-1], words[1:]) if words[0].endswith(":") else (relation, words)
        is_directed = not section.startswith("*edges")
        if section in ("*arcs", "*edges"):
            weight = words[2] if len(words) > 2 and not words[2].isalpha() else 1
            self.ties.append((words[0], words[1], float(weight), is_directed, own))
        elif section in ("*arcslist", "*edgeslist"):
            self.ties += [(words[0], other, 1.0, is_directed, own) for other in words[1:]]
        elif section == "*matrix":
            cells = enumerate(map(float, words), self.first_mode + 1)
            self.ties += [(str(row), str(other), cell, True, own) for other, cell in cells if cell]

    def graph(self) -> nx.Graph:
        graph = nx.MultiDiGraph() if any(tie[3] for tie in self.ties) else nx.MultiGraph()
        graph.add_nodes_from((number, {"label": label}) for number, label in self.labels.items())
        if 0 < self.first_mode < len(graph):
            modes = {node: int(place >= self.first_mode) for place, node in enumerate(graph)}
            nx.set_node_attributes(graph, modes, "bipartite")
        for source, target, amount, is_directed, own in self.ties:
            about = {"weight": amount} | ({"relation": self.relations.get(own, own)} if own else {})
            graph.add_edge(source, target, **about)
            if graph.is_directed() and not is_directed:
                graph.add_edge(target, source, **about)
        graph.graph["cut"] = self.cut
        return graph


def _network(text: str) -> nx.Graph:
    network, section, relation, widths = _Network(), "", "", list[int]()
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        words = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
        if not words or words[0].startswith("%"):
            continue
        if words[0].startswith("*"):
            if words[0].lower() == "*vertices" and network.labels:
                break  # a partition without a heading of its own
            section, widths = words[0].lower().partition(":")[0], []
            relation = network.read_heading(line, words)
        elif number == len(lines) and not section.endswith("list") and len(words) < min(widths, default=2):
            network.cut = "its last line is shorter than the others"
            if len(words) > 1 and section != "*vertices":
                network.read_ties(section, words, len(widths) + 1, relation)
        else:
            widths.append(len(words))
            if section == "*vertices":
                network.labels[words[0]] = words[min(1, len(words) - 1)]
            else:
                network.read_ties(section, words, len(widths), relation)
    if not network.labels:
        raise ValueError("it has no *Vertices line")
    if section == "*vertices":
        network.cut = "it ends before any ties"
    elif section == "*matrix" and len(widths) < (network.first_mode or len(network.labels)):
        network.cut = f"its matrix has only {len(widths):,} whole rows"
    return network.graph()


def parse(text: str) -> list[nx.Graph]:
    """Each network. A project's partitions and vectors are attributes of the nodes of those that are as long."""
    parts = _PART.split(text)
    graphs, attributes = [], {}
    for kind, title, body in zip(["network", *parts[1::3]], ["", *parts[2::3]], parts[::3], strict=True):
        name = _SIZE_AFTER_NAME.sub("", title.strip()).strip('"')
        if kind.lower() == "network" and re.search(r"(?im)^\s*\*vertices", body):
            graphs.append(_network(body))
            graphs[-1].name = name
        elif kind.lower() in ("partition", "vector"):
            values = [float(word) for word in re.sub(r"(?m)^\s*[*%].*", "", body).split()]
            attributes[re.sub(r"\.(clu|vec)$", "", name) or kind.lower()] = values
    if not graphs:
        raise ValueError("it has no *Vertices line")
    for graph in graphs:
        for name, values in attributes.items():
            if len(values) == len(graph) and name != "label":
                nx.set_node_attributes(graph, dict(zip(graph, values, strict=True)), name)
    return graphs
