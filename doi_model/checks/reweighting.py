"""The effects under other priors, by Pareto-smoothed reweighting of the draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from doi_model.base.arrays import Array
from doi_model.base.cached import once_each
from doi_model.checks.comparison import reliable_k, smooth
from doi_model.model.model import Model
from doi_model.model.priors import Priors, as_priors
from doi_model.posterior.posterior import Posterior, inside, traced_effects
from doi_model.sampler.draws import Draws
from doi_model.sampler.state import Hyper

_RELIABLE_SHARE = 0.1


def _log_normal(values: Array, mean: Array | float, sd: Array | float) -> Array:
    """0 where an SD of 0 fixes the value."""
    usable = np.where(np.asarray(sd) > 0, sd, 1.0)
    return (-0.5 * ((values - mean) / usable) ** 2 - np.log(usable)) * (np.asarray(sd) > 0)


def _log_inverse_gamma(log_values: Array, shape: float, scale: float) -> Array:
    return shape * (np.log(scale) - log_values) - special.gammaln(shape) - scale * np.exp(-log_values)


def _log_prior(model: Model, hyper: Hyper, draws: Draws, free_centres: bool) -> Array:
    """Of each draw. Empty clusters and forms that are out are integrated out, and add nothing."""
    is_in = model.included(draws)
    theta = _log_normal(draws.theta, hyper.theta_mean, hyper.theta_sd)
    total = theta[:, model.shared].sum(axis=1)
    is_free = free_centres | ~np.isin(np.arange(len(model.features)), model.having("slope"))
    total += (theta[:, model.centres] * is_in * is_free).sum(axis=1)
    if model.blueprint.factors:
        total += _log_normal(draws.factor_sds, 0, hyper.shock_scale).sum(axis=1)
    atoms = (_log_normal(draws.deviations, 0, hyper.deviation_sd) * is_in[draws.draw_of_row]).sum(axis=1)
    atoms += _log_inverse_gamma(draws.log_sigma2, hyper.sigma_shape, hyper.sigma_scale)
    if model.problem.has_decay:
        atoms += _log_normal(draws.log_decay, hyper.log_decay_mean, hyper.log_decay_sd)
    if model.family.has_spread:
        total += _log_inverse_gamma(draws.log_lambda, hyper.lambda_shape, hyper.lambda_scale).sum(axis=1)
    total += (hyper.alpha_shape - 1) * np.log(draws.alpha) - draws.alpha / hyper.alpha_scale
    return total + np.bincount(draws.draw_of_row, atoms * (draws.kind_of_row == 0))


@dataclass(frozen=True, eq=False)
class Reweighted:
    """`table` has E-ATE and E-ASE under the new priors. Unless `is_reliable`, fit again instead."""

    table: pd.DataFrame
    pareto_k: float
    effective_draws: float
    is_reliable: bool
    weights: Array
    draws: dict[str, Array]


def _weighted_figures(values: Array, weights: Array) -> dict[str, float]:
    mean, order = weights @ values, np.argsort(values)
    lower, upper = np.interp([0.025, 0.975], np.cumsum(weights[order]) - weights[order] / 2, values[order])
    return {"mean": mean, "sd": np.sqrt(weights @ (values - mean) ** 2), "lower": lower, "upper": upper}


def _has_same_support(old: Priors, new: Priors) -> bool:
    """Some changes alter the likelihood or move a fixed value, and no weights can follow them."""
    fixed = old.gamma_centre_sd == 0
    same_centre = (new.gamma_centre_sd == 0) == fixed and (not fixed or old.gamma_mean == new.gamma_mean)
    return same_centre and old.scaled == new.scaled and old.variance_floor == new.variance_floor


def reweight(fit: Posterior, priors: Any = None, **changes: float) -> Reweighted:
    """Under other priors, or under the fit's own with some hyperparameters changed."""
    model, draws = inside(fit).model, inside(fit).draws()
    new = model.completed(
        (fit.priors if priors is None else model.completed(as_priors(priors))).replace(**changes)
    )
    free = fit.priors.gamma_centre_sd != 0
    log_ratios = _log_prior(model, model.hyper_for(new), draws, free) - _log_prior(
        model, model.hyper, draws, free
    )
    log_weights, k = smooth(log_ratios[None])
    weights = np.exp(log_weights[0])
    effective = 1 / np.square(weights).sum()
    # Weights that take few values, as when they follow the number of clusters, give a large k and are harmless.
    steady = k[0] <= reliable_k(len(draws)) or effective > 0.5 * len(draws)
    reliable = steady and effective >= _RELIABLE_SHARE * len(draws) and _has_same_support(fit.priors, new)
    table, values = weighted_table(fit, weights), _stored_effects(fit, None)
    return Reweighted(table, float(k[0]), float(effective), bool(reliable), weights, values)


