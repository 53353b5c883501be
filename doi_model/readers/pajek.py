"""Pajek files. They are read here since NetworkX misreads those that mix arcs and edges, or lack labels."""

import re

import networkx as nx

from doi_model.base import limits

_RELATION = re.compile(r":\s*(\d+)\s*(?:\"([^\"]*)\"|(\S+))?")


def parse(text: str) -> nx.Graph:
    labels: dict[str, str] = {}
    ties: list[tuple[str, str, float, bool, str]] = []
    relations: dict[str, str] = {}
    section, relation, row = "", "", 0
    for line in text.split("\n"):
        words = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]
        if not words or words[0].startswith("%"):
            continue
        if words[0].startswith("*"):
            section, row = words[0].lower().partition(":")[0], 0
            if section == "*vertices" and labels:
                break  # the partitions and vectors of a project file
            if section == "*vertices":
                limits.check_count(int(words[1]), limits.UNITS, "vertices", "Analyse a part of the network.")
                labels = {str(number): str(number) for number in range(1, int(words[1]) + 1)}
            named = _RELATION.search(line)
            relation = named[1] if named else ""
            if named and (named[2] or named[3]):
                relations[relation] = named[2] or named[3]
            continue
        # A line may give its own relation, as in "2: 5 7".
        own = words.pop(0)[:-1] if section != "*vertices" and words[0].endswith(":") else relation
        is_directed = not section.startswith("*edges")
        if section == "*vertices":
            labels[words[0]] = words[min(1, len(words) - 1)]
        elif section in ("*arcs", "*edges"):
            weight = words[2] if len(words) > 2 and not words[2].isalpha() else 1
            ties.append((words[0], words[1], float(weight), is_directed, own))
        elif section in ("*arcslist", "*edgeslist"):
            ties += [(words[0], other, 1.0, is_directed, own) for other in words[1:]]
        elif section == "*matrix":
            row += 1
            ties += [
                (str(row), str(other), float(cell), True, own)
                for other, cell in enumerate(words, 1)
                if float(cell)
            ]
    if not labels:
        raise ValueError("it has no *Vertices line")
    graph = nx.MultiDiGraph() if any(tie[3] for tie in ties) else nx.MultiGraph()
    graph.add_nodes_from((number, {"label": label}) for number, label in labels.items())
    for source, target, amount, is_directed, own in ties:
        about = {"weight": amount} | ({"relation": relations.get(own, own)} if own else {})
        graph.add_edge(source, target, **about)
        if graph.is_directed() and not is_directed:
            graph.add_edge(target, source, **about)
    return graph
