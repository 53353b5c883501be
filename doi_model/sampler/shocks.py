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
from doi_model.sampler.equations import ACTIVE, DAMPING, OFFSET, SOLUTION, UNKNOWN_OF, blocks_of, map_columns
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
    for j in range(centres):
        simd.fill(sums[j][first:last], 0.0)
    simd.fill(outcomes, 0.0)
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
def integrate_shocks(problem: Problem, state: State, work: Work, equations: Equations, tower: Array) -> None:
    """Take sᵍsᵍᵀ / (Wᵍ + 1/τ²) from the normal equations. Their response is less the present levels, so what is
    integrated out is a change of level, whose prior mean is minus the present one.
    """
    sums, weight, residual = equations.sums, equations.by_group[WEIGHT], equations.by_group[RESIDUAL]
    _, centres, response = blocks_of(problem, state, work)
    for place, factor in enumerate(tower):
        first, last = problem.factor_start[factor], problem.factor_start[factor + 1]
        prior, totals = 1 / state.shock_sd[factor] ** 2, sums[response][first:last]
        simd.copy(residual[first:last], totals)
        simd.add_products(residual[first:last], weight[first:], state.shocks[first:])
        simd.add_multiple(totals, -prior, state.shocks[first:])
        for start in range(first, last, CHUNK):
            _subtract_products(problem, state, work, equations, start, min(start + CHUNK, last), prior)
        _pass_up(problem, state, equations, tower[place:], weight, weight)
        for j in range(centres):
            _pass_up(problem, state, equations, tower[place:], sums[j], sums[j])
        _pass_up(problem, state, equations, tower[place:], residual, sums[response])


@vector_loop
def _subtract_products(
    problem: Problem, state: State, work: Work, equations: Equations, start: int, end: int, prior: float
) -> None:
    """A centre has no sums of its own: they are those of its feature in all clusters, and so are their products."""
    shared, centres, response = blocks_of(problem, state, work)
    sums, offset, normal, centre_of = (
        equations.sums,
        equations.rows[OFFSET],
        equations.normal,
        equations.rows[ACTIVE],
    )
    weights, inverse, left = (
        equations.by_group[WEIGHT][start:end],
        work.chunk[0],
        work.chunk[1][: end - start],
    )
    for group in range(len(weights)):
        inverse[group] = 1 / (weights[group] + prior)
    for j in range(shared):
        centre_of[j] = centres + j % work.n_live[N_FEATURES]
    for turn in range(centres + 1):
        j = turn if turn < centres else response
        row = sums[j][start:]
        for group in range(len(left)):
            left[group] = row[group] * inverse[group]
        for k in range(min(j + 1, centres)):
            value = lanes.dot(left, sums[k][start:])
            normal[offset[j] + k] -= value
            if k < shared:
                normal[offset[max(j, centre_of[k])] + min(j, centre_of[k])] -= value
            if j < shared:
                high, low = max(centre_of[j], centre_of[k]), min(centre_of[j], centre_of[k])
                normal[offset[centre_of[j]] + k] -= value * (j != k)
                normal[offset[high] + low] -= value * (1 + (high == low and j != k))


@small
def _sum_above(problem: Problem, state: State, level: int, most: int) -> float:
    total, above = 0.0, problem.above[level]
    while above >= 0 and most > 0:
        total, above, most = total + state.shocks[above], problem.above[above], most - 1
    return total


@step
def sum_residuals(problem: Problem, state: State, work: Work, equations: Equations, finest: int) -> None:
    """Rᵍ for a tower's finest factor: under the new coefficients, and with none of the tower's levels taken out."""
    weight, residual, solution = (
        equations.by_group[WEIGHT],
        equations.by_group[RESIDUAL],
        equations.values[SOLUTION],
    )
    first, last = problem.factor_start[finest], problem.factor_start[finest + 1]
    shared, centres, _ = blocks_of(problem, state, work)
    for j in range(centres):
        coefficient = solution[j] + (solution[centres + j % work.n_live[N_FEATURES]] if j < shared else 0.0)
        if coefficient != 0:
            simd.add_multiple(residual[first:last], -coefficient, equations.sums[j][first:])
    for level in range(first, last if problem.above[first] >= 0 else first):
        residual[level] += weight[level] * _sum_above(problem, state, level, len(problem.towers))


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


@vector_loop
def _draw_levels(sd: float, weight: Array, residual: Array, normals: Array, out: Array) -> None:
    for level in range(len(out)):
        variance = sd * sd / (1 + weight[level] * sd * sd)
        out[level] = residual[level] * variance + normals[level] * math.sqrt(variance)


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
        first, last = problem.factor_start[factor], problem.factor_start[factor + 1]
        simd.fill_uniforms(rng.random(), spare[first:last])
        simd.apply_normal_quantile(spare[first:last])
        for level in range(first, last if place + 1 < len(tower) else first):
            residual[level] -= weight[level] * _sum_above(problem, state, level, len(tower) - place - 1)
        _draw_levels(
            state.shock_sd[factor], weight[first:], residual[first:], spare[first:], state.shocks[first:last]
        )
