"""Kinds that whole blocks of units share: villages, communities of the graph, bands of a covariate.

The blocks are the levels of one factor. A block's kind adds to the coefficients of the last few columns, of which the
first is constant. A switch for each column says whether kinds differ in it, and one more whether there are three kinds
or two. A block enters only through its weighted products of those columns and the residual, with its own level and the
levels inside it integrated out: otherwise the level would hold on to whatever its kind should explain.
"""

import math

from numpy.random import Generator

from doi_model.base.arrays import Array
from doi_model.base.compiled import small, step
from doi_model.sampler import simd
from doi_model.sampler.densities import own_predictions, update_base
from doi_model.sampler.shocks import RESIDUAL, WEIGHT, draw_shocks, levels_of
from doi_model.sampler.state import CHUNK, MOST_KINDS, Equations, Hyper, Problem, State, Work

_SHORTEST_STEP, _WEIGHT_SLACK = 0.03, 0.6


@small
def count_kinds(state: State) -> int:
    differ = False
    for column in range(len(state.kind_switches) - 1):
        differ |= state.kind_switches[column]
    return 2 + state.kind_switches[-1] if differ else 1


@step
def derive_kinds(hyper: Hyper, state: State, work: Work) -> None:
    """From standard normals to each kind's coefficients, and after them its weight.

    The coefficients average 0 under weights near the kinds' own, so kinds can open and close with the common
    coefficients as they are. Under the very same weights, those coefficients would hold the weights still.
    """
    effects, normals, n_kinds, total, near = (
        work.kind_effects,
        state.kind_normals,
        count_kinds(state),
        0.0,
        0.0,
    )
    for kind in range(n_kinds):
        near += math.exp(normals[kind, -2])
        total += math.exp(normals[kind, -2] + _WEIGHT_SLACK * normals[kind, -1])
    for kind in range(MOST_KINDS):
        effects[kind, -1] = (
            math.exp(normals[kind, -2] + _WEIGHT_SLACK * normals[kind, -1]) * (kind < n_kinds) / total
        )
    for column in range(len(hyper.kind_sd)):
        mean, sd = 0.0, hyper.kind_sd[column] * state.kind_switches[column]
        for kind in range(n_kinds if sd else 0):
            mean += math.exp(normals[kind, -2]) / near * normals[kind, column]
        for kind in range(MOST_KINDS):
            effects[kind, column] = sd * (normals[kind, column] - mean)


@step
def _sum_moments(problem: Problem, state: State, work: Work, outcomes: Array) -> None:
    """For each of the finest levels, the lower triangle of the weighted products."""
    n, groups, values = work.moments.shape[1] - 1, problem.groups[problem.kind_tower[0]], work.vector
    columns = problem.columns[len(problem.columns) - n :]
    for level in range(len(work.moments)):
        for j in range(n + 1):
            for k in range(j + 1):
                work.moments[level, j, k] = 0.0
    for arm in range(len(problem.arm_start) - 1):
        for start in range(problem.arm_start[arm], problem.arm_start[arm + 1], CHUNK):
            means, sds = work.chunk[0][: min(CHUNK, problem.arm_start[arm + 1] - start)], work.chunk[1]
            own_predictions(problem, state, work, arm, start, means, sds)
            for i in range(len(means)):
                moments, inverse_sd = work.moments[groups[start + i]], 1 / sds[i]
                for j in range(n + 1):
                    values[j] = inverse_sd * (
                        columns[j, start + i] if j < n else outcomes[start + i] - means[i]
                    )
                    for k in range(j + 1):
                        moments[j, k] += values[j] * values[k]


@step
def _integrate_levels(problem: Problem, state: State, work: Work) -> None:
    """Up the tower to the blocks. The finest levels keep their first column as it was, in `totals`."""
    moments, size = work.moments, work.moments.shape[1]
    for place, factor in enumerate(problem.kind_tower):
        for level in range(problem.factor_start[factor], problem.factor_start[factor + 1]):
            own, sums = moments[level], work.totals[level]
            for j in range(size):
                sums[j] = own[j, 0]
            variance = 1 / (sums[0] + 1 / state.shock_sd[factor] ** 2)
            for j in range(size):
                for k in range(j + 1):
                    own[j, k] -= sums[j] * sums[k] * variance
                    if place + 1 < len(problem.kind_tower):
                        moments[problem.above[level], j, k] += own[j, k]


