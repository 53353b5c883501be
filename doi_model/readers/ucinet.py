"""UCINET's DL files: edge lists, node lists, and full or half matrices, with one relation or several."""

import re
from collections.abc import Iterator

import networkx as nx

from doi_model.base import limits

_WORD = re.compile(r"\"([^\"]*)\"|([^\s,]+)")
_SECTION = re.compile(
    r"\b((?:row|col(?:umn)?|matrix|level)\s+)?(labels(?:\s+embedded)?|data)\s*:", re.IGNORECASE
)
_SHORT_NAMES = {
    "el1": "edgelist1",
    "nl1": "nodelist1",
    "fm": "fullmatrix",
    "uh": "upperhalf",
    "lh": "lowerhalf",
}

Tie = tuple[int, str, str, float]  # the relation's number, two nodes and a weight


def is_dl(content: bytes) -> bool:
    return (
        re.match(rb"(\xef\xbb\xbf)?\s*dl[\s,]+(n|nm|nr|format)\s*=", content[:200], re.IGNORECASE) is not None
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
    data: str, size: int, count: int, shape: str, has_diagonal: bool, embedded: bool
) -> Iterator[Tie]:
    words = iter(word for word in _words(data) if word not in ("!", "|"))

    def take() -> str:
        if (word := next(words, None)) is None:
            raise ValueError(f"its data end before a matrix of {size} rows is full")
        return word

    for relation in range(count):
        names = [take() if embedded else str(number + 1) for number in range(size)]
        for row in range(size):
            name = take() if embedded else names[row]
            for column in range(
                row if shape == "upperhalf" else 0, row + 1 if shape == "lowerhalf" else size
            ):
                if (has_diagonal or row != column) and (cell := take()) != "." and float(cell):
                    yield relation, name, names[column], float(cell)
    if next(words, None) is not None:
        raise ValueError(f"it has more data than a matrix of {size} rows holds")


def parse(text: str) -> nx.Graph:
    marks = list(_SECTION.finditer(text))
    if not (data_mark := next((mark for mark in marks if mark[2].lower() == "data"), None)):
        raise ValueError("it has no 'data:' line")
    head, data = text[: data_mark.start()].lower(), text[data_mark.end() :]
    sections = {
        (mark[1] or "row").strip().lower(): _words(
            re.sub(r"(?i)\blabels\s+embedded\b", "", text[mark.end() : after.start()])
        )
        for mark, after in zip(marks[: marks.index(data_mark)], marks[1:], strict=False)
    }

    def setting(name: str, default: str) -> str:
        return found[1] if (found := re.search(rf"\b{name}\b\s*=?\s*(\w+)", head)) else default

    size, shape = int(setting("n", "0")), setting("format", "fullmatrix")
    shape, embedded = _SHORT_NAMES.get(shape, shape), "embedded" in head
    if not size or shape not in _SHORT_NAMES.values():
        raise ValueError("only networks of one kind of node, with N and a usual FORMAT, are read")
    limits.check_count(size, limits.UNITS, "nodes", "Analyse a part of the network.")
    if shape.endswith("list1"):
        ties = list(_listed_ties(data, shape == "edgelist1"))
    else:
        count = limits.whole_number(int(setting("nm", "1")), "The number of matrices", 1, 1000)
        ties = list(_matrix_ties(data, size, count, shape, setting("diagonal", "") != "absent", embedded))
    is_mutual = set(ties) == {(relation, target, source, weight) for relation, source, target, weight in ties}
    graph = nx.MultiGraph() if is_mutual or shape.endswith("half") else nx.MultiDiGraph()
    labels = sections.get("row") or []
    if embedded:
        graph.add_nodes_from(labels)
    else:
        graph.add_nodes_from(str(number + 1) for number in range(size))
        nx.set_node_attributes(graph, dict(zip(graph, labels, strict=False)), "label")
    names = dict(enumerate(sections.get("matrix") or sections.get("level") or []))
    for relation, source, target, weight in ties:
        if not is_mutual or source <= target:
            graph.add_edge(source, target, weight=weight, relation=names.get(relation, str(relation + 1)))
    return graph