@once_each
def _stored_effects(fit: Posterior, arm: str | None) -> dict[str, Array]:
    """In the draws that have weights."""
    return {
        name: inside(fit).at_stored(each.draws).ravel() for name, each in traced_effects(fit, arm).items()
    }


def weighted_table(fit: Posterior, weights: Array, arm: str | None = None) -> pd.DataFrame:
    """The traced effects under a reweighting's weights."""
    rows = {name: _weighted_figures(each, weights) for name, each in _stored_effects(fit, arm).items()}
    return fit.experiment._headed(pd.DataFrame.from_dict(rows, orient="index"))


def adjustable(model: Model) -> list[str]:
    """The scale hyperparameters that matter to this model."""
    uses = {
        "gamma_centre_sd": bool(model.columns) and model.priors.gamma_centre_sd != 0,
        "gamma_sd": bool(model.columns),
        "level_sd": bool(len(model.having("level")) + len(model.having("direct"))),
        "intercept_sd": True,
        "beta_sd": model.parameter_of.shape[1] > 1,
        "sigma_scale": True,
        "lambda_scale": model.family.has_spread,
        "alpha_scale": True,
        "shock_sd": bool(model.blueprint.factors),
        "decay_median": model.problem.has_decay,
    }
    return [name for name, used in uses.items() if used]


def prior_influence(fit: Posterior, arm: str | None = None) -> pd.DataFrame:
    """How far each effect's mean moves, in posterior SDs, when a hyperparameter is doubled.

    It is the slope at the fit's own priors, which needs only small and therefore reliable reweightings.
    """
    rows, step = {}, 1.05
    for name in adjustable(inside(fit).model):
        value = fit.priors.numbers()[name]
        low, high = (
            weighted_table(fit, reweight(fit, **{name: value * factor}).weights, arm)
            for factor in (1 / step, step)
        )
        rows[name] = (
            (high["mean"] - low["mean"])
            / high["sd"].where(high["sd"] > 0, 1)
            * np.log(2)
            / (2 * np.log(step))
        )
    table = pd.DataFrame.from_dict(rows, orient="index")
    return table.loc[table.abs().max(axis=1).sort_values(ascending=False).index]


def prior_and_posterior(fit: Posterior) -> dict[str, tuple[Array, Array]]:
    """Draws from the prior and the posterior of quantities that the data can identify."""
    model, draws, rng = inside(fit).model, inside(fit).draws(), np.random.default_rng(0)
    hyper, size, n_units = model.hyper, 4000, len(model.rows)
    alpha = rng.gamma(hyper.alpha_shape, hyper.alpha_scale, size)
    expected_clusters = alpha * (special.digamma(alpha + n_units) - special.digamma(alpha + 1))
    found = {
        "α": (alpha, draws.alpha),
        "Number of clusters": (1.0 + rng.poisson(expected_clusters), draws.n_clusters // draws.n_kinds),
    }
    if len(model.parameter_of) > 1:
        gap = np.diff(draws.theta[:, model.intercepts[:2]])[:, 0] * model.family.scale
        found["Intercept, treated less control"] = (
            rng.normal(0, 2**0.5 * hyper.theta_sd[0] * model.family.scale, size),
            gap,
        )
    is_in = model.included(draws)
    slopes = model.having("slope")
    for feature in slopes[np.argsort(-is_in[:, slopes].mean(axis=0), kind="stable")][:2]:
        centre = model.centres[feature]
        mean = (
            draws.theta[:, centre]
            + np.bincount(draws.draw_of_row, draws.deviations[:, feature] * draws.sizes) / n_units
        )
        spread = np.sqrt(hyper.theta_sd[centre] ** 2 + hyper.deviation_sd[feature] ** 2 / (1 + alpha))
        if is_in[:, feature].mean() > 0.05:
            pair = rng.normal(hyper.theta_mean[centre], spread), mean[is_in[:, feature]]
            found[f"Mean γ of {model.features[feature].name}"] = (
                pair[0] * model.family.scale,
                pair[1] * model.family.scale,
            )
    return found
