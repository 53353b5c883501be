"""Statistics packages' files, and the ways in which ties are laid out."""

import gzip
import io
import struct

import networkx as nx
import numpy as np
import pandas as pd
import pyreadstat
import pytest
import rdata
import xlwt

import doi_model as doi
from doi_model.base import limits
from doi_model.readers.file import File

N = 30
UNITS = pd.DataFrame(
    {
        "id": np.arange(1, N + 1),
        "home": np.arange(N) // 3,
        "z": np.arange(N) % 2,
        "y": np.arange(N) * 0.37 % 5,
    }
)
PAIRS = sorted((unit, (unit + step - 1) % N + 1) for unit in range(1, N + 1) for step in (7, 12))
TIES = pd.DataFrame(PAIRS, columns=["source", "target"])


def old_excel(table, path):
    sheet = (book := xlwt.Workbook()).add_sheet("units")
    for row, cells in enumerate([table.columns, *table.to_numpy()]):
        for place, cell in enumerate(cells):
            sheet.write(row, place, cell)
    book.save(path)


WRITERS = {
    "sav": pyreadstat.write_sav,
    "zsav": lambda table, path: pyreadstat.write_sav(table, path, compress=True),
    "xpt": pyreadstat.write_xport,
    "xls": old_excel,
    "rds": lambda table, path: rdata.write_rds(path, table),
    "rda": lambda table, path: rdata.write_rda(path, {"units": table, "seed": 1}, compression="xz"),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_format_is_read_and_refused_when_cut_or_too_large(suffix, tmp_path, monkeypatch):
    WRITERS[suffix](UNITS, path := tmp_path / f"units.{suffix}")
    pd.testing.assert_frame_equal(doi.read_units(path), UNITS, check_dtype=False)
    with pytest.raises(doi.InputError, match="could not be read"):
        doi.read_units(File(path.name, path.read_bytes()[:150]))
    monkeypatch.setattr(limits, "CELLS", 50)
    with pytest.raises(doi.InputError, match="Too many"):
        doi.read_units(path)


def test_r_files_that_swell_are_refused():
    with pytest.raises(doi.InputError, match="once unpacked"):
        doi.read_units(File("u.rds", gzip.compress(bytes(60_000_000), 9)))

    def symbol(name):
        return struct.pack(">iii", 1, 0x40009, len(name)) + name

    sequence = b"X\n" + struct.pack(">iiii", 3, 0x40300, 0x30500, 5) + b"UTF-8" + struct.pack(">ii", 238, 2)
    sequence += symbol(b"compact_intseq") + struct.pack(">i", 2) + symbol(b"base")
    sequence += struct.pack(">iiiiiiidddi", 2, 13, 1, 13, 254, 14, 3, 2e9, 1, 1, 254)
    with pytest.raises(doi.InputError, match="Too many rows"):
        doi.read_units(File("u.rds", sequence))


def test_r_factors_keep_their_order_and_tables_are_chosen_by_name(tmp_path):
    rated = UNITS.assign(y=pd.Categorical(["low", None, "high"] * 10, ["low", "high"]))
    rdata.write_rda(path := tmp_path / "all.RData", {"units": rated, "ties": TIES})
    with pytest.raises(doi.InputError, match="'units' and 'ties'"):
        doi.read_units(path)
    found = doi.read_units(path, sheet="units")["y"]
    assert (list(found.cat.categories), found.isna().sum()) == (["low", "high"], 10)


def in_homes(units, **options):
    return doi.Experiment(units, "y", "z", network=doi.Groups("home"), **options)


def stata(table, **labels):
    table.to_stata(content := io.BytesIO(), write_index=False, value_labels=labels)
    return doi.read_units(File("u.dta", content.getvalue()))


def test_spss_says_which_codes_are_missing(tmp_path):
    table = UNITS.assign(y=[8, 97, 99, *UNITS["y"][3:]])
    pyreadstat.write_sav(table, tmp_path / "u.sav", missing_ranges={"y": [8, {"lo": 97, "hi": 99}]})
    experiment = in_homes(doi.read_units(tmp_path / "u.sav"))
    np.testing.assert_array_equal(experiment.y, [np.nan] * 3 + list(UNITS["y"][3:]))
    assert "as no answer: 3 units" in str(experiment.report)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ({0: "No", 1: "Yes", 9: "Refused"}, [0, 1, np.nan]),
        ({1: "Yes", 2: "No", 3: "Don't know"}, [1, 0, np.nan]),
        ({1: "Low", 5: "High", -1: "No sabe"}, [0, 1, np.nan]),
        ({1: "Accepted", 2: "Put off", 3: "Refused"}, [1, 2, 3]),
    ],
)
def test_labels_say_which_codes_are_no_answer(labels, expected):
    experiment = in_homes(stata(UNITS.assign(y=list(labels) * 10), y=labels))
    np.testing.assert_array_equal(experiment.y[:3], expected)


