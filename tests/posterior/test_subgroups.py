"""A subgroup's effects, and a saturation's, against least squares on those units alone."""

import numpy as np
import pandas as pd
import pytest
from builders import quick_fit, random_network

import doi_model as doi

N = 1200


def least_squares(y, columns, groups=None):
    """Slopes and their sandwich errors."""
    design = np.column_stack([*columns, np.ones(len(y))])
    loadings = np.linalg.pinv(design)
    scores = loadings * (y - design @ loadings @ y)
    scores = scores if groups is None else np.array([np.bincount(groups, row) for row in scores])
    return loadings @ y, np.linalg.norm(scores, axis=1)


@pytest.fixture(scope="module")
def on_ties():
    """Only the poor gain, and they are noisier. No covariate says who they are."""
    rng, ties = np.random.default_rng(0), random_network(0, N, 6)
    z, poor, x = rng.integers(2, size=N), rng.random(N) < 0.3, rng.normal(size=N)
    share = ties @ z / ties.sum(axis=1).clip(1)
    y = x + poor * (0.8 * z + share) + (1 + poor) * rng.normal(size=N)
    units = pd.DataFrame({"y": y, "z": z, "x": x, "poor": 1 * poor, "share": share})
    return doi.Experiment(units, "y", "z", ["x"], network=ties, design=0.5)


@pytest.fixture(scope="module")
def fit(on_ties):
    return quick_fit(on_ties, "share", draws=400)


@pytest.mark.parametrize("poor", [0, 1])
def test_a_column_that_is_no_covariate_gets_its_own_estimate_and_error(fit, poor):
    units = fit.experiment.units.query("poor == @poor")
    slopes, errors = least_squares(units["y"].to_numpy(), [units["z"], units["share"], units["x"]])
    for estimand, slope, error in zip(
        ("e_ate", "e_ase"), slopes * [1, 0.5, 0, 0], errors * [1, 0.5, 0, 0], strict=False
    ):
        found = fit.by_subgroup(estimand, "poor").loc[str(poor)]
        assert found["mean"] == pytest.approx(slope, abs=0.35 * error)
        assert found["sd"] == pytest.approx(error, rel=0.15)


def test_a_subgroups_effects_add_up_draw_by_draw(fit):
    where = {"poor": 1}
    parts = fit.e_ate(0.3, where=where).draws + fit.e_ase(0.3, where=where).draws
    np.testing.assert_allclose(fit.total_effect(0.3, where=where).draws, parts, atol=1e-9)
    np.testing.assert_array_equal(fit.e_ate(where=np.ones(N, dtype=bool)).draws, fit.e_ate(0.5).draws)


def test_one_unit_has_the_others_effect_give_or_take_the_noise(fit):
    found = fit.e_ate(where=[7])
    assert (
        found.mean == pytest.approx(fit.e_ate().mean, abs=0.1) and 1.3 < found.sd < 2.6
    )  # the residual SD is 1.4


def test_the_papers_model_pools_as_it_did(on_ties):
    fit = quick_fit(on_ties, "share", "paper")
    np.testing.assert_allclose(fit.e_ate(where={"poor": 1}).mean, fit.e_ate().mean, atol=0.05)


def test_who_gains_is_not_shrunk_towards_no_difference(on_ties):
    units = on_ties.units
    fit = quick_fit(doi.Experiment(**on_ties.arguments() | {"covariates": ["x", "poor"]}), "share", draws=400)
    found = fit.who_gains().set_index(["trait", "effect"]).loc["poor", "E-ASE"]
    (others, poor), errors = (
        np.transpose(
            [
                least_squares(part["y"].to_numpy(), [part["share"], part["z"], part["x"]])
                for _, part in units.groupby("poor")
            ],
            (2, 1, 0),
        )[0]
        / 2
    )
    assert found["mean"] == pytest.approx(poor - others, abs=0.35 * np.hypot(*errors))
    assert found["sd"] == pytest.approx(np.hypot(*errors), rel=0.2)


@pytest.mark.parametrize("family", ["gaussian", "amount"])
def test_a_weak_change_of_sign_with_the_saturation_is_not_pooled(family):
    rng, village = np.random.default_rng(1), np.arange(2000) // 25
    saturation = np.where(village % 2, 0.8, 0.3)
    z = rng.binomial(1, saturation)
    y = z * np.where(village % 2, -0.1, 0.1) + rng.normal(0, 0.3, 80)[village] + rng.normal(size=2000)
    y = np.exp(0.7 * y) if family == "amount" else y
    units = pd.DataFrame({"y": y, "z": z, "village": village, "saturation": saturation})
    design = doi.TwoStage("village", "saturation")
    fit = quick_fit(
        doi.Experiment(units, "y", "z", network=doi.Groups("village"), design=design, outcome_type=family),
        draws=300,
    )
    slopes, errors = least_squares(y, [z * (village % 2), z, village % 2], village)
    change = fit.e_ate(0.8).draws - fit.e_ate(0.3).draws
    assert change.mean() == pytest.approx(slopes[0], abs=1.5 * errors[0])  # it also compares within villages
    assert change.std() == pytest.approx(errors[0], rel=0.3)
