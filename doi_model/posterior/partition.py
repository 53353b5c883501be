"""One partition that sums up the draws, whatever their labels, without an N×N matrix.

Each cluster of each draw is matched to the summary cluster that it overlaps most, relative to that cluster's
size, and each unit moves to the summary cluster it is matched to most often. This repeats until nothing moves.
Several clusters of a draw may match one, so splits that the data do not support vanish.
Of the results from a few starting draws, the one with the lowest expected Binder loss is kept.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array, evenly_spaced

_STARTS = 6
_MOST_ROUNDS = 12


@dataclass(frozen=True, eq=False)
class Partition:
    """`chances` is clusters by units. `matches[d]` gives the summary cluster of each cluster of draw d."""

    labels: Array
    chances: Array
    matches: list[Array]

    @property
    def certainty(self) -> Array:
        return self.chances[self.labels, np.arange(len(self.labels))]

    def reordered(self, order: Array) -> "Partition":
        position = np.argsort(order)
        return Partition(
            position[self.labels], self.chances[order], [position[match] for match in self.matches]
        )


def _overlaps(first: Array, second: Array) -> Array:
    width = int(second.max()) + 1
    return np.bincount(
        first.astype(np.int64) * width + second, minlength=(int(first.max()) + 1) * width
    ).reshape(-1, width)


def _match(draws: Array, labels: Array) -> tuple[Partition, float]:
    """One round of matching, and the expected Binder loss of `labels` up to a constant."""
    sizes, units = np.bincount(labels), np.arange(len(labels))
    if len(sizes) == 1:
        overlaps = [np.bincount(draw)[:, None] for draw in draws]
    else:
        overlaps = [_overlaps(draw, labels) for draw in draws]
    matches = [(overlap / np.sqrt(sizes)).argmax(axis=1) for overlap in overlaps]
    votes = np.full((len(sizes), len(labels)), 0 if len(sizes) > 1 else len(draws), dtype=np.int32)
    for draw, match in zip(draws, matches, strict=True) if len(sizes) > 1 else ():
        votes.ravel()[match[draw] * len(labels) + units] += 1
    agreement = np.mean([np.square(overlap, dtype=float).sum() for overlap in overlaps])
    return Partition(labels, votes / len(draws), matches), float(
        np.square(sizes, dtype=float).sum() - 2 * agreement
    )


def _settle(draws: Array, labels: Array) -> tuple[Partition, float]:
    for _ in range(_MOST_ROUNDS):
        partition, loss = _match(draws, pd.factorize(labels)[0])
        labels = partition.chances.argmax(axis=0)
        if np.array_equal(labels, partition.labels):
            break
    return partition, loss


def summarise_partition(draws: Array) -> Partition:
    """Of labels as draws by units."""
    few = draws[evenly_spaced(len(draws), 60)]
    candidates = [_settle(few, few[start]) for start in evenly_spaced(len(few), _STARTS)]
    return _settle(draws, min(candidates, key=lambda candidate: candidate[1])[0].labels)[0]


def agreement(first: Array, second: Array) -> float:
    """The share of pairs of units on which two partitions agree (Rand's index)."""
    overlap = _overlaps(first, second).astype(float)
    disagreeing = (
        np.square(overlap.sum(0)).sum() + np.square(overlap.sum(1)).sum() - 2 * np.square(overlap).sum()
    )
    return float(1 - disagreeing / (len(first) * (len(first) - 1)))
