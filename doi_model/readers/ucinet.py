"""UCINET's DL files: edge lists, node lists, and full or half matrices, with one mode or two, and any relations."""

from __future__ import annotations

import re
from collections.abc import Iterator

from doi_model.base import limits
from doi_model.base.graphs import nx

_WORD = re.compile(r"\"([^\"]*)\"|([^\s,]+)")
_SECTION = re.compile(
    r"\b((?:row|col(?:umn)?|matrix|level)\s+)?(labels(?:\s+embedded)?|data)\s*:", re.IGNORECASE
)
_EMBEDDED = re.compile(r"\b(?:(row|col)(?:umn)?\s+)?labels\s*=?\s*embedded\b:?", re.IGNORECASE)
_SHORT_NAMES = {
    "el1": "edgelist1",
    "nl1": "nodelist1",
    "el2": "edgelist2",
    "nl2": "nodelist2",
    "fm": "fullmatrix",
    "uh": "upperhalf",
    "lh": "lowerhalf",
}

Tie = tuple[int, str, str, float]  # the relation's number, two nodes and a weight


def is_dl(content: bytes) -> bool:
    return (
        re.match(rb"(\xef\xbb\xbf)?\s*dl[\s,]+(n|nm|nr|nc|format)\s*=", content[:200], re.IGNORECASE)
        is not None
    )


def _words(text: str) -> list[str]:
    return [quoted or bare for quoted, bare in _WORD.findall(text)]


def _listed_ties(data: str, is_edge_list: bool) -> Iterator[Tie]:
    relation = 0
    for words in filter(None, map(_words, data.split("\n"))):
        if words[0] in ("!", "|"):
            relation += 1
        elif not is_edge_list:
            yield from ((relation, words[0], other, 1.0) for other in words[1:])
        elif len(words) > 1:
            yield relation, words[0], words[1], float(words[2]) if len(words) > 2 else 1.0


def _matrix_ties(
    data: str, size: tuple[int, int], count: int, shape: str, has_diagonal: bool, embedded: tuple[bool, bool]
) -> Iterator[Tie]:
    """`size` and `embedded` are of the rows and of the columns."""
    words = iter(word for word in _words(data) if word not in ("!", "|"))

    def take() -> str:
        if (word := next(words, None)) is None:
            raise ValueError(f"its data end before a matrix of {size[0]} rows is full")
        return word

    for relation in range(count):
        names = [take() if embedded[1] else str(number + 1) for number in range(size[1])]
        for row in range(size[0]):
            name = take() if embedded[0] else str(row + 1)
            for column in range(
                row if shape == "upperhalf" else 0, row + 1 if shape == "lowerhalf" else size[1]
            ):
                if (has_diagonal or row != column) and (cell := take()) != "." and float(cell):
                    yield relation, name, names[column], float(cell)
    if next(words, None) is not None:
        raise ValueError(f"it has more data than a matrix of {size[0]} rows holds")


def _graph(ties: list[Tie], labels: list[dict[str, str]], is_half: bool, relations: list[str]) -> nx.Graph:
    """`labels` gives the label of each row's number, and of each column's. The two may be in different orders."""
    numbers = {label: number for number, label in labels[0].items()}
    by_label = labels[0] != labels[1]
    ends = {number: numbers.get(label, label) if by_label else number for number, label in labels[1].items()}
    ties = [(kind, source, ends.get(target, target), weight) for kind, source, target, weight in ties]
    is_mutual = set(ties) == {(kind, target, source, weight) for kind, source, target, weight in ties}
    graph = nx.MultiGraph() if is_mutual or is_half else nx.MultiDiGraph()
    graph.add_nodes_from((number, {"label": label}) for number, label in labels[0].items())
    for kind, source, target, weight in ties:
        if not is_mutual or source <= target:
            relation = relations[kind] if kind < len(relations) else str(kind + 1)
            graph.add_edge(source, target, weight=weight, relation=relation)
    return graph


def _graph_of_two_modes(ties: list[Tie], labels: list[dict[str, str]]) -> nx.Graph:
    graph = nx.Graph()
    for _, *ends, weight in ties:
        nodes = [f"{side} {end}" for side, end in zip(("row", "column"), ends, strict=True)]
        for mode, (node, end) in enumerate(zip(nodes, ends, strict=True)):
            graph.add_node(node, label=labels[mode].get(str(end), end), bipartite=mode)
        graph.add_edge(*nodes, weight=weight)
    return graph


def parse(text: str) -> nx.Graph:
    marks = list(_SECTION.finditer(text))
    if not (data_mark := next((mark for mark in marks if mark[2].lower() == "data"), None)):
        raise ValueError("it has no 'data:' line")
    head, data = text[: data_mark.start()].lower(), text[data_mark.end() :]
    sections = {
        (mark[1] or "row").lower()[:3]: _words(_EMBEDDED.sub("", text[mark.end() : after.start()]))
        for mark, after in zip(marks[: marks.index(data_mark)], marks[1:], strict=False)
    }

    def setting(name: str, default: str) -> str:
        return found[1] if (found := re.search(rf"\b{name}\b\s*=?\s*(\w+)", head)) else default

    size = (int(setting("nr", setting("n", "0"))), int(setting("nc", setting("n", "0"))))
    shape = _SHORT_NAMES.get(shape := setting("format", "fullmatrix"), shape)
    if not min(size) or shape not in _SHORT_NAMES.values():
        raise ValueError("only networks with N, or NR and NC, and a usual FORMAT are read")
    limits.check_count(max(size), limits.UNITS, "nodes", "Analyse a part of the network.")
    sides = {(side or "")[:3] for side in _EMBEDDED.findall(head)}
    embedded = (bool(sides & {"", "row"}), bool(sides & {"", "col"}))
    if "list" in shape:
        ties = list(_listed_ties(data, shape.startswith("edge")))
    else:
        count = limits.whole_number(int(setting("nm", "1")), "The number of matrices", 1, 1000)
        ties = list(_matrix_ties(data, size, count, shape, setting("diagonal", "") != "absent", embedded))
    rows, cols = sections.get("row") or [], sections.get("col") or []
    has_two_modes = (
        size[0] != size[1] or shape.endswith("2") or bool(rows and cols and not set(rows) & set(cols))
    )
    if not has_two_modes:
        rows, cols = rows or cols, cols or rows
    labels = [
        {name: name for name in names}
        if is_embedded
        else {
            str(place + 1): names[place] if place < len(names) else str(place + 1) for place in range(count)
        }
        for names, count, is_embedded in zip((rows, cols), size, embedded, strict=True)
    ]
    if has_two_modes:
        return _graph_of_two_modes(ties, labels)
    return _graph(ties, labels, shape.endswith("half"), sections.get("mat") or sections.get("lev") or [])
