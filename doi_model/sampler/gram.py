"""Gram matrices for each cluster and arm: all that the parameters' conditionals need from the units."""

import math

from doi_model.base import lanes
from doi_model.base.arrays import Array
from doi_model.base.compiled import small, step, vector_loop
from doi_model.sampler.densities import gather
from doi_model.sampler.state import CHUNK, Problem, State, Work


@vector_loop
def _add_products(gram: Array, rows: Array, n: int) -> None:
    for j in range(len(gram)):
        left = rows[j][:n]
        for k in range(j + 1):
            gram[j, k] += lanes.dot(left, rows[k])


@step
def _add_units(gram: Array, columns: Array, response: Array, units: Array, gathered: Array) -> None:
    for start in range(0, len(units), CHUNK):
        some = units[start : start + CHUNK]
        for column in range(len(columns)):
            gather(gathered[column], columns[column], some)
        gather(gathered[len(columns)], response, some)
        _add_products(gram, gathered, len(some))


@step
def prepare_totals(problem: Problem, work: Work) -> None:
    """The Gram matrix of each whole arm."""
    work.total_gram[:] = 0.0
    for i in range(len(problem.y)):
        work.members[i] = i
        work.response[i] = problem.y[i]
    for arm in range(len(problem.arm_start) - 1):
        units = work.members[problem.arm_start[arm] : problem.arm_start[arm + 1]]
        _add_units(work.total_gram[arm], problem.columns, work.response, units, work.gathered)
    work.feature_gram[:] = 0.0
    n_shared = problem.parameter_of.shape[1]
    for j, first in enumerate(problem.feature_of):
        for k, second in enumerate(problem.feature_of):
            weight = math.exp(-problem.distance[j] - problem.distance[k]) / len(problem.y)
            for arm in range(len(work.total_gram)):
                work.feature_gram[first, second] += (
                    weight * work.total_gram[arm, n_shared + max(j, k), n_shared + min(j, k)]
                )


@step
def update_grams(problem: Problem, state: State, work: Work) -> None:
    """Sum over the smaller clusters; the largest is the arm's total less those."""
    occupied = state.slots[: state.n_clusters[0]]
    largest = occupied[0]
    for slot in occupied:
        largest = slot if state.sizes[slot] > state.sizes[largest] else largest
    for arm in range(len(problem.arm_start) - 1):
        start, end = problem.arm_start[arm], problem.arm_start[arm + 1]
        labels, n_others = state.labels[start:end], 0
        for i in range(len(labels) if len(occupied) > 1 else 0):
            work.members[n_others] = start + i
            n_others += labels[i] != largest
        rest = work.gram[largest, arm]
        rest[:] = 0.0
        _add_matrix(rest, 1.0, work.total_gram[arm])
        work.counts[largest, arm] = end - start - n_others
        for slot in occupied:
            if slot != largest:
                count = 0
                for unit in work.members[:n_others]:
                    work.picked[count] = unit
                    count += state.labels[unit] == slot
                work.gram[slot, arm] = 0.0
                work.counts[slot, arm] = count
                _add_units(
                    work.gram[slot, arm], problem.columns, work.response, work.picked[:count], work.gathered
                )
                _add_matrix(rest, -1.0, work.gram[slot, arm])
        if work.counts[largest, arm] == 0:
            rest[:] = 0.0
        elif problem.probit:
            _response_row(problem, state, work, largest, start, end, rest[-1])


@small
def _add_matrix(target: Array, factor: float, matrix: Array) -> None:
    for j in range(len(matrix)):
        for k in range(j + 1):
            target[j, k] += factor * matrix[j, k]


@small
def _response_row(
    problem: Problem, state: State, work: Work, slot: int, first: int, last: int, row: Array
) -> None:
    """The latent outcome is new in each sweep, so its products have no total to subtract from."""
    row[:] = 0.0
    for start in range(first, last, CHUNK):
        end = min(start + CHUNK, last)
        masked, labels, response = (
            work.chunk[0][: end - start],
            state.labels[start:end],
            work.response[start:end],
        )
        for i in range(len(masked)):
            masked[i] = response[i] * (labels[i] == slot)
        for column in range(len(problem.columns)):
            row[column] += lanes.dot(masked, problem.columns[column][start:end])
        row[-1] += lanes.dot(masked, masked)


@small
def update_rss(problem: Problem, state: State, work: Work, slot: int) -> None:
    """A cluster's residual sum of squares in each arm."""
    n_shared, weights = problem.parameter_of.shape[1], work.vector
    for column in range(len(problem.feature_of)):
        weights[n_shared + column] = work.coefficients[slot, column]
    weights[len(problem.columns)] = -1.0
    for arm in range(len(problem.parameter_of)):
        for column in range(n_shared):
            weights[column] = state.theta[problem.parameter_of[arm, column]]
        gram, total = work.gram[slot, arm], 0.0
        for j in range(len(gram)):
            inner = 0.5 * gram[j, j] * weights[j]
            for k in range(j):
                inner += gram[j, k] * weights[k]
            total += 2 * inner * weights[j]
        work.rss[slot, arm] = max(total, 0.0)
