"""Fits against answers that are known by other means."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from builders import (
    agree,
    assert_matches,
    experiment_with,
    least_squares,
    quick_fit,
    random_network,
    rebuilt,
    scenario_one,
    two_types,
)
from scipy import stats

import doi_model as doi
from doi_model import mu
from doi_model.inference import run
from doi_model.posterior.partition import summarise_partition
from doi_model.posterior.posterior import inside

LEARNING = 2.5  # how much wider a spillover may be, when its form has to be learned


@pytest.mark.parametrize("priors", ["auto", "paper"])
@pytest.mark.parametrize("seed", range(2))
def test_scenario_one_agrees_with_least_squares(seed, priors):
    experiment = scenario_one(seed)
    units = experiment.units
    y, z, x, exposure = units["y"], units["z"], units["x"], units["count"] / (units["size"] + 1)
    direct, slope = least_squares(y, z, exposure, x), least_squares(y, exposure, z, x)
    fit = doi.fit(experiment, "damped_share", priors, adjust=priors == "auto", thin=1)
    for effect, answer in (
        (fit.e_ate(), direct),
        (fit.e_ase(), slope * (0.5 * units["size"] / (units["size"] + 1)).mean()),
    ):
        assert abs(effect.mean - answer[0]) < answer[1] / 3
        assert effect.sd == pytest.approx(answer[1], rel=0.2)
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


@pytest.mark.parametrize("seed", range(2))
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
    slope = np.where(is_strong, 8, 1)
    told_the_types = least_squares(rest - slope * share, units["z"], share - units["z"])
    assert_matches(fit.contrast(0.6, 0.4), 0.2 * (told_the_types + [3 + slope.mean(), 0]), LEARNING)


def test_a_new_seed_keeps_the_partition_and_its_numbers(two_type_fit):
    other = doi.fit(two_type_fit.experiment, "share", seed=2, warmup=300, draws=500)
    assert (other.clusters()["cluster"] == two_type_fit.clusters()["cluster"]).mean() > 0.98


def test_the_partition_ignores_label_switching(two_type_fit):
    labels, rng = inside(two_type_fit).draws(100).labels, np.random.default_rng(0)
    switched = np.array([rng.permutation(draw.max() + 1)[draw] for draw in labels])
    first, second = summarise_partition(labels), summarise_partition(switched)
    assert np.array_equal(pd.factorize(first.labels)[0], pd.factorize(second.labels)[0])
    np.testing.assert_allclose(first.certainty, second.certainty)


def test_the_first_example_shows_its_two_types():
    experiment = doi.sample("communities")
    clusters = quick_fit(experiment, warmup=300, draws=300).clusters()["cluster"]
    assert (clusters == experiment.units["true_type"]).mean() > 0.93


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("network", ["erdos_renyi", "barabasi_albert", "small_world", "blocks", "households"])
def test_generated_truth_is_recovered(network, binary):
    experiment = doi.generate(
        doi.Recipe(
            network, 800, 4, direct=1, spillover=(1.5,), type_shares=(1,), form="any", noise=1, binary=binary
        )
    )
    fit = quick_fit(experiment, draws=300)
    y, z, x = (experiment.units[name].to_numpy() for name in "yzx")
    reached, degree = experiment.network.neighbours.apply(z) > 0, experiment.network.degree
    oracles = [least_squares(y, z, reached, x)] + [
        least_squares(y, reached, z, x, 1 - 0.5**degree) * np.mean(1 - (1 - share) ** degree)
        for share in (0.5, 0.2)
    ]
    truths = experiment.truth.e_ate, experiment.truth.e_ase, experiment.truth.e_ase_curve[4]
    for effect, truth, (_, error) in zip(
        (fit.e_ate(), fit.e_ase(), fit.e_ase(0.2)), truths, oracles, strict=True
    ):
        assert abs(effect.mean - truth) < 3.5 * error and 0.6 < effect.sd / error < 1.7


def test_auto_finds_the_form():
    fit = doi.fit(
        experiment_with(lambda count, size, z, rng: 1.0 * (2 * count >= size) * (count > 0), 0, degree=5)
    )
    assert fit.forms()["majority"] > 0.9
    step = fit.spillover_by_count(4).table()
    error = 2 / 1000**0.5  # of a difference between two halves of the units
    assert (
        step["mean"].tolist() == pytest.approx([0, 0, 1, 1, 1], abs=3.5 * error)
        and step["sd"].max() < 1.6 * error
    )


def test_forms_that_the_data_cannot_tell_apart_are_noted(units):
    fit = quick_fit(doi.Experiment(units.assign(home=units.index // 2), "y", "z", network=doi.Groups("home")))
    assert list(fit.forms().index) == ["share"]
    assert any("Left out" in note and "count" in note for note in fit.notes)


def test_adjust_keeps_being_connected_from_passing_for_spillover():
    experiment = experiment_with(lambda count, size, z, rng: 0.3 * size, 0, degree=5)
    y, count, size, *others = (experiment.units[name] for name in ("y", "count", "size", "z", "x"))
    adjusted, confounded = (
        least_squares(y, count, *others, *more) * size.mean() / 2 for more in ([size], [])
    )
    assert confounded[0] > 8 * adjusted[1]
    assert_matches(quick_fit(experiment, "count").e_ase(), adjusted)
    assert_matches(quick_fit(experiment, "count", adjust=False).e_ase(), confounded)


def test_unequal_chances_do_not_confound_the_direct_effect():
    rng = np.random.default_rng(0)
    chance = rng.choice([0.2, 0.8], 1000)
    z = 1 * (rng.random(1000) < chance)
    units = pd.DataFrame({"y": 3 * chance + z + rng.normal(size=1000), "z": z, "p": chance})
    fit = quick_fit(doi.Experiment(units, "y", "z", network=random_network(0), design=doi.Bernoulli("p")))
    assert_matches(fit.e_ate(), least_squares(units["y"], z, chance))


def test_spillover_by_arm_makes_e_ate_vary():
    fit = doi.fit(
        experiment_with(lambda count, size, z, rng: 3 * z * count / size.clip(1), 0),
        doi.Mu([mu.Share()], by_arm=True),
    )
    y, z, x, count, size = (fit.experiment.units[name] for name in ("y", "z", "x", "count", "size"))
    share = count / size.clip(1)
    for level in (0.2, 0.8):
        assert_matches(fit.e_ate(level), least_squares(y, z, z * (share - level), share, x))
    for own, arm in enumerate((1 - z, z)):
        assert_matches(fit.e_ase(treatment=own), least_squares(y, arm * share, (1 - arm) * share, z, x) / 2)


def test_each_cluster_learns_its_decay():
    graph, rng = nx.watts_strogatz_graph(1500, 4, 0.02, seed=0), np.random.default_rng(0)
    z, rate = 1 * (rng.random(1500) < 0.5), np.where(rng.random(1500) < 0.5, 0.2, 2.0)
    reach = [nx.single_source_shortest_path_length(graph, unit, 3) for unit in graph]
    received = [sum(z[j] * np.exp(-rate[i] * (d - 1)) for j, d in reach[i].items() if d) for i in graph]
    units = pd.DataFrame({"y": z + np.array(received) + 0.3 * rng.normal(size=1500), "z": z})
    fit = doi.fit(doi.Experiment(units, "y", "z", network=graph), mu.Decay(None, 3), adjust=False, chains=2)
    draws = inside(fit).draws()
    rates = np.sort(
        np.exp(draws.log_decay[draws.first_row[:-1, None] + np.outer(draws.n_kinds, [0, 1])]), axis=1
    )
    assert (
        rates.mean(axis=0) == pytest.approx([0.2, 2.0], rel=0.2) and (rates.std(axis=0) < [0.03, 0.3]).all()
    )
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
    arms = {name: level == name for name in ("pill", "shot")}
    shares = {name: ties @ arm / degree.clip(1) for name, arm in arms.items()}
    columns = [*arms.values(), *shares.values()]
    for place, name in enumerate(arms):
        direct, slope = (least_squares(y, *np.roll(columns, -first, axis=0)) for first in (place, place + 2))
        assert_matches(fit.e_ate(treatment=name), direct)
        assert_matches(
            fit.e_ase(doi.Bernoulli(0.5, level=name)), slope * (degree > 0).mean() / 2, LEARNING, 0.5
        )
    dose = rng.uniform(0, 2, 1000)
    units = pd.DataFrame({"y": 3 * dose - dose**2 + 0.2 * (ties @ dose) + noise, "z": dose})
    fit = doi.fit(doi.Experiment(units, "y", "z", network=ties, design=doi.UniformDoses(0, 2)))
    curve = fit.dose_response([0.5, 1.5]).table()
    y, received = units["y"], ties @ dose
    for point, at in zip(curve.itertuples(), (0.5, 1.5), strict=True):
        assert_matches(point, least_squares(y, dose / at, dose * (dose - at), received, degree), 2)
    assert_matches(
        fit.e_ase(), least_squares(y, received, dose, dose**2, degree) * degree.mean(), LEARNING, 0.5
    )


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
    assert not any("nan" in str(check).lower().split() for check in fit.checks())
    # The direct effect rests on the randomisation, so no prior on the clusters may move it far.
    y, z, x = (fit.experiment.units[name] for name in "yzx")
    direct, error = least_squares(y, z, x)
    assert abs(fit.e_ate().mean - direct) < 3 * error and fit.e_ate().sd < 3 * error


def test_until_converged_lengthens_a_short_run():
    fit = doi.fit(two_types(0), "share", warmup=200, draws=100, until_converged=True)
    assert fit.settings.draws > 100
    assert fit.convergence.state == "converged"
