"""The variances and the decay, from the residual sums of squares."""

import math

from numpy.random import Generator

from doi_model.base.arrays import Array
from doi_model.base.compiled import small, step
from doi_model.sampler.atoms import log_inverse_gamma, noise_of, refresh, variance_of
from doi_model.sampler.gram import update_rss
from doi_model.sampler.state import LOG_DECAY, LOG_SIGMA, Hyper, Problem, State, Work

_MOST_STEPS_OUT = 20


@step
def _log_conditional(value: float, shape: float, scale: float, cells: Array) -> float:
    """Of one log variance. Each cell it enters gives a count, a sum of squares and the rest of the variance."""
    total, variance = log_inverse_gamma(value, shape, scale), variance_of(value)
    for cell in range(len(cells)):
        whole = variance + cells[cell, 2]
        total -= 0.5 * (cells[cell, 0] * math.log(whole) + cells[cell, 1] / whole)
    return total


@step
def _slice(rng: Generator, value: float, shape: float, scale: float, cells: Array) -> float:
    """Neal's slice sampler, with stepping out and shrinkage."""
    level = _log_conditional(value, shape, scale, cells) - rng.standard_exponential()
    width = 1.0 + 1 / math.sqrt(shape)
    left = value - width * rng.random()
    right = left + width
    steps_left = int(_MOST_STEPS_OUT * rng.random())
    for _ in range(steps_left):
        if _log_conditional(left, shape, scale, cells) < level:
            break
        left -= width
    for _ in range(_MOST_STEPS_OUT - 1 - steps_left):
        if _log_conditional(right, shape, scale, cells) < level:
            break
        right += width
    for _ in range(200):
        candidate = left + (right - left) * rng.random()
        if _log_conditional(candidate, shape, scale, cells) >= level:
            return candidate
        left, right = (candidate, right) if candidate < value else (left, candidate)
    return value


@small
def _set_cell(cells: Array, cell: int, work: Work, slot: int, arm: int, rest: float) -> None:
    cells[cell, 0], cells[cell, 1], cells[cell, 2] = work.counts[slot, arm], work.rss[slot, arm], rest


@step
def draw_sigmas(rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work) -> None:
    """σ²ₖ ∝ IG prior × Π over arms of N(residuals; 0, λ + σ²ₖ)."""
    n_arms = len(state.log_lambda)
    for slot in state.slots[: state.n_clusters[0]]:
        update_rss(problem, state, work, slot)
        for arm in range(n_arms):
            _set_cell(work.cells, arm, work, slot, arm, noise_of(problem, hyper, state, arm))
        value = state.atoms[slot, LOG_SIGMA]
        state.atoms[slot, LOG_SIGMA] = _slice(
            rng, value, hyper.sigma_shape, hyper.sigma_scale, work.cells[:n_arms]
        )


@step
def draw_lambdas(rng: Generator, hyper: Hyper, state: State, work: Work) -> None:
    """λ_z ∝ IG prior × Π over clusters of N(residuals; 0, λ_z + σ²ₖ)."""
    n_clusters = state.n_clusters[0]
    for arm in range(len(state.log_lambda)):
        for place, slot in enumerate(state.slots[:n_clusters]):
            _set_cell(
                work.cells, place, work, slot, arm, hyper.floor + variance_of(state.atoms[slot, LOG_SIGMA])
            )
        value = state.log_lambda[arm]
        state.log_lambda[arm] = _slice(
            rng, value, hyper.lambda_shape, hyper.lambda_scale, work.cells[:n_clusters]
        )


@small
def _log_prior_after_shift(hyper: Hyper, state: State, shift: float) -> float:
    total = 0.0
    for log_lambda in state.log_lambda:
        value = variance_of(log_lambda) + shift
        total -= (hyper.lambda_shape + 1) * math.log(value) + hyper.lambda_scale / value
    for slot in state.slots[: state.n_clusters[0]]:
        value = variance_of(state.atoms[slot, LOG_SIGMA]) - shift
        total -= (hyper.sigma_shape + 1) * math.log(value) + hyper.sigma_scale / value
    return total


@step
def shift_variances(rng: Generator, hyper: Hyper, state: State) -> None:
    """Add to every λ what is taken from every σ². The data see only the sums, so the priors alone decide."""
    occupied = state.slots[: state.n_clusters[0]]
    left, right = -math.inf, math.inf
    for log_lambda in state.log_lambda:
        left = max(left, -variance_of(log_lambda))
    for slot in occupied:
        right = min(right, variance_of(state.atoms[slot, LOG_SIGMA]))
    level = _log_prior_after_shift(hyper, state, 0.0) - rng.standard_exponential()
    for _ in range(50):
        shift = left + (right - left) * rng.random()
        if _log_prior_after_shift(hyper, state, shift) >= level:
            for arm, log_lambda in enumerate(state.log_lambda):
                state.log_lambda[arm] += math.log1p(shift * math.exp(-log_lambda))
            for slot in occupied:
                state.atoms[slot, LOG_SIGMA] += math.log1p(-shift * math.exp(-state.atoms[slot, LOG_SIGMA]))
            return
        left, right = (shift, right) if shift < 0 else (left, shift)


@step
def _log_decay_conditional(
    problem: Problem, hyper: Hyper, state: State, work: Work, slot: int, value: float
) -> float:
    state.atoms[slot, LOG_DECAY] = value
    refresh(problem, hyper, state, work, slot)
    update_rss(problem, state, work, slot)
    total = -0.5 * ((value - hyper.log_decay_mean) / hyper.log_decay_sd) ** 2
    for arm in range(len(state.log_lambda)):
        total -= 0.5 * work.rss[slot, arm] / work.variances[slot, arm]
    return total


@step
def draw_decays(rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work) -> None:
    """log ρₖ ∝ normal prior × the cluster's likelihood, by shrinking a slice from a wide bracket."""
    for slot in state.slots[: state.n_clusters[0]]:
        value = state.atoms[slot, LOG_DECAY]
        level = _log_decay_conditional(problem, hyper, state, work, slot, value) - rng.standard_exponential()
        left = value - 4 * hyper.log_decay_sd * rng.random()
        right = left + 4 * hyper.log_decay_sd
        for attempt in range(100):
            candidate = left + (right - left) * rng.random() if attempt < 99 else value
            if _log_decay_conditional(problem, hyper, state, work, slot, candidate) >= level:
                break
            left, right = (candidate, right) if candidate < value else (left, candidate)
