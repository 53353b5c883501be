"""Seeded random networks."""

import networkx as nx
import numpy as np
from scipy import sparse

from doi_model.base import limits
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.wording import listed

KINDS = {
    "blocks": "Blocks (communities)",
    "erdos_renyi": "Erdős-Rényi",
    "barabasi_albert": "Barabási-Albert",
    "small_world": "Small world",
    "households": "Households",
}
_WITHIN_BLOCK = 0.96


def erdos_renyi(n_units: int, tie_probability: float, rng: np.random.Generator) -> sparse.csr_array:
    """Each pair is tied independently. Costs O(ties)."""
    n_pairs = n_units * (n_units - 1) // 2
    limits.check_count(n_pairs * tie_probability, limits.TIES, "ties", "Use fewer units or a lower degree.")
    chosen = rng.choice(n_pairs, rng.binomial(n_pairs, min(tie_probability, 1.0)), replace=False)
    rows = ((1 + np.sqrt(1 + 8.0 * chosen)) // 2).astype(np.int64)
    lower = sparse.csr_array(
        (np.ones(len(rows)), (rows, chosen - rows * (rows - 1) // 2)), shape=(n_units,) * 2
    )
    return sparse.csr_array(lower + lower.T)


def barabasi_albert(n_units: int, attach: int, rng: np.random.Generator, start: int = 0) -> sparse.csr_array:
    """Preferential attachment, from a ring of `start` units (at least attach + 1)."""
    ring = nx.cycle_graph(max(start, attach + 1))
    return _matrix(
        nx.barabasi_albert_graph(n_units, attach, seed=int(rng.integers(2**31)), initial_graph=ring)
    )


def _matrix(graph: nx.Graph) -> sparse.csr_array:
    return nx.to_scipy_sparse_array(graph, nodelist=range(len(graph)), dtype=float)


def generate(
    kind: str, n_units: int, degree: float, rng: np.random.Generator, blocks: int = 6
) -> tuple[sparse.csr_array, Array | None]:
    """A network with about the given mean degree, and each unit's block or household if it has one."""
    limits.finite_number(degree, "The mean degree", 0.1, n_units / 2)
    limits.check_count(n_units * degree / 2, limits.TIES, "ties", "Use fewer units or a lower degree.")
    half = max(1, round(degree / 2))
    if kind == "erdos_renyi":
        return erdos_renyi(n_units, degree / (n_units - 1), rng), None
    if kind == "barabasi_albert":
        return barabasi_albert(n_units, half, rng), None
    if kind == "small_world":
        return _matrix(nx.watts_strogatz_graph(n_units, 2 * half, 0.05, seed=int(rng.integers(2**31)))), None
    if kind == "blocks":
        block = np.arange(n_units) * blocks // n_units
        inside = [
            erdos_renyi(size, _WITHIN_BLOCK * degree / max(size - 1, 1), rng) for size in np.bincount(block)
        ]
        between = erdos_renyi(n_units, (1 - _WITHIN_BLOCK) * degree / n_units, rng)
        return sparse.csr_array(sparse.block_diag(inside, format="csr").maximum(between)), block
    if kind == "households":
        sizes = 2 + rng.poisson(max(degree - 1, 0) * 0.75, n_units)
        household = np.searchsorted(np.cumsum(sizes), np.arange(n_units), side="right")
        members = sparse.csr_array((np.ones(n_units), (np.arange(n_units), household)))
        together = sparse.csr_array(members @ members.T - sparse.eye_array(n_units))
        together.eliminate_zeros()
        return together, household
    raise InputError(f"The network kind '{kind}' is unknown. Choose from {listed(KINDS)}.")
