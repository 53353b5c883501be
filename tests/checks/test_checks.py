"""The checks speak when they should, and their numbers match formulas and refits."""

import itertools
from copy import copy
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from builders import experiment_with, quick_fit, random_network, rebuilt, scenario_one, two_types
from scipy import stats

import doi_model as doi
from doi_model.checks import comparison
from doi_model.checks.predictive import check_prior
from doi_model.inference.diagnostics import diagnose
from doi_model.model.model import Model


def failed(fit):
    return {check.key for check in fit.checks() if check.verdict == "warning"}


def test_well_specified_fits_are_quiet(two_type_fit):
    assert two_type_fit.warnings == []
    assert any("extrapolation" in note for note in two_type_fit.notes)


def test_a_wrong_form_is_caught():
    assert "predictive" in failed(
        quick_fit(experiment_with(lambda count, size, z, rng: 2.0 * (count > 0), 0, degree=4), "count")
    )


def test_ignored_spillover_is_caught():
    assert "randomisation" in failed(quick_fit(scenario_one(0, degree=3), "none"))


def test_priors_on_the_wrong_scale_are_caught():
    experiment = scenario_one(0, transform=lambda y: 1000 * y)
    assert "design" in failed(quick_fit(experiment, "share", "paper"))
    assert check_prior(Model(experiment, "share", "paper")).verdict == "note"
    assert check_prior(Model(experiment)).verdict == "pass"


def test_a_short_run_is_caught():
    assert "convergence" in failed(doi.fit(two_types(0), warmup=0, draws=20))


def test_a_heap_of_zeros_gives_no_spike_and_a_warning():
    experiment = scenario_one(0, transform=lambda y: np.where(np.arange(1000) % 3, np.exp(y / 4), 0))
    as_amount, as_normal = (
        quick_fit(each, warmup=200, draws=300)
        for each in (experiment, rebuilt(experiment, outcome_type="gaussian"))
    )
    design = doi.design_estimates(experiment).loc["Hájek, adjusted"]
    assert min(as_amount.e_ate().sd, as_normal.e_ate().sd) > 0.7 * design["sd"]
    assert not any("heaped" in warning for warning in as_amount.warnings)
    assert any("heaped" in each and "The design alone gives" in each for each in as_normal.warnings)


def test_no_events_in_an_arm():
    experiment = scenario_one(0, n=300)
    fit = quick_fit(rebuilt(experiment, units=experiment.units.eval("y = z * (x > 0)"), outcome_type=None))
    assert np.isfinite(fit.e_ate().draws).all()
    assert any("no events" in warning for warning in fit.warnings)


def test_one_chain_and_a_constant_count_are_said_plainly():
    fit = doi.fit(scenario_one(0), "share", doi.Priors(alpha_scale=1e-12), chains=1)
    assert fit.summary().loc["n_clusters", "rhat"] == "constant"
    assert fit.e_ate().rhat == pytest.approx(1, abs=0.02)
    assert fit.checks()[0].verdict == "note"
    assert "split R-hat" in fit.notes[0] and "constant" in fit.notes[0]


def test_diagnostics_of_an_autoregression():
    noise = np.random.default_rng(0).normal(size=(4, 20_000))
    draws = 1e-20 * np.array(
        [list(itertools.accumulate(chain, lambda old, new: 0.5 * old + new)) for chain in noise]
    )
    found = diagnose(draws)
    assert found.ess == pytest.approx(draws.size / 3, rel=0.1)
    assert found.mcse == pytest.approx(2e-20 / np.sqrt(draws.size), rel=0.1)
    assert diagnose(np.repeat([[1.0], [2.0]], 100, axis=1)).rhat > 2


