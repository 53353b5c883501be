"""The levels of each factor, u ~ N(0, τ²): the groups' shocks, the design's blocks, a covariate's many categories.

Exposure hardly varies within a group, so levels and coefficients would hold each other still if drawn in turn. The
levels are therefore integrated out while the coefficients and then τ are drawn, and are drawn last. Given the rest, a
level enters only through its weighted sums of each column.

A tower lists factors that are each nested in the next, as schools are in pairs. Once a level is integrated out, its
sums pass to the level above it, shrunk by 1 / (1 + Wτ²), so a whole tower is integrated out exactly.
"""

import math

from numpy.random import Generator

from doi_model.base import lanes
from doi_model.base.arrays import Array
from doi_model.base.compiled import small, step, vector_loop
from doi_model.sampler import simd
from doi_model.sampler.atoms import damping
from doi_model.sampler.equations import DAMPING, OFFSET, SOLUTION, UNKNOWN_OF, blocks_of, map_columns
from doi_model.sampler.gram import largest_slot
from doi_model.sampler.state import (
    CHUNK,
    EXACT,
    N_COLUMNS,
    N_FEATURES,
    Equations,
    Hyper,
    Problem,
    State,
    Work,
)

WEIGHT, RESIDUAL, _SPARE = 0, 1, 2  # the rows of Equations.by_group
_SD_PROPOSALS = 2


@small
def levels_of(problem: Problem, factor: int) -> slice:
    return slice(problem.factor_start[factor], problem.factor_start[factor + 1])


@step
def subtract_shocks(problem: Problem, work: Work, outcomes: Array) -> None:
    if problem.seen != EXACT or len(problem.groups):
        simd.copy(work.response, outcomes)
    simd.add_multiple(work.response[: len(work.shift)], -1.0, work.shift)


@step
def sum_by_group(problem: Problem, state: State, work: Work, equations: Equations, finest: int) -> None:
    """As if all units were in the largest cluster, whose sums are known; the others are then put right."""
    n, n_shared, n_features = work.n_live[N_COLUMNS], problem.parameter_of.shape[1], work.n_live[N_FEATURES]
    _, centres, response = blocks_of(problem, state, work)
    sums, weight, groups = equations.sums, equations.by_group[WEIGHT], problem.groups[finest]
    first, last = problem.factor_start[finest], problem.factor_start[finest + 1]
    unknown_of, factor = equations.rows[UNKNOWN_OF], equations.values[DAMPING]
    occupied = state.slots[: state.n_clusters[0]]
    largest, to_largest, outcomes = largest_slot(occupied, state.sizes), 0, sums[response]
    for j in range(response + 1):
        simd.fill(sums[j][first:last], 0.0)
    simd.fill(weight, 0.0)
    for place in range(len(occupied)):
        to_largest = place * n_features - centres if occupied[place] == largest else to_largest
    for arm in range(len(problem.arm_start) - 1):
        map_columns(problem, state, work, equations, largest, arm)
        usual, n_others = 1 / work.variances[largest, arm], 0
        for j in range(n):
            row = sums[unknown_of[j] + to_largest * (j >= n_shared)][first:last]
            simd.add_multiple(row, usual * factor[j], problem.group_sums[arm, work.live[j]][first:])
        for slot in occupied:
            work.by_slot[slot] = 1 / work.variances[slot, arm]
        for i in range(problem.arm_start[arm], problem.arm_start[arm + 1]):
            precision = work.by_slot[state.labels[i]]
            weight[groups[i]] += precision
            outcomes[groups[i]] += precision * work.response[i]
            work.members[n_others] = i
            n_others += state.labels[i] != largest
        for place in range(len(occupied)):
            slot, count = occupied[place], 0
            for unit in work.members[: n_others * (slot != largest)]:
                work.picked[count] = unit
                count += state.labels[unit] == slot
            units, precision = work.picked[:count], work.by_slot[slot]
            for j in range(n if count else 0):
                column = problem.columns[work.live[j]]
                if j < n_shared:
                    _scatter(sums[unknown_of[j]], precision - usual, column, groups, units)
                else:
                    own = precision * damping(problem, state, slot, work.live[j] - n_shared)
                    _scatter(sums[unknown_of[j] + to_largest], -usual * factor[j], column, groups, units)
                    _scatter(sums[unknown_of[j] + place * n_features - centres], own, column, groups, units)
    for j in range(len(occupied) * n_features):
        simd.add_multiple(sums[centres + j % n_features][first:last], 1.0, sums[j][first:])


@step
def _scatter(sums: Array, factor: float, column: Array, groups: Array, units: Array) -> None:
    for unit in units:
        sums[groups[unit]] += factor * column[unit]


@step
def _pass_up(
    problem: Problem, state: State, equations: Equations, tower: Array, sums: Array, out: Array
) -> None:
    """Give the tower's second factor what is left of its first one's sums, once that is integrated out."""
    if len(tower) > 1:
        weight, variance = equations.by_group[WEIGHT], state.shock_sd[tower[0]] ** 2
        simd.fill(out[levels_of(problem, tower[1])], 0.0)
        for level in range(problem.factor_start[tower[0]], problem.factor_start[tower[0] + 1]):
            out[problem.above[level]] += sums[level] / (1 + weight[level] * variance)


