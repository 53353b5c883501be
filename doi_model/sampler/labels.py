"""Each unit's cluster, and the concentration, with the Dirichlet process's weights integrated out."""

import math

import numpy as np
from numpy.random import Generator

from doi_model.base.arrays import Array
from doi_model.base.compiled import step, vector_loop
from doi_model.sampler import simd
from doi_model.sampler.atoms import draw_atom, log_gamma_draw, release
from doi_model.sampler.densities import fill_for_range
from doi_model.sampler.state import CHUNK, SPARE_SLOTS, Hyper, Problem, State, Work

_DRIFT = 24


@step
def draw_labels(rng: Generator, problem: Problem, hyper: Hyper, state: State, work: Work) -> bool:
    """P(cᵢ = k) ∝ nₖ f(yᵢ | k), or α f(yᵢ | fresh atom): Neal's algorithm 8 with Favaro and Teh's reuse.

    Atoms stay fixed until a cluster is born, so densities are computed for a chunk of units at once.
    Returns False if the slots ran out.
    """
    draw_atom(rng, problem, hyper, state, work, state.slots[state.n_clusters[0]])
    for arm in range(len(problem.arm_start) - 1):
        start = problem.arm_start[arm]
        while start < problem.arm_start[arm + 1]:
            end = min(start + CHUNK, problem.arm_start[arm + 1])
            fill_for_range(problem, work, state.slots[: state.n_clusters[0] + 1], arm, start, end)
            uniforms = work.chunk[1][: end - start]
            simd.fill_uniforms(rng.random(), uniforms)
            labels = state.labels[start:end]
            count = _list_unsettled(state, labels, work.table, uniforms, work.chunk[0], work.members)
            done, born = _assign(state, labels, work.table, uniforms, work.members[:count], work.cells[:, 0])
            start += done
            if born:
                if state.n_clusters[0] + SPARE_SLOTS > len(state.slots):
                    return False
                draw_atom(rng, problem, hyper, state, work, state.slots[state.n_clusters[0]])
    return True


@vector_loop
def _list_unsettled(
    state: State, labels: Array, table: Array, uniforms: Array, margin: Array, out: Array
) -> int:
    """List the units that could move. The rest stay, as long as no cluster's size drifts by more than _DRIFT."""
    n, n_clusters, alpha = len(labels), state.n_clusters[0], state.alpha[0]
    fresh = table[state.slots[n_clusters]][:n]
    for i in range(n):
        margin[i] = uniforms[i] * alpha * fresh[i]
    for slot in state.slots[:n_clusters]:
        least, most, row = state.sizes[slot] - 1 - _DRIFT, state.sizes[slot] + _DRIFT + alpha, table[slot][:n]
        for i in range(n):
            margin[i] += row[i] * ((uniforms[i] - 1) * least if labels[i] == slot else uniforms[i] * most)
    count = 0
    for i in range(n):
        out[count] = i
        count += margin[i] >= 0
    return count


@step
def _assign(
    state: State, labels: Array, table: Array, uniforms: Array, unsettled: Array, moved: Array
) -> tuple[int, bool]:
    """Relabel units in turn, until a cluster opens or drifts. Returns how many were done, and whether one opened."""
    sizes, slots, alpha, n_clusters = state.sizes, state.slots, state.alpha[0], state.n_clusters[0]
    fresh = np.uint16(slots[n_clusters])  # unsigned indices skip the check for negative ones
    for place in range(n_clusters + 1):
        moved[slots[place]] = 0
    for i in unsettled:
        own = labels[i]
        if sizes[own] == 1:
            release(state, own)  # its atom becomes the fresh one
            n_clusters, fresh = n_clusters - 1, own
        opening = alpha * table[fresh, i]
        total = opening - table[own, i] * (own != fresh)
        for place in range(n_clusters):
            slot = np.uint16(slots[place])
            total += sizes[slot] * table[slot, i]
        left = uniforms[i] * total - (sizes[own] - 1) * table[own, i]
        if left < 0:
            continue
        chosen = fresh
        for place in range(n_clusters):
            slot = np.uint16(slots[place])
            left -= sizes[slot] * table[slot, i] * (slot != own)
            chosen = slot if left < 0 and chosen == fresh else chosen
        labels[i] = chosen
        sizes[own] -= 1
        sizes[chosen] += 1
        if chosen == fresh:
            state.n_clusters[0] += 1
            return i + 1, True
        moved[own] -= 1
        moved[chosen] += 1
        if max(-moved[own], moved[chosen]) >= _DRIFT:
            return i + 1, False
    return len(labels), False


@step
def draw_alpha(rng: Generator, hyper: Hyper, state: State) -> None:
    """Escobar and West: given η ~ Beta(α + 1, N), α is a mixture of two gammas with rate 1/b - log η."""
    n_units = len(state.labels)
    head = rng.standard_gamma(state.alpha[0] + 1)
    rate = 1 / hyper.alpha_scale - math.log(head / (head + rng.standard_gamma(float(n_units))))
    shape = hyper.alpha_shape + (state.n_clusters[0] - 1)
    if rng.random() * (shape + n_units * rate) < shape:
        shape += 1
    state.alpha[0] = math.exp(max(log_gamma_draw(rng, shape), -200.0)) / rate