def test_design_estimates_follow_their_formulas(units):
    chance = np.where(units.index % 2, 0.3, 0.6)
    table = doi.design_estimates(
        doi.Experiment(
            units.assign(p=chance), "y", "z", network=doi.Groups("home"), design=doi.Bernoulli("p")
        )
    )
    up, down, y = units["z"] / chance, (1 - units["z"]) / (1 - chance), units["y"]
    assert table["mean"]["Horvitz-Thompson"] == pytest.approx(((up - down) * y).mean())
    assert table["mean"]["Hájek"] == pytest.approx(np.average(y, weights=up) - np.average(y, weights=down))


def test_horvitz_thompson_is_unbiased_under_a_two_stage_design():
    """Summed over every assignment. The first group pins both arms, so that each is a valid experiment."""
    group, total, mass = np.array([0, 0, 1, 1, 1]), 0.0, 0.0
    for rest in itertools.product([0, 1], repeat=3):
        z = np.array([0, 1, *rest])
        chance = np.mean([np.prod(np.where(rest, level, 1 - level)) for level in (0.2, 0.7)])
        y = (group == 1) * (10 + 2 * z + 5 * (sum(rest) - z) + np.arange(5) / 10)
        units = pd.DataFrame({"y": y, "z": z, "group": group})
        experiment = doi.Experiment(
            units, "y", "z", network=doi.Groups("group"), design=doi.TwoStage("group", [0.2, 0.7])
        )
        total, mass = (
            total + chance * doi.design_estimates(experiment)["mean"]["Horvitz-Thompson"],
            mass + chance,
        )
    assert total / mass == pytest.approx(2 * 3 / 5)


def null_p_values(design, repetitions, n=120):
    """With a large, uneven direct effect, outcomes that follow the degree, and no spillover."""
    ties, group, rng = random_network(0, n, 4), np.arange(n) // 4, np.random.default_rng(1)
    chance = np.linspace(0.15, 0.85, n)
    designs = {
        "coin": (doi.Bernoulli(0.5), lambda: rng.random(n) < 0.5),
        "column": (doi.Bernoulli("p"), lambda: rng.random(n) < chance),
        "fixed": (doi.FixedNumber(40), lambda: rng.permutation(n) < 40),
        "whole": (doi.WholeGroups("group", 0.5), lambda: (rng.random(n) < 0.5)[group]),
        "two-stage": (
            doi.TwoStage("group", [0.1, 0.9]),
            lambda: rng.random(n) < rng.choice([0.1, 0.9], n)[group],
        ),
    }
    network = doi.Groups("group") if design == "two-stage" else ties
    for repetition in range(repetitions):
        z = designs[design][1]()
        y = z * rng.normal(5, 2, n) + ties.sum(axis=1) ** 2 / 5 + 3 * chance + rng.exponential(size=n)
        if repetition == 0:  # reading the data takes most of the time, so later draws take the first's place
            units = pd.DataFrame({"y": y, "z": z, "p": chance, "group": group})
            first = doi.Experiment(units, "y", "z", network=network, design=designs[design][0])
        experiment = copy(first)
        experiment.y, experiment.treatment = y, replace(first.treatment, values=1.0 * z)
        yield doi.randomisation_test(experiment, 99, seed=repetition).p_value


@pytest.mark.parametrize("repetitions", [150, pytest.param(2000, marks=pytest.mark.study)])
@pytest.mark.parametrize("design", ["coin", "column", "fixed", "whole", "two-stage"])
def test_the_randomisation_test_holds_its_size(design, repetitions):
    p_values = np.array(list(null_p_values(design, repetitions)))
    print(f"\n{design}: rejects {np.mean(p_values <= 0.05):.1%} at 5%")
    for level in (0.05, 0.5):
        assert stats.binomtest((p_values <= level).sum(), repetitions, level).pvalue > 1e-4