@step
def integrate_shocks(
    problem: Problem, state: State, equations: Equations, tower: Array, response: int
) -> None:
    """Take sᵍsᵍᵀ / (Wᵍ + 1/τ²) from the normal equations. Their response is less the present levels, so what is
    integrated out is a change of level, whose prior mean is minus the present one.
    """
    sums, weight, residual = equations.sums, equations.by_group[WEIGHT], equations.by_group[RESIDUAL]
    for place, factor in enumerate(tower):
        first, last = problem.factor_start[factor], problem.factor_start[factor + 1]
        prior = 1 / state.shock_sd[factor] ** 2
        for level in range(first, last):
            residual[level] = sums[response, level] + weight[level] * state.shocks[level]
            sums[response, level] -= prior * state.shocks[level]
        _subtract_products(equations, first, last, prior, response)
        _pass_up(problem, state, equations, tower[place:], weight, weight)
        for j in range(response + 1):
            _pass_up(problem, state, equations, tower[place:], sums[j] if j < response else residual, sums[j])


@vector_loop
def _subtract_products(equations: Equations, first: int, last: int, prior: float, response: int) -> None:
    sums, offset = equations.sums, equations.rows[OFFSET]
    for start in range(first, last, CHUNK):
        weights = equations.by_group[WEIGHT][start : min(start + CHUNK, last)]
        left = equations.by_group[_SPARE][: len(weights)]
        for j in range(response + 1):
            row = sums[j][start:]
            for group in range(len(left)):
                left[group] = row[group] / (weights[group] + prior)
            for k in range(j + 1):
                equations.normal[offset[j] + k] -= lanes.dot(left, sums[k][start:])


@step
def sum_residuals(problem: Problem, state: State, equations: Equations, finest: int, n_unknowns: int) -> None:
    """Rᵍ for a tower's finest factor: under the new coefficients, and with none of the tower's levels taken out."""
    weight, residual = equations.by_group[WEIGHT], equations.by_group[RESIDUAL]
    first, last = problem.factor_start[finest], problem.factor_start[finest + 1]
    for j in range(n_unknowns):
        if equations.values[SOLUTION, j] != 0:
            simd.add_multiple(residual[first:last], -equations.values[SOLUTION, j], equations.sums[j][first:])
    for level in range(first, last if problem.above[first] >= 0 else first):
        above = problem.above[level]
        while above >= 0:
            residual[level] += weight[level] * state.shocks[above]
            above = problem.above[above]


@vector_loop
def _log_evidence(sd: float, weight: Array, residual: Array, spare: Array) -> float:
    for group in range(len(spare)):
        growth = 1 + weight[group] * sd * sd
        spare[group] = (residual[group] * sd) ** 2 / growth - simd.log(growth)
    return 0.5 * lanes.total(spare)


@step
def _log_density_of_sd(
    problem: Problem, hyper: Hyper, state: State, equations: Equations, tower: Array
) -> float:
    """Of the first factor's log τ, with the levels of the whole tower integrated out."""
    weight, residual, sd = equations.by_group[WEIGHT], equations.by_group[RESIDUAL], state.shock_sd[tower[0]]
    total = math.log(sd) - 0.5 * (sd / hyper.shock_scale) ** 2
    for place, factor in enumerate(tower):
        first, spare = problem.factor_start[factor], equations.by_group[_SPARE][levels_of(problem, factor)]
        total += _log_evidence(state.shock_sd[factor], weight[first:], residual[first:], spare)
        _pass_up(problem, state, equations, tower[place:], weight, weight)
        _pass_up(problem, state, equations, tower[place:], residual, residual)
    return total


@step
def draw_shocks(
    rng: Generator, problem: Problem, hyper: Hyper, state: State, equations: Equations, tower: Array
) -> None:
    """From the finest factor's Wᵍ and Rᵍ: each τ by Metropolis steps on its log, going up the tower; then, going down,
    uᵍ ~ N(Rᵍ / (Wᵍ + 1/τ²), 1 / (Wᵍ + 1/τ²)), with Rᵍ less the levels above.
    """
    weight, residual, spare = (
        equations.by_group[WEIGHT],
        equations.by_group[RESIDUAL],
        equations.by_group[_SPARE],
    )
    for place, factor in enumerate(tower):
        current, sd, n = -math.inf, state.shock_sd[factor], len(spare[levels_of(problem, factor)])
        for attempt in range(_SD_PROPOSALS + 1):
            # Steps of every length from what many groups allow to what the prior does.
            stride = (attempt > 0) * 2 * n ** (-0.5 * rng.random())
            state.shock_sd[factor] = sd * math.exp(stride * rng.standard_normal())
            candidate = _log_density_of_sd(problem, hyper, state, equations, tower[place:])
            if candidate - current > -rng.standard_exponential():
                current, sd = candidate, state.shock_sd[factor]
        state.shock_sd[factor] = sd
        _pass_up(problem, state, equations, tower[place:], weight, weight)
        _pass_up(problem, state, equations, tower[place:], residual, residual)
    for place in range(len(tower) - 1, -1, -1):
        factor = tower[place]
        simd.fill_uniforms(rng.random(), spare[levels_of(problem, factor)])
        simd.apply_normal_quantile(spare[levels_of(problem, factor)])
        prior = 1 / state.shock_sd[factor] ** 2
        for level in range(problem.factor_start[factor], problem.factor_start[factor + 1]):
            above = spare[problem.above[level]] if place + 1 < len(tower) else 0.0
            variance = 1 / (weight[level] + prior)
            mean = (residual[level] - weight[level] * above) * variance
            state.shocks[level] = mean + spare[level] * math.sqrt(variance)
            spare[level] = state.shocks[level] + above
