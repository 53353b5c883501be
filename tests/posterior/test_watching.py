"""What a run shows before it ends, and strategies side by side."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from builders import quick_fit, scenario_one
from villages import village_table, village_trial

import doi_model as doi
from doi_model.inference.options import FitOptions
from doi_model.inference.run import sample
from doi_model.posterior.posterior import inside
from doi_model.posterior.provisional import ClusterTracker, renumbered, running_estimates
from doi_model.posterior.strategies import compare_strategies, usual_strategies


def test_clusters_keep_their_numbers_when_labels_switch():
    earlier = np.repeat([0, 1, 2], [5, 4, 3])
    for switch in itertools.permutations(range(3)):
        np.testing.assert_array_equal(renumbered(np.array(switch)[earlier], earlier), earlier)
    assert list(renumbered(np.repeat([0, 1], [9, 3]), earlier)) == [0] * 9 + [2] * 3
    assert list(renumbered(np.repeat([3, 0, 2, 1], [4, 1, 4, 3]), earlier)[3:6]) == [0, 3, 1]


def test_colours_hold_from_warm_up_to_the_finished_fit():
    experiment = doi.sample()
    run = FitOptions("share", warmup=150, draws=150, thin=1).start(experiment)
    tracker, frames = ClusterTracker(run, np.arange(experiment.n_units)), []
    for done in range(50, 301, 50):
        *_, run = sample(
            replace(run, settings=replace(run.settings, warmup=min(done - 1, 150), draws=max(done - 150, 1)))
        )
        frames.append(tracker.clusters(run))
    frames.append(doi.Fit(run).clusters()["cluster"].reset_index(drop=True))
    assert all((before == after).mean() > 0.8 for before, after in itertools.pairwise(frames))
    assert (frames[0] == experiment.units["true_type"].to_numpy()).mean() > 0.8


def test_the_running_estimate_ends_at_the_fits(two_type_fit):
    table, draws = (
        running_estimates(inside(two_type_fit).run, "e_ase"),
        two_type_fit.trace("e_ase", warmup=True),
    )
    assert list(table.iloc[-1]) == pytest.approx(
        [two_type_fit.e_ase().mean, *two_type_fit.e_ase().interval()]
    )
    assert table["mean"][400] == pytest.approx(draws[:, 200:400].mean())


@pytest.mark.parametrize("seed", range(4))
def test_strategies_that_truly_tie_have_no_winner(seed):
    """Villages are alike and spillover is linear, so only the number treated matters: here 99, rounded from 98.7."""
    fit = quick_fit(village_trial(table=village_table(seed=seed)), "share")
    strategies = usual_strategies(0.329) | {
        "Fixed": doi.FixedNumber(share=0.329),
        "Whole": doi.WholeGroups("village", 0.329),
    }
    found = compare_strategies(fit, strategies)
    assert found.sentence.startswith("No strategy stands out") and found.about["probability_best"].max() < 0.6


def test_a_truly_better_strategy_is_named_with_all_three_effects():
    fit, strategies = quick_fit(scenario_one(0, n=400), "damped_share"), usual_strategies()
    found = compare_strategies(fit, strategies)
    assert found.sentence.startswith("'Best connected first' is clearly")
    assert compare_strategies(fit, strategies, False).sentence.startswith(
        "'Least connected first' is clearly"
    )
    for name, ask in (("E-ATE", fit.e_ate), ("E-ASE", fit.e_ase), ("Overall effect", fit.overall_effect)):
        assert list(found.effects[name]["mean"]) == pytest.approx(
            [ask(each).mean for each in strategies.values()]
        )
