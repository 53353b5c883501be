"""The proposal for the gap between the atoms of the two halves of a split."""

import math

from numpy.random import Generator

from doi_model.base.arrays import Array
from doi_model.base.compiled import small, step
from doi_model.sampler.atoms import HALF_LOG_2PI, variance_of
from doi_model.sampler.state import LOG_DECAY, LOG_SIGMA, SIGN, Hyper, Problem, State, Work

# A gap is proposed from its prior, narrowed by one of these fractions of what the data would allow.
# Where a switch lets clusters differ among the treated alone, two more leave that free and hold the control arm firmly.
_NARROWING = (0.02, 0.15, 1.0, 0.01, 0.05)
_OF_CONTROL = (0.0, 0.0, 0.0, 1.0, 1.0)
_N_PLAIN = 3


@step
def spread_between(feature_gram: Array, included: Array, gap: Array, share: float) -> float:
    """The variance that lies between two clusters with this gap, at the average unit."""
    total = 0.0
    for j in range(len(feature_gram)):
        for k in range(len(feature_gram) if included[j] else 0):
            total += gap[j] * feature_gram[j, k] * gap[k]
    return share * (1 - share) * total


@small
def _eliminate(matrix: Array, j: int, prior_sd: float) -> None:
    """Row j of the Cholesky factor of matrix + prior precision, in place."""
    for k in range(j + 1):
        value = matrix[j, k]
        for m in range(k):
            value -= matrix[j, m] * matrix[k, m]
        matrix[j, k] = value / matrix[k, k] if k < j else math.sqrt(max(value, 0.0) + 1 / prior_sd**2)


@small
def _draw_backwards(rng: Generator, factor: Array, values: Array) -> None:
    """values ← factor⁻ᵀ (values + standard normal noise)."""
    for j in range(len(values) - 1, -1, -1):
        value = values[j] + rng.standard_normal()
        for k in range(j + 1, len(values)):
            value -= factor[k, j] * values[k]
        values[j] = value / factor[j, j]


@small
def _prior_of(hyper: Hyper, n_features: int, entry: int) -> tuple[float, float]:
    """The mean and SD of one entry of an atom under the base measure; roughly, for log σ²."""
    if entry < n_features:
        return 0.0, hyper.deviation_sd[entry]
    if entry == n_features + 2 + LOG_DECAY:
        return hyper.log_decay_mean, hyper.log_decay_sd
    shape = hyper.sigma_shape
    return math.log(hyper.sigma_scale / shape), math.sqrt(1 / shape + 0.5 / shape**2)


@step
def gap_density(
    rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work,
    merged: int, size: float, share: float, gap: Array, draw: bool,
) -> float:  # fmt: skip
    """The log density of the gap's proposal, given the merged atom. If `draw`, the gap is drawn first.

    A split that keeps the mean changes the likelihood only at second order, so the data allow a squared
    gap of about variance / (√n p (1 - p)).
    """
    n_features, n, n_kinds = problem.models.shape[1], 0, _N_PLAIN
    for entry in range(n_features + 1 + problem.has_decay):
        if entry >= n_features or (work.included[entry] and hyper.deviation_sd[entry] > 0):
            work.active[n] = entry
            n += 1
            if entry < n_features and problem.switch_of[entry] >= 0:
                n_kinds = len(_NARROWING)
    entries, factor, whitened, drawn = work.active[:n], work.system, work.system[-1][:n], work.system[-2][:n]
    variance, balance = work.variances[merged, 0], share**2 + (1 - share) ** 2
    sigma_information = (variance_of(state.atoms[merged, LOG_SIGMA]) / variance) ** 2 + 0.1
    strength = math.sqrt(size) * share * (1 - share) * (0.1 if problem.seen == SIGN else 1.0)
    chosen = int(rng.random() * n_kinds) if draw else 0
    total = -math.inf
    for turn in range(n_kinds):
        kind = (chosen + turn) % n_kinds
        narrowing, of_control = strength * _NARROWING[kind], strength * _OF_CONTROL[kind]
        for j, entry in enumerate(entries):
            for k in range(j + 1):
                factor[j, k] = 0.0
                if entry < n_features:
                    grams = work.feature_gram[:, entry, entries[k]]
                    factor[j, k] = (narrowing * grams[-1] + of_control * grams[0]) / variance
            if entry >= n_features:
                factor[j, j] = (narrowing + of_control) * (sigma_information if entry == n_features else 1.0)
            mean, sd = _prior_of(hyper, n_features, entry)
            _eliminate(factor, j, sd / math.sqrt(balance))
            pull = (2 * share - 1) * (state.atoms[merged, entry] - mean) / sd**2
            for k in range(j):
                pull -= factor[j, k] * whitened[k]
            whitened[j] = drawn[j] = pull / factor[j, j]
        if draw and turn == 0:
            _draw_backwards(rng, factor, drawn)
            for j, entry in enumerate(entries):
                gap[entry] = drawn[j]
        log_density = 0.0
        for j in range(n):
            score = -whitened[j]
            for k in range(j, n):
                score += factor[k, j] * gap[entries[k]]
            log_density += math.log(factor[j, j]) - 0.5 * score**2 - HALF_LOG_2PI
        total = max(total, log_density) + math.log1p(math.exp(-abs(total - log_density)))
    return total - math.log(n_kinds)
