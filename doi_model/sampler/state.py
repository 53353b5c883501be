"""What a sweep reads, what it changes, and its scratch space."""

from typing import NamedTuple

import numpy as np

from doi_model.base.arrays import Array

CHUNK = 256  # units handled at a time, so that their densities stay in the fastest cache
SPARE_SLOTS = 3
MOST_KINDS = 3
DEVIATIONS, LOG_SIGMA, LOG_DECAY = slice(None, -2), -2, -1  # the blocks of an atom
LARGEST_LOG_VARIANCE = 230.0  # IG(0.01, 0.01) draws overflow; the likelihood is flat long before this
EXACT, SIGN, INTERVAL = 0, 1, 2  # what is seen of the latent outcome
N_COLUMNS, N_FEATURES = 0, 1  # the entries of Work.n_live


class Problem(NamedTuple):
    """The data, with units sorted by arm.

    `columns` holds the shared columns, then the cluster columns. Shared column j has the coefficient
    theta[parameter_of[arm, j]]. Cluster column j has that of the cluster for feature_of[j], damped by distance[j].
    theta ends with the centre of each feature. A feature is in if its entry in the current row of `models` is, and
    its switch, if switch_of gives one, is on.

    The levels of all factors are numbered together, each factor's from factor_start. See factors.py.
    """

    y: Array  # the latent outcome, its sign, or the upper end of its interval
    lower: Array  # the lower end; otherwise y again
    seen: int
    arm_start: Array
    columns: Array
    parameter_of: Array
    feature_of: Array
    distance: Array
    has_decay: bool
    models: Array
    model_proposal: Array
    switch_of: Array
    groups: Array  # factor by unit: its level
    group_sums: Array  # arm by column by level
    factor_start: Array
    above: Array  # the level that holds each level in its tower, or -1
    towers: Array  # the factors, tower after tower, each from its finest
    tower_start: Array
    kind_tower: Array  # the factor whose levels have kinds, after those below it in its tower; or empty


class Hyper(NamedTuple):
    """The priors, on the problem's scale. An SD of 0 holds a coefficient at 0."""

    theta_mean: Array
    theta_sd: Array
    deviation_sd: Array
    model_prior: Array
    switch_odds: Array
    sigma_shape: float
    sigma_scale: float
    lambda_shape: float
    lambda_scale: float
    floor: float  # where only the sign is seen it is 1, and there is no λ
    alpha_shape: float
    alpha_scale: float
    log_decay_mean: float
    log_decay_sd: float
    shock_scale: float  # of the half-normal prior of each factor's SD
    kind_sd: Array = np.zeros(0)  # of a kind's coefficient of each of the last columns
    kind_odds: Array = np.zeros(0)  # that kinds differ in each, and that there is a third kind
    kind_stay: float = 0.0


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
    switches: Array
    shocks: Array  # by level
    shock_sd: Array  # by factor
    kinds: Array = np.zeros(0, dtype=np.uint8)  # by level
    kind_normals: Array = np.zeros((0, 0))  # by kind: for each of its coefficients, and two for its weight
    kind_switches: Array = np.zeros(0, dtype=bool)


class Work(NamedTuple):
    """Scratch space, all derived from the problem and the state."""

    included: Array  # by feature
    coefficients: Array  # slot by cluster column
    variances: Array  # slot by arm
    shift: Array  # what each unit gets from its levels and its block's kind
    base: Array  # each unit's shared linear predictor, with its shift
    latent: Array
    response: Array  # the latent outcome less the shift
    members: Array
    picked: Array
    gathered: Array  # columns, y, lower and base of one chunk of members
    table: Array  # slot by unit of a chunk
    chunk: Array
    total_gram: Array
    feature_gram: Array  # the mean over each arm's units, and last over all
    live: Array  # the columns that this sweep needs
    place_of: Array  # each feature's place among those that it needs, or -1
    n_live: Array
    gram: Array  # slot by arm; lower triangles over the live columns, then the response
    counts: Array
    rss: Array
    cells: Array
    by_slot: Array
    system: Array
    active: Array
    vector: Array
    kind_effects: Array  # by kind: its coefficients, then its weight
    moments: Array  # by level: products of the kinds' columns and the residual
    totals: Array  # by level: their sums
    filtered: Array  # level by kind


