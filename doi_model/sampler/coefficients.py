"""Which forms are in μ, then β, the centre and every cluster's γ in one block.

Given the labels and variances this is a weighted linear model. Each cluster's γ is eliminated by a small
Cholesky factor, which leaves one system in theta; its factors also give the model's marginal likelihood.
Matrices are indexed by theta's entries, with the response last.
"""

import math

from numpy.random import Generator

from doi_model.base.arrays import Array
from doi_model.base.compiled import small, step
from doi_model.sampler.atoms import damping, first_centre_of, refresh
from doi_model.sampler.state import Hyper, Problem, State, Work

_MODEL_PROPOSALS = 2


@step
def draw_coefficients(rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work) -> None:
    _weigh_grams(problem, state, work)
    current = _factorise(problem, hyper, state, work, state.model[0])
    factorised = state.model[0]
    for _ in range(_MODEL_PROPOSALS if len(problem.models) > 1 else 0):
        now, proposed = state.model[0], _pick(rng.random(), problem.model_proposal)
        if proposed != now:
            candidate, factorised = _factorise(problem, hyper, state, work, proposed), proposed
            odds = hyper.model_prior[proposed] / hyper.model_prior[now]
            odds *= problem.model_proposal[now] / problem.model_proposal[proposed]
            if candidate - current + math.log(odds) > -rng.standard_exponential():
                state.model[0], current = proposed, candidate
    if factorised != state.model[0]:
        _factorise(problem, hyper, state, work, state.model[0])
    _draw_from_factors(rng, problem, hyper, state, work)


@small
def _pick(uniform: float, weights: Array) -> int:
    for index in range(len(weights) - 1):
        uniform -= weights[index]
        if uniform < 0:
            return index
    return len(weights) - 1


@step
def _weigh_grams(problem: Problem, state: State, work: Work) -> None:
    """The normal equations of all features: summed over clusters, and each cluster's own rows."""
    n_shared, n_columns = problem.parameter_of.shape[1], len(problem.columns)
    first_centre = first_centre_of(problem, state)
    index, factor, shared = work.vector, work.gathered[:, 0], work.shared_block
    shared[:] = 0.0
    for slot in state.slots[: state.n_clusters[0]]:
        own = work.cluster_blocks[slot]
        own[:] = 0.0
        for arm in range(len(problem.parameter_of)):
            if work.counts[slot, arm] == 0:
                continue
            for j in range(n_columns + 1):
                index[j], factor[j] = len(state.theta), 1.0
                if j < n_shared:
                    index[j] = problem.parameter_of[arm, j]
                elif j < n_columns:
                    index[j] = first_centre + problem.feature_of[j - n_shared]
                    factor[j] = damping(problem, state, slot, j - n_shared)
            gram, precision = work.gram[slot, arm], 1 / work.variances[slot, arm]
            for j in range(n_columns + 1):
                row, is_exposure = int(index[j]), n_shared <= j < n_columns
                for k in range(n_columns + 1):
                    value = precision * factor[j] * factor[k] * gram[max(j, k), min(j, k)]
                    shared[row, int(index[k])] += value
                    if is_exposure:
                        own[row - first_centre, int(index[k])] += value


@small
def _list_active(problem: Problem, state: State, work: Work, model: int) -> tuple[int, int]:
    """List the indices in play under a model, the response last. Returns their number, and where the centres start."""
    first_centre = first_centre_of(problem, state)
    count = 0
    for index in range(len(state.theta) + 1):
        if index < first_centre or index == len(state.theta) or problem.models[model, index - first_centre]:
            work.active[count] = index
            count += 1
    return count, first_centre


@small
def eliminate(matrix: Array, j: int, prior_sd: float) -> float:
    """Row j of the Cholesky factor of matrix + prior precision, in place. Returns log(prior_sd × pivot)."""
    for k in range(j + 1):
        value = matrix[j, k]
        for m in range(k):
            value -= matrix[j, m] * matrix[k, m]
        # What the data add to the prior precision cannot be negative, whatever rounding says.
        matrix[j, k] = value / matrix[k, k] if k < j else math.sqrt(max(value, 0.0) + 1 / prior_sd**2)
    return math.log(prior_sd * matrix[j, j])


@step
def _factorise(problem: Problem, hyper: Hyper, state: State, work: Work, model: int) -> float:
    """Factor the system of one model. Returns its log marginal likelihood, up to a constant."""
    size, first_centre = _list_active(problem, state, work, model)
    active, system, log_determinant = work.active, work.system, 0.0
    for j in range(size):
        for k in range(j + 1):
            system[j, k] = work.shared_block[active[j], active[k]]
    for slot in state.slots[: state.n_clusters[0]]:
        factor, solved = work.factors[slot], work.solved[slot]
        for f in range(size - 1 - first_centre):
            feature = active[first_centre + f] - first_centre
            own, row = work.cluster_blocks[slot, feature], solved[f]
            for g in range(f + 1):
                factor[f, g] = own[active[first_centre + g]]
            log_determinant += eliminate(factor, f, hyper.deviation_sd[feature])
            for j in range(size):
                value = own[active[j]]
                for g in range(f):
                    value -= factor[f, g] * solved[g, j]
                row[j] = value / factor[f, f]
            for j in range(size):
                for k in range(j + 1):
                    system[j, k] -= row[j] * row[k]
    last = size - 1
    for j in range(last):  # measure theta from its prior mean
        mean = hyper.theta_mean[active[j]]
        if mean != 0:
            system[last, last] += mean * (mean * system[j, j] - 2 * system[last, j])
            for k in range(last):
                system[last, k] -= mean * system[max(j, k), min(j, k)]
    for j in range(last):
        log_determinant += eliminate(system, j, hyper.theta_sd[active[j]])
    eliminate(system, last, 1.0)
    return -log_determinant - 0.5 * system[last, last] ** 2


@small
def draw_backwards(rng: Generator, factor: Array, values: Array) -> None:
    """values ← factor⁻ᵀ (values + standard normal noise)."""
    for j in range(len(values) - 1, -1, -1):
        value = values[j] + rng.standard_normal()
        for k in range(j + 1, len(values)):
            value -= factor[k, j] * values[k]
        values[j] = value / factor[j, j]


@step
def _draw_from_factors(rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work) -> None:
    size, first_centre = _list_active(problem, state, work, state.model[0])
    active, last = work.active, size - 1
    drawn = work.system[last][:last]
    draw_backwards(rng, work.system, drawn)
    state.theta[:] = 0.0
    for j in range(last):
        state.theta[active[j]] = hyper.theta_mean[active[j]] + drawn[j]
    deviations = work.vector[: last - first_centre]
    for slot in state.slots[: state.n_clusters[0]]:
        for f in range(len(deviations)):
            deviations[f] = work.solved[slot, f, last]
            for j in range(last):
                deviations[f] -= work.solved[slot, f, j] * state.theta[active[j]]
        draw_backwards(rng, work.factors[slot], deviations)
        state.atoms[slot, : problem.models.shape[1]] = 0.0
        for f in range(len(deviations)):
            state.atoms[slot, active[first_centre + f] - first_centre] = deviations[f]
        refresh(problem, hyper, state, work, slot)
