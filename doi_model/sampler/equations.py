"""The normal equations of all coefficients, given the labels and variances.

The unknowns are each cluster's deviations of the live features, then the shared coefficients, then those features'
centres; the response comes last. Only the lower triangle is kept, and of each row only what can be other than 0:
without groups, one cluster's deviations never meet another's. Entry (j, k) is at rows[OFFSET, j] + k.
"""

from doi_model.base.compiled import small, step
from doi_model.sampler import simd
from doi_model.sampler.atoms import damping, first_centre_of
from doi_model.sampler.state import N_COLUMNS, N_FEATURES, Equations, Problem, State, Work

OFFSET, UNKNOWN_OF, ACTIVE, FIRST, FACTOR_OFFSET = 0, 1, 2, 3, 4  # the rows of Equations.rows
DAMPING, PRIOR_MEAN, PRIOR_SD, SOLUTION = 0, 1, 2, 3  # the rows of Equations.values


@small
def blocks_of(problem: Problem, state: State, work: Work) -> tuple[int, int, int]:
    """Where the shared coefficients, the centres and the response stand among the unknowns."""
    shared = state.n_clusters[0] * work.n_live[N_FEATURES]
    centres = shared + first_centre_of(problem, state)
    return shared, centres, centres + work.n_live[N_FEATURES]


@step
def map_columns(
    problem: Problem, state: State, work: Work, equations: Equations, slot: int, arm: int
) -> None:
    """For each live column, and the response: its shared coefficient or centre, and its damping."""
    n, n_shared = work.n_live[N_COLUMNS], problem.parameter_of.shape[1]
    shared, centres, response = blocks_of(problem, state, work)
    unknown_of, factor = equations.rows[UNKNOWN_OF], equations.values[DAMPING]
    for j in range(n_shared):
        unknown_of[j], factor[j] = shared + problem.parameter_of[arm, j], 1.0
    for j in range(n_shared, n):
        column = work.live[j] - n_shared
        unknown_of[j] = centres + work.place_of[problem.feature_of[column]]
        factor[j] = damping(problem, state, slot, column)
    unknown_of[n], factor[n] = response, 1.0


@step
def weigh_grams(problem: Problem, state: State, work: Work, equations: Equations) -> None:
    n, n_features = work.n_live[N_COLUMNS], work.n_live[N_FEATURES]
    shared, centres, response = blocks_of(problem, state, work)
    normal, offset, used = equations.normal, equations.rows[OFFSET], 0
    for j in range(response + 1):
        first = j - j % n_features if j < shared and not len(problem.groups) else 0
        offset[j] = used - first
        used += j + 1 - first
    simd.fill(normal[:used], 0.0)
    unknown_of, factor = equations.rows[UNKNOWN_OF], equations.values[DAMPING]
    for place in range(state.n_clusters[0]):
        slot, to_own = state.slots[place], place * n_features - centres
        for arm in range(len(problem.parameter_of)):
            if work.counts[slot, arm] == 0:
                continue
            map_columns(problem, state, work, equations, slot, arm)
            gram, precision = work.gram[slot, arm], 1 / work.variances[slot, arm]
            for j in range(n + 1):
                for k in range(j + 1):
                    high, low = max(unknown_of[j], unknown_of[k]), min(unknown_of[j], unknown_of[k])
                    value = precision * factor[j] * factor[k] * gram[j, k] * (1 + (high == low and j != k))
                    normal[offset[high] + low] += value
                    if centres <= low < response:
                        normal[offset[high] + low + to_own] += value
                        if high < response:
                            normal[offset[high + to_own] + low + to_own] += value
                    if centres <= high < response and high != low:
                        normal[offset[low] + high + to_own] += value