def test_labels_name_the_arms_and_codes_still_do():
    units = stata(UNITS.assign(z=[1, 2, 3] * 10), z={1: "Cash", 2: "Training", 3: "Control"})
    experiment = in_homes(units)
    assert experiment.treatment.levels == ("Control", "Cash", "Training")
    assert list(experiment.treatment.values[:3]) == [1, 2, 0]
    assert experiment.treatment.encode(2) == experiment.treatment.encode("training") == 2
    assert (
        in_homes(units, control=1).treatment.levels[0]
        == in_homes(units, control="Cash").treatment.levels[0]
        == "Cash"
    )
    saved = pd.read_parquet(io.BytesIO(experiment.units.to_parquet()))
    assert (
        doi.Experiment(**experiment.arguments() | {"units": saved}).treatment.levels
        == experiment.treatment.levels
    )


def joined(name, content, **options):
    file = File(name, content if isinstance(content, bytes) else content.encode())
    return doi.Experiment(
        UNITS, "y", "z", unit_id="id", network=doi.read_network(file, UNITS["id"], **options)
    )


def ties_of(experiment):
    pairs = experiment.network.pairs()
    return {(a + 1, b + 1): weight for a, b, weight in zip(pairs.row, pairs.col, pairs.data, strict=True)}


def text(table, **options):
    return table.to_csv(index=False, **options)


FRIENDS = TIES.groupby("source")["target"].agg(list)
WIDE = pd.DataFrame(FRIENDS.tolist(), columns=["friend1", "friend2"]).assign(id=UNITS["id"])[
    ["id", "friend1", "friend2"]
]
MATRIX = pd.crosstab(TIES["source"], TIES["target"])
LINES = "\n".join(f"{a} {b}" for a, b in PAIRS)
DIRECTED = {
    "gephi.csv": text(TIES.assign(Type="Directed", Id=range(60))),
    "rated.csv": text(WIDE.assign(close1=[1, 2, 3] * 10, close2=[5, 4] * 15)),
    "one_cell.csv": text(UNITS[["id"]].assign(friends=[f"{a}, {b}" for a, b in FRIENDS])),
    "like_decimals.csv": text(UNITS[["id"]].assign(friends=[f"{a},{b}" for a, b in FRIENDS]), sep=";"),
    "lists.csv": text(UNITS[["id"]].assign(friends=list(FRIENDS), z=UNITS["z"])),
    "named_matrix.csv": text(MATRIX.reset_index().assign(name="x")[["name", "source", *MATRIX.columns]]),
    "edges.dl": f"DL N={N}, FORMAT=edgelist1\nDATA:\n{LINES}",
}


@pytest.mark.parametrize("name", DIRECTED)
def test_layouts_that_the_file_settles(name):
    experiment = joined(name, DIRECTED[name])
    assert (sorted(ties_of(experiment)), experiment.network.directed) == (PAIRS, True)
    assert not experiment.report.doubts


def test_mutual_ties_among_directed_ones_go_both_ways():
    found = ties_of(joined("t.csv", "Source,Target,Type\n1,2,Directed\n3,4,Undirected\n"))
    assert set(found) == {(1, 2), (3, 4), (4, 3)}


