"""The same experiment, saved in many ways, must be read the same."""

import io
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import doi_model as doi
from doi_model.base import limits
from doi_model.readers.experiment_files import guess_roles
from doi_model.readers.file import File

IDS = ["hh#1", "Ana María", "NA", "007", "7", "1234567890123456781"]
UNITS = pd.DataFrame({"id": IDS, "y": [1.5, -0.25, 1234.5, 4.0, 5.125, 0.5], "z": [1, 0, 1, 0, 0, 1]})
PAIRS = [(0, 1), (1, 2), (3, 5), (0, 4)]
TIES = pd.DataFrame([(IDS[a], IDS[b]) for a, b in PAIRS], columns=["source", "target"])
MATRIX = nx.to_numpy_array(nx.Graph(PAIRS), nodelist=range(6))
CSV = UNITS.to_csv(index=False)


def written(write):
    write(content := io.BytesIO())
    return content.getvalue()


TABLES = {
    "plain.csv": CSV.encode(),
    "bom.csv": CSV.encode("utf-8-sig"),
    "windows.csv": CSV.replace("\n", "\r\n").encode("cp1252"),
    "mac.csv": CSV.replace("\n", "\r").encode(),
    "utf16.txt": UNITS.to_csv(index=False, sep="\t").encode("utf-16"),
    "unmarked16.txt": CSV.encode("utf-16-be"),
    "european.csv": UNITS.to_csv(index=False, sep=";", decimal=",").replace("1234,5", "1.234,5").encode(),
    "hinted.csv": ("sep=|\n" + UNITS.to_csv(index=False, sep="|")).encode(),
    "thousands.csv": CSV.replace("1234.5", '"1,234.5"').replace("-0.25", "−0.25").encode(),
    "titled.csv": (
        "My study, spring,\n\n".replace(", s", " s") + CSV.replace("\nNA", "\n,,\n\nNA") + "Total,1245,3\n"
    ).encode(),
    "padded.csv": CSV.replace("id,y,z", " ID , Y ,Z ").replace(",1\n", ", 1 \n").encode(),
    "book.xlsx": written(lambda f: UNITS.to_excel(f, index=False, startrow=2, startcol=1)),
    "stata.dta": written(lambda f: UNITS.to_stata(f, write_index=False, version=118)),
    "columns.parquet": UNITS.set_index("id").to_parquet(),
}


@pytest.mark.parametrize("name", TABLES)
def test_units(name):
    experiment = doi.Experiment(
        doi.read_units(File(name, TABLES[name])), "y", "z", unit_id="id", network=TIES
    )
    assert list(experiment.ids) == IDS
    np.testing.assert_array_equal(experiment.y, UNITS["y"])
    np.testing.assert_array_equal(experiment.treatment.values, UNITS["z"])


def test_numbers_keep_every_digit():
    values = np.random.default_rng(0).normal(size=200) * 1e-3
    assert np.array_equal(
        doi.read_units(File("u.csv", pd.DataFrame({"a": 1, "y": values}).to_csv(index=False).encode()))["y"],
        values,
    )


def test_codes_that_look_like_one_number_stay_apart():
    assert doi.read_units(File("u.csv", b"id,class\n1,3.1\n2,3.10\n"))["class"].nunique() == 2


@pytest.mark.parametrize("gap", [b"", b"4,\n"])
def test_a_rounded_column_with_both_zeros_is_numbers(gap):
    found = doi.read_units(File("u.csv", b"id,x\n1,0.0\n2,-0.0\n3,0.25\n" + gap))["x"]
    assert found[:3].tolist() == [0, 0, 0.25]


def test_stata_labels_may_repeat():
    table = pd.DataFrame({"town": [1, 2, 3], "z": [1, 2, 1]})
    labels = {"town": {1: "north", 2: "north", 3: "south"}, "z": {1: "Treated", 2: "Control"}}
    found = doi.read_units(
        File("u.dta", written(lambda f: table.to_stata(f, write_index=False, value_labels=labels)))
    )
    assert list(found["town"]) == [1, 2, 3]
    assert list(found["z"]) == [1, 0, 1]


GRAPH = nx.from_pandas_edgelist(TIES)
LABELLED = pd.DataFrame(MATRIX.astype(int), IDS, IDS)
NETWORKS = {
    "headed.csv": TIES.to_csv(index=False).encode(),
    "decomposed.csv": TIES.to_csv(index=False).replace("Ana María", "Ana\u00a0Mari\u0301a").encode(),
    "stray_byte.csv": TIES.to_csv(index=False).encode() + b"caf\xe9,7\n",
    "headless.csv": TIES.to_csv(index=False, header=False).encode(),
    "indexed.csv": TIES.set_axis(["who", "whom"], axis=1).to_csv().encode(),
    "commented.txt": ("# ties\n" + TIES.to_csv(index=False, header=False, sep=" ")).encode(),
    "extra.csv": TIES.set_axis(["who", "whom"], axis=1)
    .assign(year=2020)[["year", "who", "whom"]]
    .to_csv(index=False)
    .encode(),
    "matrix.csv": LABELLED.iloc[::-1, [2, 0, 1, 5, 4, 3]].to_csv().encode(),
    "matrix.xlsx": written(LABELLED.to_excel),
    "bare_matrix.csv": LABELLED.to_csv(index=False, header=False).encode(),
    "g.graphml": written(lambda f: nx.write_graphml(GRAPH, f)),
    "named.graphml": written(
        lambda f: nx.write_graphml(nx.convert_node_labels_to_integers(GRAPH, 100, label_attribute="name"), f)
    ),
    "g.gml": written(lambda f: nx.write_gml(GRAPH, f)),
    "g.gexf": written(lambda f: nx.write_gexf(GRAPH, f)),
    "g.net": written(lambda f: nx.write_pajek(GRAPH, f)),
    "ties.parquet": TIES.to_parquet(),
}