class Equations(NamedTuple):
    """Room for the coefficients' normal equations, in the layout that equations.py describes."""

    normal: Array
    factor: Array
    rows: Array  # of integers, with the entries named in equations.py
    values: Array  # of numbers, likewise
    sums: Array  # unknown by group
    by_group: Array


def new_work(problem: Problem, state: State) -> Work:
    n_columns, n_units = problem.columns.shape
    n_slots, n_arms, n_features = len(state.slots), len(problem.arm_start) - 1, problem.models.shape[1]
    n_levels, width = len(state.kinds), len(state.kind_switches)
    return Work(
        included=np.zeros(n_features, dtype=bool),
        coefficients=np.zeros((n_slots, len(problem.feature_of))),
        variances=np.ones((n_slots, n_arms)),
        shift=np.zeros(n_units * bool(len(problem.groups))),
        base=np.zeros(n_units),
        latent=np.zeros(n_units * (problem.seen != EXACT)),
        response=np.zeros(n_units),
        members=np.zeros(n_units + 1, dtype=np.uint32),
        picked=np.zeros(n_units + n_slots, dtype=np.uint32),
        gathered=np.zeros((n_columns + 3, CHUNK)),
        table=np.zeros((n_slots, CHUNK)),
        chunk=np.zeros((4, CHUNK)),
        total_gram=np.zeros((n_arms, n_columns + 1, n_columns + 1)),
        feature_gram=np.zeros((n_arms + 1, n_features, n_features)),
        live=np.zeros(n_columns + 1, dtype=np.int64),
        place_of=np.zeros(n_features, dtype=np.int64),
        n_live=np.zeros(2, dtype=np.int64),
        gram=np.zeros((n_slots, n_arms, n_columns + 1, n_columns + 1)),
        counts=np.zeros((n_slots, n_arms)),
        rss=np.zeros((n_slots, n_arms)),
        cells=np.zeros((max(n_slots, n_arms), 3)),
        by_slot=np.zeros(n_slots),
        system=np.zeros((n_features + 4, n_features + 4)),
        active=np.zeros(n_features + 4, dtype=np.int64),
        vector=np.zeros(n_features + n_columns + 3),
        kind_effects=np.zeros((MOST_KINDS, width)),
        moments=np.zeros((n_levels, width, width)),
        totals=np.zeros((n_levels, width)),
        filtered=np.zeros((n_levels, MOST_KINDS)),
    )


def equation_sizes(problem: Problem, state: State, n_slots: int) -> tuple[int, int]:
    """The most unknowns, with the response, and the most entries of their matrix."""
    n_features, width = (
        min(problem.models.shape[1], 2 * problem.models.sum(axis=1).max()),
        len(state.theta) + 1,
    )
    size = int(n_slots * n_features + width)
    return size, size * (size + 1) // 2 if len(problem.groups) else int(
        n_slots * n_features**2 + width * size
    )


def new_equations(problem: Problem, state: State) -> Equations:
    (size, entries), n_groups = equation_sizes(problem, state, len(state.slots)), problem.group_sums.shape[2]
    longest = size + len(problem.columns)
    return Equations(
        normal=np.empty(entries),
        factor=np.empty(entries),
        rows=np.zeros((5, longest), dtype=np.int64),
        values=np.zeros((4, longest)),
        sums=np.empty((size, n_groups)),
        by_group=np.zeros((3, n_groups)),
    )


def with_slots(state: State, n_slots: int) -> State:
    """A copy with room for more clusters. The draws do not depend on the room."""
    extra = n_slots - len(state.slots)
    return State(*(part.copy() for part in state))._replace(
        slots=np.concatenate([state.slots, np.arange(len(state.slots), n_slots)]),
        sizes=np.pad(state.sizes, (0, extra)),
        atoms=np.pad(state.atoms, ((0, extra), (0, 0))),
    )