@step
def _filter(problem: Problem, hyper: Hyper, state: State, work: Work) -> float:
    """The log-likelihood with the blocks' kinds summed out, by the forward algorithm.

    A block keeps the kind of the one before it with the chance `kind_stay`, or else draws one by the weights.
    Leaves in work.filtered the chances of each block's kind, given the blocks so far.
    """
    derive_kinds(hyper, state, work)
    n, n_kinds, effects, factor = (
        len(hyper.kind_sd),
        count_kinds(state),
        work.kind_effects,
        problem.kind_tower[-1],
    )
    total, first = 0.0, problem.factor_start[factor]
    for block in range(first, problem.factor_start[factor + 1] if n_kinds > 1 else first):
        moments, chances, largest, whole = work.moments[block], work.filtered[block], -math.inf, 0.0
        for kind in range(n_kinds):
            value = 0.0
            for j in range(n):
                if state.kind_switches[j]:
                    slope = moments[n, j] - 0.5 * moments[j, j] * effects[kind, j]
                    for k in range(j):
                        slope -= moments[j, k] * effects[kind, k]
                    value += effects[kind, j] * slope
            chances[kind], largest = value, max(largest, value)
        for kind in range(n_kinds):
            prior = effects[kind, n]
            if block > first:
                prior += hyper.kind_stay * (work.filtered[block - 1, kind] - prior)
            chances[kind] = prior * simd.exp(chances[kind] - largest)
            whole += chances[kind]
        for kind in range(n_kinds):
            chances[kind] /= whole
        total += largest + simd.log(whole)
    return total


@step
def _move_parameters(rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work) -> None:
    """For each column and then the weights: Metropolis steps that keep the normal prior, and a flip of its switch."""
    normals, switches, n = state.kind_normals, state.kind_switches, len(hyper.kind_sd)
    current = _filter(problem, hyper, state, work)
    for column in range(n + 2):
        for kind in range(MOST_KINDS):
            old, n_kinds = normals[kind, column], count_kinds(state)
            matters = kind < n_kinds and n_kinds > 1 and (column >= n or switches[column])
            stride = _SHORTEST_STEP ** rng.random() if matters else 1.0
            normals[kind, column] = math.sqrt(1 - stride**2) * old + stride * rng.standard_normal()
            candidate = _filter(problem, hyper, state, work) if matters else current
            if candidate - current >= -rng.standard_exponential():
                current = candidate
            else:
                normals[kind, column] = old
        if column > n:
            break
        log_odds = math.log(hyper.kind_odds[column]) * (1 - 2 * switches[column])
        switches[column] = not switches[column]
        candidate = _filter(problem, hyper, state, work)
        if candidate - current + log_odds > -rng.standard_exponential():
            current = candidate
        else:
            switches[column] = not switches[column]


@step
def _draw_backwards(rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work) -> None:
    _filter(problem, hyper, state, work)
    n_kinds, factor, stay = count_kinds(state), problem.kind_tower[-1], hyper.kind_stay
    last, kind = problem.factor_start[factor + 1] - 1, 0
    for block in range(last, problem.factor_start[factor] - 1, -1):
        if n_kinds > 1:
            chances = work.filtered[block]
            kept, anew = stay * chances[kind] * (block < last), (1 - stay) * work.kind_effects[kind, -1]
            left = (rng.random() * (kept + anew) - kept) / anew
            if left >= 0:
                kind = 0
                while kind < n_kinds - 1 and left >= chances[kind]:
                    left -= chances[kind]
                    kind += 1
        state.kinds[block] = kind


@step
def draw_kinds(
    rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work, equations: Equations,
    outcomes: Array,
) -> None:  # fmt: skip
    """The kinds' parameters, then each block's kind, then the levels that were integrated out."""
    tower, n = problem.kind_tower, len(hyper.kind_sd)
    for factor in tower:
        simd.fill(state.shocks[levels_of(problem, factor)], 0.0)
    for kind in range(MOST_KINDS):
        simd.fill(work.kind_effects[kind], 0.0)
    update_base(problem, state, work)
    _sum_moments(problem, state, work, outcomes)
    _integrate_levels(problem, state, work)
    _move_parameters(rng, problem, hyper, state, work)
    _draw_backwards(rng, problem, hyper, state, work)
    for level in range(problem.factor_start[tower[0]], problem.factor_start[tower[0] + 1]):
        block, sums = level, work.totals[level]
        for _ in range(len(tower) - 1):
            block = problem.above[block]
        explained = simd.dot(sums[:n], work.kind_effects[state.kinds[block]])
        equations.by_group[WEIGHT, level], equations.by_group[RESIDUAL, level] = sums[0], sums[n] - explained
    draw_shocks(rng, problem, hyper, state, equations, tower)
    update_base(problem, state, work)