@pytest.mark.parametrize(
    ("name", "content", "options", "seen"),
    [
        ("zero.csv", text(TIES - 1), {"directed": True}, "shifted by one"),
        ("two.csv", text(TIES + 1), {"directed": True}, "shifted by one"),
        (
            "kinds.csv",
            text(pd.concat([TIES.assign(kind="kin"), TIES.assign(target=1, kind="rival")])),
            {"directed": True},
            "several kinds",
        ),
        (
            "kinds.net",
            f'*Vertices {N}\n*Arcs :1 "kin"\n{LINES}\n*Arcs :2 "rival"\n1 2\n',
            {},
            "several kinds",
        ),
        ("kinds_wide.csv", text(WIDE.assign(rival1=29, rival2=30)), {}, "several kinds"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_the_first_answer_to_a_question_settles_it(name, content, options, seen):
    (finding,) = joined(name, content, **options).report.findings
    assert seen in finding.seen
    settled = joined(name, content, **options, **finding.answers[0].settings)
    assert (sorted(ties_of(settled)), settled.report.doubts) == (PAIRS, [])


def test_one_triangle_is_a_question():
    half = pd.DataFrame(np.triu(MATRIX + MATRIX.T), MATRIX.index, MATRIX.columns)
    assert "upper triangle" in joined("m.csv", half.to_csv()).report.doubts[0]
    assert "upper triangle" in doi.Experiment(UNITS, "y", "z", network=half.to_numpy()).report.doubts[0]
    for directed, degree in ((False, 4), (True, 2)):
        settled = joined("m.csv", half.to_csv(), directed=directed)
        assert (settled.network.degree.mean(), settled.report.doubts) == (degree, [])


@pytest.mark.parametrize("zero", ["", "0"])
@pytest.mark.parametrize("alone", [0, 4, N - 1])
def test_an_unlabelled_matrix_in_which_a_unit_is_alone(zero, alone):
    cells = (MATRIX + MATRIX.T).to_numpy(copy=True)
    cells[alone] = cells[:, alone] = 0
    content = "\n".join(",".join("1" if cell else zero for cell in row) for row in cells)
    np.testing.assert_array_equal(joined("m.csv", content).network.neighbours.matrix.toarray(), cells)


@pytest.mark.parametrize(("no_row", "no_column"), [([], [3]), ([0, 5], []), ([2], [4, 6, 7]), ([1], [8])])
def test_a_cross_table_that_leaves_units_out(no_row, no_column):
    cells = MATRIX.to_numpy(copy=True)
    cells[no_row] = cells[:, no_column] = 0
    table = pd.DataFrame(cells, MATRIX.index, MATRIX.columns)
    table = table.drop(index=table.index[no_row], columns=table.columns[no_column])
    np.testing.assert_array_equal(joined("m.csv", table.to_csv()).network.neighbours.matrix.toarray(), cells)


def gexf(namespace):
    graph = nx.Graph([(1, 2, {"weight": 5e-5}), (2, 3, {"weight": 2.0})])
    return "\n".join(nx.generate_gexf(graph)).replace("http://www.gexf.net/1.2draft", namespace)


GML = """graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ]
edge [ source 1 target 2 {0} 5e-05 ] edge [ source 2 target 3 {0} 2 ] ]"""
WEIGHTED = {
    "exponent.gml": GML.format("weight"),
    "capital.gml": GML.format("Weight"),
    "value.gml": GML.format("value"),
    "gephi9.gexf": gexf("http://www.gexf.net/1.3"),
    "gephi10.gexf": gexf("http://gexf.net/1.3"),
    "default.graphml": '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><key id="w" for="edge" '
    'attr.name="weight" attr.type="double"><default>2</default></key><graph edgedefault="undirected">'
    '<edge source="1" target="2"><data key="w">5e-05</data></edge><edge source="2" target="3"/></graph></graphml>',
    "merged.csv": "Tie,,weight\nfrom,to,\n1,2,5e-05\n2,3,2\n",
    "grouped.csv": "Who,Whom,How much\nsource,target,weight\n1,2,5e-05\n2,3,2\n",
}


@pytest.mark.parametrize("name", WEIGHTED)
def test_weights_wherever_they_stand(name):
    assert ties_of(joined(name, WEIGHTED[name])) == {(1, 2): 5e-5, (2, 3): 2}


def test_an_empty_weight_and_an_idle_option_are_warned_of():
    experiment = joined("t.csv", text(TIES.assign(weight="")))
    assert (experiment.n_ties, "'weight' is empty" in experiment.report.doubts[0]) == (60, True)
    assert "`weight` does not apply" in joined("w.csv", text(WIDE), weight="w").report.doubts[0]


def test_a_header_of_two_rows_and_the_row_that_a_spreadsheet_shows():
    lines = text(UNITS).split("\n")
    lines[1:1] = ["Who answered,Household,Offered,Days worked", ""]
    lines[4], lines[10] = "2,0,,1.5", "8,2,1,oops"
    with pytest.raises(doi.InputError, match="row 12 holds 'oops'"):
        in_homes(doi.read_units(File("u.csv", "\n".join(["A title", *lines]).encode())), unit_id="id")
