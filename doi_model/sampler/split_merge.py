"""Moves on whole clusters: split one, merge two, or shift weight between two.

Two clusters A and B are described by their weighted mean atom, the gap between their atoms, and A's share p,
which given the labels is Beta(n_A, n_B). In those terms the Dirichlet process gives a split the density
α d(logit p) against the merged cluster, and the members' labels can be summed out of the likelihood.
Labels are drawn only once a move is accepted. Most moves also trade the variance between the two clusters
for variance within them, which keeps the members' total; that trade has the only Jacobian that is not 1.
"""

import math

from numpy.random import Generator

from doi_model.base.arrays import Array
from doi_model.base.compiled import small, step, vector_loop
from doi_model.sampler import simd
from doi_model.sampler.atoms import log_base_measure, log_inverse_gamma, refresh, release, variance_of
from doi_model.sampler.densities import fill_for_range, fill_for_units
from doi_model.sampler.split_proposal import gap_density, spread_between
from doi_model.sampler.state import CHUNK, LOG_SIGMA, SIGN, SPARE_SLOTS, Hyper, Problem, State, Work

_TRIAL_SIZE = 64
_DECISIVE = 2.0
_OLD_LAMBDA, _SPREAD = 0, 1  # columns of Work.cells


@step
def move_clusters(rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work) -> bool:
    """One attempt at a split, merge or shift, on clusters picked uniformly. False if the slots ran out."""
    for arm in range(len(state.log_lambda)):
        work.cells[arm, _OLD_LAMBDA] = state.log_lambda[arm]
    if not _try_move(rng, problem, hyper, state, work):
        for arm in range(len(state.log_lambda)):
            state.log_lambda[arm] = work.cells[arm, _OLD_LAMBDA]
    return state.n_clusters[0] + SPARE_SLOTS <= len(state.slots)


@step
def _try_move(rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work) -> bool:
    """Says whether it was accepted. If not, λ may be left as it was proposed."""
    n_clusters, kind = state.n_clusters[0], rng.random()
    place = int(rng.random() * n_clusters)
    first = second = state.slots[place]
    splitting, merging = kind < 0.4, 0.4 <= kind < 0.8
    if not splitting:
        second = state.slots[(place + 1 + int(rng.random() * (n_clusters - 1))) % n_clusters]
    size = state.sizes[first] + (0.0 if splitting else state.sizes[second])
    if size < 2 or (not splitting and n_clusters == 1):
        return False
    new_first, new_second = state.slots[n_clusters], state.slots[n_clusters + 1]
    gap, widest = work.vector[: state.atoms.shape[1]], math.log(size) + 1

    old_share = 1.0
    if not splitting:
        head = rng.standard_gamma(state.sizes[first])
        old_share = head / (head + rng.standard_gamma(state.sizes[second]))
    logit = math.log(old_share) - math.log1p(-old_share)
    for j in range(len(gap)):
        gap[j] = state.atoms[first, j] - state.atoms[second, j]
        state.atoms[new_first, j] = state.atoms[second, j] + old_share * gap[j]
    compensate = 1.0 * (rng.random() < 0.7)
    log_ratio = _trade_variance(problem, hyper, state, work, new_first, size, old_share, compensate)
    refresh(problem, hyper, state, work, new_first)

    log_ratio -= log_base_measure(problem, hyper, state, work, first)
    if not splitting:
        log_ratio -= log_base_measure(problem, hyper, state, work, second)
    if splitting:
        logit = widest * (2 * rng.random() - 1)
    elif not merging:
        logit += rng.standard_normal() * (0.3 if rng.random() < 0.3 else 1.5)
    if not abs(logit) < (widest if merging else 30.0):
        return False
    share = 1 / (1 + math.exp(-logit))
    if splitting or merging:
        log_proposal = gap_density(rng, problem, hyper, state, work, new_first, size, share, gap, splitting)
        fewer = n_clusters if splitting else n_clusters - 1
        log_split = math.log(state.alpha[0] * 2 * widest / (fewer + 1)) - log_proposal
        log_ratio += log_split if splitting else -log_split
    if merging:
        new_second, share = new_first, 1.0
    else:
        log_ratio += _trade_variance(problem, hyper, state, work, new_first, size, share, -compensate)
        if not math.isfinite(log_ratio):
            return False
        for j in range(len(gap)):
            state.atoms[new_second, j] = state.atoms[new_first, j] - share * gap[j]
            state.atoms[new_first, j] += (1 - share) * gap[j]
        refresh(problem, hyper, state, work, new_first)
        refresh(problem, hyper, state, work, new_second)
        log_ratio += log_base_measure(problem, hyper, state, work, new_second)
    log_ratio += log_base_measure(problem, hyper, state, work, new_first)

    old, new = (first, second), (new_first, new_second)
    no, yes = size < 0, size > 0  # each literal would compile the visit anew
    log_ratio += _visit_members(rng, problem, state, work, old, old_share, new, share, no)
    if log_ratio > -rng.standard_exponential():
        in_first = (
            size if merging else _visit_members(rng, problem, state, work, old, old_share, new, share, yes)
        )
        if merging or 0 < in_first < size:
            _commit(state, work, old, new, in_first, size)
            return True
    return False


