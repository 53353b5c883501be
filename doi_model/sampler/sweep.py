"""One sweep of the sampler, and a block of them with its records."""

import math
from typing import NamedTuple

from numpy.random import Generator

from doi_model.base.arrays import Array
from doi_model.base.compiled import entry, step
from doi_model.sampler import simd
from doi_model.sampler.atoms import HALF_LOG_2PI, refresh
from doi_model.sampler.coefficients import draw_coefficients
from doi_model.sampler.densities import gather, own_predictors, update_base
from doi_model.sampler.gram import prepare_totals, update_grams
from doi_model.sampler.labels import draw_alpha, draw_labels
from doi_model.sampler.latent import draw_latent
from doi_model.sampler.split_merge import move_clusters
from doi_model.sampler.state import CHUNK, Hyper, Problem, State, Work
from doi_model.sampler.variances import draw_decays, draw_lambdas, draw_sigmas, shift_variances

_CLUSTER_MOVES = 2
SCALARS = ("alpha", "n_clusters", "log_likelihood", "model", "largest_share")


class Records(NamedTuple):
    """Room for a block's draws. Within a draw, clusters are numbered by falling size."""

    scalars: Array
    theta: Array
    log_lambda: Array
    labels: Array
    sizes: Array
    atoms: Array
    coefficients: Array


@step
def derive(problem: Problem, hyper: Hyper, state: State, work: Work) -> None:
    """Bring the scratch space in line with the parameters."""
    update_base(problem, state, work)
    for slot in state.slots[: state.n_clusters[0]]:
        refresh(problem, hyper, state, work, slot)


@step
def draw_partition(rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work) -> bool:
    """Returns False if the slots ran out."""
    if not draw_labels(rng, problem, hyper, state, work):
        return False
    for _ in range(_CLUSTER_MOVES):
        if not move_clusters(rng, problem, hyper, state, work):
            return False
        draw_alpha(rng, hyper, state)
    return True


@step
def draw_parameters(rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work) -> None:
    if problem.probit:
        draw_latent(rng, problem, state, work)
    update_grams(problem, state, work)
    draw_coefficients(rng, problem, hyper, state, work)
    if problem.has_decay:
        draw_decays(rng, problem, hyper, state, work)
    draw_sigmas(rng, problem, hyper, state, work)
    if not problem.probit:
        draw_lambdas(rng, hyper, state, work)
        shift_variances(rng, hyper, state)
    derive(problem, hyper, state, work)


@step
def _log_likelihood(problem: Problem, state: State, work: Work) -> float:
    """Given each unit's cluster."""
    total = 0.0
    if not problem.probit:
        for slot in state.slots[: state.n_clusters[0]]:
            for arm, variance in enumerate(work.variances[slot]):
                total -= work.counts[slot, arm] * (0.5 * math.log(variance) + HALF_LOG_2PI)
                total -= 0.5 * work.rss[slot, arm] / variance
        return total
    for start in range(0, len(problem.y), CHUNK):
        values = work.chunk[0][: len(problem.y) - start]
        own_predictors(problem, state, work, start, values)
        for i in range(len(values)):
            values[i] *= problem.y[start + i] / math.sqrt(work.variances[state.labels[start + i], 0])
        simd.apply_normal_cdf(values)
        total += simd.sum_of_logs(values)
    return total


@step
def _copy(target: Array, source: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@step
def _record(problem: Problem, state: State, work: Work, records: Records, draw: int, first_row: int) -> None:
    occupied, rank_of = state.slots[: state.n_clusters[0]], work.picked
    for place, slot in enumerate(occupied):
        rank = 0
        for other_place, other in enumerate(occupied):
            rank += (state.sizes[other], -other_place) > (state.sizes[slot], -place)
        rank_of[slot] = rank
        records.sizes[first_row + rank] = state.sizes[slot]
        _copy(records.atoms[first_row + rank], state.atoms[slot])
        _copy(records.coefficients[first_row + rank], work.coefficients[slot])
    labels = records.labels[draw]
    gather(labels, rank_of, state.labels)
    _copy(records.theta[draw], state.theta)
    _copy(records.log_lambda[draw], state.log_lambda)
    scalars = records.scalars[draw]
    scalars[0], scalars[1], scalars[2] = state.alpha[0], len(occupied), _log_likelihood(problem, state, work)
    scalars[3], scalars[4] = state.model[0], records.sizes[first_row] / len(labels)


@entry
def run_block(
    rng: Generator,
    problem: Problem,
    hyper: Hyper,
    state: State,
    work: Work,
    records: Records,
    thin: int,
    settle: int,
) -> int:
    """Fill `records`, keeping every thin-th sweep, after `settle` updates of the parameters alone.

    Returns the number of cluster rows written, or -1 if the slots ran out and the block must be run again.
    """
    prepare_totals(problem, work)
    derive(problem, hyper, state, work)
    for _ in range(settle):
        draw_parameters(rng, problem, hyper, state, work)
    rows = 0
    for draw in range(len(records.scalars)):
        for _ in range(thin):
            if not draw_partition(rng, problem, hyper, state, work):
                return -1
            draw_parameters(rng, problem, hyper, state, work)
        _record(problem, state, work, records, draw, rows)
        rows += state.n_clusters[0]
    return rows
