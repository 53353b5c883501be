"""Which features are in, then the shared coefficients, the centres and every cluster's deviations in one block.

Given the labels and variances this is a weighted linear model. Its Cholesky factor gives both a draw and the marginal
likelihood by which another set of forms, or a flipped switch, is accepted.
"""

import math

from numpy.random import Generator

from doi_model.base.compiled import small, step
from doi_model.sampler import simd
from doi_model.sampler.atoms import first_centre_of, is_included
from doi_model.sampler.equations import (
    ACTIVE,
    FACTOR_OFFSET,
    FIRST,
    OFFSET,
    PRIOR_MEAN,
    PRIOR_SD,
    SOLUTION,
    blocks_of,
)
from doi_model.sampler.state import N_FEATURES, Equations, Hyper, Problem, State, Work


@step
def propose(rng: Generator, problem: Problem, state: State) -> tuple[int, int]:
    """A set of forms, and a switch to flip or -1. Neither depends on where the chain stands."""
    uniform, model = rng.random(), 0
    while model < len(problem.models) - 1 and uniform >= problem.model_proposal[model]:
        uniform -= problem.model_proposal[model]
        model += 1
    return model, int(rng.random() * len(state.switches)) if len(state.switches) else -1


@step
def draw_coefficients(
    rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work, equations: Equations,
    proposed: int, switch: int,
) -> None:  # fmt: skip
    current, is_stale, size = 0.0, False, 0
    # The stages: as things stand; other forms; a flipped switch; and again, if the last was refused.
    for stage in range(4):
        now, odds = state.model[0], math.inf
        if stage == 1 and proposed != now:
            odds = hyper.model_prior[proposed] / hyper.model_prior[now]
            odds *= problem.model_proposal[now] / problem.model_proposal[proposed]
            state.model[0] = proposed
        elif stage == 2 and switch >= 0:
            odds = 1 / hyper.switch_odds[switch] if state.switches[switch] else hyper.switch_odds[switch]
            state.switches[switch] = not state.switches[switch]
        elif not (stage == 0 or (stage == 3 and is_stale)):
            continue
        size = _list_active(problem, hyper, state, work, equations)
        candidate = _factorise(equations, size)
        is_stale = 0 < stage < 3 and not candidate - current + math.log(odds) > -rng.standard_exponential()
        if not is_stale:
            current = candidate
        elif stage == 1:
            state.model[0] = now
        else:
            state.switches[switch] = not state.switches[switch]
    _draw_from_factor(rng, equations, size, blocks_of(problem, state, work)[2])
    _store(problem, state, work, equations)


@small
def _add_unknown(equations: Equations, size: int, unknown: int, first: int, mean: float, sd: float) -> int:
    equations.rows[ACTIVE, size], equations.rows[FIRST, size] = unknown, first
    equations.values[PRIOR_MEAN, size], equations.values[PRIOR_SD, size] = mean, sd
    return size + (sd > 0)


@step
def _list_active(problem: Problem, hyper: Hyper, state: State, work: Work, equations: Equations) -> int:
    """List the unknowns that are in, and after them the response. Returns their number."""
    shared, centres, response = blocks_of(problem, state, work)
    size, first_centre = 0, first_centre_of(problem, state)
    for feature in range(len(work.included)):
        work.included[feature] = is_included(problem, state, feature)
    for place in range(state.n_clusters[0]):
        first = 0 if len(problem.groups) else size
        for feature in range(len(work.included)):
            if work.included[feature]:
                unknown = place * work.n_live[N_FEATURES] + work.place_of[feature]
                size = _add_unknown(equations, size, unknown, first, 0.0, hyper.deviation_sd[feature])
    first = 0
    for index in range(len(state.theta)):
        if index < first_centre or work.included[index - first_centre]:
            unknown = (
                shared + index if index < first_centre else centres + work.place_of[index - first_centre]
            )
            size = _add_unknown(
                equations, size, unknown, first, hyper.theta_mean[index], hyper.theta_sd[index]
            )
    return _add_unknown(equations, size, response, first, 0.0, 0.0)


@step
def _factorise(equations: Equations, size: int) -> float:
    """Returns the log marginal likelihood, up to a constant. A pivot is stored as its inverse."""
    rows, factor, normal = equations.rows, equations.factor, equations.normal
    means, sds = equations.values[PRIOR_MEAN], equations.values[PRIOR_SD]
    used, total, product = 0, 0.0, 1.0
    for j in range(size + 1):
        rows[FACTOR_OFFSET, j] = used - rows[FIRST, j]
        source = rows[OFFSET, rows[ACTIVE, j]]
        for k in range(rows[FIRST, j], j + 1):
            factor[used] = normal[source + rows[ACTIVE, k]]
            used += 1
    last = rows[FACTOR_OFFSET, size]
    for j in range(size):  # measure each unknown from its prior mean
        if means[j] != 0:
            total += means[j] * (factor[last + j] - 0.5 * means[j] * factor[rows[FACTOR_OFFSET, j] + j])
            for k in range(size):
                factor[last + k] -= means[j] * factor[rows[FACTOR_OFFSET, max(j, k)] + min(j, k)]
    for j in range(size + 1):
        row, first = rows[FACTOR_OFFSET, j], rows[FIRST, j]
        for k in range(first, min(j + 1, size)):
            other, start = rows[FACTOR_OFFSET, k], max(first, rows[FIRST, k])
            value, left, right = (
                factor[row + k],
                factor[row + start : row + k],
                factor[other + start : other + k],
            )
            for m in range(len(left)):
                value -= left[m] * right[m]
            if k < j:
                factor[row + k] = value * factor[other + k]
            else:  # what the data add to the prior precision cannot be negative, whatever rounding says
                growth = math.sqrt(max(value, 0.0) * sds[j] ** 2 + 1)
                factor[row + k] = sds[j] / growth
                product *= growth
                if product > 1e100:
                    total, product = total - math.log(product), 1.0
    whitened = factor[last : last + size]
    return total - math.log(product) + 0.5 * simd.dot(whitened, whitened)


@step
def _draw_from_factor(rng: Generator, equations: Equations, size: int, n_unknowns: int) -> None:
    rows, factor, solution = equations.rows, equations.factor, equations.values[SOLUTION]
    whitened = factor[rows[FACTOR_OFFSET, size] :]
    simd.fill(solution[:n_unknowns], 0.0)
    for j in range(size - 1, -1, -1):
        row = rows[FACTOR_OFFSET, j]
        value = (whitened[j] + rng.standard_normal()) * factor[row + j]
        solution[rows[ACTIVE, j]] = equations.values[PRIOR_MEAN, j] + value
        for k in range(rows[FIRST, j], j):
            whitened[k] -= factor[row + k] * value


@small
def _store(problem: Problem, state: State, work: Work, equations: Equations) -> None:
    shared, centres, _ = blocks_of(problem, state, work)
    solution, first_centre = equations.values[SOLUTION], first_centre_of(problem, state)
    simd.copy(state.theta[:first_centre], solution[shared:])
    for feature in range(len(work.included)):
        is_in, own = work.included[feature], work.place_of[feature]
        state.theta[first_centre + feature] = solution[centres + own] if is_in else 0.0
        for place in range(state.n_clusters[0]):
            value = solution[place * work.n_live[N_FEATURES] + own] if is_in else 0.0
            state.atoms[state.slots[place], feature] = value
