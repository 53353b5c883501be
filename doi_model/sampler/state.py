"""What a sweep reads, what it changes, and its scratch space."""

from typing import NamedTuple

import numpy as np

from doi_model.base.arrays import Array

CHUNK = 256  # units handled at a time, so that their densities stay in the fastest cache
SPARE_SLOTS = 3
DEVIATIONS, LOG_SIGMA, LOG_DECAY = slice(None, -2), -2, -1  # the blocks of an atom
LARGEST_LOG_VARIANCE = 230.0  # IG(0.01, 0.01) draws overflow; the likelihood is flat long before this


class Problem(NamedTuple):
    """The data, with units sorted by arm.

    `columns` holds the shared columns, then the exposure columns. Shared column j has the coefficient
    theta[parameter_of[arm, j]]. Exposure column j has that of the cluster for feature_of[j], damped by
    distance[j]. theta ends with the centre of each feature. Row m of `models` says which features are in.
    """

    y: Array  # for a probit, +1 or -1
    probit: bool
    arm_start: Array
    columns: Array
    parameter_of: Array
    feature_of: Array
    distance: Array
    has_decay: bool
    models: Array
    model_proposal: Array


class Hyper(NamedTuple):
    """The priors, on the problem's scale."""

    theta_mean: Array
    theta_sd: Array
    deviation_sd: Array
    model_prior: Array
    sigma_shape: float
    sigma_scale: float
    lambda_shape: float
    lambda_scale: float
    floor: float  # the probit's is 1, and it has no λ
    alpha_shape: float
    alpha_scale: float
    log_decay_mean: float
    log_decay_sd: float


class State(NamedTuple):
    """One chain's position.

    Clusters live in slots, and the first n_clusters entries of `slots` are the occupied ones. A slot's atom
    holds each feature's deviation from its centre, then log σ², then the log of the decay.
    Scalars are arrays of length 1, so that compiled code can change them.
    """

    labels: Array
    slots: Array
    sizes: Array
    atoms: Array
    n_clusters: Array
    theta: Array
    log_lambda: Array
    alpha: Array
    model: Array


class Work(NamedTuple):
    """Scratch space, all derived from the problem and the state."""

    coefficients: Array  # slot by exposure column
    variances: Array  # slot by arm
    base: Array  # each unit's shared linear predictor
    response: Array  # y, or the probit's latent outcome
    members: Array
    picked: Array
    gathered: Array  # columns, y and base of one chunk of members
    table: Array  # slot by unit of a chunk
    chunk: Array
    total_gram: Array
    feature_gram: Array  # the mean over all units
    gram: Array  # slot by arm; lower triangles, with the response last
    counts: Array
    rss: Array
    cells: Array
    shared_block: Array
    cluster_blocks: Array
    factors: Array
    solved: Array
    system: Array
    active: Array
    vector: Array


def new_work(problem: Problem, state: State) -> Work:
    n_columns, n_units = problem.columns.shape
    n_slots, n_arms = len(state.slots), len(problem.arm_start) - 1
    n_features, width = problem.models.shape[1], len(state.theta) + 1
    return Work(
        coefficients=np.zeros((n_slots, len(problem.feature_of))),
        variances=np.ones((n_slots, n_arms)),
        base=np.zeros(n_units),
        response=problem.y.copy(),
        members=np.zeros(n_units + 1, dtype=np.uint32),
        picked=np.zeros(n_units + n_slots, dtype=np.uint32),
        gathered=np.zeros((n_columns + 2, CHUNK)),
        table=np.zeros((n_slots, CHUNK)),
        chunk=np.zeros((2, CHUNK)),
        total_gram=np.zeros((n_arms, n_columns + 1, n_columns + 1)),
        feature_gram=np.zeros((n_features, n_features)),
        gram=np.zeros((n_slots, n_arms, n_columns + 1, n_columns + 1)),
        counts=np.zeros((n_slots, n_arms)),
        rss=np.zeros((n_slots, n_arms)),
        cells=np.zeros((max(n_slots, n_arms), 3)),
        shared_block=np.zeros((width, width)),
        cluster_blocks=np.zeros((n_slots, n_features, width)),
        factors=np.zeros((n_slots, n_features, n_features)),
        solved=np.zeros((n_slots, n_features, width)),
        system=np.zeros((width + 4, width + 4)),
        active=np.zeros(width + 4, dtype=np.int64),
        vector=np.zeros(width + n_columns + 2),
    )


def with_slots(state: State, n_slots: int) -> State:
    """A copy with room for more clusters. The draws do not depend on the room."""
    extra = n_slots - len(state.slots)
    return State(*(part.copy() for part in state))._replace(
        slots=np.concatenate([state.slots, np.arange(len(state.slots), n_slots)]),
        sizes=np.pad(state.sizes, (0, extra)),
        atoms=np.pad(state.atoms, ((0, extra), (0, 0))),
    )
