"""One sweep of the sampler, and a block of them with its records."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from doi_model.base.arrays import Array
from doi_model.base.compiled import entry, step
from doi_model.base.references import by_reference
from doi_model.sampler import simd
from doi_model.sampler.atoms import is_included, refresh
from doi_model.sampler.coefficients import draw_coefficients, propose
from doi_model.sampler.densities import update_base
from doi_model.sampler.equations import blocks_of, weigh_grams
from doi_model.sampler.gram import list_live, prepare_totals, update_grams
from doi_model.sampler.labels import draw_alpha, draw_labels
from doi_model.sampler.latent import draw_latent, log_likelihood
from doi_model.sampler.shocks import draw_shocks, integrate_shocks, subtract_shocks, sum_by_group
from doi_model.sampler.split_merge import move_clusters
from doi_model.sampler.state import EXACT, SIGN, Equations, Hyper, Problem, State, Work
from doi_model.sampler.variances import draw_decays, draw_lambdas, draw_sigmas, shift_variances

_CLUSTER_MOVES = 2
_SIGN_UPDATES = 2  # of the parameters in a sweep: after a fresh latent outcome, then after its mirror image
SCALARS = ("alpha", "n_clusters", "log_likelihood", "model", "largest_share", "shock_sd", "lot")


class Records(NamedTuple):
    """Room for a block's draws. Within a draw, clusters are numbered by falling size.

    The scalar `lot` is a uniform, from which whatever a draw needs later takes its randomness.
    """

    scalars: Array
    theta: Array
    log_lambda: Array
    labels: Array
    switches: Array
    shocks: Array
    sizes: Array
    atoms: Array
    coefficients: Array


@step
def refresh_all(problem: Problem, hyper: Hyper, state: State, work: Work) -> None:
    for slot in state.slots[: state.n_clusters[0]]:
        refresh(problem, hyper, state, work, slot)


@step
def derive(problem: Problem, hyper: Hyper, state: State, work: Work) -> None:
    """Bring the scratch space in line with the parameters."""
    for feature in range(len(work.included)):
        work.included[feature] = is_included(problem, state, feature)
    update_base(problem, state, work)
    refresh_all(problem, hyper, state, work)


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
def draw_parameters(
    rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work, equations: Equations,
    mirror: bool,
) -> None:  # fmt: skip
    if problem.seen != EXACT:
        draw_latent(rng, problem, state, work, mirror)
    subtract_shocks(problem, state, work, problem.y if problem.seen == EXACT else work.latent)
    model, switch = propose(rng, problem, state)
    list_live(problem, state, work, model, switch)
    update_grams(problem, state, work)
    if problem.has_decay:
        draw_decays(rng, problem, hyper, state, work)
    draw_sigmas(rng, problem, hyper, state, work)
    if problem.seen != SIGN:
        draw_lambdas(rng, hyper, state, work)
        shift_variances(rng, hyper, state)
    refresh_all(problem, hyper, state, work)
    weigh_grams(problem, state, work, equations)
    n_unknowns = blocks_of(problem, state, work)[2]
    if len(problem.groups):
        sum_by_group(problem, state, work, equations)
        integrate_shocks(state.shocks, state.shock_sd[0], equations, n_unknowns)
    draw_coefficients(rng, problem, hyper, state, work, equations, model, switch)
    if len(problem.groups):
        draw_shocks(rng, hyper, state, equations, n_unknowns)
    derive(problem, hyper, state, work)


@step
def _record(state: State, work: Work, records: Records, draw: int, first_row: Any) -> None:
    occupied, rank_of = state.slots[: state.n_clusters[0]], work.picked
    for place in range(len(occupied)):
        slot, rank = occupied[place], 0
        for other in range(len(occupied)):
            size = state.sizes[occupied[other]]
            rank += size > state.sizes[slot] or (size == state.sizes[slot] and other < place)
        rank_of[slot] = rank
        records.sizes[first_row + rank] = state.sizes[slot]
        simd.copy(records.atoms[first_row + rank], state.atoms[slot])
        simd.copy(records.coefficients[first_row + rank], work.coefficients[slot])
    labels, scalars = records.labels[draw], records.scalars[draw]
    for i in range(len(labels)):
        labels[i] = rank_of[state.labels[i]]
    for group in range(len(state.shocks)):
        records.shocks[draw, group] = state.shocks[group]
    for switch in range(len(state.switches)):
        records.switches[draw, switch] = state.switches[switch]
    simd.copy(records.theta[draw], state.theta)
    simd.copy(records.log_lambda[draw], state.log_lambda)
    scalars[0], scalars[1], scalars[3] = state.alpha[0], len(occupied), state.model[0]
    scalars[4], scalars[5] = records.sizes[first_row] / len(labels), state.shock_sd[0]


@entry
def run_block(
    rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work, equations: Equations,
    records: Records, thin: int, settle: int,
) -> int:  # fmt: skip
    """Fill `records`, keeping every thin-th sweep, after `settle` updates of the parameters alone.

    Returns the number of cluster rows written, or -1 if the slots ran out and the block must be run again.
    """
    return _run_block(
        rng, by_reference(problem), by_reference(hyper), by_reference(state), by_reference(work),
        by_reference(equations), by_reference(records), thin, settle,
    )  # fmt: skip


@step
def _run_block(
    rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work, equations: Equations,
    records: Records, thin: int, settle: int,
) -> int:  # fmt: skip
    prepare_totals(problem, work)
    derive(problem, hyper, state, work)
    rows = np.int64(0)
    for draw in range(len(records.scalars)):
        for sweep in range(-settle * (draw == 0), thin):
            if sweep >= 0 and not draw_partition(rng, problem, hyper, state, work):
                return -1
            for update in range(_SIGN_UPDATES if problem.seen == SIGN else 1):
                draw_parameters(rng, problem, hyper, state, work, equations, update > 0)
        _record(state, work, records, draw, rows)
        records.scalars[draw, 2], records.scalars[draw, 6] = (
            log_likelihood(problem, state, work),
            rng.random(),
        )
        rows += state.n_clusters[0]
    return int(rows)
