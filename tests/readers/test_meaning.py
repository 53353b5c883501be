"""Files and tables that would be read without complaint, and mean something else."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import doi_model as doi
from doi_model.readers.file import File

N = 120
_rng = np.random.default_rng(0)
UNITS = pd.DataFrame(
    {
        "id": np.arange(1, N + 1),
        "hh": np.arange(N) // 4,
        "z": _rng.integers(0, 2, N),
        "y": _rng.normal(size=N),
    }
)
IDS = UNITS["id"]
FRIENDS = pd.DataFrame({"id": IDS, **{f"f{k}": (IDS + 7 * k) % N + 1 for k in (1, 2, 3)}})
EDGES = FRIENDS.melt("id").drop(columns="variable").set_axis(["source", "target"], axis=1)
GRAPH = nx.from_pandas_edgelist(EDGES)
MATRIX = nx.to_pandas_adjacency(GRAPH, list(IDS), dtype=int)
DIRECTED = nx.to_numpy_array(nx.from_pandas_edgelist(EDGES, create_using=nx.DiGraph), list(IDS))
HALVES = np.arange(len(EDGES)) < N


def built(units=UNITS, network=None, **options):
    network = doi.Groups("hh") if network is None else network
    return doi.Experiment(units, "y", "z", unit_id="id", network=network, **options)


def from_file(content, name="ties.csv", units=UNITS, **options):
    text = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
    return built(units, doi.read_network(File(name, text.encode()), units["id"], **options))


def ties(experiment):
    return experiment.network.neighbours.matrix.toarray()


def answered(finding, units=UNITS):
    return built(units, **finding.answers[0].settings)


def lines(generate, graph=GRAPH):
    return "\n".join(generate(graph))


_SAME_TIES = {
    "R's V1": MATRIX.add_prefix("V").to_csv(),
    "R's V1, without row names": MATRIX.add_prefix("V").to_csv(index=False),
    "R's X before shuffled ids": MATRIX.iloc[:, ::-1].add_prefix("X").to_csv(),
    "TRUE and FALSE": MATRIX.astype(bool).to_csv(),
    "crosses": MATRIX.replace({0: "", 1: "x"}).to_csv(),
    "pasted from a chat": f"```csv\n{MATRIX.to_csv()}```\n",
    "said to be undirected": EDGES.assign(directed=False),
    "a place of the source": EDGES.assign(village=np.where(EDGES["source"] > 60, "Elm", "Oak")),
}
_SAME_FRIENDS = {
    "beside other numbers": FRIENDS.assign(height=60 + IDS % 50, home=UNITS["hh"] + 1),
    "numbered in the middle": FRIENDS.set_axis(["id", *(f"pal{k}_id" for k in "123")], axis=1),
    "under headings": "Who,Names,,\n" + FRIENDS.to_csv(index=False),
    "under two headings": "Who,Names,More,\n" + FRIENDS.to_csv(index=False),
    "said to be directed": EDGES.assign(directed=True),
    "ranked in words": FRIENDS.set_axis(["id", "best_friend", "second_friend", "third_friend"], axis=1),
    "in a sentence": pd.DataFrame(
        {"id": IDS, "pals": [f"{a}, {b} and {c}" for _, a, b, c in FRIENDS.values]}
    ),
    "as R prints them": pd.DataFrame(
        {"id": IDS, "pals": [f"c({a}, {b}, {c})" for _, a, b, c in FRIENDS.values]}
    ),
}


@pytest.mark.parametrize("name", [*_SAME_TIES, *_SAME_FRIENDS])
def test_the_ties_that_were_meant(name):
    experiment = from_file((_SAME_TIES | _SAME_FRIENDS)[name])
    np.testing.assert_array_equal(ties(experiment), MATRIX if name in _SAME_TIES else DIRECTED)
    assert experiment.report.doubts == []


def test_what_is_known_of_a_friend_is_not_another_friend():
    table = EDGES.set_axis(["id", "friend_id"], axis=1).assign(friend_home=EDGES["target"] // 4 + 1)
    with pytest.raises(doi.InputError, match="could all hold unit ids"):
        from_file(table)


@pytest.mark.parametrize("filler", [np.nan, 0])
def test_half_a_distance_matrix_is_the_whole(filler):
    whole = pd.DataFrame(np.abs(np.subtract.outer(*[UNITS["y"].to_numpy()] * 2)), IDS, IDS)
    half = whole.where(np.tri(N, dtype=bool), filler).to_csv()
    np.testing.assert_array_equal(
        ties(from_file(half, layout="distance", radius=0.1)), (whole <= 0.1) & (whole > 0)
    )
    with pytest.raises(doi.InputError, match="weights or distances"):
        from_file(half)


@pytest.mark.parametrize(
    ("name", "generate", "mark"),
    [("g.gexf", nx.generate_gexf, 'type="directed"'), ("g.graphml", nx.generate_graphml, 'directed="true"')],
)
def test_edges_may_differ_from_the_graphs_direction(name, generate, mark):
    experiment = from_file(
        lines(generate, nx.path_graph([1, 2, 3])).replace("<edge ", f"<edge {mark} ", 1), name
    )
    assert np.argwhere(ties(experiment)).tolist() == [[0, 1], [1, 2], [2, 1]]


def test_weights_of_networkx():
    graph = nx.Graph([(1, 2, {"weight": 2.5, "since": 2001}), (2, 3, {"weight": 0.5})])
    renamed = nx.Graph([(1, 2, {"Weight": 2.5}), (2, 3, {"Weight": 0.5})])
    for experiment in (from_file(lines(nx.generate_edgelist, graph), "g.edgelist"), built(network=renamed)):
        assert experiment.network.weights.matrix.data.tolist() == [2.5, 2.5, 0.5, 0.5]


@pytest.mark.parametrize(
    ("column", "kept", "other"),
    [("domain", "money", "rice"), ("wave", 1, 2), ("friend", 1, 0), ("tied", "yes", "no")],
)
def test_kinds_of_tie_under_any_name(column, kept, other):
    table = EDGES.assign(**{column: np.where(HALVES, kept, other)})
    assert f"several kinds in '{column}'" in from_file(table).report.doubts[0]
    np.testing.assert_array_equal(ties(from_file(table, relation=str(kept))), ties(from_file(EDGES[HALVES])))


@pytest.mark.parametrize(
    ("make", "seen"),
    [
        (lambda: from_file(EDGES - 1, units=UNITS.drop([10, 50])), "shifted by one"),
        (lambda: from_file(pd.concat([EDGES - 1, EDGES[:1].assign(target=999)])), "shifted by one"),
        (lambda: from_file(EDGES, units=UNITS.assign(id=3 * IDS - 1)), "not among the units"),
        (lambda: from_file(FRIENDS.assign(f3=FRIENDS["f3"].mask(IDS % 2 == 0, 99))), "'99' is named in"),
        (
            lambda: built(
                network=nx.from_pandas_edgelist(EDGES.assign(r=np.where(HALVES, "a", "b")), edge_attr="r")
            ),
            "several kinds",
        ),
        (
            lambda: built(UNITS.assign(a=IDS / 1e3, b=1), doi.Coordinates(["a", "b"], 500, geographic=True)),
            "metres",
        ),
        (lambda: built(UNITS.assign(hh=UNITS["hh"].astype(str).mask(IDS == 9, "002"))), "'2' and '002'"),
        (lambda: from_file(EDGES, units=UNITS.assign(id=IDS.map("{:02}".format))), "leading zeros"),
        (
            lambda: from_file(EDGES.assign(weight=(EDGES.index % 5 + 1).where(EDGES.index > 9, 99))),
            "99 for 10 ties",
        ),
        (
            lambda: built(
                UNITS.assign(a=IDS.mask(IDS < 4, -999), b=IDS.mask(IDS < 4, -999)),
                doi.Coordinates(["a", "b"], 3),
            ),
            "both -999 for 3",
        ),
        (
            lambda: built(UNITS.assign(z=UNITS["z"].map({0: "control", 1: "cash"}).mask(IDS < 9, "lost"))),
            "'lost'",
        ),
    ],
)
def test_doubts(make, seen):
    (doubt,) = make().report.doubts
    assert seen in doubt


def test_0_for_no_friend_is_no_shift():
    assert from_file(FRIENDS.assign(f3=FRIENDS["f3"].mask(IDS % 2 == 0, 0))).report.doubts == []


def test_x_is_the_longitude():
    units = UNITS.assign(x=10 + IDS % 11 / 100, y_coord=60 + IDS // 11 / 100)
    by_xy, named = (
        ties(built(table, doi.Coordinates(names, 1, geographic=True)))
        for table, names in (
            (units, ["x", "y_coord"]),
            (units.rename(columns={"x": "lon", "y_coord": "lat"}), ["lat", "lon"]),
        )
    )
    assert by_xy.any() and (by_xy == named).all()


@pytest.mark.parametrize("code", [-99, -1, 999, "don't know"])
def test_units_of_unknown_group_are_not_one_group(code):
    lost = IDS % 20 == 0
    units = UNITS.assign(hh=UNITS["hh"].astype(object).mask(lost, code))
    (finding,) = built(units).report.findings
    np.testing.assert_array_equal(
        ties(answered(finding, units)), ties(built(UNITS.assign(hh=UNITS["hh"].mask(lost))))
    )


def test_households_numbered_within_villages():
    units = UNITS.assign(village=UNITS["hh"] // 5, hh=UNITS["hh"] % 5)
    (finding,) = built(units).report.findings
    np.testing.assert_array_equal(ties(answered(finding, units)), ties(built()))
    assert built(units.assign(hh=UNITS["hh"])).report.doubts == []


@pytest.mark.parametrize("word", ["Don't know", ".a", "#NULL!", "refused"])
@pytest.mark.parametrize(
    "answers", [UNITS["y"].astype(str), pd.Series(np.where(UNITS["y"] > 0, "Yes", "No"))]
)
def test_words_for_no_answer_are_gaps(word, answers):
    lost = IDS % 9 == 0
    experiment, emptied = (built(UNITS.assign(y=answers.mask(lost, filler))) for filler in (word, ""))
    np.testing.assert_array_equal(experiment.y, emptied.y)
    assert any(word in note for note in experiment.report.notes)


@pytest.mark.parametrize(
    ("code", "label", "n_missing", "is_doubted"),
    [(98, "Not interviewed", 13, False), (98, "Migrated", 0, True), (99, "99 or more", 0, False)],
)
def test_a_label_that_is_not_understood_does_not_hide_a_code(code, label, n_missing, is_doubted, tmp_path):
    units = UNITS.assign(y=(IDS % 5 + 1).mask(IDS % 9 == 0, code))
    units.to_stata(tmp_path / "u.dta", write_index=False, value_labels={"y": {1: "Low", code: label}})
    experiment = built(doi.read_units(tmp_path / "u.dta"))
    assert (np.isnan(experiment.y).sum(), label in "".join(experiment.report.doubts)) == (
        n_missing,
        is_doubted,
    )


def test_refusals_give_the_row_that_a_spreadsheet_shows():
    counts = UNITS.assign(y=(IDS % 5).mask(IDS == 7, -3)).to_csv(index=False)
    with pytest.raises(doi.InputError, match=r"row 10 of 'y' holds -3\."):
        built(doi.read_units(File("u.csv", f"Visits\n\n{counts}".encode())), outcome_type="count")
    spoilt = MATRIX.astype(object)
    spoilt.loc[7, 9] = "maybe"
    with pytest.raises(doi.InputError, match=r"row 8 holds 'maybe'\."):
        from_file(spoilt.to_csv())


def test_memberships_are_not_ties():
    table = pd.DataFrame({"pupil": IDS, "club": UNITS["hh"] + 1})
    np.testing.assert_array_equal(
        ties(from_file(table.assign(club=table["club"].map("c{}".format)))), ties(built())
    )
    with pytest.raises(doi.InputError, match="'memberships' or 'edges'"):
        from_file(table)


@pytest.mark.parametrize(("code", "is_doubted"), [(3, False), (5, True)])
def test_not_sure_is_a_point_of_the_scale_only_in_its_middle(code, is_doubted, tmp_path):
    labels = dict(zip([n for n in range(1, 6) if n != code], "abcd", strict=True)) | {code: "Not sure"}
    UNITS.assign(y=IDS % 5 + 1).to_stata(tmp_path / "u.dta", write_index=False, value_labels={"y": labels})
    assert len(built(doi.read_units(tmp_path / "u.dta")).report.doubts) == is_doubted


@pytest.mark.parametrize(
    ("cell", "value"), [("(1,200.5)", -1200.5), ("3.5-", -3.5), ("５", 5), ("２．５", 2.5)]
)
def test_numbers_of_accountants_and_of_east_asian_keyboards(cell, value):
    table = doi.read_units(File("u.csv", f'id,y\n-,-\n1,0.5\n2,"{cell}"\n3,-\n'.encode()))
    np.testing.assert_array_equal(table["y"], [0.5, value, np.nan])


def test_an_empty_end_is_named():
    with pytest.raises(doi.InputError, match="'target' is empty"):
        from_file(EDGES.assign(target=""))
