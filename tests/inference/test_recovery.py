"""Fits against answers that are known by other means."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from builders import agree, experiment_with, quick_fit, random_network, rebuilt, scenario_one, two_types
from scipy import stats

import doi_model as doi
from doi_model import mu
from doi_model.inference import run
from doi_model.posterior.partition import summarise_partition
from doi_model.posterior.posterior import inside


def near(effect, truth):
    return abs(effect.mean - truth) < 4 * effect.sd


@pytest.mark.parametrize("priors", ["auto", "paper"])
@pytest.mark.parametrize("seed", range(3))
def test_scenario_one_agrees_with_least_squares(seed, priors):
    experiment = scenario_one(seed)
    units = experiment.units
    columns = np.column_stack([units["z"], units["count"] / (units["size"] + 1), units["x"], np.ones(1000)])
    direct, slope, *_ = np.linalg.lstsq(columns, units["y"])[0]
    fit = doi.fit(experiment, "damped_share", priors, adjust=priors == "auto", thin=1)
    for effect, answer in (
        (fit.e_ate(), direct),
        (fit.e_ase(), slope * (0.5 * units["size"] / (units["size"] + 1)).mean()),
    ):
        assert abs(effect.mean - answer) < effect.sd / 3
    assert fit.clusters()["cluster"].max() == 1
    assert "One cluster" in fit.describe_clusters()


@pytest.mark.parametrize("errors_by", [False, "block"])
@pytest.mark.parametrize("priors", ["paper", "paper_bogota"])
def test_a_cluster_of_enormous_variance_does_not_derail_a_probit(priors, errors_by):
    """These priors give some clusters latent outcomes so large that they swamp any sum they are in."""
    plain = experiment_with(lambda *_: 0, seed=0, transform=lambda y: y > 0.5)
    x, n = plain.units["x"], len(plain.units)
    experiment = rebuilt(plain, units=plain.units.assign(block=np.arange(n) // 25), errors_by=errors_by)
    fit = doi.fit(experiment, "share", priors, adjust=False, warmup=500, draws=1500, thin=1)
    truth = np.mean(stats.norm.cdf(1.5 * x + 1.5) - stats.norm.cdf(1.5 * x - 1.5))
    assert fit.trace("log_likelihood").min() > n * np.log(0.5)  # what a coin toss would score
    assert fit.e_ate().draws.mean(axis=1) == pytest.approx(truth, abs=4 * 0.02)  # 0.02 is its standard error


@pytest.mark.parametrize("seed", range(3))
def test_two_types_are_found_nearly_as_well_as_by_the_true_parameters(seed):
    experiment = two_types(seed)
    units = experiment.units
    share, rest = (
        units["count"] / units["size"].clip(1),
        units["y"] - (-1 + 1.5 * units["x"] + 3 * units["z"]),
    )
    is_strong = units["received"] > share * 2
    oracle = 0.3 * stats.norm.pdf(rest, 8 * share) > 0.7 * stats.norm.pdf(rest, share)
    fit = doi.fit(experiment)
    assert ((fit.clusters()["cluster"] == 2) == is_strong).mean() > (oracle == is_strong).mean() - 0.03
    assert fit.summary().loc["n_clusters", "rhat"] <= 1.05
    assert fit.cluster_summary()["sets_it_apart"][2].startswith("stronger spillover")
    assert near(fit.e_ase(), (0.5 * np.where(is_strong, 8, 1)).mean())


def test_a_new_seed_keeps_the_partition_and_its_numbers(two_type_fit):
    other = doi.fit(two_type_fit.experiment, "share", seed=2)
    assert (other.clusters()["cluster"] == two_type_fit.clusters()["cluster"]).mean() > 0.98


def test_the_partition_ignores_label_switching(two_type_fit):
    labels, rng = inside(two_type_fit).draws(100).labels, np.random.default_rng(0)
    switched = np.array([rng.permutation(draw.max() + 1)[draw] for draw in labels])
    first, second = summarise_partition(labels), summarise_partition(switched)
    assert np.array_equal(pd.factorize(first.labels)[0], pd.factorize(second.labels)[0])
    np.testing.assert_allclose(first.certainty, second.certainty)


def test_the_first_example_shows_its_two_types():
    experiment = doi.sample()
    assert (doi.fit(experiment).clusters()["cluster"] == experiment.units["true_type"]).mean() > 0.93


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("network", ["erdos_renyi", "barabasi_albert", "small_world", "blocks", "households"])
def test_generated_truth_is_recovered(network, binary):
    experiment = doi.generate(
        doi.Recipe(
            network, 800, 4, direct=1, spillover=(1.5,), type_shares=(1,), form="any", noise=1, binary=binary
        )
    )
    fit = quick_fit(experiment, draws=300)
    assert near(fit.e_ate(), experiment.truth.e_ate)
    assert near(fit.e_ase(), experiment.truth.e_ase)
    assert near(fit.e_ase(0.2), experiment.truth.e_ase_curve[4])


def test_auto_finds_the_form():
    fit = doi.fit(
        experiment_with(lambda count, size, z, rng: 1.0 * (2 * count >= size) * (count > 0), 0, degree=5)
    )
    assert fit.forms()["majority"] > 0.9
    step = fit.spillover_by_count(4).table()
    assert (np.abs(step["mean"] - [0, 0, 1, 1, 1]) <= 4 * step["sd"] + 1e-9).all()


def test_forms_that_the_data_cannot_tell_apart_are_noted(units):
    fit = quick_fit(doi.Experiment(units.assign(home=units.index // 2), "y", "z", network=doi.Groups("home")))
    assert list(fit.forms().index) == ["share"]
    assert any("Left out" in note and "count" in note for note in fit.notes)


def test_adjust_keeps_being_connected_from_passing_for_spillover():
    experiment = experiment_with(lambda count, size, z, rng: 0.3 * size, 0, degree=5)
    assert near(quick_fit(experiment, "count").e_ase(), 0)
    assert not near(quick_fit(experiment, "count", adjust=False).e_ase(), 0)


def test_unequal_chances_do_not_confound_the_direct_effect():
    rng = np.random.default_rng(0)
    chance = rng.choice([0.2, 0.8], 1000)
    z = 1 * (rng.random(1000) < chance)
    units = pd.DataFrame({"y": 3 * chance + z + rng.normal(size=1000), "z": z, "p": chance})
    assert near(
        quick_fit(
            doi.Experiment(units, "y", "z", network=random_network(0), design=doi.Bernoulli("p"))
        ).e_ate(),
        1,
    )


def test_spillover_by_arm_makes_e_ate_vary():
    fit = doi.fit(
        experiment_with(lambda count, size, z, rng: 3 * z * count / size.clip(1), 0),
        doi.Mu([mu.Share()], by_arm=True),
    )
    assert near(fit.e_ate(0.2), 3.6) and near(fit.e_ate(0.8), 5.4)
    assert near(fit.e_ase(treatment=1), 1.5) and near(fit.e_ase(), 0)


def test_each_cluster_learns_its_decay():
    graph, rng = nx.watts_strogatz_graph(1500, 4, 0.02, seed=0), np.random.default_rng(0)
    z, rate = 1 * (rng.random(1500) < 0.5), np.where(rng.random(1500) < 0.5, 0.2, 2.0)
    reach = [nx.single_source_shortest_path_length(graph, unit, 3) for unit in graph]
    received = [sum(z[j] * np.exp(-rate[i] * (d - 1)) for j, d in reach[i].items() if d) for i in graph]
    units = pd.DataFrame({"y": z + np.array(received) + 0.3 * rng.normal(size=1500), "z": z})
    fit = doi.fit(doi.Experiment(units, "y", "z", network=graph), mu.Decay(None, 3), adjust=False, chains=2)
    draws = inside(fit).draws()
    rates = np.sort(np.exp(draws.log_decay[draws.first_row[:-1, None] + [0, 1]]), axis=1)
    assert (np.abs(rates.mean(axis=0) - [0.2, 2.0]) < 4 * rates.std(axis=0)).all()
    assert rates[:, 0].max() < rates[:, 1].min()


def test_levels_and_doses_are_recovered():
    rng, ties = np.random.default_rng(0), random_network(0, degree=5)
    degree, noise = ties.sum(axis=1), rng.normal(size=1000)
    level = rng.choice(["placebo", "pill", "shot"], 1000)
    y = (
        1.0 * (level == "pill")
        - 2 * (level == "shot")
        + 2 * (ties @ (level == "shot")) / degree.clip(1)
        + noise
    )
    fit = doi.fit(doi.Experiment(pd.DataFrame({"y": y, "z": level}), "y", "z", network=ties))
    assert near(fit.e_ate(treatment="pill"), 1) and near(fit.e_ate(treatment="shot"), -2)
    assert near(fit.e_ase(doi.Bernoulli(0.5, level="shot")), (degree > 0).mean()) and near(
        fit.e_ase(doi.Bernoulli(0.5, level="pill")), 0
    )
    dose = rng.uniform(0, 2, 1000)
    units = pd.DataFrame({"y": 3 * dose - dose**2 + 0.2 * (ties @ dose) + noise, "z": dose})
    fit = doi.fit(doi.Experiment(units, "y", "z", network=ties, design=doi.UniformDoses(0, 2)))
    curve = fit.dose_response([0.5, 1.5]).table()
    assert (np.abs(curve["mean"] - [1.25, 2.25]) < 4 * curve["sd"]).all()
    assert near(fit.e_ase(), 0.2 * degree.mean())


@pytest.mark.parametrize("factor", [1e4, 1e-7])
def test_effects_follow_the_outcomes_scale(factor):
    experiment = scenario_one(0)
    units = experiment.units.assign(
        y=factor * (experiment.units["y"] + 5), x=1e6 + 1000 * experiment.units["x"]
    )
    plain, scaled = doi.fit(experiment, thin=1), doi.fit(rebuilt(experiment, units=units), thin=1)
    for name in ("e_ate", "e_ase"):
        assert agree(scaled.effect(name), plain.effect(name), factor)
        assert scaled.effect(name).sd == pytest.approx(factor * plain.effect(name).sd, rel=0.15)


@pytest.mark.parametrize("binary", [False, True])
def test_draws_depend_on_the_seed_alone(binary, monkeypatch):
    experiment = doi.generate(doi.Recipe(n_units=200, binary=binary))
    whole = quick_fit(experiment, threads=1)
    assert not np.array_equal(whole.e_ase().draws, quick_fit(experiment, seed=2).e_ase().draws)
    monkeypatch.setattr(run, "_UNIT_SWEEPS_PER_BLOCK", 1)
    pieces = quick_fit(experiment, threads=2, draws=30).extend(70)
    assert np.array_equal(whole.e_ase().draws, pieces.e_ase().draws)
    assert np.array_equal(whole.e_ate(0.2).draws, pieces.e_ate(0.2).draws)


def test_labels_stay_within_their_budget(monkeypatch):
    monkeypatch.setattr(run, "LABEL_BUDGET", 100_000)
    fit = quick_fit(scenario_one(0), "share", draws=150).extend(250)
    assert inside(fit).draws().labels.size <= 100_000
    assert fit.e_ase().draws.shape == (2, 400)
    np.testing.assert_allclose(fit.e_ase(0.5).draws, fit.e_ase().draws[:, ::8])


def test_there_is_no_cap_on_the_clusters():
    fit = quick_fit(
        rebuilt(doi.generate(doi.Recipe(binary=True)), errors_by=False),
        "share",
        doi.Priors(alpha_shape=1000, alpha_scale=0.5),
        chains=1,
        warmup=12,
        draws=4,
        thin=1,
    )
    assert fit.trace("n_clusters").min() > 300


@pytest.mark.parametrize("priors", ["paper_bogota", "paper_stereolithography"])
@pytest.mark.parametrize("binary", [False, True])
def test_vague_priors_do_not_overflow(binary, priors):
    fit = quick_fit(doi.generate(doi.Recipe(n_units=60, binary=binary)), "share", priors, draws=3000)
    assert np.isfinite(fit.summary()["mean"]).all()
    assert np.isfinite(fit.clusters().to_numpy()).all()
    assert isinstance(fit.warnings, list)


def test_until_converged_lengthens_a_short_run():
    fit = doi.fit(two_types(0), "share", warmup=200, draws=100, until_converged=True)
    assert fit.settings.draws > 100
    assert fit.convergence.state == "converged"
