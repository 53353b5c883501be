"""A chain: a state and a generator that yield blocks of draws."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from doi_model.base import limits
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.sampler.draws import Draws
from doi_model.sampler.state import (
    EXACT,
    LOG_DECAY,
    LOG_SIGMA,
    MOST_KINDS,
    SPARE_SLOTS,
    Hyper,
    Problem,
    State,
    equation_sizes,
    new_equations,
    new_work,
    with_slots,
)
from doi_model.sampler.sweep import SCALARS, Records, run_block

_MOST_SLOTS = 2**16
_SETTLING_UPDATES = 5
_SETTLING_WITH_KINDS = 40  # so that blocks claim what is theirs before units' own clusters can


@dataclass(frozen=True, eq=False)
class Chain:
    """Where a chain stands. Advancing it gives a new Chain, so that any one can be saved or run on from."""

    state: State
    generator: dict[str, Any]
    is_new: bool = False


def _generator(state: Any) -> np.random.Generator:
    bits = np.random.PCG64()
    bits.state = state
    return np.random.Generator(bits)


def start_chain(problem: Problem, hyper: Hyper, seed: np.random.SeedSequence, n_clusters: int) -> Chain:
    """A chain whose units are dealt at random into `n_clusters` clusters."""
    rng = np.random.Generator(np.random.PCG64(seed))
    n_units = len(problem.y)
    n_clusters = min(n_clusters, n_units)
    n_slots = n_clusters + SPARE_SLOTS + 16
    labels = rng.permutation(np.arange(n_units) % n_clusters).astype(np.uint16)
    log_variance = np.log(max(problem.y.var(), 1e-50) / 2) if problem.seen == EXACT else -1.0
    atoms = np.zeros((n_slots, problem.models.shape[1] + 2))
    atoms[:, LOG_SIGMA], atoms[:, LOG_DECAY] = log_variance, hyper.log_decay_mean
    n_levels, n_factors, width = len(problem.above), max(len(problem.groups), 1), len(hyper.kind_odds)
    state = State(
        labels=labels,
        slots=np.arange(n_slots),
        sizes=np.bincount(labels, minlength=n_slots).astype(float),
        atoms=atoms,
        n_clusters=np.array([n_clusters]),
        theta=np.zeros(len(hyper.theta_mean)),
        log_lambda=np.full(len(problem.parameter_of), log_variance),
        alpha=np.array([hyper.alpha_shape * hyper.alpha_scale]),
        model=np.array([rng.choice(len(problem.models), p=hyper.model_prior)]),
        switches=rng.random(len(hyper.switch_odds)) < hyper.switch_odds / (1 + hyper.switch_odds),
        shocks=np.zeros(n_levels),
        shock_sd=min(hyper.shock_scale, np.exp(log_variance / 2)) * rng.uniform(0.1, 1, n_factors),
        kinds=np.zeros(n_levels * bool(width), dtype=np.uint8),
        kind_normals=rng.standard_normal((MOST_KINDS * bool(width), width + bool(width))),
        kind_switches=np.zeros(width, dtype=bool),
    )
    return Chain(state, dict(rng.bit_generator.state), is_new=True)


def advance(
    problem: Problem, hyper: Hyper, chain: Chain, n_draws: int, thin: int
) -> tuple[Chain, Draws, dict[str, Array]]:
    """The chain after n_draws × thin sweeps, its draws, and its scalar traces."""
    n_slots = len(chain.state.slots)
    while True:
        state, rng = with_slots(chain.state, n_slots), _generator(chain.generator)
        records = _new_records(problem, state, n_draws)
        settle = (_SETTLING_WITH_KINDS if len(state.kinds) else _SETTLING_UPDATES) * chain.is_new
        scratch = new_work(problem, state), new_equations(problem, state)
        n_rows = run_block(rng, problem, hyper, state, *scratch, records, thin, settle)
        if n_rows >= 0:
            break
        n_slots *= 2
        remedy = "Lower the prior of α, which opens too many clusters."
        limits.check_count(n_slots * _most_kinds(state), _MOST_SLOTS, "clusters", remedy)
        size, entries = equation_sizes(problem, state, n_slots)
        grams = n_slots * len(state.log_lambda) * len(problem.columns) ** 2
        limits.check_memory(8 * (grams + 2 * entries + size * len(state.shocks)), "The clusters", remedy)
    if not np.isfinite(records.theta).all():
        raise InputError(
            "The sampler's numbers overflowed. The priors do not suit the data's scale: use the default ones "
            "(`priors='auto'`)."
        )
    traces = dict(zip(SCALARS, records.scalars.T, strict=True))
    n_kinds = traces.pop("n_kinds").astype(np.int64)
    draws = Draws(
        alpha=traces["alpha"],
        model=traces["model"].astype(np.int64),
        theta=records.theta,
        log_lambda=records.log_lambda,
        labels=records.labels,
        n_clusters=traces["n_clusters"].astype(np.int64) * n_kinds,
        sizes=records.sizes[:n_rows].copy(),
        atoms=records.atoms[:n_rows].copy(),
        coefficients=records.coefficients[:n_rows].copy(),
        switches=records.switches,
        shocks=records.shocks,
        factor_sds=records.factor_sds,
        correction=np.zeros((n_draws, 0)),
        n_kinds=n_kinds,
    )
    return Chain(state, dict(rng.bit_generator.state)), draws, traces


def _most_kinds(state: State) -> int:
    return max(len(state.kind_normals), 1)


def _new_records(problem: Problem, state: State, n_draws: int) -> Records:
    n_rows = n_draws * len(state.slots) * _most_kinds(state)
    return Records(
        scalars=np.empty((n_draws, len(SCALARS))),
        theta=np.empty((n_draws, len(state.theta))),
        log_lambda=np.empty((n_draws, len(state.log_lambda))),
        labels=np.empty((n_draws, len(state.labels)), dtype=np.uint16),
        switches=np.empty((n_draws, len(state.switches)), dtype=bool),
        shocks=np.empty((n_draws, len(state.shocks)), dtype=np.float32),
        factor_sds=np.empty((n_draws, len(state.shock_sd))),
        sizes=np.empty(n_rows),
        atoms=np.empty((n_rows, state.atoms.shape[1])),
        coefficients=np.empty((n_rows, len(problem.feature_of))),
    )