def matrix_of(name, content, **options):
    network = doi.read_network(File(name, content), IDS, **options)
    found = doi.Experiment(UNITS, "y", "z", unit_id="id", network=network).network
    return (found.weights or found.neighbours).matrix.toarray()


@pytest.mark.parametrize("name", NETWORKS)
def test_networks(name):
    np.testing.assert_array_equal(matrix_of(name, NETWORKS[name]), MATRIX)


def test_named_friends_are_directed():
    content = "id,friend1,friend2\nhh#1,Ana María,7\nAna María,NA,\n007,,1234567890123456781\n".encode()
    np.testing.assert_array_equal(matrix_of("wide.csv", content), np.triu(MATRIX))


def test_weights_and_direction():
    content = TIES.assign(weight=[1, 2, 3, 0.5]).to_csv(index=False).encode()
    found = matrix_of("w.csv", content, directed=True)
    assert [found[pair] for pair in PAIRS] == [1, 2, 3, 0.5]
    assert np.count_nonzero(found) == 4


def test_pajek_with_arcs_and_edges():
    content = b'*Vertices 3\n1 "NA"\n2 "007"\n3 "7"\n*Arcs\n1 2\n*Edges\n2 3\n'
    assert set(zip(*matrix_of("p.net", content).nonzero(), strict=True)) == {(2, 3), (3, 4), (4, 3)}


def test_a_full_matrix_is_a_question_and_distances_are_inverted():
    distances = np.abs(np.subtract.outer(np.arange(6), np.arange(6))) * 2
    content = pd.DataFrame(distances, IDS, IDS).to_csv().encode()
    with pytest.raises(doi.InputError, match="weights or distances"):
        matrix_of("d.csv", content)
    np.testing.assert_allclose(
        matrix_of("d.csv", content, layout="distance", radius=4)[0], [0, 0.5, 0.25, 0, 0, 0]
    )


def test_a_graphs_nodes_serve_as_units():
    graph = GRAPH.copy()
    for unit, y, z in UNITS.itertuples(index=False):
        graph.nodes[unit].update(y=y, z=str(bool(z)))
    units = doi.read_units(File("g.graphml", written(lambda f: nx.write_graphml(graph, f))))
    experiment = doi.Experiment(units, "y", "z", unit_id="id", network=graph)
    assert list(experiment.treatment.values[experiment.rows(IDS)]) == list(UNITS["z"])


def test_roles_are_guessed_from_names():
    roles = guess_roles(pd.DataFrame(columns=["Student ID", "age", "Treated", "household", "Outcome"]))
    assert (roles.unit_id, roles.treatment, roles.outcome, roles.group) == (
        "Student ID",
        "Treated",
        "Outcome",
        "household",
    )


def two_sheets(target):
    with pd.ExcelWriter(target) as book:
        UNITS.to_excel(book, sheet_name="units", index=False)
        TIES.to_excel(book, sheet_name="ties", index=False)


def swollen(target):
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 60_000_000)


def with_entities(target):
    with zipfile.ZipFile(io.BytesIO(TABLES["book.xlsx"])) as source, zipfile.ZipFile(target, "w") as archive:
        for name in source.namelist():
            archive.writestr(name, b'<!DOCTYPE x [<!ENTITY a "b">]>' * ("sheet1" in name) + source.read(name))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("empty.csv", b" \n", "empty"),
        ("header.csv", b"id,y,z\n", "no rows"),
        ("binary.csv", bytes(range(256)), "not a text file"),
        ("ambiguous.csv", b"id;y\n1;1,234\n2;5,678\n", "decimals or thousands"),
        ("ragged.csv", b"id,y,z\n1,2,0\n2,3,5,1\n3,4,0\n", "Line 3"),
        ("quote.csv", b'id,y,z\n1,"2,0\n2,3,1\n', "stray quote"),
        ("cut.xlsx", TABLES["book.xlsx"][:900], "Excel workbook"),
        ("cut.dta", TABLES["stata.dta"][:400], "Stata"),
        ("cut.parquet", TABLES["columns.parquet"][:-20], "Parquet"),
        ("two.xlsx", written(two_sheets), "'units' and 'ties'"),
        ("swollen.xlsx", written(swollen), "once unpacked"),
        ("entities.xlsx", written(with_entities), "could not be read"),
        ("entities.graphml", b'<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "entities"),
    ],
    ids=lambda value: value if isinstance(value, str) and "." in value else "",
)
def test_bad_or_ambiguous_files_get_a_message(name, content, message):
    with pytest.raises(doi.InputError, match=message):
        doi.read_units(File(name, content))


def test_answers_settle_ambiguous_files():
    assert list(doi.read_units(File("a.csv", b"id;y\n1;1,234\n"), decimal=",")["y"]) == [1.234]
    assert list(doi.read_units(File("two.xlsx", written(two_sheets)), sheet="ties")["source"]) == list(
        TIES["source"]
    )


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse_file:
        sparse_file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(doi.InputError, match="limit"):
        doi.read_units(tmp_path / "huge.csv")
