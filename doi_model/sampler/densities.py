"""Each unit's likelihood under each cluster, with the DoI and any latent outcome integrated out."""

import math
from typing import Any

import numpy as np

from doi_model.base.arrays import Array
from doi_model.base.compiled import small, step, vector_loop
from doi_model.sampler import simd
from doi_model.sampler.state import CHUNK, EXACT, SIGN, Problem, State, Work


@step
def gather(target: Array, values: Array, units: Array) -> None:
    for i in range(len(units)):
        target[i] = values[units[i]]


@step
def _update_shift(problem: Problem, state: State, work: Work) -> None:
    shift, n_columns = work.shift, work.kind_effects.shape[1] - 1
    simd.fill(shift, 0.0)
    for groups in problem.groups:
        for i in range(len(shift)):
            shift[i] += state.shocks[groups[i]]
    for j in range(n_columns):
        if work.kind_effects[0, j] != 0:
            blocks, column = problem.groups[problem.kind_tower[-1]], problem.columns[j - n_columns]
            for i in range(len(shift)):
                shift[i] += work.kind_effects[state.kinds[blocks[i]], j] * column[i]


@step
def update_base(problem: Problem, state: State, work: Work) -> None:
    """Each unit's linear predictor from the shared columns, its levels and its block's kind."""
    _update_shift(problem, state, work)
    for arm in range(len(problem.arm_start) - 1):
        for start in range(problem.arm_start[arm], problem.arm_start[arm + 1], 8 * CHUNK):
            end = min(start + 8 * CHUNK, problem.arm_start[arm + 1])
            base = work.base[start:end]
            simd.fill(base, 0.0)
            simd.copy(base[: len(work.shift)], work.shift[start:end])
            for column in range(problem.parameter_of.shape[1]):
                coefficient = state.theta[problem.parameter_of[arm, column]]
                simd.add_multiple(base, coefficient, problem.columns[column][start:end])


@vector_loop
def to_chances(seen: int, y: Array, lower: Array, inverse_sd: float, means: Array, spare: Array) -> None:
    """From latent means to the chance of what was seen."""
    if seen == SIGN:
        for i in range(len(means)):
            means[i] *= y[i] * inverse_sd
        simd.apply_normal_cdf(means)
    else:
        simd.apply_chance_between(lower, y, inverse_sd, means, spare)


@vector_loop
def fill_table(
    seen: int, y: Array, lower: Array, base: Array, exposures: Array, start: int,
    slots: Array, coefficients: Array, variances: Array, arm: int, table: Array, largest: Array,
) -> None:  # fmt: skip
    """table[slot, i] ∝ the likelihood of y[i], whose exposures are at start + i. All are in one arm."""
    n = len(y)
    simd.fill(largest[:n], -1e300)
    for slot in slots:
        row, variance = table[slot][:n], variances[slot, arm]
        simd.copy(row, base)
        for column in range(len(exposures)):
            if coefficients[slot, column] != 0:
                simd.add_multiple(row, coefficients[slot, column], exposures[column][start : start + n])
        if seen == EXACT:
            constant, half_precision = -0.5 * math.log(variance), 0.5 / variance
            for i in range(n):
                value = constant - half_precision * (y[i] - row[i]) ** 2
                row[i] = value
                largest[i] = max(largest[i], value)
        else:
            to_chances(seen, y, lower, 1 / math.sqrt(variance), row, largest)
    if seen == EXACT:
        for slot in slots:
            row = table[slot][:n]
            for i in range(n):
                row[i] = simd.exp(row[i] - largest[i])


@small
def fill_for_range(problem: Problem, work: Work, slots: Array, arm: int, start: int, end: int) -> None:
    exposures = problem.columns[problem.parameter_of.shape[1] :]
    fill_table(
        problem.seen, problem.y[start:end], problem.lower[start:end], work.base[start:end], exposures, start,
        slots, work.coefficients, work.variances, arm, work.table, work.chunk[0],
    )  # fmt: skip


@small
def fill_for_units(problem: Problem, work: Work, slots: Array, arm: int, units: Array) -> None:
    n, n_exposures, gathered = len(units), len(problem.feature_of), work.gathered
    for column in range(n_exposures):
        if work.included[problem.feature_of[column]]:
            gather(gathered[column], problem.columns[problem.parameter_of.shape[1] + column], units)
    y, lower, base = gathered[-3][:n], gathered[-2][:n], gathered[-1][:n]
    start: Any = np.int64(0)  # a literal 0 would compile the table a second time
    gather(y, problem.y, units)
    gather(lower, problem.lower, units[: n * (problem.seen > SIGN)])
    gather(base, work.base, units)
    fill_table(
        problem.seen, y, lower, base, gathered[:n_exposures], start,
        slots, work.coefficients, work.variances, arm, work.table, work.chunk[0],
    )  # fmt: skip


@step
def own_predictions(
    problem: Problem, state: State, work: Work, arm: int, start: int, means: Array, sds: Array
) -> None:
    """The latent mean and SD of one chunk of an arm's units, each under its own cluster."""
    end, by_slot = start + len(means), work.by_slot
    labels = state.labels[start:end]
    simd.copy(means, work.base[start:end])
    for column in range(len(problem.feature_of)):
        if work.included[problem.feature_of[column]]:
            for slot in state.slots[: state.n_clusters[0]]:
                by_slot[slot] = work.coefficients[slot, column]
            values = problem.columns[problem.parameter_of.shape[1] + column][start:end]
            for i in range(len(means)):
                means[i] += by_slot[labels[i]] * values[i]
    for slot in state.slots[: state.n_clusters[0]]:
        by_slot[slot] = math.sqrt(work.variances[slot, arm])
    for i in range(len(means)):
        sds[i] = by_slot[labels[i]]
