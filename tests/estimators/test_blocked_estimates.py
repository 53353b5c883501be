"""Design-based estimates under blocks, exact counts, eligibility and weights, against the textbook's."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import trials
from builders import quick_fit
from scipy import stats

import doi_model as doi
from doi_model.estimators import design_based, randomisation
from doi_model.estimators.saturations import design_by_saturation

ADJUSTED = "Hájek, adjusted"


def built(units, design, **more):
    return doi.Experiment(
        units, "y", "z", network=more.pop("network", doi.Groups("group")), design=design, **more
    )


def paired(pairs=15, size=8):
    rng, group = np.random.default_rng(0), np.arange(2 * pairs * size) // size
    z = (group + rng.integers(2, size=pairs)[group // 2]) % 2
    y = (
        0.3 * z
        + rng.normal(0, 3, pairs)[group // 2]
        + rng.normal(size=2 * pairs)[group]
        + rng.normal(size=len(z))
    )
    return pd.DataFrame({"pair": group // 2, "group": group, "z": z, "y": y})


def paired_test(units):
    means = units.groupby(["pair", "z"])["y"].mean().unstack().dropna()
    return tuple(stats.ttest_rel(means[1], means[0]).confidence_interval())


def ends(table, row):
    return tuple(table.loc[row, ["lower", "upper"]])


@pytest.mark.parametrize("exact", [True, False])
def test_pairs_of_groups_give_the_paired_t_test(exact):
    units = paired()
    table = doi.design_estimates(
        built(units, doi.WholeGroups("group", within="pair", exact=exact)), effect="total"
    )
    for row in table.index:
        assert ends(table, row) == pytest.approx(paired_test(units))
    assert table.attrs["adjusted_for"] == ["the blocks of 'pair'"]


def test_pairs_of_units_give_the_paired_t_test():
    units = paired(40, 1)
    ties = nx.Graph([(0, 79)])
    ties.add_nodes_from(range(80))
    table = doi.design_estimates(
        built(units, doi.FixedNumber(1, within="pair"), network=ties, errors_by=False)
    )
    assert ends(table, "Hájek") == pytest.approx(paired_test(units))


def test_a_pair_that_lost_a_member_is_left_out_and_named():
    units = paired().query("group != 5")
    experiment = built(units, doi.WholeGroups("group", within="pair", exact=True))
    table = doi.design_estimates(experiment, effect="total")
    assert ends(table, ADJUSTED) == pytest.approx(paired_test(units))
    assert set(table["among"]) == {"in blocks with both arms"}


def test_blocks_with_different_chances_are_averaged_by_size():
    rng, block = np.random.default_rng(0), np.repeat([0, 1, 2], [40, 60, 100])
    z = np.concatenate([rng.permutation(size) < count for size, count in ((40, 30), (60, 30), (100, 20))])
    units = pd.DataFrame({"block": block, "z": 1 * z, "y": 5 * block + z + rng.normal(size=200)})
    by_arm, sizes = units.groupby(["block", "z"])["y"], np.bincount(block) / 200
    difference = by_arm.mean().unstack() @ [-1, 1] @ sizes
    neyman = np.sqrt(np.square(by_arm.sem()).unstack().sum(axis=1) @ sizes**2)
    experiment = built(units, doi.FixedNumber(within="block"), network=nx.cycle_graph(200), errors_by=False)
    found = doi.design_estimates(experiment).loc[["Horvitz-Thompson", "Hájek"]]
    assert found["mean"].to_numpy() == pytest.approx(difference)
    assert found["sd"].to_numpy() == pytest.approx(neyman, rel=0.05)


def test_one_of_two_partners_gives_the_effects_as_they_are_defined():
    """Hudgens and Halloran's would be 0.6 and 0.2, since to be untreated is to have a treated partner."""
    group, rng = np.arange(400) // 2, np.random.default_rng(0)
    z = (np.arange(400) % 4 == 0) * 1
    y = z + 0.4 * z[np.arange(400) ^ 1] + rng.normal(0, 1e-3, 400)
    units = pd.DataFrame({"group": group, "saturation": 0.5 * (1 - group % 2), "z": z, "y": y})
    experiment = built(units, doi.TwoStage("group", "saturation", exact=True))
    for effect, truth in (("e_ate", 1), ("e_ase", 0.1)):
        assert doi.design_estimates(experiment, effect=effect)["mean"].to_numpy() == pytest.approx(
            truth, abs=1e-3
        )
    at_half = design_by_saturation(experiment).set_index("effect")["mean"]
    assert at_half.to_dict() == pytest.approx(
        {"e_ate": 1, "e_ase": 0.2, "total": 1.2, "overall": 0.7}, abs=1e-3
    )


