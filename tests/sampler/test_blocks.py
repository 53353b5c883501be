"""Absorbed levels against least squares with a column for each, and kinds of unit that follow blocks."""

import numpy as np
import pandas as pd
import pytest
from builders import random_network, rebuilt
from scipy import sparse

import doi_model as doi
from doi_model.checks.comparison import loo
from doi_model.inference.run import Settings, sample, start_run
from doi_model.model.model import Model
from doi_model.plots.cluster_curves import cluster_curves
from doi_model.posterior.posterior import inside
from doi_model.posterior.provisional import ClusterTracker
from doi_model.sampler.communities import find_communities
from doi_model.sampler.factors import factor_fields
from doi_model.simulation import kinds
from doi_model.simulation.coverage import adjusted_rand_index


def dummies(codes):
    return 1.0 * (codes == np.unique(codes)[1:, None])


def short_fit(experiment, **options):
    return doi.fit(experiment, chains=2, warmup=100, draws=300, threads=1, **options)


def agreement(fit):
    units = fit.experiment.units
    reachable = units.groupby("village")["z"].transform("max") > 0 if "village" in units else slice(None)
    return adjusted_rand_index(fit.clusters()["cluster"][reachable], units["true_type"][reachable])


def test_nested_factors_share_a_tower_and_crossed_ones_do_not():
    unit = np.arange(24)
    fields = factor_fields(
        [unit // 4, unit % 3, unit // 12, unit // 2], np.ones((1, 24)), np.array([0, 24]), 0
    )
    towers = np.split(fields["towers"], fields["tower_start"][1:-1])
    assert [each.tolist() for each in towers] == [[3, 0, 2], [1]] and fields["kind_tower"].tolist() == [3, 0]
    assert np.array_equal(fields["above"][fields["groups"][[3, 0]]], fields["groups"][[0, 2]])


@pytest.mark.parametrize("outcome", ["gaussian", "probit", "count"])
def test_pairs_of_schools_are_compared_within_their_pair(outcome):
    rng, school = np.random.default_rng(0), np.arange(1500) // 25
    pair = school // 2
    z = 1 * (rng.integers(2, size=30)[pair] == school % 2)
    latent = 0.3 * z + rng.normal(0, 1, 30)[pair] + rng.normal(0, 0.2, 60)[school] + rng.normal(size=1500)
    y = {"gaussian": latent, "probit": 1 * (latent > 0), "count": rng.poisson(np.logaddexp(0, latent + 1))}[
        outcome
    ]
    experiment = doi.Experiment(
        pd.DataFrame({"y": y, "z": z, "school": school, "pair": pair}), "y", "z", network=doi.Groups("school"),
        design=doi.WholeGroups("school", within="pair", exact=True), outcome_type=outcome,
    )  # fmt: skip
    gaps = np.bincount(pair, y * (2 * z - 1)) / 25
    fit, error = short_fit(experiment), gaps.std(ddof=1) / np.sqrt(30)
    effect = fit.total_effect()
    assert abs(effect.mean - gaps.mean()) < 0.5 * error and 0.75 < effect.sd / error < 1.3
    assert effect.ess > 150 and fit.specification.having("blocks")[0].columns == ("30 blocks of 'pair'",)


@pytest.fixture(scope="module")
def confounded():
    """Two crossed covariates of 60 and 40 categories. The first was a stratum, which the design does not say."""
    rng = np.random.default_rng(1)
    place, job, level = rng.integers(60, size=1000), rng.integers(40, size=1000), rng.normal(size=60)
    z = 1 * (rng.random(1000) < np.where(level > 0, 0.75, 0.25)[place])
    y = 0.5 * z + 0.6 * level[place] + rng.normal(size=40)[job] + rng.normal(size=1000)
    units = pd.DataFrame({"y": y, "z": z, "place": place, "job": job})
    return doi.Experiment(units, "y", "z", categorical=["place", "job"], network=random_network(1, 1000, 5))


def test_many_categories_are_absorbed_and_give_the_fixed_effects_answer(confounded, tmp_path):
    units, fit = confounded.units, short_fit(confounded, mu="none")
    assert list(confounded.covariates.absorbed) == ["place", "job"] and not confounded.covariates.values
    columns = [*dummies(units["place"].to_numpy()), *dummies(units["job"].to_numpy())]
    design = np.column_stack([units["z"], np.ones(1000), *columns])
    slopes, squares = np.linalg.lstsq(design, units["y"])[:2]
    error = np.sqrt(squares[0] / (1000 - 100) * np.linalg.inv(design.T @ design)[0, 0])
    assert abs(fit.e_ate().mean - slopes[0]) < 0.4 * error and 0.85 < fit.e_ate().sd / error < 1.15
    assert inside(fit).model.n_shared_columns < 5
    fit.save(tmp_path / "run.doi")
    assert np.array_equal(
        doi.load(tmp_path / "run.doi").extend(5).trace("e_ate"), fit.extend(5).trace("e_ate")
    )


def test_the_papers_priors_keep_a_column_for_each_category(confounded):
    model = Model(confounded, "share", "paper", adjust=False)
    assert len(model.blueprint.regressors) == 59 + 39 and not model.blueprint.factors
    assert not model.blueprint.seeks_kinds


def test_thousands_of_categories_are_accepted():
    rng, home = np.random.default_rng(2), np.arange(6000) // 3
    z = rng.integers(2, size=6000)
    units = pd.DataFrame(
        {"y": z + 3 * rng.normal(size=2000)[home] + rng.normal(size=6000), "z": z, "home": home}
    )
    experiment = doi.Experiment(units, "y", "z", categorical="home", network=random_network(2, 6000, 3))
    effect = doi.fit(experiment, "none", chains=1, warmup=30, draws=100).e_ate()
    assert abs(effect.mean - 1) < 4 * effect.sd < 0.2


def test_a_covariate_that_fixes_the_arm_is_set_aside(confounded):
    units = confounded.units.assign(code=7 - 2 * confounded.units["z"], x=np.linspace(0, 1, 1000))
    units["room"] = units["job"] % 3 * 2 + units["z"]
    found = rebuilt(confounded, units=units, covariates=["code", "x"], categorical=["room"]).covariates
    assert found.repeats == ["code", "room"] and list(found.values) == ["x"]
    assert "'code' repeats the treatment" in found.notes[0]


def test_planted_communities_are_found():
    rng, block = np.random.default_rng(0), np.arange(900) // 150
    ties = np.triu(rng.random((900, 900)) < np.where(block == block[:, None], 7 / 150, 1 / 900), 1)
    found = find_communities(sparse.csr_array(1.0 * (ties + ties.T)))
    assert adjusted_rand_index(pd.Series(found), pd.Series(block)) > 0.93


@pytest.fixture(scope="module")
def villages():
    return short_fit(kinds.make("village_types", 0))


def test_villages_of_two_kinds_are_found_and_counted(villages):
    table = villages.cluster_summary()
    assert len(table) == 2 and agreement(villages) > 0.7
    assert table["who"].str.fullmatch(r"about \d\d of 75 villages").all()
    assert abs(int(table["who"][2].split()[1]) - 25) < 10 and table["who"][2] in villages.describe_clusters()
    for cluster, truth in enumerate([0, 1]):
        half = inside(villages).clusters.curve(cluster).table().iloc[5]
        assert abs(half["mean"] - truth) < 4 * half["sd"] < 0.6
    assert [trace.name for trace in cluster_curves(villages).data if trace.name][1].endswith("75 villages")


def test_a_fit_with_kinds_is_checked_saved_and_run_on(villages, tmp_path):
    draws = inside(villages).draws()
    rows = draws.labels + draws.first_row[:-1, None]
    assert np.array_equal(
        np.bincount(rows.ravel(), minlength=len(draws.sizes)),
        draws.sizes,
    )
    assert not [
        check.key for check in villages.checks() if check.verdict == "warning" and check.key == "predictive"
    ]
    assert loo(villages).pointwise.mean() == pytest.approx(-0.5 * np.log(2 * np.pi * np.e), abs=0.07)
    villages.save(tmp_path / "run.doi")
    again = doi.load(tmp_path / "run.doi")
    assert again.describe_clusters() == villages.describe_clusters()
    assert np.array_equal(again.extend(5).trace("e_ase"), villages.extend(5).trace("e_ase"))


@pytest.mark.parametrize("outcome", ["gaussian", "ordinal"])
def test_the_young_are_found_and_named(outcome):
    experiment = kinds.make("young", 0, strength=1.5)
    if outcome == "ordinal":
        units = experiment.units.assign(y=1 + np.searchsorted([-1, 0, 1, 2, 3], experiment.y))
        experiment = rebuilt(experiment, units=units, outcome_type=outcome)
    fit = short_fit(experiment)
    assert agreement(fit) > 0.75
    assert fit.cluster_summary()["who"].str.match(r"those whose 'age' is under about 3[2-8]$").sum() == 1


def test_communities_are_coloured_during_warm_up():
    experiment = kinds.make("community_types", 0)
    run = start_run(Model(experiment), Settings(chains=4, warmup=40, draws=1))
    tracker = ClusterTracker(run, np.arange(experiment.n_units))
    numbers = tracker.clusters(next(sample(run, 1)))
    assert adjusted_rand_index(numbers, experiment.units["true_type"].reset_index(drop=True)) > 0.75


def test_a_few_units_that_respond_on_their_own_are_found_beside_the_villages():
    experiment, rng = kinds.make("village_types", 1), np.random.default_rng(0)
    responds = (rng.random(experiment.n_units) < 0.1) & (experiment.treatment.values == 1)
    fit = short_fit(rebuilt(experiment, units=experiment.units.assign(y=experiment.y + 7 * responds)))
    table, cluster = fit.cluster_summary(), fit.clusters()["cluster"].to_numpy()
    assert (table["who"] != "").tolist() == [True, True, False]
    assert ((cluster == 3) == responds).mean() > 0.99


@pytest.mark.parametrize("kind", ["communities_alike", "villages_alike"])
def test_blocks_that_differ_only_in_level_are_one_kind(kind):
    fit = short_fit(kinds.make(kind, 1))
    assert len(fit.cluster_summary()) == 1 and "could have been missed" in fit.describe_clusters()
    assert fit.e_ase().sd < 0.2


def test_luck_that_friends_share_does_not_pass_for_kinds():
    blueprints = [Model(kinds.make("friends_alike", seed)).blueprint for seed in range(8)]
    assert sum(each.blocking is not None for each in blueprints) <= 3


@pytest.mark.study
@pytest.mark.parametrize("kind", ["community_types", "village_types", "young"])
def test_kinds_are_found_over_many_data_sets(kind):
    assert np.mean([agreement(short_fit(kinds.make(kind, seed))) for seed in range(30)]) > 0.75


def test_a_probits_curve_does_not_pass_for_kinds_along_a_covariate():
    blocking = Model(kinds.make("village_types_binary", 0)).blueprint.blocking
    assert (blocking.form, blocking.name) == ("groups", "village")
