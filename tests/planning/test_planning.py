"""Plans agree with the textbook, and a drawn assignment comes back with its design."""

import json
import re

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import trials
from builders import quick_fit
from scipy import stats

import doi_model as doi
from doi_model.cli import main
from doi_model.planning import drawing, setting
from doi_model.planning.expected import Expected
from doi_model.simulation.runner import measures


def textbook(effect, error, freedom):
    critical = stats.t.ppf(0.975, freedom)
    power = stats.nct.sf(critical, freedom, effect / error) + stats.nct.cdf(
        -critical, freedom, effect / error
    )
    return {
        "power": power,
        "width": 2 * critical * error,
        "detectable": (critical + stats.t.ppf(0.8, freedom)) * error,
    }


ROWS = np.arange(400)
VILLAGES = pd.DataFrame(
    {"group": ROWS // 10, "pair": ROWS // 20, "poor": ROWS % 2, "weight": 1 + 3 * (ROWS % 2)}
)
CASES = {
    "coins": ({"units": 300, "designs": [0.3], "direct": 0.5, "noise": 2}, textbook(0.5, 2 / 63**0.5, 298)),
    "yes or no": (
        {"units": 500, "direct": 0.1, "baseline": 0.3},
        textbook(0.1, ((0.21 + 0.24) / 250) ** 0.5, 498),
    ),
    "pairs": (
        {"units": VILLAGES, "designs": [doi.WholeGroups("group", 0.5, within="pair", exact=True)]}
        | {"direct": 0.35, "correlation": 0.2},
        textbook(0.35, (4 * (1 + 9 * 0.2) / 400) ** 0.5, 19),
    ),
    "the eligible": (
        {"units": VILLAGES, "designs": [doi.Bernoulli(0.5, exact=True, eligible="poor")], "direct": 0.35},
        textbook(0.35, (4 / 200) ** 0.5, 198),
    ),
    "weights": (
        {"units": VILLAGES, "designs": [0.5], "direct": 0.35, "weights": "weight"},
        textbook(0.35, (4 * (1 + 16) / 2 / 2.5**2 / 400) ** 0.5, 398),
    ),
    "groups": (
        {"units": (40, 10), "designs": [doi.WholeGroups("group", 0.5)], "direct": 0.35, "correlation": 0.2},
        textbook(0.35, (4 * (1 + 9 * 0.2) / 400) ** 0.5, 38),
    ),
}


def row_of(found, effect="E-ATE"):
    return found.table.set_index("effect").loc[effect]


@pytest.mark.parametrize("case", CASES)
def test_the_approximation_matches_the_textbook(case):
    arguments, expected = CASES[case]
    row = row_of(doi.plan(**arguments, repeats=0))
    # Coins do not split groups evenly, which costs about 1 / (2 × groups).
    assert dict(row[list(expected)]) == pytest.approx(expected, rel=0.035)


@pytest.mark.parametrize(
    ("case", "repeats"),
    [("coins", 16), ("groups", 16), *(pytest.param(case, 200, marks=pytest.mark.study) for case in CASES)],
)
def test_the_simulation_matches_the_textbook(case, repeats):
    arguments, expected = CASES[case]
    row = row_of(doi.plan(**arguments, repeats=repeats, workers=1))
    print(
        f"\n{case}:",
        *(f"{name} {row[name]:.3f} (textbook {value:.3f})" for name, value in expected.items()),
        row["coverage"],
    )
    for name, value in (expected | {"coverage": 0.95}).items():
        assert abs(row[name] - value) < 4 * row[f"{name}_se"] + 0.05 * value, name


def test_the_approximate_spillover_matches_repeated_least_squares():
    graph, rng, slopes = nx.random_regular_graph(4, 200, 0), np.random.default_rng(0), []
    ties = nx.to_numpy_array(graph, range(200))
    for _ in range(2000):
        z = rng.random(200) < 0.3
        slopes.append(np.linalg.lstsq(np.c_[ties @ z / 4, z, np.ones(200)], rng.normal(size=200))[0][0])
    row = row_of(doi.plan(200, graph, [0.3], 0.3, 1, repeats=0), "E-ASE")
    assert row["truth"] == pytest.approx(0.3)
    assert row["width"] == pytest.approx(2 * 1.97 * 0.3 * np.std(slopes), rel=0.07)
    any_one = row_of(doi.plan(200, graph, [0.3], 0.3, 1, repeats=0, shape="any"), "E-ASE")
    assert any_one["truth"] == pytest.approx(1 - 0.7**4, abs=0.005)


@pytest.mark.parametrize("baseline", [None, 0.2])
def test_outcomes_have_the_stated_spread_and_correlation(baseline):
    pairs, nobody = np.arange(200_000) // 2, np.zeros(200_000)
    y = Expected(0.1, 0, 2, 0.3, baseline).outcome(pairs, nobody, np.random.default_rng(0)).draw(nobody)
    assert np.corrcoef(y[::2], y[1::2])[0, 1] == pytest.approx(0.3, abs=0.015)
    assert y.std() == pytest.approx(0.4 if baseline else 2, rel=0.01)


def test_the_recommendation_follows_the_goal():
    def planned(goal):
        return doi.plan((40, 20), direct=0.3, spillover=0.5, correlation=0.1, repeats=0, goal=goal)

    goals = {"both": "Two stages", "direct": "Coins", "total": "Whole groups"}
    assert {goal: planned(goal).recommended for goal in goals} == goals
    found = planned("both")
    whole = found.table.query("design == 'Whole groups'").set_index("effect")
    assert whole["power"].isna().tolist() == [True, True, False] and whole["truth"]["Total effect"] == 0.8
    sizes = found.by_size().query("design == 'Two stages' and effect == 'E-ASE'")
    assert sizes["power"].is_monotonic_increasing
    larger = row_of(doi.plan((80, 20), None, [found.designs["Two stages"]], 0.3, 0.5, 1, 0.1, 0), "E-ASE")
    assert sizes.set_index("units")["power"][1600] == pytest.approx(larger["power"], abs=0.03)
    coins = found.by_saturation().query("design == 'Coins' and effect == 'E-ATE'").set_index("saturation")
    assert coins["power"].idxmax() == 0.5
    alone = doi.plan((40, 20), None, [doi.WholeGroups("group", 0.5)], 0.3, 0.5, repeats=0)
    assert alone.recommended is None and "only the total" in alone.reason


def test_power_that_needs_a_known_shape_says_so_and_does_not_win():
    def planned(size, **more):
        designs = {"coins": 0.5, "timid": doi.TwoStage("group", [0, 0.5], [0.1, 0.9])}
        return doi.plan((1200 // size, size), None, designs, 0.1, 0.5, repeats=0, **more)

    learned, fixed = planned(20), planned(20, mu="share")
    assert learned.recommended == "timid" and "if its shape is known" in learned.reason
    assert (
        fixed.recommended == "coins" and not fixed.table["note"].any() and not planned(3).table["note"].any()
    )


@pytest.mark.parametrize("sign", [1, -1])
def test_an_effect_with_80_percent_power_is_just_detectable_however_skewed_its_interval(sign):
    near = stats.norm.ppf((np.arange(1000) + 0.5) / 1000, 0.1 * stats.norm.ppf(0.8), 0.1)
    rows = pd.DataFrame(np.sort(sign * np.c_[near, near + 2]), columns=["lower", "upper"])
    figures = measures(rows.assign(truth=sign * 0.3, mean=sign * (near + 1)))
    assert (figures["power"], figures["detectable"]) == pytest.approx((0.8, 0.3), abs=0.002)


def test_the_size_said_to_be_enough_is_enough_and_no_more():
    """With six groups, much of what more would bring is degrees of freedom."""
    found = doi.plan((6, 10), None, [doi.WholeGroups("group", 0.5)], 0.5, 0, 1, 0.2, 0, goal="total")
    groups = int(re.search(r"about (\d+) groups", found.reason)[1])
    # Six coins split unevenly, which the figure carries over to larger sizes.
    assert 0.8 < textbook(0.5, (4 * 2.8 / (10 * groups)) ** 0.5, groups - 2)["power"] < 0.92


def test_a_fit_of_whole_groups_gives_only_the_total_and_says_so():
    fit = quick_fit(doi.generate(doi.Recipe(kind="whole_groups", n_units=200)))
    assert "only the total effect" in " ".join(doi.plan((20, 10), like=fit, repeats=0).notes)
    assert "only the total effect" not in " ".join(doi.plan((20, 10), direct=1, like=fit, repeats=0).notes)


def test_ties_find_the_id_column():
    graph, design = nx.cycle_graph(range(1, 61)), doi.GraphClusters(6)
    for names in (graph, nx.relabel_nodes(graph, "u{}".format)):
        units = pd.DataFrame({"id": list(names)})
        assert doi.assign(units, design, names).equals(doi.assign(units, design, names, unit_id="id"))


def with_a_baseline(n_groups=40, size=10):
    """Groups differ in `score` as much as their members do."""
    rng, group = np.random.default_rng(0), np.arange(n_groups * size) // size
    score = rng.normal(size=n_groups)[group] + rng.normal(size=len(group))
    return pd.DataFrame(
        {"id": np.arange(len(group)), "village": group, "score": (score - score.mean()) / score.std()}
    )


def test_the_gain_from_pairing_is_that_of_repeated_paired_comparisons():
    units, whole = with_a_baseline(), doi.WholeGroups("village", 0.5, exact=True)
    found = doi.plan(
        units,
        doi.Groups("village"),
        {"whole": whole},
        0.3,
        0,
        1,
        0.1,
        0,
        earlier="score",
        persistence=0.8,
        goal="total",
    )
    rng, means = np.random.default_rng(1), np.sort(units.groupby("village")["score"].mean())
    y = 0.8 * means + 0.6 * rng.normal(0, (0.1 + 0.9 / 10) ** 0.5, (4000, 40))
    signs = {
        "whole": rng.permuted(np.tile([1, -1], (4000, 20)), axis=1),
        "whole (matched)": rng.permuted(np.tile([1, -1], (4000, 20, 1)), axis=2).reshape(4000, 40),
    }
    widths = row_of(found, "Total effect").set_index("design")["width"]
    for (name, sign), freedom in zip(signs.items(), (38, 19), strict=True):
        error = (2 * (y * sign).mean(axis=1)).std()
        assert widths[name] == pytest.approx(2 * stats.t.ppf(0.975, freedom) * error, rel=0.04)
    assert found.recommended == "whole (matched)" and "Matching on 'score' changes" in str(found)

    drawn = found.units.assign(z=doi.assign(found.units, found.designs["whole (matched)"]))
    villages = drawn.groupby("village").mean().sort_values("score")
    assert (villages["z"].to_numpy().reshape(20, 2).sum(axis=1) == 1).all()


def test_matched_blocks_suit_the_design_and_ignore_the_order_of_rows():
    units = with_a_baseline(31, 4).assign(
        score=lambda table: table["score"].round(), district=lambda table: table["village"] % 2
    )
    designs = {
        "two stages": doi.TwoStage("village", [0, 0.5, 1], within="district"),
        "a quarter": 0.25,
        "forty": doi.FixedNumber(40),
    }
    first, second = (
        doi.plan(table, doi.Groups("village"), designs, 0.3, repeats=0, earlier="score", unit_id="id")
        for table in (units, units.sample(frac=1, random_state=0))
    )
    pd.testing.assert_frame_equal(first.units, second.units.sort_index())
    blocks = first.units.groupby("group_block_of_3").nunique()
    assert sorted(blocks["village"]) == [3] * 9 + [4] and (blocks["district"] == 1).all()
    assert (
        set(first.units["unit_block_of_4"].value_counts()) == {4} and "forty (matched)" not in first.designs
    )


@pytest.mark.parametrize("baseline", [None, 0.3])
def test_outcomes_follow_the_earlier_one_as_stated(baseline):
    rng, alone = np.random.default_rng(0), np.arange(100_000)
    earlier = rng.normal(size=len(alone))
    y = Expected(0, baseline=baseline, persistence=0.6).outcome(alone, earlier, rng).draw(0 * earlier)
    assert (np.corrcoef(y, earlier)[0, 1], y.mean()) == pytest.approx((0.6, baseline or 0), abs=0.012)


def test_whole_groups_with_ineligible_members_give_their_spillover_too():
    design = doi.WholeGroups("group", 0.5, exact=True, eligible="poor")
    arguments = VILLAGES, doi.Groups("group"), [design], 0.3, 0.9, 1, 0.2
    rough, rehearsed = (
        doi.plan(*arguments, repeats, workers=1).table.set_index("effect") for repeats in (0, 6)
    )
    assert rough["truth"][["Total effect", "E-ASE"]].tolist() == pytest.approx([0.3 + 0.4, 0.5])
    width = textbook(1, (4 * (1 + 4 * 0.2) / 200) ** 0.5, 38)["width"]
    assert rough["width"][["Total effect", "E-ASE"]].tolist() == pytest.approx([width] * 2, rel=0.04)
    assert rehearsed["width"][["Total effect", "E-ASE"]].tolist() == pytest.approx([width] * 2, rel=0.25)
    assert rehearsed["coverage"].min() > 0.6


def test_a_baseline_draws_its_findings_before_the_draw():
    clean = pd.DataFrame(
        {"id": ROWS, "village": [f"Village {row // 10}" for row in ROWS], "district": ROWS // 100}
    )
    design = doi.WholeGroups("village", 0.5, within="district")
    assert setting.doubts(setting.as_population(clean), [design]) == []
    messy = clean.copy()
    messy.loc[1, "id"], messy.loc[5, "village"], messy.loc[15, "village"] = 0, None, "village 1."
    notes = " ".join(doi.plan(messy, designs=[design], direct=0.3, repeats=0).notes)
    for words in (
        "1 id stands in several rows",
        "'village' is blank for 1 unit",
        "'Village 1' and 'village 1.'",
    ):
        assert words in notes


def test_a_saved_plan_holds_its_inputs_and_answer_and_its_blocks_can_be_drawn(tmp_path, capsys):
    units, saved, blocks = (str(tmp_path / f"{name}.csv") for name in ("units", "plan", "blocks"))
    with_a_baseline().eval("district = village // 20\nvillage = village % 20").to_csv(units, index=False)
    options = ["--group", "district,village", "--exact"]
    expected = [
        "--direct",
        "0.2",
        "--correlation",
        "0.1",
        "--earlier",
        "score",
        "--goal",
        "total",
        "--repeats",
        "0",
    ]
    assert main(["plan", units, *options, *expected, "--out", saved, "--units-out", blocks]) == 0
    row = pd.read_csv(saved).iloc[-1]
    assert row[["groups", "direct", "persistence", "recommended"]].tolist() == [
        40,
        0.2,
        0.5,
        "whole-groups (matched)",
    ]
    assert row["reason"] in capsys.readouterr().out and "groups like these" in row["reason"]
    drawn = ["assign", blocks, *options, "--design", "whole-groups", "--within", "group_pair", "--out", saved]
    assert main(drawn) == 0
    assert set(pd.read_csv(saved).groupby("group_pair")["treatment"].mean()) == {0.5}


def test_results_do_not_depend_on_the_workers():
    one, two = (doi.plan((12, 8), direct=1, spillover=1, repeats=2, workers=count).table for count in (1, 2))
    pd.testing.assert_frame_equal(one, two)
    assert one["power"].notna().sum() == 5


def test_an_earlier_fit_supplies_the_effects():
    fit = quick_fit(trials.in_groups([10] * 100, trials.VILLAGES).experiment(0), "share")
    found = Expected.found_by(fit)
    assert (found.direct, found.spillover, found.noise) == pytest.approx((1, 1, 1.25**0.5), abs=0.6)
    assert found.correlation == pytest.approx(0.2, abs=0.12)
    assert row_of(doi.plan(fit.experiment, designs=[0.5], like=fit, repeats=0))["truth"] == found.direct


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"direct": None}, "direct effect you expect"),
        ({"noise": 0}, "above 0"),
        ({"correlation": 1.2}, "from 0 to"),
        ({"baseline": 0.9}, "to 120%"),
        ({"designs": {"all": 1.0}}, "nothing to chance"),
        ({"designs": {}}, "no designs"),
        ({"designs": [doi.Stratified("group")]}, "Nobody has been treated"),
        ({"units": 100, "correlation": 0.1}, "needs groups"),
        ({"units": 100, "designs": [doi.GraphClusters()]}, "no ties"),
        ({"designs": [doi.UniformDoses(0, 1)]}, "given or not"),
        ({"like": "run.doi"}, "Give a fit"),
        ({"units": [10, 5]}, "tuple"),
        ({"persistence": 0.5}, "column of the earlier outcome"),
        ({"earlier": "group", "persistence": 2}, "persistence"),
        (
            {"network": {"a": doi.Groups("group"), "b": nx.cycle_graph(range(1, 51))}},
            "layer that matters most",
        ),
        ({"repeats": -1}, "whole number"),
    ],
)
def test_refusals(changes, reason):
    with pytest.raises(doi.InputError, match=reason):
        doi.plan(**{"units": (10, 5), "direct": 0.3, "repeats": 0} | changes)


