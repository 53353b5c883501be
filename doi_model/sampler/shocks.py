"""Each group's shock, u ~ N(0, τ²).

Exposure hardly varies within a group, so shocks and coefficients would hold each other still if drawn in turn. The
shocks are therefore integrated out while the coefficients and then τ are drawn, and are drawn last. Given the rest, a
group enters only through its weighted sums of each column.
"""

import math

from numpy.random import Generator

from doi_model.base import lanes
from doi_model.base.arrays import Array
from doi_model.base.compiled import step, vector_loop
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

_WEIGHT, _RESIDUAL, _SPARE = 0, 1, 2  # the rows of Equations.by_group
_SD_PROPOSALS = 2


@step
def subtract_shocks(problem: Problem, state: State, work: Work, outcomes: Array) -> None:
    if problem.seen != EXACT:
        simd.copy(work.response, outcomes)
    for i in range(len(problem.groups)):
        work.response[i] = outcomes[i] - state.shocks[problem.groups[i]]


@step
def sum_by_group(problem: Problem, state: State, work: Work, equations: Equations) -> None:
    """As if all units were in the largest cluster, whose sums are known; the others are then put right."""
    n, n_shared, n_features = work.n_live[N_COLUMNS], problem.parameter_of.shape[1], work.n_live[N_FEATURES]
    _, centres, response = blocks_of(problem, state, work)
    sums, weight, groups = equations.sums, equations.by_group[_WEIGHT], problem.groups
    unknown_of, factor = equations.rows[UNKNOWN_OF], equations.values[DAMPING]
    occupied = state.slots[: state.n_clusters[0]]
    largest, to_largest, outcomes = largest_slot(occupied, state.sizes), 0, sums[response]
    for j in range(response + 1):
        simd.fill(sums[j], 0.0)
    simd.fill(weight, 0.0)
    for place in range(len(occupied)):
        to_largest = place * n_features - centres if occupied[place] == largest else to_largest
    for arm in range(len(problem.arm_start) - 1):
        map_columns(problem, state, work, equations, largest, arm)
        usual, n_others = 1 / work.variances[largest, arm], 0
        for j in range(n):
            row = unknown_of[j] + to_largest * (j >= n_shared)
            simd.add_multiple(sums[row], usual * factor[j], problem.group_sums[arm, work.live[j]])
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
        simd.add_multiple(sums[centres + j % n_features], 1.0, sums[j])


@step
def _scatter(sums: Array, factor: float, column: Array, groups: Array, units: Array) -> None:
    for unit in units:
        sums[groups[unit]] += factor * column[unit]


@vector_loop
def integrate_shocks(shocks: Array, shock_sd: float, equations: Equations, response: int) -> None:
    """Take sᵍsᵍᵀ / (Wᵍ + 1/τ²) from the normal equations. Their response is less the present shocks, so what is
    integrated out is a change of shock, whose prior mean is minus the present one.
    """
    sums, offset, prior = equations.sums, equations.rows[OFFSET], 1 / shock_sd**2
    weight, residual, scaled = (
        equations.by_group[_WEIGHT],
        equations.by_group[_RESIDUAL],
        equations.by_group[_SPARE],
    )
    for group in range(len(shocks)):
        residual[group] = sums[response, group] + weight[group] * shocks[group]
        sums[response, group] -= prior * shocks[group]
    for start in range(0, len(weight), CHUNK):
        weights = weight[start : start + CHUNK]
        left = scaled[: len(weights)]
        for j in range(response + 1):
            row = sums[j][start:]
            for group in range(len(left)):
                left[group] = row[group] / (weights[group] + prior)
            for k in range(j + 1):
                equations.normal[offset[j] + k] -= lanes.dot(left, sums[k][start:])


@vector_loop
def _log_density_of_sd(sd: float, scale: float, weight: Array, residual: Array, spare: Array) -> float:
    """Of log τ, with the shocks integrated out."""
    for group in range(len(spare)):
        growth = 1 + weight[group] * sd * sd
        spare[group] = (residual[group] * sd) ** 2 / growth - simd.log(growth)
    return 0.5 * (lanes.total(spare) - (sd / scale) ** 2) + math.log(sd)


@step
def draw_shocks(rng: Generator, hyper: Hyper, state: State, equations: Equations, n_unknowns: int) -> None:
    """τ by Metropolis steps on its log, then uᵍ ~ N(Rᵍ / (Wᵍ + 1/τ²), 1 / (Wᵍ + 1/τ²))."""
    n = len(state.shocks)
    weight, residual = equations.by_group[_WEIGHT][:n], equations.by_group[_RESIDUAL][:n]
    for j in range(n_unknowns):
        if equations.values[SOLUTION, j] != 0:
            simd.add_multiple(residual, -equations.values[SOLUTION, j], equations.sums[j])
    current, sd, spare = -math.inf, state.shock_sd[0], equations.by_group[_SPARE][:n]
    for attempt in range(_SD_PROPOSALS + 1):
        # Steps of every length from what many groups allow to what the prior does.
        proposed = sd * math.exp((attempt > 0) * 2 * n ** (-0.5 * rng.random()) * rng.standard_normal())
        candidate = _log_density_of_sd(proposed, hyper.shock_scale, weight, residual, spare)
        if candidate - current > -rng.standard_exponential():
            current, sd = candidate, proposed
    state.shock_sd[0] = sd
    simd.fill_uniforms(rng.random(), spare)
    simd.apply_normal_quantile(spare)
    for group in range(n):
        variance = 1 / (weight[group] + 1 / sd**2)
        state.shocks[group] = residual[group] * variance + spare[group] * math.sqrt(variance)
