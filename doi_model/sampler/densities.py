"""Each unit's likelihood under each cluster, with the DoI (and the probit's latent outcome) integrated out."""

import math

from doi_model.base.arrays import Array
from doi_model.base.compiled import small, step, vector_loop
from doi_model.sampler import simd
from doi_model.sampler.state import CHUNK, Problem, State, Work


@step
def update_base(problem: Problem, state: State, work: Work) -> None:
    """Each unit's linear predictor from the shared columns."""
    for arm in range(len(problem.arm_start) - 1):
        for start in range(problem.arm_start[arm], problem.arm_start[arm + 1], 8 * CHUNK):
            end = min(start + 8 * CHUNK, problem.arm_start[arm + 1])
            base = work.base[start:end]
            base[:] = 0.0
            for column, parameter in enumerate(problem.parameter_of[arm]):
                simd.add_multiple(base, state.theta[parameter], problem.columns[column][start:end])


@vector_loop
def fill_table(
    probit: bool,
    y: Array,
    base: Array,
    exposures: Array,
    start: int,
    slots: Array,
    coefficients: Array,
    variances: Array,
    table: Array,
    largest: Array,
) -> None:
    """table[slot, i] ∝ the likelihood of y[i], whose exposures are at start + i. All are in one arm."""
    n = len(y)
    for i in range(n):
        largest[i] = -1e300
    for slot in slots:
        row = table[slot][:n]
        for i in range(n):
            row[i] = base[i]
        for column in range(len(exposures)):
            if coefficients[slot, column] != 0:
                simd.add_multiple(row, coefficients[slot, column], exposures[column][start : start + n])
        if probit:
            inverse_sd = 1 / math.sqrt(variances[slot])
            for i in range(n):
                row[i] = simd.normal_cdf(y[i] * row[i] * inverse_sd)
        else:
            constant, half_precision = -0.5 * math.log(variances[slot]), 0.5 / variances[slot]
            for i in range(n):
                value = constant - half_precision * (y[i] - row[i]) ** 2
                row[i] = value
                largest[i] = max(largest[i], value)
    if not probit:
        for slot in slots:
            row = table[slot][:n]
            for i in range(n):
                row[i] = simd.exp(row[i] - largest[i])


@small
def fill_for_range(problem: Problem, work: Work, slots: Array, arm: int, start: int, end: int) -> None:
    exposures = problem.columns[problem.parameter_of.shape[1] :]
    fill_table(
        problem.probit, problem.y[start:end], work.base[start:end], exposures, start,
        slots, work.coefficients, work.variances[:, arm], work.table, work.chunk[0],
    )  # fmt: skip


@step
def gather(target: Array, values: Array, units: Array) -> None:
    for i in range(len(units)):
        target[i] = values[units[i]]


@small
def fill_for_units(problem: Problem, state: State, work: Work, slots: Array, arm: int, units: Array) -> None:
    n, n_exposures, gathered = len(units), len(problem.feature_of), work.gathered
    for column, feature in enumerate(problem.feature_of):
        if problem.models[state.model[0], feature]:
            gather(gathered[column], problem.columns[problem.parameter_of.shape[1] + column], units)
    gather(gathered[-2], problem.y, units)
    gather(gathered[-1], work.base, units)
    fill_table(
        problem.probit, gathered[-2][:n], gathered[-1][:n], gathered[:n_exposures], 0,
        slots, work.coefficients, work.variances[:, arm], work.table, work.chunk[0],
    )  # fmt: skip


@small
def own_predictors(problem: Problem, state: State, work: Work, start: int, out: Array) -> None:
    """The linear predictors of one chunk of units, each under its own cluster."""
    end = start + len(out)
    labels, base = state.labels[start:end], work.base[start:end]
    for i in range(len(out)):
        out[i] = base[i]
    for column, feature in enumerate(problem.feature_of):
        if problem.models[state.model[0], feature]:
            values = problem.columns[problem.parameter_of.shape[1] + column][start:end]
            for i in range(len(out)):
                out[i] += work.coefficients[labels[i], column] * values[i]
