"""One sweep of the sampler, and a block of them with its records."""

from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from doi_model.base.arrays import Array
from doi_model.base.compiled import entry, small, step
from doi_model.base.references import by_reference
from doi_model.sampler import simd
from doi_model.sampler.atoms import is_included, refresh
from doi_model.sampler.coefficients import draw_coefficients, propose
from doi_model.sampler.densities import update_base
from doi_model.sampler.equations import weigh_grams
from doi_model.sampler.gram import list_live, prepare_totals, update_grams
from doi_model.sampler.kinds import count_kinds, derive_kinds, draw_kinds
from doi_model.sampler.labels import draw_alpha, draw_labels
from doi_model.sampler.latent import draw_latent, log_likelihood
from doi_model.sampler.shocks import (
    draw_shocks,
    integrate_shocks,
    subtract_shocks,
    sum_by_group,
    sum_residuals,
)
from doi_model.sampler.split_merge import move_clusters
from doi_model.sampler.state import EXACT, SIGN, Equations, Hyper, Problem, State, Work
from doi_model.sampler.variances import draw_decays, draw_lambdas, draw_sigmas, shift_variances

_CLUSTER_MOVES = 2
_SIGN_UPDATES = 2  # of the parameters in a sweep: after a fresh latent outcome, then after its mirror image
SCALARS = ("alpha", "n_clusters", "log_likelihood", "model", "largest_share", "n_kinds", "lot")


class Records(NamedTuple):
    """Room for a block's draws, in the layout of `Draws`.

    The scalar `lot` is a uniform, from which whatever a draw needs later takes its randomness.
    """

    scalars: Array
    theta: Array
    log_lambda: Array
    labels: Array
    switches: Array
    shocks: Array
    factor_sds: Array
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
    if len(problem.kind_tower):
        derive_kinds(hyper, state, work)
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


@small
def count_updates(problem: Problem) -> int:
    """Of the parameters in a sweep. Each integrates out one tower of factors, given the others."""
    return max(len(problem.tower_start) - 1, _SIGN_UPDATES if problem.seen == SIGN else 1)


@small
def tower_for(problem: Problem, update: int) -> slice:
    n_towers = len(problem.tower_start) - 1
    place = update % max(n_towers, 1)
    return slice(problem.tower_start[place], problem.tower_start[min(place + 1, n_towers)])


@step
def draw_parameters(
    rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work, equations: Equations,
    update: int,
) -> None:  # fmt: skip
    outcomes, tower = (
        problem.y if problem.seen == EXACT else work.latent,
        problem.towers[tower_for(problem, update)],
    )
    if problem.seen == SIGN or (problem.seen != EXACT and update == 0):
        draw_latent(rng, problem, state, work, update % 2 == 1)
    if len(problem.kind_tower) and update == 0:
        draw_kinds(rng, problem, hyper, state, work, equations, outcomes)
    subtract_shocks(problem, work, outcomes)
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
    if len(tower):
        sum_by_group(problem, state, work, equations, tower[0])
        integrate_shocks(problem, state, work, equations, tower)
    draw_coefficients(rng, problem, hyper, state, work, equations, model, switch)
    if len(tower):
        sum_residuals(problem, state, work, equations, tower[0])
        draw_shocks(rng, problem, hyper, state, equations, tower)
    derive(problem, hyper, state, work)


@step
def _record(problem: Problem, state: State, work: Work, records: Records, draw: int, first_row: Any) -> None:
    occupied, rank_of, n_kinds = state.slots[: state.n_clusters[0]], work.picked, count_kinds(state)
    n_columns, largest = work.kind_effects.shape[1] - 1, 0.0
    for place in range(len(occupied)):
        slot, rank = occupied[place], 0
        for other in range(len(occupied)):
            size = state.sizes[occupied[other]]
            rank += size > state.sizes[slot] or (size == state.sizes[slot] and other < place)
        rank_of[slot], largest = rank * n_kinds, max(largest, state.sizes[slot])
        for kind in range(n_kinds):
            row = first_row + rank * n_kinds + kind
            records.sizes[row] = state.sizes[slot] * (n_kinds == 1)
            simd.copy(records.atoms[row], state.atoms[slot])
            simd.copy(records.coefficients[row], work.coefficients[slot])
            for j in range(n_columns):
                records.coefficients[row, j - n_columns] = work.kind_effects[kind, j]
    labels, scalars = records.labels[draw], records.scalars[draw]
    for i in range(len(labels)):
        labels[i] = rank_of[state.labels[i]]
    for i in range(len(labels) if n_kinds > 1 else 0):
        labels[i] += state.kinds[problem.groups[problem.kind_tower[-1], i]]
        records.sizes[first_row + labels[i]] += 1
    for group in range(len(state.shocks)):
        records.shocks[draw, group] = state.shocks[group]
    for switch in range(len(state.switches)):
        records.switches[draw, switch] = state.switches[switch]
    simd.copy(records.theta[draw], state.theta)
    simd.copy(records.factor_sds[draw], state.shock_sd)
    simd.copy(records.log_lambda[draw], state.log_lambda)
    scalars[0], scalars[1], scalars[3] = state.alpha[0], len(occupied), state.model[0]
    scalars[4], scalars[5] = largest / len(labels), n_kinds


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
            for update in range(count_updates(problem)):
                draw_parameters(rng, problem, hyper, state, work, equations, update)
        _record(problem, state, work, records, draw, rows)
        records.scalars[draw, 2], records.scalars[draw, 6] = (
            log_likelihood(problem, state, work),
            rng.random(),
        )
        rows += state.n_clusters[0] * count_kinds(state)
    return int(rows)