def test_counts_that_fix_a_units_arm_are_undone_by_the_slope_between_saturations():
    trial = trials.dealt([5] * 60, [0.2, 0.8], outcome=lambda mean, noise, rng: mean + noise / 1e3)
    assert doi.design_estimates(trial.experiment(0))["mean"].to_numpy() == pytest.approx(1, abs=2e-3)


def test_one_saturation_gives_hudgens_and_hallorans_direct_effect_and_says_so():
    experiment = trials.dealt([4] * 60, [0.5]).experiment(0)
    by_group = experiment.units.groupby(["group", "z"])["y"].mean().unstack() @ [-1, 1]
    found = doi.design_estimates(experiment).loc["Hájek"]
    assert found["mean"] == pytest.approx(by_group.mean()) and "−33 points" in found["note"]
    assert found["sd"] >= 0.999 * by_group.sem()
    with pytest.raises(doi.InputError, match="one treated neighbour fewer"):
        design_based.by_design(experiment, "e_ate")


def test_the_ineligible_show_pure_spillover():
    units = paired(20, 10).assign(poor=np.resize([1, 1, 0, 1, 0], 400))
    means = units.groupby(["poor", "z"])["y"].mean()
    experiment = built(units.eval("z = z * poor"), doi.WholeGroups("group", within="pair", eligible="poor"))
    total, spillover = (
        doi.design_estimates(experiment, effect=each).loc[ADJUSTED] for each in ("total", "e_ase")
    )
    assert (total["among"], spillover["among"]) == ("among the eligible", "among the ineligible")
    assert total["mean"] == pytest.approx(means[1, 1] - means[1, 0])
    assert spillover["mean"] == pytest.approx(means[0, 1] - means[0, 0])


def test_effects_at_each_saturation_keep_the_ineligible_apart():
    experiment = trials.TRIALS["eligible, two stages"][0]().experiment(0)
    table = doi.saturation_effects(quick_fit(experiment, "share")).set_index(["saturation", "effect"])
    truth = {
        "e_ate": 1,
        "e_ase": 0.7 * 11 / 19,
        "e_ase_treated": 0.35 * 11 / 19,
        "e_ase_ineligible": 0.7 * 12 / 19,
    }
    for effect, value in truth.items():
        row = table.loc[0.7, effect]
        assert max(abs(row["mean"] - value), abs(row["design_mean"] - value)) < 3 * row["design_sd"]


def test_weights_say_whom_the_effect_is_averaged_over():
    units = trials.in_groups(trials.uneven(20), [0, 1]).experiment(0).units
    means = units.groupby("group")[["y", "z"]].mean()
    test = stats.ttest_ind(means["y"][means["z"] == 1], means["y"][means["z"] == 0]).confidence_interval()
    table = doi.design_estimates(
        built(units, doi.WholeGroups("group"), weights=doi.Groups("group")), effect="total"
    )
    assert ends(table, "Hájek") == pytest.approx(test)


def test_the_number_of_rows_in_a_group_is_not_adjusted_for():
    units = paired(30, 20)
    units = units[(units["z"] == 0) | (np.arange(len(units)) % 20 < 8 + units["pair"] % 3)]
    experiment = built(units, doi.WholeGroups("group"))
    table = doi.design_estimates(experiment, effect="total")
    assert table["mean"][ADJUSTED] == pytest.approx(units.groupby("z")["y"].mean() @ [-1, 1])
    assert design_based.adjusted_for(experiment) == []


def test_blocks_as_covariates_leave_the_direct_effect_at_a_saturation_honest():
    trial, missed = trials.in_groups([15] * 24, [0, 0.3, 0.7], mean=lambda z, share: 0 * z), []
    for seed in range(15):
        units = trial.experiment(seed).units
        units["block"] = "b" + (units.groupby("saturation")["group"].rank(method="dense")).astype(str)
        table = design_by_saturation(built(units, trial.design, covariates=["block"])).query(
            "effect == 'e_ate'"
        )
        missed += ((table["lower"] > 0) | (table["upper"] < 0)).tolist()
    assert stats.binom.sf(sum(missed) - 1, len(missed), 0.05) > 1e-3


@pytest.mark.parametrize(
    "name", ["pairs of groups", "dealt villages", "pairs on a network", "eligible villages"]
)
def test_randomisation_tests_hold_their_size_and_see_an_effect(name):
    trial = trials.TRIALS[name][0]()
    test = randomisation.whole_group_test if name == "pairs of groups" else randomisation.randomisation_test
    trial.mean = lambda z, share: z * (name != "pairs of groups")
    found = np.array([test(trial.experiment(seed), 39, seed).p_value for seed in range(40)])
    for level in (0.1, 0.5):
        assert stats.binomtest((found <= level).sum(), 40, level).pvalue > 1e-4
    trial.mean = lambda z, share: 4 * share
    assert test(trial.experiment(0), 199).p_value < 0.02
