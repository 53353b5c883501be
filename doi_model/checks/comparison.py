"""Comparison of fits by PSIS-LOO, with each unit's cluster summed out."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy import special

from doi_model.base.arrays import Array, evenly_spaced
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.model.predictions import Predictor, variances
from doi_model.posterior.posterior import Posterior, inside

UNRELIABLE_K = 0.7
_MOST_UNITS = 5_000


def smooth(log_ratios: Array) -> tuple[Array, Array]:
    """Normalised Pareto-smoothed log weights along the last axis, and each Pareto k."""
    flat = np.ptp(log_ratios, axis=-1) < 1e-9
    weights = np.full(log_ratios.shape, -np.log(log_ratios.shape[-1]))
    k = np.zeros(log_ratios.shape[:-1])
    if not flat.all():
        try:
            with np.errstate(all="ignore"):
                weights[~flat], k[~flat] = array_stats.psislw(-log_ratios[~flat])  # it takes log-likelihoods
        except ValueError:
            weights[~flat], k[~flat] = log_ratios[~flat], np.inf
    return weights - special.logsumexp(weights, axis=-1, keepdims=True), np.nan_to_num(k, nan=np.inf)


def pointwise_log_likelihood(fit: Posterior, most_draws: int = 600) -> Array:
    """Units by draws: log p(yᵢ | parameters, the others' clusters). Large data give an even sample of units."""
    model, draws, rng = inside(fit).model, inside(fit).draws(most_draws), np.random.default_rng(0)
    problem, hyper = model.problem, model.hyper
    predictor = Predictor(model, np.argsort(model.rows)[evenly_spaced(len(model.rows), _MOST_UNITS)])
    n_features = problem.models.shape[1]
    by_feature = (problem.feature_of == np.arange(n_features)[:, None]) * np.exp(
        -np.exp(hyper.log_decay_mean) * problem.distance
    )
    features = by_feature @ predictor.exposures
    result = np.empty((len(predictor.y), len(draws)))
    for draw in range(len(draws)):
        each, theta = predictor(draws, draw), draws.theta[draw]
        # A new cluster: γ is integrated over the base measure, and σ² is drawn from it.
        fresh = (
            np.log(hyper.sigma_scale)
            - np.log(rng.gamma(hyper.sigma_shape + 1))
            + rng.standard_exponential() / hyper.sigma_shape
        )
        spread = variances(fresh) + (hyper.deviation_sd**2 * problem.models[draws.model[draw]]) @ features**2
        means = each.base + np.vstack([each.means, theta[model.centres] @ features])
        total = each.noise + np.vstack([np.broadcast_to(each.sigma2[:, None], each.means.shape), spread])
        density = model.family.log_density(predictor.y, means, total)
        weights = np.append(draws.sizes[draws.rows(draw)], draws.alpha[draw])[:, None] - (
            np.arange(len(means))[:, None] == each.labels
        )
        result[:, draw] = special.logsumexp(density, b=weights, axis=0) - np.log(
            len(model.rows) - 1 + draws.alpha[draw]
        )
    return result


@dataclass(frozen=True, eq=False)
class Loo:
    """Each unit's leave-one-out log predictive density, and its Pareto k."""

    pointwise: Array
    pareto_k: Array


def loo(fit: Posterior) -> Loo:
    log_likelihood = pointwise_log_likelihood(fit)
    weights, k = smooth(-log_likelihood)
    return Loo(special.logsumexp(weights + log_likelihood, axis=1), k)


def rank_by_loo(scores: Mapping[str, Loo]) -> pd.DataFrame:
    best = max(scores.values(), key=lambda score: score.pointwise.sum()).pointwise
    rows = {
        name: {
            "elpd": score.pointwise.sum(),
            "difference": (score.pointwise - best).sum(),
            "difference_se": np.sqrt(len(best)) * (score.pointwise - best).std(),
            "unreliable_units": int((score.pareto_k > UNRELIABLE_K).sum()),
        }
        for name, score in scores.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").sort_values("elpd", ascending=False)


def same_outcomes(first: Posterior, second: Posterior) -> bool:
    one, other = first.experiment, second.experiment
    return one.family == other.family and np.array_equal(one.y, other.y, equal_nan=True)


def compare(fits: Mapping[str, Posterior]) -> pd.DataFrame:
    """Fits of the same outcomes, best first, by expected log predictive density (elpd) for a left-out unit."""
    if not fits or not all(same_outcomes(fit, next(iter(fits.values()))) for fit in fits.values()):
        raise InputError(
            "Only fits of the same outcomes on the same units can be compared. Fit each model to one "
            "experiment."
        )
    return rank_by_loo({name: loo(fit) for name, fit in fits.items()})


def describe_ranking(table: pd.DataFrame) -> str:
    worse = -table["difference"] > np.maximum(2 * table["difference_se"], 2)
    level = [name for name in table.index[1:] if not worse[name]]
    sentence = f"'{table.index[0]}' predicts left-out units best."
    if level:
        sentence = f"The data cannot choose between {listed([table.index[0], *level], 20)}."
    if worse.any():
        sentence += f" Clearly worse: {', '.join(map(repr, table.index[worse]))}."
    return sentence
