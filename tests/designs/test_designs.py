"""Designs as trials record them, and what is said when the treatments speak against one."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from builders import quick_fit
from scipy import stats

import doi_model as doi
from doi_model.designs import evidence
from doi_model.designs.suggestion import suggest


def villages(levels, seed=0, count=30, size=20):
    rng, village = np.random.default_rng(seed), np.repeat(np.arange(count), size)
    level = rng.permutation(np.resize(levels, count))[village]
    z, y, x = 1 * (rng.random(len(level)) < level), *rng.normal(size=(2, len(level)))
    return pd.DataFrame(
        {"village": village, "home": np.arange(len(z)) // 4, "given": level, "z": z, "y": y, "x": x}
    )


def blocks():
    return villages([0.2, 0.8], count=2, size=200).rename(columns={"village": "block"}).drop(columns="given")


def built(units, design=None, covariates=(), group="village"):
    return doi.Experiment(units, "y", "z", covariates, network=doi.Groups(group), design=design)


@pytest.mark.parametrize("write", [lambda s: s, lambda s: 100 * s, lambda s: s.map("{:.0%}".format)])
def test_saturations_come_from_a_column_at_their_frequencies(write):
    units = villages([0, 0, 0.3, 0.7, 0.7])
    experiment = built(units.assign(given=write(units["given"])), doi.TwoStage("village", "given"))
    mechanism = experiment.assignment().mechanism
    assert mechanism.saturations == pytest.approx([0, 0.3, 0.7]) and mechanism.shares == pytest.approx(
        [0.4, 0.2, 0.4]
    )
    assert experiment.report.doubts == []


def test_chances_come_from_the_data():
    units = blocks()
    chance = built(units, doi.Stratified("block"), ["block"], "home").assignment().chance
    assert chance == pytest.approx(units.groupby("block")["z"].transform("mean"))
    assert built(units, doi.FixedNumber(), group="home").assignment().chance == pytest.approx(
        units["z"].mean()
    )
    assert built(villages([0, 0, 1]), doi.WholeGroups("village")).assignment().chance == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("design", "reason"),
    [
        (doi.TwoStage("village", "z"), "differs within the group"),
        (doi.TwoStage("village", "y"), "shares from 0 to 1"),
        (doi.TwoStage("village", []), "list of saturations"),
        (doi.GraphClusters(1), "whole number"),
    ],
)
def test_refusals(design, reason):
    with pytest.raises(doi.InputError, match=reason):
        built(villages([0.3, 0.7]), design)


@pytest.mark.parametrize(
    ("units", "design", "said"),
    [
        (villages([0.5]), doi.FixedNumber(50), "exactly 50 units"),
        (villages([0.5]), doi.WholeGroups("village", 0.5), "treated in part"),
        (villages([0, 1]), doi.WholeGroups("village", 0.1), "15 of 30"),
        (villages([0, 0.3, 0.7]), doi.TwoStage("village", [0.3, 0.7]), "look like 0%"),
        (
            villages([0.3, 0.7]).eval("given = 1 - given"),
            doi.TwoStage("village", "given"),
            "saturation of 30%",
        ),
        (villages([0, 0.3, 0.7]), None, "differ by more than coins"),
        (villages([0, 1]), 0.5, "treated whole"),
    ],
)
def test_a_design_that_the_data_contradict_is_doubted(units, design, said):
    (doubt,) = built(units, design).report.doubts
    assert said in doubt


def test_treatment_that_depends_on_a_covariate_is_offered_as_strata():
    units = blocks().sample(frac=1, random_state=0).assign(home=np.arange(400) // 4)
    (finding,) = built(units, None, ["block"], "home").report.findings
    assert "depends on 'block'" in finding.seen
    assert built(units, finding.answers[0].settings["design"], ["block"], "home").report.doubts == []
    (doubt,) = built(units.eval("x = x + z"), None, ["x"], "home").report.doubts
    assert "depends on the covariate 'x'" in doubt


def test_units_who_could_not_be_treated_get_a_note():
    units = villages([0.5]).eval("late = home % 2 == 1").sample(frac=1, random_state=0)
    report = built(
        units.eval("z = z * (1 - late)").assign(home=np.arange(600) // 4), None, ["late"], "home"
    ).report
    assert report.doubts == [] and any("nobody was treated" in note for note in report.notes)


def test_groups_treated_whole_are_taken_as_the_design():
    experiment = built(villages([0, 1]))
    assert isinstance(experiment.design, doi.WholeGroups) and experiment.report.doubts == []
    with pytest.warns(UserWarning, match="total effect"):
        assert doi.design_estimates(experiment).equals(doi.design_estimates(experiment, effect="total"))


def test_schools_are_found_behind_a_friendship_network():
    graph = nx.planted_partition_graph(30, 20, 0.25, 0, seed=0)
    (finding,) = doi.Experiment(villages([0, 0.4, 0.8]), "y", "z", network=graph).report.findings
    assert finding.answers[0].settings["design"].column == "village"


def test_suggestions():
    def of(units):
        found = suggest(units, units["z"].to_numpy() == 1, ("y", "z"))
        return found and found.design

    assert of(villages([0.5])) is None
    assert vars(of(villages([0, 1]))) == vars(doi.WholeGroups("village"))
    assert vars(of(blocks())) == vars(doi.Stratified("block"))
    trial = villages([0, 0.3, 0.8], count=60)
    assert vars(of(trial.rename(columns={"given": "saturation"}))) == vars(
        doi.TwoStage("village", "saturation")
    )
    assert of(trial.eval("took_up = z * (x > 0)")).column == "village"
    assert of(trial).saturations == pytest.approx([0, 0.3, 0.8], abs=0.09)  # four errors of a share of 400


@pytest.mark.parametrize(
    ("size", "count", "chance"), [(2, 300, 0.05), (20, 30, 0.5), (200, 2, 0.3), (5, 20, 0.1)]
)
def test_coins_are_seldom_taken_for_groups(size, count, chance):
    rng, groups = np.random.default_rng(0), np.repeat(np.arange(count), size)
    draws = rng.random((1500, len(groups))) < chance
    found = [evidence.differs_by_group(z, np.full(len(z), z.mean()), groups) for z in draws if z.any()]
    assert stats.binom.sf((np.array(found) < 0.01).sum() - 1, len(found), 0.01) > 1e-3


def test_true_designs_draw_no_doubt():
    for seed in range(15):
        assert built(villages([0.3], seed), None, ["x"]).report.doubts == []
        assert (
            built(villages([0, 0.3, 0.7], seed), doi.TwoStage("village", [0, 0.3, 0.7])).report.doubts == []
        )


def test_graph_clusters_find_communities_in_any_row_order(tmp_path):
    graph, design = nx.planted_partition_graph(15, 20, 0.4, 0.002, seed=0), doi.GraphClusters(20)
    units = pd.DataFrame({"y": np.random.default_rng(0).normal(size=300)})
    drawn = doi.assign(units, design, graph, details=True)
    cluster = drawn["cluster"].to_numpy()
    planted = np.mean([a // 20 == b // 20 for a, b in graph.edges])
    assert np.mean([cluster[a] == cluster[b] for a, b in graph.edges]) > planted - 0.03
    assert drawn["cluster"].value_counts().max() <= 28
    shuffled = units.assign(z=drawn["treatment"]).sample(frac=1, random_state=0)
    experiment = doi.Experiment(shuffled, "y", "z", network=graph, design=design)
    assert experiment.report.doubts == []
    quick_fit(experiment, "share").save(tmp_path / "run.doi")
    assert doi.load(tmp_path / "run.doi").experiment.design.size == 20


@pytest.mark.parametrize("saturations", [[0.5], [0, 0.4, 0.8]])
def test_another_outcome_is_not_taken_for_the_design(saturations):
    units, rng = villages(saturations).sample(frac=1, random_state=0), np.random.default_rng(1)
    units = units.assign(
        trust=rng.binomial(4, 0.3 + 0.3 * units["z"]), visits=rng.poisson(5 + 4 * units["z"])
    )
    found = suggest(units, units["z"].to_numpy() == 1, ("y", "z"))
    assert (found and found.design.column) == (None if saturations == [0.5] else "village")


def test_a_column_called_block_is_tested_though_it_is_no_covariate():
    units = blocks().reset_index(drop=True)
    graph = nx.random_regular_graph(4, len(units), seed=0)
    (finding,) = doi.Experiment(units, "y", "z", network=graph).report.findings
    assert vars(finding.answers[0].settings["design"]) == vars(doi.Stratified("block"))
