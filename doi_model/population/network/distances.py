"""Distances along ties, and in space."""

import numpy as np
from scipy import sparse

from doi_model.base import limits
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.population.network.reach import pattern, without_diagonal


def checked_product(left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
    """left @ right, refused first if it could hold more entries than the limit on ties."""
    bound = np.minimum(pattern(left) @ np.diff(right.indptr), right.shape[1]).sum()
    limits.check_count(bound, limits.TIES, "pairs of units within that many steps", "Use fewer steps.")
    return sparse.csr_array(left @ right)


def shells(adjacency: sparse.csr_array, steps: int) -> list[sparse.csr_array]:
    """For s = 1..steps, the matrix of pairs whose shortest path has exactly s ties."""
    found = [adjacency]
    seen = adjacency
    for _ in range(steps - 1):
        reached = pattern(checked_product(found[-1], adjacency))
        found.append(without_diagonal(reached - reached.multiply(seen)))
        seen = seen + found[-1]
    return found


def checked_ring(radius: float, beyond: float | None) -> tuple[float, float]:
    """Without `beyond`, a distance of 0 is inside too."""
    radius = limits.finite_number(radius, "The radius", 1e-300)
    if beyond is not None and limits.finite_number(beyond, "The distance 'beyond'", 0) >= radius:
        raise InputError(
            f"A ring beyond {beyond:g} and within {radius:g} is empty. Make the radius the larger."
        )
    return radius, beyond or -1.0


def ring_words(radius: float, beyond: float | None) -> str:
    return (f"beyond {beyond:.4g} and " if beyond and beyond > 0 else "") + f"within {radius:.4g}"


def nearby_pairs(
    points: Array,
    radius: float,
    floor: float | None,
    circular: bool,
    globe: float | None = None,
    beyond: float | None = None,
) -> tuple[sparse.csr_array, float]:
    """Inverse-distance weights of the pairs within `radius`, and the floor put under distances.

    Points on a sphere of the radius `globe` are measured along its surface.
    """
    radius, beyond = checked_ring(radius, beyond)
    if globe:
        radius = 2 * globe * np.sin(min(radius / globe, np.pi) / 2)
    period = 2 * np.pi if circular else None
    if period:
        points = points % period % period  # a tiny negative angle rounds up to 2π the first time
    from scipy.spatial import KDTree  # slow to import, and needed only here

    tree = KDTree(points, boxsize=period)
    limits.check_count(
        (tree.count_neighbors(tree, radius) - len(points)) / 2, limits.TIES, "ties", "Use a smaller radius."
    )
    if floor is None:
        distinct = np.unique(points, axis=0)
        nearest = KDTree(distinct, boxsize=period).query(distinct, k=2)[0][:, 1]
        floor = float(np.median(nearest)) / 2 if len(distinct) > 1 else radius
    floor = limits.finite_number(floor, "The distance floor", 1e-300)
    rows, cols = tree.query_pairs(radius, output_type="ndarray").T
    gaps = np.abs(points[rows] - points[cols])
    distance = np.sqrt(np.square(np.minimum(gaps, period - gaps) if period else gaps).sum(axis=1))
    if globe:
        distance = 2 * globe * np.arcsin(np.minimum(distance / (2 * globe), 1))
    rows, cols, distance = (each[distance > beyond] for each in (rows, cols, distance))
    upper = sparse.csr_array((1 / np.maximum(distance, floor), (rows, cols)), shape=(len(points),) * 2)
    return sparse.csr_array(upper + upper.T), floor
