"""Outcomes that feed back on each other draw a warning, and friends who are merely alike do not."""

import pytest
from builders import quick_fit, rebuilt

from doi_model.simulation.kinds import make


def verdict(experiment):
    fit = quick_fit(experiment, "share", chains=1, warmup=30, draws=30)
    return next((check.verdict for check in fit.checks() if check.key == "feedback"), None)


@pytest.mark.parametrize("seed", range(3))
def test_feedback_is_told_from_friends_who_are_alike(seed):
    assert verdict(make("strong_feedback", seed)) == "warning"
    assert verdict(make("friends_alike", seed)) == "pass"


def test_treatments_two_steps_away_show_it_without_any_covariate():
    assert verdict(rebuilt(make("strong_feedback", 0, 3000, strength=2), covariates=[])) == "warning"


def test_a_covariate_that_friends_share_is_no_sign_of_it():
    """It measures their common trait with error, so a neighbour's predicts one's own outcome with no feedback."""
    experiment = make("friends_alike", 0, strength=0)
    units = experiment.units.assign(
        earlier=experiment.y - experiment.units["x"] + make("plain", 1).units["x"]
    )
    assert verdict(rebuilt(experiment, units=units, covariates=["x", "earlier"])) == "pass"


def test_independent_noise_is_not_asked_about():
    assert verdict(make("plain", 0)) is None
