"""Priors, put on the scale of the sampler's columns."""

import numpy as np

from doi_model.base.arrays import Array
from doi_model.model.blueprint import Blueprint, Feature
from doi_model.model.priors import Priors
from doi_model.sampler.state import Hyper


def _of_feature(
    feature: Feature, given: dict[str, float], scaled: bool, noise: float, stretch: float
) -> list[float]:
    """The mean and SD of its centre, and the SD of a cluster's deviation."""
    if feature.role in ("level", "direct"):
        return [0.0, 0.0, noise * given["level_sd"]]
    if feature.role != "slope":
        return [0.0, stretch * feature.sd, 0.5 * stretch * feature.sd * (feature.role != "trait")]
    spread, size = (feature.spread, feature.size) if scaled else (1.0, 1.0)
    mean, deviation = given["gamma_mean"] / spread, noise * given["gamma_sd"] / size
    # A centre that is fixed away from 0 has a prior too narrow to matter.
    return [mean, given["gamma_centre_sd"] / spread or 1e-9 * deviation * bool(mean), deviation]


def hyper_of(blueprint: Blueprint, priors: Priors, parameter_of: Array) -> Hyper:
    given, family, shocks = priors.numbers(), blueprint.family, blueprint.shocks
    is_relative = priors.scaled and family.has_spread
    noise = blueprint.residual_sd / family.scale if is_relative else 1.0
    # A firmer prior on the common spillover holds its variants as firmly.
    stretch = min(given["gamma_centre_sd"] / family.priors["gamma_centre_sd"], 1) or 1 if priors.scaled else 1
    centre_mean, centre_sd, deviation_sd = np.reshape(
        [_of_feature(each, given, priors.scaled, noise, stretch) for each in blueprint.features], (-1, 3)
    ).T
    mean, sd = (np.full(parameter_of.max() + 1, given[name]) for name in ("beta_mean", "beta_sd"))
    mean[parameter_of[:, 0]], sd[parameter_of[:, 0]] = 0, given["intercept_sd"]
    for column, regressor in enumerate(blueprint.regressors, 1):
        if regressor.prior_sd:
            mean[parameter_of[:, column]], sd[parameter_of[:, column]] = 0, regressor.prior_sd
    whole_noise = noise / np.sqrt(1 - shocks.share) if shocks and is_relative else noise
    return Hyper(
        theta_mean=np.concatenate([mean, centre_mean]),
        theta_sd=np.concatenate([sd, centre_sd]),
        deviation_sd=deviation_sd.copy(),
        model_prior=np.array(blueprint.form_prior),
        switch_odds=np.array([switch.odds for switch in blueprint.switches], dtype=float),
        sigma_shape=given["sigma_shape"],
        sigma_scale=given["sigma_scale"] * noise**2,
        lambda_shape=given["lambda_shape"],
        lambda_scale=given["lambda_scale"] * noise**2,
        floor=given["variance_floor"] * noise**2 if family.has_spread else 1.0,
        alpha_shape=given["alpha_shape"],
        alpha_scale=given["alpha_scale"],
        log_decay_mean=float(np.log(given["decay_median"])),
        log_decay_sd=given["decay_sd"],
        shock_scale=float(given.get("shock_sd", 1.0) * whole_noise),
    )
