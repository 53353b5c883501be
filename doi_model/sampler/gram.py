"""Gram matrices for each cluster and arm: all that the parameters' conditionals need from the units.

They cover only the live columns: the shared ones, and those of features that are in or are about to be proposed.
"""

import math

from doi_model.base import lanes
from doi_model.base.arrays import Array
from doi_model.base.compiled import step, vector_loop
from doi_model.sampler import simd
from doi_model.sampler.densities import gather
from doi_model.sampler.state import CHUNK, EXACT, N_COLUMNS, N_FEATURES, Problem, State, Work


@vector_loop
def _add_products(gram: Array, rows: Array, size: int, n: int) -> None:
    padded = -(-n // lanes.LANES) * lanes.LANES
    for j in range(size):
        for i in range(n, padded):
            rows[j, i] = 0.0
        left = rows[j][:padded]
        for k in range(j + 1):
            gram[j, k] += lanes.dot(left, rows[k])


@step
def _sum_units(
    gram: Array, columns: Array, live: Array, response: Array, units: Array, gathered: Array
) -> None:
    for j in range(len(live) + 1):
        simd.fill(gram[j][: j + 1], 0.0)
    for start in range(0, len(units), CHUNK):
        some = units[start : start + CHUNK]
        for j in range(len(live)):
            gather(gathered[j], columns[live[j]], some)
        gather(gathered[len(live)], response, some)
        _add_products(gram, gathered, len(live) + 1, len(some))


@step
def prepare_totals(problem: Problem, work: Work) -> None:
    """The Gram matrix of each whole arm, over all columns."""
    n_columns, n_shared = len(problem.columns), problem.parameter_of.shape[1]
    for i in range(len(problem.y)):
        work.members[i] = i
    for j in range(n_columns):
        work.live[j] = j
    simd.copy(work.response, problem.y)
    for arm in range(len(problem.arm_start) - 1):
        units = work.members[problem.arm_start[arm] : problem.arm_start[arm + 1]]
        _sum_units(
            work.total_gram[arm], problem.columns, work.live[:n_columns], work.response, units, work.gathered
        )
    for gram in work.feature_gram:
        for j in range(len(gram)):
            simd.fill(gram[j], 0.0)
    for j in range(len(problem.feature_of)):
        for k in range(len(problem.feature_of)):
            weight = math.exp(-problem.distance[j] - problem.distance[k]) / len(problem.y)
            row, column = problem.feature_of[j], problem.feature_of[k]
            for arm in range(len(work.total_gram)):
                part = weight * work.total_gram[arm, n_shared + max(j, k), n_shared + min(j, k)]
                size = max(problem.arm_start[arm + 1] - problem.arm_start[arm], 1)
                work.feature_gram[-1, row, column] += part
                work.feature_gram[arm, row, column] += part * len(problem.y) / size


@step
def list_live(problem: Problem, state: State, work: Work, other_model: int, other_switch: int) -> None:
    """What is in now, or would be under another model, or with a switch on."""
    n_features, n_columns, n_shared = 0, 0, problem.parameter_of.shape[1]
    for feature in range(len(work.place_of)):
        switch = problem.switch_of[feature]
        is_live = problem.models[state.model[0], feature] or problem.models[other_model, feature]
        is_live = is_live and (switch < 0 or switch == other_switch or state.switches[switch])
        work.place_of[feature] = n_features if is_live else -1
        n_features += is_live
    for column in range(len(problem.columns)):
        work.live[n_columns] = column
        n_columns += column < n_shared or work.place_of[problem.feature_of[column - n_shared]] >= 0
    work.live[n_columns] = len(problem.columns)
    work.n_live[N_COLUMNS], work.n_live[N_FEATURES] = n_columns, n_features


@step
def largest_slot(slots: Array, sizes: Array) -> int:
    largest = slots[0]
    for slot in slots:
        largest = slot if sizes[slot] > sizes[largest] else largest
    return largest


@step
def update_grams(problem: Problem, state: State, work: Work) -> None:
    """Sum over the smaller clusters; the largest is the arm's total less those."""
    occupied, n = state.slots[: state.n_clusters[0]], work.n_live[N_COLUMNS]
    largest = largest_slot(occupied, state.sizes)
    for arm in range(len(problem.arm_start) - 1):
        start, end = problem.arm_start[arm], problem.arm_start[arm + 1]
        labels, n_others, rest = state.labels[start:end], 0, work.gram[largest, arm]
        for i in range(len(labels) if len(occupied) > 1 else 0):
            work.members[n_others] = start + i
            n_others += labels[i] != largest
        work.counts[largest, arm] = end - start - n_others
        for j in range(n + 1):
            for k in range(j + 1):
                rest[j, k] = work.total_gram[arm, work.live[j], work.live[k]]
        for slot in occupied:
            if slot != largest:
                count, gram = 0, work.gram[slot, arm]
                for unit in work.members[:n_others]:
                    work.picked[count] = unit
                    count += state.labels[unit] == slot
                work.counts[slot, arm] = count
                _sum_units(
                    gram, problem.columns, work.live[:n], work.response, work.picked[:count], work.gathered
                )
                for j in range(n + 1):
                    for k in range(j + 1):
                        rest[j, k] -= gram[j, k]
        if problem.seen != EXACT or len(problem.groups):
            _response_row(problem, state, work, largest, start, end, rest[n])
        for j in range(n + 1 if n_others == end - start else 0):
            simd.fill(rest[j], 0.0)


@step
def _response_row(
    problem: Problem, state: State, work: Work, slot: int, first: int, last: int, row: Array
) -> None:
    """A latent outcome or a shock is new in each sweep, so its products have no lasting total.

    Nor may other clusters be subtracted afterwards: under a vague prior, one's latent outcomes can reach 1e50.
    """
    n = work.n_live[N_COLUMNS]
    simd.fill(row[: n + 1], 0.0)
    for start in range(first, last, CHUNK):
        end = min(start + CHUNK, last)
        own, labels, response = (
            work.chunk[0][: end - start],
            state.labels[start:end],
            work.response[start:end],
        )
        for i in range(len(own)):
            own[i] = response[i] * (labels[i] == slot)
        for j in range(n):
            row[j] += simd.dot(own, problem.columns[work.live[j]][start:end])
        row[n] += simd.dot(own, own)


@step
def update_rss(problem: Problem, state: State, work: Work, slot: int) -> None:
    """A cluster's residual sum of squares in each arm."""
    n, n_shared, weights = work.n_live[N_COLUMNS], problem.parameter_of.shape[1], work.vector
    for j in range(n_shared, n):
        weights[j] = work.coefficients[slot, work.live[j] - n_shared]
    weights[n] = -1.0
    for arm in range(len(problem.parameter_of)):
        for column in range(n_shared):
            weights[column] = state.theta[problem.parameter_of[arm, column]]
        gram, total = work.gram[slot, arm], 0.0
        for j in range(n + 1):
            inner = 0.5 * gram[j, j] * weights[j]
            for k in range(j):
                inner += gram[j, k] * weights[k]
            total += 2 * inner * weights[j]
        work.rss[slot, arm] = max(total, 0.0)
