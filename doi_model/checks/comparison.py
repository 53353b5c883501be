"""Comparison of fits by PSIS-LOO, with each unit's cluster summed out."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from doi_model.base.arrays import Array, evenly_spaced
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.model.model import Model
from doi_model.model.predictions import Predictor, variances
from doi_model.posterior.posterior import Posterior, inside
from doi_model.sampler.draws import Draws

_MOST_UNITS = 5_000


def reliable_k(n_draws: int) -> float:
    """The largest Pareto k at which this many draws can be trusted (Vehtari and colleagues, 2024)."""
    return min(1 - 1 / np.log10(max(n_draws, 11)), 0.7)


def smooth(log_ratios: Array) -> tuple[Array, Array]:
    """Normalised Pareto-smoothed log weights for each row, and its Pareto k."""
    from arviz_stats.base import array_stats  # slow to import, and a plain fit does without it

    weights, k = log_ratios.astype(float), np.zeros(len(log_ratios))
    top = np.sort(log_ratios, axis=1)[:, -5:]
    # A row whose largest ratios are equal has no tail to smooth, and the library would refuse all rows for it.
    parts = [np.flatnonzero(np.ptp(top, axis=1) > 1e-9)]
    while parts:
        rows = parts.pop()
        try:
            with np.errstate(all="ignore"):
                if len(rows):
                    weights[rows], k[rows] = array_stats.psislw(-log_ratios[rows])  # it takes log-likelihoods
        except ValueError:
            k[rows] = np.inf
            parts += np.array_split(rows, 2) if len(rows) > 1 else []
    return weights - special.logsumexp(weights, axis=-1, keepdims=True), np.nan_to_num(k, nan=np.inf)


def _sample(model: Model) -> Array:
    """An even sample of the sampler's units, in the experiment's order."""
    return np.argsort(model.rows)[evenly_spaced(len(model.rows), _MOST_UNITS)]


def _shock_from_the_others(
    everyone: Predictor, draws: Draws, draw: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """By unit: the mean of its finest level given the other members, less the drawn one; and its variance."""
    finest = everyone.model.problem.towers[0]
    each, groups = everyone(draws, draw), everyone.groups[finest]
    mean, variance = each.of(each.labels)
    shock = draws.shocks[draw][groups]
    scores = (everyone.model.family.residual(everyone.y, mean, variance, rng) + shock) / variance
    precision = (
        np.bincount(groups, 1 / variance)[groups] - 1 / variance + draws.factor_sds[draw, finest] ** -2
    )
    return (np.bincount(groups, scores)[groups] - scores) / precision - shock, 1 / precision


def pointwise_log_likelihood(fit: Posterior, most_draws: int = 600) -> Array:
    """Units by draws: log p(yᵢ | parameters, the others' outcomes and clusters). Large data give a sample of units."""
    model, rng = inside(fit).model, np.random.default_rng(0)
    problem, hyper, units = model.problem, model.hyper, _sample(model)
    affordable = max(100, 20_000_000 // len(model.rows)) if len(problem.groups) else most_draws
    draws, predictor, everyone = (
        inside(fit).draws(min(most_draws, affordable)),
        Predictor(model, units),
        Predictor(model),
    )
    by_feature = (problem.feature_of == np.arange(len(model.features))[:, None]) * np.exp(
        -np.exp(hyper.log_decay_mean) * problem.distance
    )
    features, included = by_feature @ predictor.exposures, model.included(draws)
    result = np.empty((len(predictor.y), len(draws)))
    for draw in range(len(draws)):
        each, theta, is_in = predictor(draws, draw), draws.theta[draw], included[draw]
        # A new cluster: γ is integrated over the base measure, and σ² is drawn from it.
        fresh = (
            np.log(hyper.sigma_scale)
            - np.log(rng.gamma(hyper.sigma_shape + 1))
            + rng.standard_exponential() / hyper.sigma_shape
        )
        spread = variances(fresh) + hyper.deviation_sd[is_in] ** 2 @ features[is_in] ** 2
        n_kinds, of_kind = draws.n_kinds[draw], np.isin(problem.feature_of, model.having("kind"))
        cluster, kind = np.divmod(each.labels, n_kinds)  # a unit keeps its block's kind
        from_kind = (
            draws.coefficients[draws.rows(draw)][:, of_kind][kind].T * predictor.exposures[of_kind]
        ).sum(axis=0)
        known = np.take_along_axis(each.means, np.arange(0, len(each.means), n_kinds)[:, None] + kind, axis=0)
        means = each.base + np.vstack([known, theta[model.centres][is_in] @ features[is_in] + from_kind])
        total = each.noise + np.vstack([np.broadcast_to(each.sigma2[::n_kinds, None], known.shape), spread])
        if len(problem.groups):
            shift, variance = _shock_from_the_others(everyone, draws, draw, rng)
            means, total = means + shift[units], total + variance[units]
        density = model.family.log_density(predictor.y, means, total)
        weights = np.append(draws.cluster_sizes[draws.rows(draw)][::n_kinds], draws.alpha[draw])[:, None] - (
            np.arange(len(means))[:, None] == cluster
        )
        result[:, draw] = special.logsumexp(density, b=weights, axis=0) - np.log(
            len(model.rows) - 1 + draws.alpha[draw]
        )
    return result


@dataclass(frozen=True, eq=False)
class Loo:
    """Each unit's leave-one-out log predictive density, its Pareto k, and its group or a number of its own."""

    pointwise: Array
    pareto_k: Array
    groups: Array
    n_draws: int


def loo(fit: Posterior) -> Loo:
    model, log_likelihood = inside(fit).model, pointwise_log_likelihood(fit)
    weights, k = smooth(-log_likelihood)
    groups = model.groups[_sample(model)] if len(model.groups) else np.arange(len(k))
    return Loo(special.logsumexp(weights + log_likelihood, axis=1), k, groups, log_likelihood.shape[1])


def rank_by_loo(scores: Mapping[str, Loo]) -> pd.DataFrame:
    best = max(scores.values(), key=lambda score: score.pointwise.sum()).pointwise
    groups = min((np.unique(score.groups, return_inverse=True)[1] for score in scores.values()), key=np.max)

    def error(gaps: Array) -> float:
        """Members of a group may gain or lose together."""
        gaps = gaps - gaps.mean()
        return float(np.sqrt(max(np.square(gaps).sum(), np.square(np.bincount(groups, gaps)).sum())))

    rows = {
        name: {
            "elpd": score.pointwise.sum(),
            "difference": (score.pointwise - best).sum(),
            "difference_se": error(score.pointwise - best),
            "unreliable_units": int((score.pareto_k > reliable_k(score.n_draws)).sum()),
        }
        for name, score in scores.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").sort_values("elpd", ascending=False)


def same_outcomes(first: Posterior, second: Posterior) -> bool:
    one, other = first.experiment, second.experiment
    # A density and the chance of a bin cannot be compared.
    same_scale = inside(first).family.is_linear == inside(second).family.is_linear
    return same_scale and np.array_equal(one.y, other.y, equal_nan=True)


def compare(fits: Mapping[str, Posterior]) -> pd.DataFrame:
    """Fits of the same outcomes, best first, by expected log predictive density (elpd) for a left-out unit."""
    if not fits or not all(same_outcomes(fit, next(iter(fits.values()))) for fit in fits.values()):
        raise InputError(
            "Only fits of the same outcomes on the same units, with one outcome type, can be compared. Fit each "
            "model to one experiment, and name its outcome_type."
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
