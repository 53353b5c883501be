"""Experiments with the features of real ones. The paper's additive model with independent errors fails each test."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from builders import assert_matches, least_squares, quick_fit, rebuilt, scenario_one
from scipy import stats
from scipy.sparse import csgraph

import doi_model as doi
from doi_model.checks.comparison import smooth
from doi_model.mu.column import evaluate
from doi_model.mu.terms import bind
from doi_model.posterior import learned
from doi_model.posterior.posterior import inside
from doi_model.results.table import leads
from doi_model.simulation.kinds import KINDS, make


def short_fit(experiment, *arguments, **options):
    return doi.fit(
        experiment, *arguments, **{"chains": 1, "warmup": 60, "draws": 200, "threads": 1} | options
    )


def told_the_truth(kind, experiment):
    """An effect, and least squares for it on the true model of this kind."""
    y, z, x = (experiment.units[name].to_numpy() for name in "yzx")
    ties = experiment.network.neighbours.matrix
    share, reached = ties @ z / ties.sum(axis=1).clip(1), (ties.sum(axis=1) > 0).mean()
    if kind == "whole_groups":
        return "total", least_squares(y, z, x, groups=experiment.groups("group"))
    if kind == "strata":
        priority = (experiment.units["stratum"] == "priority").to_numpy()
        return "e_ate", least_squares(y, z, z * (priority - priority.mean()), priority, share, x)
    if kind == "untreated_only":
        return "e_ase", least_squares(y, (1 - z) * share, z, x) * reached / 2
    if kind == "friends_of_friends":
        second = csgraph.shortest_path(ties, unweighted=True) == 2
        further, expected = (second @ each / second.sum(axis=1).clip(1) for each in (z, np.full(len(z), 0.5)))
        near = share / (reached / 2)  # so that the two slopes add up to E-ASE
        return "e_ase", least_squares(
            y, near, further / expected.mean() - near, z, x, expected, ties.sum(axis=1) > 0
        )
    return "e_ate", least_squares(y, z, share, x)


@pytest.mark.parametrize(
    "kind", ["whole_groups", "strata", "few_respond", "untreated_only", "friends_of_friends"]
)
def test_the_fit_is_near_least_squares_on_the_true_model_and_as_sure(kind):
    """A pairing on the same data shows in three data sets what coverage would need hundreds for."""
    ratios = []
    for seed in range(3):
        key, oracle = told_the_truth(kind, experiment := make(kind, seed))
        effect = short_fit(experiment, KINDS[kind].mu, draws=400).effect(key)
        assert_matches(effect, oracle, widest=4, narrowest=0.7)
        ratios.append(effect.sd / oracle[1])
    assert np.median(ratios) < (2.2 if key == "e_ase" else 1.25)  # the spillover's form has to be learned


@pytest.mark.parametrize("kind", ["villages", "schools"])
def test_shared_shocks_give_about_the_cluster_robust_width(kind):
    ratios, shares = [], []
    for seed in range(8):
        fit = short_fit(experiment := make(kind, seed), "share")
        y, z, x = (experiment.units[name].to_numpy() for name in "yzx")
        share = experiment.network.neighbours.apply(z) / experiment.network.degree.clip(1)
        error = least_squares(y, share, z, x, groups=experiment.groups(experiment.design.column))[1]
        ratios.append(fit.e_ase().sd / (error * np.mean(experiment.design.saturations)))
        shares.append(fit.shared_variance().mean)
    assert 0.75 < np.mean(ratios) < 1.3
    assert abs(np.mean(shares) - 0.15) < 0.01 + 4 * np.std(shares) / 8**0.5
    assert "of the unexplained variance" in learned.shared_sentence(fit)


@pytest.mark.parametrize("unseen", ["units without ties", "a rare first category"])
def test_a_kind_of_unit_that_one_arm_lacks_leaves_the_direct_effect_as_sharp_as_least_squares(unseen):
    rng, n = np.random.default_rng(0), 1000
    graph = nx.random_regular_graph(4, n, seed=0)
    z, kind = rng.integers(2, size=n), rng.choice(["b", "c"], n)
    if unseen == "units without ties":
        graph.remove_edges_from(list(graph.edges(range(8))))
    else:
        kind[:8] = "a"
    z[:8] = 0
    units = pd.DataFrame({"z": z, "kind": kind, "y": z + rng.normal(size=n)})
    experiment = doi.Experiment(units, "y", "z", ["kind"], network=nx.to_scipy_sparse_array(graph, range(n)))
    assert short_fit(experiment).e_ate().sd == pytest.approx(2 / n**0.5, rel=0.25)


def test_large_groups_that_drew_no_treatment_leave_the_direct_effect_as_sharp_as_least_squares():
    rng, sizes = np.random.default_rng(0), np.r_[220, 200, 170, 130, np.arange(12, 38)]
    group = np.repeat(np.arange(30), sizes)
    saturation = np.r_[np.zeros(6), np.resize([0.35, 0.7], 24)][group]
    z = rng.binomial(1, saturation)
    y = z + rng.normal(0, 0.3, 30)[group] + rng.normal(size=len(z))
    units = pd.DataFrame({"y": y, "z": z, "group": group, "saturation": saturation})
    design = doi.TwoStage("group", "saturation")
    effect = short_fit(doi.Experiment(units, "y", "z", network=doi.Groups("group"), design=design)).e_ate()
    within_groups = 1 / np.sqrt((saturation * (1 - saturation)).sum())
    assert np.ptp(effect.interval()) < 1.4 * 3.92 * within_groups and abs(effect.mean - 1) < 3.3 * effect.sd


@pytest.mark.parametrize("spread", [0, 0.8])
def test_direct_effects_that_differ_by_village_get_the_width_of_the_villages_own_contrasts(spread):
    ratios = []
    for seed in range(5):
        rng, group, z = np.random.default_rng(seed), np.repeat(np.arange(40), 24), np.arange(960) % 2
        y = z * rng.normal(1, spread, 40)[group] + rng.normal(0, 0.4, 40)[group] + rng.normal(size=960)
        units = pd.DataFrame({"y": y, "z": z, "group": group})
        fit = short_fit(doi.Experiment(units, "y", "z", network=doi.Groups("group"), design=0.5), "none")
        ratios.append(fit.e_ate().sd / stats.sem(np.bincount(group, y * (2 * z - 1)) / 12))
        assert not spread or "widened to match" in learned.shared_sentence(fit)
    assert 0.85 < np.mean(ratios) < 1.2


def test_the_village_as_a_covariate_does_not_absorb_the_spillover():
    plain = make("villages", 0)
    fit = short_fit(rebuilt(plain, covariates=["x", "village"], categorical=["village"]))
    np.testing.assert_array_equal(fit.e_ase().draws, short_fit(plain).e_ase().draws)
    assert any("'village' is set aside" in note for note in fit.notes)


def test_a_tail_of_responders_is_no_skew():
    rng, plain = np.random.default_rng(0), make("plain", 0)
    y = rng.normal(size=1000) + 6 * plain.treatment.values * (rng.random(1000) < 0.1)
    fit = short_fit(rebuilt(plain, units=plain.units.assign(y=y), truth=None))
    assert all(check.verdict == "pass" for check in fit.checks() if check.key in ("outcome", "predictive"))
    assert_matches(fit.e_ate(), least_squares(y, plain.treatment.values), narrowest=0.7)


def test_shocks_can_be_turned_off_or_asked_for():
    experiment = make("villages", 0, 300)

    def has_shocks(experiment, *arguments):
        return inside(short_fit(experiment, *arguments, draws=5)).model.blueprint.shocks is not None

    assert has_shocks(experiment, "none") and has_shocks(experiment, "auto", "paper")
    assert not has_shocks(rebuilt(experiment, errors_by=False)) and not has_shocks(
        experiment, "share", "paper"
    )
    assert has_shocks(rebuilt(experiment, errors_by="village"), "share", "paper")
    paper = inside(short_fit(experiment, "share", "paper", draws=5)).model
    assert [feature.role for feature in paper.features] == ["level", "slope"]


def test_correlation_along_the_network_widens_as_it_should_and_only_there():
    errors, sds = [], []
    for seed in range(30):
        fit = short_fit(experiment := make("friends_alike", seed, 500), "share", draws=100)
        errors.append(fit.e_ase().mean - experiment.truth.e_ase)
        sds.append(fit.e_ase().sd)
    assert 0.55 < np.sqrt(np.mean(np.square(errors))) / np.mean(sds) < 1.45  # 3.5 standard errors
    assert "more alike" in learned.shared_sentence(fit)
    assert learned.shared_sentence(short_fit(doi.sample("two_types"))) == ""


def test_whole_groups_give_their_total_effect_and_nothing_else():
    experiment = make("whole_groups", 0)
    fit, without = short_fit(experiment), short_fit(experiment, "none")
    np.testing.assert_allclose(fit.total_effect().draws, without.e_ate().draws)
    assert [lead.of.effect for lead in leads(fit)] == ["total"] and fit.summary().index[0] == "Total effect"
    assert fit.overall_effect().mean == pytest.approx(0.5 * fit.total_effect().mean)
    for question in (fit.e_ate, fit.e_ase, fit.curve, fit.unit_effects, lambda: fit.overall_effect(0.3)):
        with pytest.raises(doi.InputError, match="cannot be told apart"):
            question()
    assert len(fit.checks()) >= 7 and fit.clusters()["spillover"].isna().all() and "Total" in repr(fit)


def test_extrapolation_is_a_warning_with_a_covered_contrast():
    fit = short_fit(make("saturating", 0))
    assert any("extrapolation" in warning and "instead of" in warning for warning in fit.warnings)
    assert [lead.of.effect for lead in leads(fit)] == ["e_ate", "covered", "e_ase"]
    assert not any("extrapolation" in warning for warning in short_fit(make("small", 0)).warnings)


def test_a_saturation_trial_supports_its_saturations_and_not_beyond():
    fit = short_fit(make("villages", 0), draws=5)
    assert min(fit.support(share) for share in (0, 0.35, 0.7)) > 100 and fit.support(1.0) < 30


def test_what_was_learned_is_said():
    def said(kind):
        return " ".join(learned.form_sentences(short_fit(make(kind, 0, 4000))))

    assert "differs by a unit's own treatment" in said("untreated_only")
    assert "spillover travels beyond direct neighbours (probability over" in said("friends_of_friends")
    assert "differ in their direct effect" in short_fit(make("few_respond", 0)).describe_clusters()


def test_who_gains():
    table = short_fit(make("trait", 0, 3000)).who_gains().set_index(["trait", "effect"])
    assert list(table.index[table["is_clear"]]) == [("trait", "E-ASE")]
    alarms = sum(short_fit(make("plain", seed, 400)).who_gains()["is_clear"].any() for seed in range(10))
    assert alarms <= stats.binom.ppf(0.999, 10, 0.05)


def test_travel_leaves_out_a_units_own_treatment():
    graph = nx.random_geometric_graph(40, 0.25, seed=0)
    units = pd.DataFrame({"y": np.linspace(-1, 1, 40), "z": np.arange(40) % 2})
    experiment, ties = doi.Experiment(units, "y", "z", network=graph), nx.to_numpy_array(graph)
    walk = ties / ties.sum(axis=1, keepdims=True).clip(1)
    wanted = sum(0.8**k * np.linalg.matrix_power(walk, k + 1) for k in range(16))
    np.fill_diagonal(wanted, 0)
    (column,) = bind(doi.Mu([doi.mu.Travel(0.8)]), experiment)
    np.testing.assert_allclose(evaluate([column], experiment.treatment, np.eye(40))[0], wanted, atol=1e-12)
    np.testing.assert_allclose(column.transposed(np.eye(40)), wanted.T, atol=1e-12)


def test_a_probit_under_a_two_stage_design_matches_sampled_assignments():
    experiment = make("schools", 0, 300)
    units = experiment.units.assign(y=experiment.y > np.median(experiment.y))
    fit = quick_fit(rebuilt(experiment, units=units, outcome_type=None), doi.mu.Travel(0.55), draws=4)
    drawn = experiment.assignment().draw(np.random.default_rng(0), 200, balanced=True)
    sampled = np.array([fit.a_case(each).mean for each in drawn.T])
    assert abs(fit.e_ase().mean - sampled.mean()) < 4 * sampled.std() / 200**0.5


def test_subgroups_and_assignments_mean_the_units_meant():
    experiment = scenario_one(0, n=60)
    table = experiment.units.assign(id=np.random.default_rng(0).permutation(60), degree=np.arange(60) % 2)
    experiment = doi.Experiment(table, "y", "z", ["x"], "id", experiment.network.neighbours.matrix)
    fit, high = quick_fit(experiment, "share", draws=10), table["x"] > 0
    wanted = fit.e_ate(where=list(table["id"][high])).draws
    for where in (high, high.astype(int), high.to_numpy(), high.set_axis(table["id"]).sort_index()):
        np.testing.assert_array_equal(fit.e_ate(where=where).draws, wanted)
    with pytest.raises(doi.InputError, match="row numbers or the ids"):
        fit.e_ate(where=high.sample(frac=1, random_state=0))
    np.testing.assert_array_equal(fit.a_case(list(table["z"])).draws, fit.a_case().draws)
    assert fit.by_subgroup("e_ate", "degree")["units"].tolist() == [30, 30]
    for draws in range(2, 20):
        fit.effect("e_ase", 0.2, draws=draws)
    assert len(inside(fit)._thinned) <= 3


def test_a_subclass_of_a_term_is_saved_as_a_custom_mu(tmp_path):
    class Mine(doi.mu.OrderShares):
        pass

    fit = quick_fit(scenario_one(0, n=100, degree=3), Mine(), draws=10)
    fit.save(tmp_path / "run.doi")
    assert doi.load(tmp_path / "run.doi").e_ase().mean == fit.e_ase().mean
    with pytest.raises(doi.InputError, match="functions="):
        doi.load(tmp_path / "run.doi").e_ase(0.1)
    assert doi.load(tmp_path / "run.doi", {"shares by order": Mine()}).e_ase(0.1).mean == fit.e_ase(0.1).mean


def test_one_flat_tail_leaves_the_other_units_smoothed():
    ratios = np.random.default_rng(0).normal(size=(3, 400))
    weights, k = smooth(np.vstack([ratios, np.minimum(ratios[0], 0)]))
    np.testing.assert_allclose(weights[:3], smooth(ratios)[0])
    assert np.isfinite(k).all()
