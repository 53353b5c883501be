"""Data simulated from the posterior and from the prior, against the data that were observed."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from doi_model.base import wording
from doi_model.base.arrays import Array, evenly_spaced
from doi_model.checks.check import Check
from doi_model.checks.design_based import design_sentence
from doi_model.model.model import Model
from doi_model.model.predictions import Predictor, variances
from doi_model.population.exposure import exposure_level, treated_neighbours
from doi_model.posterior.effect import summarise
from doi_model.posterior.posterior import Posterior, inside

_MOST_UNITS = 10_000
_REPLICATES = 200
_FEWEST_IN_GROUP = 20
_SURPRISE = 3.2


def _sample_of_units(model: Model) -> Predictor:
    return Predictor(model, evenly_spaced(len(model.rows), _MOST_UNITS))


def observed_sample(model: Model) -> Array:
    """The outcomes of the units that are simulated."""
    return model.experiment.y[model.rows[evenly_spaced(len(model.rows), _MOST_UNITS)]]


def posterior_replicates(fit: Posterior, count: int = _REPLICATES, calibrated: bool = False) -> Array:
    """Replicates by units. Clusters and shocks are dealt afresh, or they would hide a misfit that they had absorbed.

    Other factors keep their levels, as covariates do.
    """
    model, draws, rng = inside(fit).model, inside(fit).draws(count), np.random.default_rng(0)
    predictor, replicates = _sample_of_units(model), []
    shocks, n_groups = draws.shocks.copy(), len(np.bincount(model.groups))
    shocks[:, :n_groups] = draws.shock_sd[:, None] * rng.standard_normal((len(draws), n_groups))
    fresh = replace(draws, shocks=shocks)
    for draw in range(len(draws)):
        each = predictor(fresh, draw)
        outcomes = model.family.draw(*each.of(draws.shuffled_labels(draw, each.labels, rng)), rng)
        replicates.append(outcomes + predictor.correction(draws, draw) if calibrated else outcomes)
    return np.array(replicates)


def prior_replicates(model: Model, count: int = 30) -> Array:
    """Replicates by units, before any fit."""
    predictor, rng, hyper, problem = (
        _sample_of_units(model),
        np.random.default_rng(0),
        model.hyper,
        model.problem,
    )

    def log_inverse_gamma(shape: float, scale: float, size: int) -> Array:
        return (
            np.log(scale) - np.log(rng.gamma(shape + 1, size=size)) + rng.standard_exponential(size) / shape
        )

    replicates, n_sticks, n_features = [], 60, problem.models.shape[1]
    for _ in range(count):
        theta = rng.normal(hyper.theta_mean, hyper.theta_sd)
        sticks = np.append(
            rng.beta(1, max(rng.gamma(hyper.alpha_shape, hyper.alpha_scale), 1e-9), n_sticks - 1), 1
        )
        labels = np.searchsorted(1 - np.cumprod(1 - sticks), rng.random(len(predictor.y)))
        gamma = theta[model.centres] + hyper.deviation_sd * rng.standard_normal((n_sticks, n_features))
        gamma *= problem.models[rng.choice(len(problem.models), p=hyper.model_prior)]
        switches = rng.random(len(hyper.switch_odds)) < hyper.switch_odds / (1 + hyper.switch_odds)
        gamma *= np.append(switches, True)[problem.switch_of]
        n_levels = np.diff(problem.factor_start)
        shocks = rng.normal(0, abs(rng.normal(0, hyper.shock_scale, len(n_levels))).repeat(n_levels))
        decay = rng.lognormal(hyper.log_decay_mean, hyper.log_decay_sd, (n_sticks, 1))
        coefficients = gamma[:, problem.feature_of] * np.exp(-decay * problem.distance)
        mean = predictor.base(theta, shocks) + np.einsum(
            "nj,jn->n", coefficients[labels], predictor.exposures
        )
        noise = predictor.noise(
            log_inverse_gamma(hyper.lambda_shape, hyper.lambda_scale, len(problem.parameter_of))
        )
        own = variances(log_inverse_gamma(hyper.sigma_shape, hyper.sigma_scale, n_sticks))
        replicates.append(predictor.model.family.draw(mean, noise + own[labels], rng))
    return np.array(replicates)


def check_prior(model: Model) -> Check:
    """Whether data like those observed are plausible under the priors."""
    title, replicates, observed = "Prior predictive", prior_replicates(model, 200), observed_sample(model)
    statistics = {"mean": np.mean, "SD": np.std} if model.family.has_spread else {"mean": np.mean}
    table = pd.DataFrame(
        {
            name: [statistic(observed), *np.quantile(statistic(replicates, axis=1), [0.01, 0.5, 0.99])]  # type: ignore[operator]
            for name, statistic in statistics.items()
        },
        ["observed", "lower", "median", "upper"],
    ).T
    outside = table.index[(table["observed"] < table["lower"]) | (table["observed"] > table["upper"])]
    if not model.family.has_spread and np.mean(np.abs(replicates.mean(axis=1) - 0.5) > 0.49) > 0.5:
        reason = "Most data sets drawn from these priors have nearly all events, or nearly none."
        return Check("prior", title, "note", reason, "Firmer priors, such as the default, mix better.", table)
    if not model.priors.scaled and model.family.is_linear and observed.std() > 3 * model.hyper.theta_sd[0]:
        outside = pd.Index(["SD"])
    if len(outside) and not (model.priors.scaled and table["observed"].iloc[-1] < table["lower"].iloc[-1]):
        reason = (
            f"The outcome's {outside[0]} is far from what these priors expect, so they may pull the effects."
        )
        return Check(
            "prior", title, "note", reason, "Use priors scaled to the data, or rescale these.", table
        )
    return Check(
        "prior", title, "pass", "Data drawn from the priors span the observed outcomes.", table=table
    )


def _bands(name: str, values: Array, parts: int) -> Iterator[tuple[str, Array]]:
    band = np.searchsorted(np.unique(np.quantile(values, np.arange(1, parts) / parts)), values)
    for index in np.unique(band):
        low, high = values[band == index].min(), values[band == index].max()
        yield f"{name} {round(low, 2):g}" + (f" to {round(high, 2):g}" if high > low else ""), band == index


def _groups(fit: Posterior, rows: Array) -> Iterator[tuple[str, str, Array]]:
    experiment, treatment = fit.experiment, fit.experiment.treatment
    own, level = treatment.values[rows], exposure_level(experiment)[rows]
    arms = (
        list(_bands("dose", own, 4))
        if treatment.is_continuous
        else [(f"arm {name}", own == code) for code, name in enumerate(treatment.levels)]
    )
    yield "overall", "all units", np.ones(len(rows), dtype=bool)
    yield from (("by arm", arm, members) for arm, members in arms)
    yield from (
        ("by exposure", *band)
        for band in _bands("neighbours' dose" if treatment.is_continuous else "treated share", level, 8)
    )
    if not treatment.is_continuous:
        yield from (
            ("by exposure", *band)
            for band in _bands("treated neighbours", treated_neighbours(experiment)[0][rows], 6)
        )
    middle = np.median(level)
    high = level > middle if middle < level.max() else level == middle
    for arm, members in arms:
        for side, half in (("low", ~high), ("high", high)):
            yield "by arm and exposure", f"{arm}, {side} exposure", members & half


def _statistics(values: Array, centre: Array, with_spread: bool, with_shape: bool) -> dict[str, Array]:
    found = {"mean": values.mean(axis=1)}
    if with_spread:
        residuals = values - centre
        found["residual SD"] = residuals.std(axis=1)
        if with_shape:
            low, middle, high = np.quantile(residuals, [0.05, 0.5, 0.95], axis=1)
            found |= {"residual median": middle, "lower tail": low, "upper tail": high}
    return found


def check_predictions(fit: Posterior) -> Check:
    model, title = inside(fit).model, "Posterior predictive"
    replicates = posterior_replicates(fit, calibrated=True)
    everything = np.vstack([observed_sample(model), replicates])
    # Vague priors now and then give a wild replicate, so the centre and the spread ignore the extremes.
    centre = np.clip(replicates, *np.quantile(replicates[:20], [0.0005, 0.9995])).mean(axis=0)
    rows = []
    for kind, group, members in _groups(fit, model.rows[evenly_spaced(len(model.rows), _MOST_UNITS)]):
        if members.sum() < _FEWEST_IN_GROUP:
            continue
        broad = model.family.is_linear and kind in ("overall", "by arm")
        for statistic, values in _statistics(everything[:, members], centre[members], broad, broad).items():
            figures = summarise(values[1:, None]).iloc[0]
            spread = max(
                (figures["upper"] - figures["lower"]) / 3.92,
                1e-300 if model.family.has_spread else 1 / members.sum(),
            )
            if statistic == "mean" and model.family.has_spread:  # enormous values may all have fallen here
                spread = max(spread, (everything[0] - centre)[members].std() / np.sqrt(members.sum()))
            rows.append(
                (
                    kind,
                    group,
                    statistic,
                    values[0],
                    np.median(values[1:]),
                    figures["lower"],
                    figures["upper"],
                    (values[0] - np.median(values[1:])) / spread,
                )
            )
    table = pd.DataFrame(
        rows, columns=["kind", "group", "statistic", "observed", "predicted", "lower", "upper", "surprise"]
    )
    if table.empty or len(replicates) < 40:
        return Check(
            "predictive",
            title,
            "note",
            "There are too few units or draws to check predictions.",
            "Read the estimates with care.",
            table,
        )
    worst = table.loc[table["surprise"].abs().idxmax()]
    if abs(worst["surprise"]) < _SURPRISE:
        reason = (
            "Data simulated from the fit resemble the real data, overall, by arm and by exposure "
            f"({len(table)} comparisons)."
        )
        return Check("predictive", title, "pass", reason, table=table)
    advice = {
        "by exposure": "The form of μ looks wrong, so do not rely on the spillover. Try other terms, such as a "
        "threshold.",
        "by arm and exposure": "Let spillover differ by own treatment, or try other terms in μ.",
    }.get(worst["kind"]) or (
        "Do not rely on the intervals. Add covariates, transform the outcome, or use the design-based "
        f"estimate. {design_sentence(fit)}".strip()
    )
    decimals = wording.decimals_for(worst["upper"] - worst["lower"])
    observed, lower, upper = (wording.number(worst[key], decimals) for key in ("observed", "lower", "upper"))
    reason = (
        f"The model does not fit: for {worst['group']}, the {worst['statistic']} is {observed}, "
        f"where the model predicts {lower} to {upper}."
    )
    return Check("predictive", title, "warning", reason, advice, table)
