"""A cluster's parameters: their base measure, and what the likelihood needs from them."""

import math

from numpy.random import Generator

from doi_model.base.compiled import small, step
from doi_model.sampler.state import (
    LARGEST_LOG_VARIANCE,
    LOG_DECAY,
    LOG_SIGMA,
    SIGN,
    Hyper,
    Problem,
    State,
    Work,
)

HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)


@step
def log_gamma_draw(rng: Generator, shape: float) -> float:
    """The log of a Gamma(shape) draw, which for a small shape would itself underflow."""
    return math.log(rng.standard_gamma(shape + 1)) - rng.standard_exponential() / shape


@small
def first_centre_of(problem: Problem, state: State) -> int:
    """Where the features' centres start in theta."""
    return len(state.theta) - problem.models.shape[1]


@small
def is_included(problem: Problem, state: State, feature: int) -> bool:
    switch = problem.switch_of[feature]
    return problem.models[state.model[0], feature] and (switch < 0 or state.switches[switch])


@small
def variance_of(log_variance: float) -> float:
    return math.exp(min(max(log_variance, -LARGEST_LOG_VARIANCE), LARGEST_LOG_VARIANCE))


@small
def log_inverse_gamma(log_variance: float, shape: float, scale: float) -> float:
    """The density of the log of an IG(shape, scale) variable, up to a constant."""
    return -shape * log_variance - scale * math.exp(min(-log_variance, 500.0))


@small
def log_normal(value: float, mean: float, sd: float) -> float:
    return -0.5 * ((value - mean) / sd) ** 2 - math.log(sd) - HALF_LOG_2PI


@small
def noise_of(problem: Problem, hyper: Hyper, state: State, arm: int) -> float:
    return hyper.floor if problem.seen == SIGN else hyper.floor + variance_of(state.log_lambda[arm])


@small
def damping(problem: Problem, state: State, slot: int, column: int) -> float:
    distance = problem.distance[column]
    return math.exp(-math.exp(state.atoms[slot, LOG_DECAY]) * distance) if distance > 0 else 1.0


@step
def refresh(problem: Problem, hyper: Hyper, state: State, work: Work, slot: int) -> None:
    """Derive a slot's coefficient of each exposure column, and its total variance in each arm."""
    first_centre = first_centre_of(problem, state)
    for column in range(len(problem.feature_of)):
        feature = problem.feature_of[column]
        gamma = state.theta[first_centre + feature] + state.atoms[slot, feature]
        work.coefficients[slot, column] = gamma * damping(problem, state, slot, column) if gamma else 0.0
    own = variance_of(state.atoms[slot, LOG_SIGMA])
    for arm in range(len(state.log_lambda)):
        work.variances[slot, arm] = own + noise_of(problem, hyper, state, arm)


@step
def draw_atom(rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work, slot: int) -> None:
    """A draw from the base measure."""
    for feature in range(len(work.included)):
        sd = hyper.deviation_sd[feature] * work.included[feature]
        state.atoms[slot, feature] = sd * rng.standard_normal() if sd > 0 else 0.0
    state.atoms[slot, LOG_SIGMA] = math.log(hyper.sigma_scale) - log_gamma_draw(rng, hyper.sigma_shape)
    state.atoms[slot, LOG_DECAY] = hyper.log_decay_mean + hyper.log_decay_sd * rng.standard_normal()
    refresh(problem, hyper, state, work, slot)


@step
def log_base_measure(problem: Problem, hyper: Hyper, state: State, work: Work, slot: int) -> float:
    shape, scale = hyper.sigma_shape, hyper.sigma_scale
    total = (
        log_inverse_gamma(state.atoms[slot, LOG_SIGMA], shape, scale)
        + shape * math.log(scale)
        - math.lgamma(shape)
    )
    if problem.has_decay:
        total += log_normal(state.atoms[slot, LOG_DECAY], hyper.log_decay_mean, hyper.log_decay_sd)
    for feature in range(len(work.included)):
        if work.included[feature] and hyper.deviation_sd[feature] > 0:
            total += log_normal(state.atoms[slot, feature], 0.0, hyper.deviation_sd[feature])
    return total


@small
def release(state: State, slot: int) -> None:
    """Move an emptied slot to the first free place."""
    last = state.n_clusters[0] - 1
    for place in range(last):
        if state.slots[place] == slot:
            state.slots[place], state.slots[last] = state.slots[last], slot
    state.n_clusters[0] = last