def test_loo_matches_the_exact_linear_model():
    experiment = scenario_one(0, n=300)
    units = experiment.units
    columns = np.column_stack(
        [np.ones(300), units["z"], units["x"], units["z"] * units["x"], units["count"] / (units["size"] + 1)]
    )
    hat = columns @ np.linalg.pinv(columns)
    one_cluster = doi.PRIOR_PRESETS["paper"].replace(
        alpha_scale=1e-9, lambda_shape=1e6, lambda_scale=5e5, sigma_shape=1e6, sigma_scale=5e5
    )
    found = comparison.loo(doi.fit(experiment, "damped_share", one_cluster, adjust=False)).pointwise
    exact = stats.norm.logpdf(
        (units["y"] - hat @ units["y"]) / (1 - np.diag(hat)), 0, (1 - np.diag(hat)) ** -0.5
    )
    assert (
        abs(found.sum() - exact.sum()) < 0.6
    )  # √(5 parameters × 2 / 600 draws) is 0.13; in-sample is 5 higher
    assert np.abs(found - exact).max() < 0.15


def test_loo_prefers_the_right_model(two_type_fit):
    table = doi.compare({"none": quick_fit(two_type_fit.experiment, "none"), "share": two_type_fit})
    assert table.index[0] == "share"
    assert table["difference"]["none"] < -4 * table["difference_se"]["none"]
    with pytest.raises(doi.InputError, match="same outcomes"):
        doi.compare({"a": two_type_fit, "b": quick_fit(scenario_one(1))})


@cache
def fit_to_reweight(binary):
    recipe = doi.Recipe(
        "erdos_renyi", 50, 3, direct=1, spillover=(2,), type_shares=(1,), noise=1, binary=binary
    )
    priors = doi.Priors(intercept_sd=0.4, gamma_sd=0.1, gamma_centre_sd=0.4)
    return doi.fit(doi.generate(recipe), "share", priors, draws=4000, thin=2)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        {"gamma_centre_sd": 0.5},
        {"intercept_sd": 0.7, "gamma_sd": 0.8},
        {"sigma_scale": 1.2, "alpha_scale": 1.3, "beta_sd": 0.7},
    ],
    ids=str,
)
def test_reweighting_matches_a_refit(change, binary):
    fit = fit_to_reweight(binary)
    experiment = fit.experiment
    changes = {name: factor * fit.priors.numbers()[name] for name, factor in change.items()}
    found, refit = (
        fit.reweight(**changes),
        doi.fit(experiment, "share", fit.priors.replace(**changes), draws=4000, thin=2, seed=2),
    )
    assert found.is_reliable
    for name, key in {"E-ATE": "e_ate", "E-ASE": "e_ase"}.items():
        error = np.hypot(
            refit.effect(key).mcse, fit.effect(key).mcse * np.sqrt(len(found.weights) / found.effective_draws)
        )
        assert abs(found.table["mean"][name] - refit.effect(key).mean) < 4.5 * error
        if name == "E-ASE" and "gamma_centre_sd" in change:
            assert abs(fit.e_ase().mean - refit.e_ase().mean) > 10 * error, "the change must matter"


def test_far_priors_are_not_reweighted(two_type_fit):
    assert not two_type_fit.reweight(gamma_sd=0.1).is_reliable
    assert not two_type_fit.reweight("paper").is_reliable
    assert two_type_fit.reweight().table["mean"]["E-ATE"] == pytest.approx(two_type_fit.e_ate().mean)


def test_a_grid_reports_what_holds_and_marks_what_did_not_converge():
    fit = doi.fit(scenario_one(0, n=300, degree=4), "share", warmup=200, draws=500)
    grid = {
        "no spillover allowed": {"priors": doi.Priors(gamma_sd=1e-4, gamma_centre_sd=1e-4)},
        "short": {"draws": 10},
        "wrong": {"mu": "bogota"},
    }
    found = doi.sensitivity(fit, grid)
    assert list(found.refused) == ["wrong"]
    for phrase in (
        "E-ATE is positive throughout",
        "changes under 'no spillover allowed'",
        "'no spillover allowed' matters most",
        "left out of this: 'short'",
    ):
        assert phrase in found.conclusion()


def test_support_is_thin_far_from_the_design(two_type_fit):
    assert two_type_fit.support() > 500
    assert two_type_fit.support(0.02) < 30