@pytest.mark.parametrize(
    "design",
    [
        0.3,
        doi.Stratified("cluster", {0: 0.2, 1: 0.7}),
        doi.FixedNumber(40),
        doi.WholeGroups("group", 0.4),
        doi.TwoStage("group", [0, 0.5, 0.9]),
        doi.GraphClusters(10),
    ],
    ids=lambda design: type(design).__name__,
)
def test_a_drawn_assignment_comes_back_with_its_design(design, tmp_path):
    graph, rows = nx.watts_strogatz_graph(300, 4, 0.05, seed=0), np.arange(300)
    units = pd.DataFrame({"id": rows, "group": rows // 10, "cluster": rows % 2})
    drawn = doi.assign(units, design, graph, seed=3)
    assert drawn.equals(doi.assign(units, design, graph, seed=3)) and not drawn.equals(
        doi.assign(units, design, graph)
    )
    population = setting.as_population(units, graph, "id")
    drawing.assignment_file(population, design, 3).assign(y=np.sin(rows)).to_csv(
        tmp_path / "file.csv", index=False
    )
    experiment = doi.Experiment(
        doi.read_units(tmp_path / "file.csv"), "y", "treatment", unit_id="id", network=graph
    )
    planned, read = doi.designs.rules.bind(design, population), experiment.assignment()
    assert (read.exact, read.is_whole) == (planned.exact, planned.is_whole) and experiment.report.doubts == []
    assert experiment.treatment.values.tolist() == drawn.tolist()
    if isinstance(design, doi.TwoStage):
        assert read.mechanism.saturations.tolist() == [0, 0.5, 0.9]
    else:
        assert read.chance == pytest.approx(planned.chance)
    assert np.array_equal(read.groups, planned.groups)


def test_a_graph_names_its_units_and_a_doubt_about_ids_is_passed_on():
    graph, design = nx.cycle_graph(range(1, 61)), doi.GraphClusters(6)
    table = pd.DataFrame(index=range(1, 61))
    assert doi.assign(graph, design).tolist() == doi.assign(table, design, graph).tolist()
    with pytest.warns(UserWarning) as raised:
        doi.assign(table.reset_index(), design, graph)
    assert str(raised[0].message) in doi.plan(table.reset_index(), graph, direct=1, repeats=0).notes


def test_the_commands(tmp_path, capsys):
    groups, file = ["--groups", "30", "--group-size", "10"], str(tmp_path / "assignment.csv")
    assert main(["plan", *groups, "--direct", "0.3", "--spillover", "0.5", "--repeats", "0", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["recommended"] == "two-stage"
    assert main(["assign", *groups, "--saturations", "0,40%,80%", "--out", file]) == 0
    pd.read_csv(file).assign(y=np.sin(np.arange(300))).to_csv(file, index=False)
    fit = [
        "fit",
        file,
        "--outcome",
        "y",
        "--treatment",
        "treatment",
        "--group",
        "group",
        "--draws",
        "50",
        "--warmup",
        "50",
    ]
    for design in ([], ["--saturations", "saturation", "--errors-by", "group"]):
        assert main([*fit, *design]) == 0
        assert "each saturation" in capsys.readouterr().out
    assert main([*fit, "--design", "whole-groups", "--strata", "group"]) == 2
    assert "--strata does not apply" in capsys.readouterr().err


@pytest.mark.parametrize("header", ["from,to\n", ""])
def test_a_list_of_ties_is_enough(header, tmp_path):
    (tmp_path / "ties.csv").write_text(header + "".join(f"u{a},u{b}\n" for a, b in nx.cycle_graph(30).edges))
    population = setting.from_files(None, tmp_path / "ties.csv")
    assert (population.n_units, population.n_ties) == (30, 30)
