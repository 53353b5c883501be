"""Estimates of E-ATE that rest on the randomisation and not on the model."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.wording import estimate
from doi_model.checks.check import Check
from doi_model.designs.assignment import Grouped, Random
from doi_model.experiment.experiment import Experiment
from doi_model.population.exposure import exposure_level
from doi_model.posterior.posterior import Posterior

ADJUSTED = "Hájek, adjusted"
_SURPRISE = 3.0


def design_of(experiment: Experiment) -> Random:
    design = experiment.assignment()
    assert isinstance(design, Random)
    return design


def saturation_chances(mechanism: Grouped, treated: Array, untreated: Array) -> Array:
    """The probability of each saturation, given counts of treated and untreated members."""
    levels = mechanism.saturations
    with np.errstate(divide="ignore"):
        log_prior = np.log(mechanism.shares)
    return special.softmax(
        log_prior + special.xlogy(treated[:, None], levels) + special.xlog1py(untreated[:, None], -levels),
        axis=1,
    )


def _chance_given_the_others(experiment: Experiment) -> Array:
    """Under a two-stage design a unit's treatment says something of its neighbours', so weights must be conditional."""
    mechanism = design_of(experiment).mechanism
    if not isinstance(mechanism, Grouped):
        return mechanism.chance
    if mechanism.is_whole:
        raise InputError(
            "Whole groups were treated together, so the design alone cannot separate a direct effect."
        )
    treated, groups = experiment.treatment.values != experiment.treatment.control, mechanism.groups
    others = [np.bincount(groups, side)[groups] - side for side in (treated, ~treated)]
    return saturation_chances(mechanism, *others) @ mechanism.saturations


def _adjusted_outcomes(experiment: Experiment) -> Array:
    """Outcomes less the part that least squares gives to the covariates, the degree and the others' treatments."""
    used, treatment = experiment.has_outcome, experiment.treatment
    others = np.array(
        [*experiment.covariates.values.values(), exposure_level(experiment), experiment.network.degree]
    )[:, used]
    others = (others - others.mean(axis=1, keepdims=True)) / (
        others.std(axis=1, keepdims=True) + 1e-12 * np.abs(others).max(axis=1, keepdims=True) + 1e-300
    )
    arms = treatment.values[used] == np.arange(treatment.n_arms)[:, None]
    columns = np.vstack([others, arms])
    slopes = np.linalg.lstsq(
        np.einsum("in,jn->ij", columns, columns),
        np.einsum("in,n->i", columns, experiment.y[used]),
        rcond=1e-9,
    )[0]
    return experiment.y[used] - np.einsum("i,in->n", slopes[: len(others)], others)


def _standard_error(experiment: Experiment, influence: Array) -> float:
    """Neighbours, and members of one randomised group, may covary. Only a positive covariance is counted."""
    full = np.zeros(experiment.n_units)
    full[experiment.has_outcome] = influence
    alone = np.square(full).sum()
    mechanism = design_of(experiment).mechanism
    together = alone + (full * experiment.network.neighbours.apply(full)).sum()
    by_group = np.square(np.bincount(mechanism.groups, full)).sum() if isinstance(mechanism, Grouped) else 0.0
    return float(np.sqrt(max(alone, together, by_group)) / len(influence))


def design_estimates(experiment: Experiment, treatment: Any = None) -> pd.DataFrame:
    """Horvitz-Thompson, Hájek, and Hájek on regression residuals, with 95% intervals."""
    if experiment.treatment.is_continuous:
        raise InputError(
            "Horvitz-Thompson and Hájek estimates need treatment levels, and this treatment is a dose."
        )
    design, used = design_of(experiment), experiment.has_outcome
    level = 1.0 if treatment is None else experiment.treatment.encode(treatment)
    chance, z, y = (
        _chance_given_the_others(experiment)[used],
        experiment.treatment.values[used],
        experiment.y[used],
    )
    of_level = chance * design.mix[design.values == level].sum()
    if of_level.min() <= 0 or chance.max() >= 1 or not (z == level).any() or not (z == 0).any():
        raise InputError(
            "Some units had no chance of one of the two treatments, so the design alone cannot compare them."
        )
    up, down = (z == level) / of_level, (z == 0) / (1 - chance)

    def hajek(values: Array) -> tuple[float, Array]:
        high, low = np.average(values, weights=up), np.average(values, weights=down)
        return float(high - low), up / up.mean() * (values - high) - down / down.mean() * (values - low)

    found = {
        "Horvitz-Thompson": (((up - down) * y).mean(), (up - down) * y - ((up - down) * y).mean()),
        "Hájek": hajek(y),
        ADJUSTED: hajek(_adjusted_outcomes(experiment)),
    }
    table = pd.DataFrame(
        [(mean, _standard_error(experiment, influence)) for mean, influence in found.values()],
        list(found),
        ["mean", "sd"],
    )
    return table.assign(lower=table["mean"] - 1.96 * table["sd"], upper=table["mean"] + 1.96 * table["sd"])


def check_against_design(fit: Posterior) -> Check:
    title, effect = "Model against design", fit.e_ate()
    try:
        table = design_estimates(fit.experiment)
    except InputError as error:
        return Check("design", title, "note", str(error), "The direct effect rests on the model.")
    design = table.loc[ADJUSTED]
    table = pd.concat([pd.DataFrame([effect.figures()], ["DoI model"]), table])
    both = (
        f"the model gives {effect} and the design alone "
        f"{estimate(design['mean'], design['lower'], design['upper'])}"
    )
    # The two share their data, so the noise in their difference is what the less precise has in excess (Hausman).
    noise = np.sqrt(max(design["sd"] ** 2 - effect.sd**2, 0.25 * max(design["sd"], effect.sd) ** 2))
    if abs(effect.mean - design["mean"]) <= _SURPRISE * noise:
        return Check(
            "design", title, "pass", f"The estimates of the direct effect agree: {both}.", table=table
        )
    reason = f"The estimates of the direct effect differ by more than noise: {both}."
    advice = (
        "Do not rely on the model's intervals; prefer the design-based one. Check the priors' scale, the "
        "design and the outcome's shape."
    )
    return Check("design", title, "warning", reason, advice, table)
