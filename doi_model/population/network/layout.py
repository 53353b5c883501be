"""Where to draw each unit: every component laid out alone, then packed into a frame."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from doi_model.base import lanes
from doi_model.base.arrays import Array, evenly_spaced
from doi_model.base.compiled import entry, vector_loop
from doi_model.population.network.network import Network

MOST_UNITS = 5_000
MOST_PLACED_UNITS = 8_000
MOST_TIES = 8_000
_RING_SIZE = 6
_ASPECT = 1.5


@dataclass(frozen=True, eq=False)
class Picture:
    """`rows` are the units drawn, at `points`. `ties` are pairs of positions among them."""

    rows: Array
    points: Array
    ties: Array
    note: str


@vector_loop
def _repulsion(x: Array, y: Array, i: int, inverse: Array) -> tuple[float, float]:
    own_x, own_y = x[i], y[i]
    for j in range(len(x)):
        inverse[j] = 1 / ((own_x - x[j]) ** 2 + (own_y - y[j]) ** 2 + 1e-6)
    total = lanes.total(inverse)
    return own_x * total - lanes.dot(x, inverse), own_y * total - lanes.dot(y, inverse)


@entry
def _relax(starts: Array, others: Array, x: Array, y: Array, scratch: Array, rounds: int) -> None:
    """Fruchterman and Reingold's forces with natural length 1, and a pull to the centre."""
    for turn in range(rounds):
        reach = 0.25 * math.sqrt(len(x)) * (1 - turn / rounds) ** 2 + 0.02
        for i in range(len(x)):
            move_x, move_y = _repulsion(x, y, i, scratch)
            move_x, move_y = move_x - 0.8 * x[i], move_y - 0.8 * y[i]
            for j in others[starts[i] : starts[i + 1]]:
                pull = min(math.hypot(x[j] - x[i], y[j] - y[i]), 6.0)
                move_x, move_y = move_x + pull * (x[j] - x[i]), move_y + pull * (y[j] - y[i])
            scale = min(reach / (math.hypot(move_x, move_y) + 1e-9), 0.1)
            x[i], y[i] = x[i] + scale * move_x, y[i] + scale * move_y


def _disc(size: int) -> Array:
    """A ring of a few points, or a sunflower of many."""
    place, is_ring = np.arange(size), size <= _RING_SIZE
    angle = 2 * np.pi * place / size + 0.6 if is_ring else 2.39996 * place
    radius = 0.17 * math.sqrt(size) * (size > 1) if is_ring else 0.6 * np.sqrt(place + 0.5)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def _by_forces(matrix: sparse.csr_array) -> Array:
    size = matrix.shape[0]
    points: Any = np.random.default_rng(0).normal(size=(size, 2))
    for _ in range(30):  # smoothing along ties untangles the start
        points = (matrix @ points + points) / (np.diff(matrix.indptr)[:, None] + 1)
    left = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[0]
    radii = np.hypot(*left.T) + 1e-12  # a loose end may lie far out, and would not come back in time
    left *= np.minimum(3 * np.quantile(radii, 0.9) / radii, 1)[:, None]
    left *= math.sqrt(2) / np.linalg.norm(left)
    x, y = np.ascontiguousarray(left.T * size / 2) + np.random.default_rng(1).normal(0, 0.1, (2, size))
    starts, others = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64)
    _relax(starts, others, x, y, np.empty(size), 150 if size < 1500 else 80)
    points = np.column_stack([x - x.mean(), y - y.mean()])
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T
    return points * 0.45 * math.sqrt(size) / np.sqrt(np.square(points).sum(axis=1).mean())


def _stack(boxes: Array, height: float) -> Array:
    """The lower left corner of each box, in columns of this height."""
    corners, left, top, widest = [], 0.0, 0.0, 0.0
    for wide, tall in boxes.tolist():
        if top + tall > height + 1e-9:
            left, top, widest = left + widest, 0.0, 0.0
        corners.append((left, -top - tall))
        top, widest = top + tall, max(widest, wide)
    return np.array(corners)


def _pack(shapes: list[Array], room: float) -> list[Array]:
    """Widest first, at whichever height fills the frame best. Each gets `room` times its size."""
    boxes = np.array([room * np.ptp(shape, axis=0) + 1 for shape in shapes])
    order = np.argsort(-boxes[:, 0], kind="stable")
    least = max(boxes[:, 1].max(), math.sqrt(boxes.prod(axis=1).sum() / _ASPECT))
    tries = [_stack(boxes[order], height) for height in least * np.linspace(1, 1.6, 7)]
    best = min(tries, key=lambda at: max((at[:, 0] + boxes[order, 0]).max() / _ASPECT, -at[:, 1].min()))
    return [
        shape - shape.min(axis=0) + corner
        for shape, corner in zip(shapes, best[np.argsort(order)], strict=True)
    ]


def _sample_rows(network: Network) -> Array:
    """Whole components, in a fixed random order; of a large one, the units nearest to one of its members."""
    components = network.components
    if len(components) <= MOST_UNITS:
        return np.arange(len(components))
    sizes = np.bincount(components)
    if sizes.max() > MOST_UNITS and network.groups is None:
        start = int((components == sizes.argmax()).argmax())
        return np.sort(
            sparse.csgraph.breadth_first_order(network.neighbours.matrix, start, False, False)[:MOST_UNITS]
        )
    turn = np.random.default_rng(0).permutation(len(sizes))[components]
    return np.sort(np.argsort(turn, kind="stable")[:MOST_UNITS])


def _ties_among(network: Network, rows: Array) -> sparse.csr_array:
    if network.groups is None:
        matrix = network.neighbours.matrix[rows][:, rows]
        return sparse.csr_array(matrix.maximum(matrix.T))
    groups = network.components[rows]
    return Network.of_groups(
        np.where(np.bincount(groups)[groups] <= _RING_SIZE, groups, -1)
    ).neighbours.matrix


def picture(network: Network) -> Picture:
    n_units = len(network.degree)
    if network.positions is not None:
        rows = evenly_spaced(n_units, MOST_PLACED_UNITS)
        shown = f"An even sample of {len(rows):,} of the {n_units:,} units is drawn. " * (len(rows) < n_units)
        return Picture(
            rows,
            network.positions[rows],
            np.zeros((0, 2), dtype=int),
            f"{shown}Units stand at their coordinates.",
        )
    rows = _sample_rows(network)
    matrix = _ties_among(network, rows)
    parts = (
        network.components[rows]
        if network.groups is not None
        else sparse.csgraph.connected_components(matrix)[1]
    )
    order = np.argsort(parts, kind="stable")
    members = sorted(np.split(order, np.flatnonzero(np.diff(parts[order])) + 1), key=len, reverse=True)
    plain = network.groups is not None
    shapes = [
        _disc(len(part)) if plain or len(part) <= 3 else _by_forces(matrix[part][:, part]) for part in members
    ]
    points = np.empty((len(rows), 2))
    points[np.concatenate(members)] = np.concatenate(_pack(shapes, 1.3 if plain else 1))
    ties = np.column_stack(sparse.triu(matrix).nonzero())
    notes = [
        f"A sample of {len(rows):,} of the {n_units:,} units is drawn, with neighbours kept together."
    ] * (len(rows) < n_units)
    notes += [f"{MOST_TIES:,} of the {len(ties):,} links between these units are drawn."] * (
        len(ties) > MOST_TIES
    )
    return Picture(rows, points, ties[evenly_spaced(len(ties), MOST_TIES)], " ".join(notes))
