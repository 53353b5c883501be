"""Which of a graph file's nodes are units, and by what names."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from doi_model.base import columns
from doi_model.base.errors import InputError
from doi_model.base.findings import Doubt
from doi_model.base.graphs import nx
from doi_model.base.wording import listed

KEY = "key"
NAME_ATTRIBUTES = ("name", "label", "id")
Naming = dict[Any, Any]


def namings(graph: nx.Graph, nodes: Sequence[Any], least_distinct: float = 0.8) -> dict[str, Naming]:
    """The ways to name the nodes: by an attribute that tells nearly all apart, or by the file's own keys."""
    found = {}
    for attribute in NAME_ATTRIBUTES:
        names = {node: graph.nodes[node].get(attribute, "") for node in nodes}
        if len(set(map(str, names.values())) - {""}) >= least_distinct * len(nodes):
            found[attribute] = names
    return found | {KEY: {node: node for node in nodes}}


def _matched(names: Naming, lookup: columns.IdLookup) -> int:
    return int((lookup.rows(names.values()) >= 0).sum())


def _keys_only_count(graph: nx.Graph) -> bool:
    keys = set(map(str, graph))
    return any(keys == set(map(str, range(first, first + len(graph)))) for first in (0, 1))


def naming(
    graph: nx.Graph, nodes: Sequence[Any], lookup: columns.IdLookup, wanted: str | None, notes: list[str]
) -> Naming:
    """The one that matches most unit ids. But keys that only count the nodes match by chance, so labels come first."""
    ways = namings(graph, nodes)
    if wanted is not None:
        if wanted not in ways:
            raise InputError(f"The nodes cannot be named by '{wanted}'. Choose from {listed(ways)}.")
        return ways[wanted]
    matched = {way: _matched(names, lookup) for way, names in ways.items()}
    best = max(matched, key=matched.__getitem__)
    label = max(matched, key=lambda way: -1 if way == KEY else matched[way])
    if best == KEY != label and _keys_only_count(graph) and matched[label] >= max(0.2 * matched[KEY], 2):
        best = label
        said = (
            f"Of {len(nodes):,} nodes, {matched[label]:,} have a unit's id as their {label}, and "
            f"{matched[KEY]:,} as their number. They are named by their {label}."
        )
        remedy = f" Say which holds the ids (`node_names={label!r}` or `'key'`, `--node-names`)."
        notes.append(Doubt(said + remedy) if matched[label] < 0.9 * matched[KEY] else said)
    elif best == KEY != label:
        notes.append(f"The nodes are named by their keys, which match more unit ids than their {label}s.")
    names = pd.Series([name for name in ways[best].values() if name != ""], dtype=object)
    if names.duplicated().any():
        seen = f"Several nodes have the {best} {listed(names[names.duplicated()].unique(), 3)}."
        notes.append(Doubt(f"{seen} They are taken for one unit. Give each its own {best}."))
    return ways[best]


def two_modes(graph: nx.Graph, lookup: columns.IdLookup) -> tuple[list[Any], list[Any]] | None:
    """The units and the groups, if the file marks two kinds of node, all ties join the two, and one kind is no unit."""
    for attribute in ("bipartite", "type", "mode"):
        kinds = nx.get_node_attributes(graph, attribute)
        values = list(dict.fromkeys(kinds.values())) if len(kinds) == len(graph) else []
        if len(values) != 2 or any(kinds[source] == kinds[target] for source, target in graph.edges()):
            continue
        sides = [[node for node in graph if kinds[node] == value] for value in values]
        known = [
            {
                name
                for name in columns.id_texts(naming(graph, side, lookup, None, []).values())
                if name in lookup.keys
            }
            for side in sides
        ]
        units, groups = (0, 1) if len(known[0]) >= len(known[1]) else (1, 0)
        is_labelled = any(graph.nodes[node].get("label", node) != node for node in sides[groups])
        by_key = known[groups] == {str(node) for node in sides[groups]} and _keys_only_count(graph)
        if len(known[groups] - known[units]) < len(sides[groups]) / 2 or (by_key and is_labelled):
            return sides[units], sides[groups]
    return None
