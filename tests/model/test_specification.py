"""The model's own account of itself, and the step that widens its effects."""

import numpy as np
import pandas as pd
import pytest
from builders import quick_fit, rebuilt, scenario_one

import doi_model as doi
from doi_model.exports.methods import methods_paragraph
from doi_model.model.model import Model
from doi_model.model.specification import specification_of


def kinds(experiment, **options):
    return {term.kind: term for term in specification_of(Model(experiment, **options)).terms}


def test_each_adjustment_is_named_and_can_be_turned_off_alone():
    base = scenario_one(0, n=300, degree=4)
    units = base.units.assign(p=np.where(base.units["x"].abs() > 0.7, 0.55, 0.45))
    experiment = rebuilt(base, units=units, design="p")
    terms = kinds(experiment)
    assert [terms[kind].asked_by for kind in ("covariate", "chance", "expected_exposure")] == [
        "user",
        "design",
        "default",
    ]
    for off, other in (("chance", "expected_exposure"), ("expected_exposure", "chance")):
        assert off not in (left := kinds(experiment, adjust={off: False})) and other in left
    with pytest.raises(doi.InputError, match="Choose from 'chance'"):
        Model(experiment, adjust={"size": False})


def test_a_covariates_name_decides_nothing(tmp_path):
    base = scenario_one(0, n=200, degree=4)
    experiment = rebuilt(
        base, units=base.units.rename(columns={"x": "expected income"}), covariates=["expected income"]
    )
    quick_fit(experiment, "count", adjust={"expected_exposure": False}).save(tmp_path / "run.doi")
    fit = doi.load(tmp_path / "run.doi")
    assert (
        "We adjusted for 'expected income'." in (said := methods_paragraph(fit))
        and "expected exposure" not in said
    )
    assert "Covariates: expected income [user]" in str(fit.specification)


def homes_in_villages():
    rng, village = np.random.default_rng(0), np.arange(1200) // 40
    units = pd.DataFrame({"village": village, "home": np.arange(1200) // 4, "z": village % 2})
    return units.assign(y=0.7 * rng.normal(size=30)[village] + rng.normal(size=1200))


@pytest.mark.parametrize("errors_by", [["village", "home"], ["home", "village"]])
def test_shocks_at_two_levels(errors_by):
    units = homes_in_villages()
    means = units.groupby("village")["y"].mean()
    by_hand = np.sqrt(means[::2].var() / 15 + means[1::2].var() / 15)
    fit = quick_fit(
        doi.Experiment(units, "y", "z", network=doi.Groups("home"), errors_by=errors_by), draws=500
    )
    assert 0.85 < fit.total_effect().sd / by_hand < 1.25


def test_the_papers_model_says_that_it_ignores_shocks():
    experiment = doi.Experiment(homes_in_villages(), "y", "z", network=doi.Groups("village"))
    fit = quick_fit(experiment, "none", doi.Priors(scaled=False))
    assert not fit.specification.having("shocks")
    assert any("30 groups of 'village' share shocks" in each for each in fit.warnings)
    noise = experiment.units.assign(y=np.random.default_rng(1).normal(size=1200))
    quiet = quick_fit(rebuilt(experiment, units=noise), "none", doi.Priors(scaled=False))
    assert not any("share shocks" in each for each in quiet.warnings)


@pytest.mark.parametrize("outcome", [lambda y: y, lambda y: y > 0, lambda y: np.exp(y / 2).round()])
def test_direct_effects_that_differ_between_few_groups(outcome):
    rng, group = np.random.default_rng(2), np.arange(1600) // 100
    z = 1 * (rng.random(1600) < 0.5)
    y = 1.0 * outcome((z - 0.5) * rng.normal(0.3, 0.8, 16)[group] + rng.normal(size=1600))
    units = pd.DataFrame({"group": group, "z": z, "y": y})
    by_hand = units.groupby(["group", "z"])["y"].mean().unstack().diff(axis=1)[1].sem()
    fit = quick_fit(
        doi.Experiment(units, "y", "z", network=doi.Groups("group"), design=0.5), "none", draws=400
    )
    assert 0.88 < fit.e_ate().sd / by_hand < 1.4 and fit.specification.having("groups")
