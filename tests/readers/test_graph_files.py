"""Graph files whose labels, modes and several networks could scramble the ties."""

import numpy as np
import pandas as pd
import pytest

import doi_model as doi
from doi_model.base.findings import FileWarning
from doi_model.readers.file import File

N = 20
IDS = list(range(1, N + 1))
UNITS = pd.DataFrame({"id": IDS, "z": np.arange(N) % 2, "y": np.arange(N) * 0.37 % 5})
RING = [(unit, unit % N + 1) for unit in IDS]
PAIRS = [(unit, unit + 10) for unit in IDS[:10]]
SHUFFLED = [unit * 8 % 21 for unit in IDS]
pytestmark = pytest.mark.filterwarnings("error::doi_model.base.findings.FileWarning")


def read(name, text, **options):
    network = doi.read_network(File(name, text.encode()), IDS, **options)
    return doi.Experiment(UNITS, "y", "z", [], "id", network, 0.5)


def ties(experiment):
    pairs = experiment.network.pairs()
    return as_set(zip(pairs.row + 1, pairs.col + 1, strict=True))


def as_set(pairs):
    return {frozenset(map(int, pair)) for pair in pairs}


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def pajek(labels, pairs, size=None):
    vertices = lines((number, f'"{label}"') for number, label in enumerate(labels, 1))
    return f"*Vertices {size or len(labels)}\n{vertices}*Edges\n{lines(pairs)}"


def relabelled(labels, pairs):
    named = [(labels[a - 1], labels[b - 1]) for a, b in pairs]
    return as_set(pair for pair in named if set(pair) <= set(IDS))


def test_labels_come_before_the_numbers_of_vertices():
    one_stranger = [99, *SHUFFLED[1:]]
    assert ties(read("a.net", pajek(one_stranger, RING))) == relabelled(one_stranger, RING)
    assert ties(read("a.net", pajek([f"Name {unit}" for unit in IDS], RING))) == as_set(RING)
    half = [*range(101, 109), *SHUFFLED[8:]]
    with pytest.warns(FileWarning, match="node_names"):
        doubted = read("a.net", pajek(half, RING))
    assert ties(doubted) == relabelled(half, RING) and "node_names" in doubted.report.doubts[0]
    assert ties(read("a.net", pajek(half, RING), node_names="key")) == as_set(RING)


CLUBS = [(unit, unit % 10) for unit in IDS]
MEMBERS = lines([int(unit % 10 == club) for club in range(10)] for unit in IDS)
TWO_MODES = {
    "labelled.net": pajek([*IDS, *(f"club{c}" for c in range(10))], [(u, 21 + c) for u, c in CLUBS], "30 20"),
    "clubs_first.net": pajek([*range(1, 11), *IDS], [(c + 1, 10 + u) for u, c in CLUBS], "30 10"),
    "matrix.net": f"*Vertices 30 20\n*Matrix\n{MEMBERS}",
    "matrix.dl": f"dl nr=20, nc=10\ncolumn labels:\n{' '.join('abcdefghij')}\ndata:\n{MEMBERS}",
    "list.dl": f"dl nr=20 nc=10 format=edgelist2\nlabels embedded\ndata:\n{lines((u, f'c{c}') for u, c in CLUBS)}",
}


@pytest.mark.parametrize("name", TWO_MODES)
def test_two_modes_are_memberships(name):
    found = read(name, TWO_MODES[name])
    assert ties(found) == as_set(PAIRS) and found.network.hyperedges[""].shape == (N, 10)


def graphml(*graphs):
    return f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{"".join(graphs)}</graphml>'


def graph(name, nodes, pairs, inside=""):
    parts = [f'<node id="{node}"/>' for node in nodes] + [
        f'<edge source="{a}" target="{b}"/>' for a, b in pairs
    ]
    return f'<graph id="{name}" edgedefault="undirected">{inside}{"".join(parts)}</graph>'


SEVERAL = {
    "project.paj": f"*Partition arm.clu\n*Vertices {N}\n{lines([z] for z in UNITS['z'])}"
    f"*Network ring\n{pajek(IDS, RING)}\n*Network pairs (20)\n{pajek(IDS, PAIRS)}",
    "several.graphml": graphml(graph("ring", IDS, RING), graph("pairs", IDS, PAIRS)),
}


@pytest.mark.parametrize("name", SEVERAL)
def test_several_networks_are_not_merged(name):
    with pytest.warns(FileWarning, match="'ring' and 'pairs'"):
        assert ties(read(name, SEVERAL[name])) == as_set(RING)
    for choice in ("sheet", "relation"):
        assert ties(read(name, SEVERAL[name], **{choice: "pairs"})) == as_set(PAIRS)


def test_a_projects_partitions_are_columns_of_its_units():
    found = doi.read_units(File("project.paj", SEVERAL["project.paj"].encode()), sheet="ring")
    assert list(found["arm"]) == list(UNITS["z"])


def test_nested_graphs_are_one_network():
    inner = f'<node id="street">{graph("b", IDS[:5], RING[:4])}</node>'
    nested = graphml(
        graph("all", IDS[10:], RING[9:], f'<node id="town">{graph("a", IDS[5:10], RING[4:9], inner)}</node>')
    )
    assert ties(read("nested.graphml", nested)) == as_set(RING)
    assert len(doi.read_units(File("nested.graphml", nested.encode()))) == N


def test_gexfs_kinds_of_tie():
    nodes = "".join(f'<node id="{unit}"/>' for unit in IDS)
    kinds = {"work": RING, "home": PAIRS + RING[:1]}
    edges = "".join(f'<edge source="{a}" target="{b}" kind="{k}"/>' for k in kinds for a, b in kinds[k])
    inside = f"<graph><nodes>{nodes}</nodes><edges>{edges}</edges></graph>"
    text = f'<gexf xmlns="http://gexf.net/1.3" version="1.3">{inside}</gexf>'
    assert "several kinds" in read("a.gexf", text).report.doubts[0]
    for kind, pairs in kinds.items():
        assert ties(read("a.gexf", text, relation=kind)) == as_set(pairs)


@pytest.mark.parametrize(("rows", "cols"), [(None, SHUFFLED), (IDS, SHUFFLED), (SHUFFLED, SHUFFLED)])
def test_ucinets_column_labels(rows, cols):
    cells = lines([int({row, col} in map(set, RING)) for col in cols] for row in rows or cols)
    head = f"ROW LABELS:\n{lines([rows])}" if rows else ""
    text = f"DL\nN={N}\nFORMAT = FULLMATRIX DIAGONAL PRESENT\n{head}COLUMN LABELS:\n{lines([cols])}DATA:\n{cells}"
    assert ties(read("a.dl", text)) == as_set(RING)


@pytest.mark.parametrize("end", [-3, 80])
def test_a_pajek_file_that_was_cut(end):
    with pytest.warns(FileWarning, match="cut short"):
        doi.read_network(File("a.net", pajek(IDS, RING)[:end].encode()), IDS)
    assert ties(read("a.net", pajek(IDS, RING)[:-1])) == as_set(RING)