@step
def _trade_variance(
    problem: Problem,
    hyper: Hyper,
    state: State,
    work: Work,
    slot: int,
    size: float,
    share: float,
    sign: float,
) -> float:
    """Add `sign` times the variance between two clusters to that within them. Returns its part of the log ratio.

    Where switches let clusters differ in one arm alone, σ² takes only what the arms have in common, and each λ the
    rest. That needs the two to hold every unit, since λ is every cluster's.
    """
    gap, spreads = work.vector[: state.atoms.shape[1]], work.cells[:, _SPREAD]
    n_arms = len(state.log_lambda) * (
        len(state.switches) > 0 and problem.seen != SIGN and size == len(problem.y)
    )
    common = spread_between(work.feature_gram[-1], work.included, gap, share)
    for arm in range(n_arms):
        spreads[arm] = spread_between(work.feature_gram[arm], work.included, gap, share)
        common = min(common, spreads[arm])
    total = _add_variance(state, slot, sign * common)
    for arm in range(n_arms):
        old = state.log_lambda[arm]
        growth = math.log1p(sign * (spreads[arm] - common) / variance_of(old))
        state.log_lambda[arm] += growth
        total += log_inverse_gamma(old + growth, hyper.lambda_shape, hyper.lambda_scale) - growth
        total -= log_inverse_gamma(old, hyper.lambda_shape, hyper.lambda_scale)
    return total


@small
def _add_variance(state: State, slot: int, amount: float) -> float:
    """Add to a slot's σ². Returns the log Jacobian, which is not finite if σ² would turn negative."""
    growth = math.log1p(amount / variance_of(state.atoms[slot, LOG_SIGMA]))
    state.atoms[slot, LOG_SIGMA] += growth
    return -growth


@step
def _find_members(labels: Array, start: int, end: int, first: int, second: int, out: Array) -> int:
    count, part = 0, labels[start:end]
    for i in range(len(part)):
        out[count] = start + i
        count += (part[i] == first) | (part[i] == second)
    return count


@vector_loop
def _log_ratio_of_mixtures(
    table: Array, ratios: Array, old: tuple[int, int], old_share: float, new: tuple[int, int], share: float
) -> float:
    n = len(ratios)
    first, second, old_first, old_second = (
        table[new[0]][:n],
        table[new[1]][:n],
        table[old[0]][:n],
        table[old[1]][:n],
    )
    for i in range(n):
        before = old_share * old_first[i] + (1 - old_share) * old_second[i]
        ratios[i] = (share * first[i] + (1 - share) * second[i]) / before
    return simd.sum_of_logs(ratios)


@step
def _allocate(
    rng: Generator, table: Array, new: tuple[int, int], share: float, uniforms: Array, out: Array
) -> float:
    simd.fill_uniforms(rng.random(), uniforms)
    in_first = 0.0
    for i in range(len(uniforms)):
        weight = share * table[new[0], i]
        to_first = uniforms[i] * (weight + (1 - share) * table[new[1], i]) < weight
        out[i] = new[0] if to_first else new[1]
        in_first += to_first
    return in_first


@step
def _visit_members(
    rng: Generator, problem: Problem, state: State, work: Work,
    old: tuple[int, int], old_share: float, new: tuple[int, int], share: float, allocate: bool,
) -> float:  # fmt: skip
    """The members' log-likelihood ratio of the new pair to the old, with labels summed out.

    Acceptance is delayed (Christen and Fox): whatever the first few members say beyond ±_DECISIVE is tested
    at once and left out of the rest, so a hopeless move ends early and the chain stays exact.
    If `allocate`, draw the new labels into work.picked instead, and return how many go to the first.
    """
    n_slots = 0
    for slot in (new[0], new[1], old[0], old[1]):
        if n_slots == 0 or work.active[n_slots - 1] != slot:
            work.active[n_slots] = slot
            n_slots += 1
    total, seen, slots = 0.0, 0, work.active[:n_slots]
    for arm in range(len(problem.arm_start) - 1):
        members, start = work.members[seen:], 0
        first, end = problem.arm_start[arm], problem.arm_start[arm + 1]
        count = _find_members(state.labels, first, end, old[0], old[1], members)
        while start < count:
            is_trial = seen + start == 0 and not allocate
            n = min(_TRIAL_SIZE, (count + 3) // 4) if is_trial else min(CHUNK, count - start)
            if count == end - first:
                fill_for_range(problem, work, slots, arm, first + start, first + start + n)
            else:
                fill_for_units(problem, work, slots, arm, members[start : start + n])
            if allocate:
                total += _allocate(
                    rng, work.table, new, share, work.chunk[1][:n], work.picked[seen + start :]
                )
            else:
                total += _log_ratio_of_mixtures(work.table, work.chunk[1][:n], old, old_share, new, share)
            if is_trial and abs(total) > _DECISIVE:
                if total + _DECISIVE < -rng.standard_exponential():
                    return -math.inf
                total = math.copysign(_DECISIVE, total)
            start += n
        seen += count
    return total


@small
def _commit(
    state: State, work: Work, old: tuple[int, int], new: tuple[int, int], in_first: float, size: float
) -> None:
    merging = new[0] == new[1]
    for i in range(int(size)):
        state.labels[work.members[i]] = new[0] if merging else work.picked[i]
    state.sizes[new[1]] = size - in_first
    state.sizes[new[0]] = in_first
    state.n_clusters[0] += 1 if merging else 2
    for slot in old:
        if state.sizes[slot] > 0:
            state.sizes[slot] = 0
            release(state, slot)
