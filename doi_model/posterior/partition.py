"""One partition that sums up the draws, whatever their labels, without an N×N matrix.

Each cluster of each draw is matched to the summary cluster that it overlaps most, relative to that cluster's
size, and each unit moves to the summary cluster it is matched to most often. This repeats until nothing moves.
Several clusters of a draw may match one, so splits that the data do not support vanish.
Of the results from a few starting draws, the one with the lowest expected Binder loss is kept.

Blocks' kinds need no such search, since their slopes put them in order. They are summed up apart, and then divide the
large clusters.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array, evenly_spaced
from doi_model.model.blockings import SHOWN_ODDS
from doi_model.model.model import Model
from doi_model.sampler.draws import Draws
from doi_model.sampler.state import MOST_KINDS

_STARTS = 6
_MOST_ROUNDS = 12
_MINOR_SHARE, _DIVIDED_SHARE, DOMINANT_SHARE = 0.05, 0.2, 0.85
_LEAST_STEP = 0.2  # from a middle kind to each of the others, as a share of the range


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


@dataclass(frozen=True, eq=False)
class Labelling:
    """Labels as draws by units, each a cluster × `n_kinds` + a kind; and `slopes`, as draws by kinds."""

    labels: Array
    n_kinds: Array
    slopes: Array

    @classmethod
    def of(cls, model: Model, draws: Draws, units: Array | slice = slice(None)) -> "Labelling":
        rows = draws.first_row[:-1, None] + np.minimum(np.arange(MOST_KINDS), draws.n_kinds[:, None] - 1)
        slopes = draws.coefficients[rows, model.kind_slope] if model.blueprint.blocking else 0.0 * rows
        return cls(draws.labels[:, units], draws.n_kinds, slopes)

    @classmethod
    def join(cls, parts: list["Labelling"], most: int) -> "Labelling":
        """The last `most` draws of them all."""
        return cls(*(np.concatenate([getattr(p, name) for p in parts])[-most:] for name in vars(parts[0])))


def summarise_kinds(found: Labelling) -> Partition | None:
    """By rising slope; None unless it is likely enough that blocks differ in it. Some kind may have no sure member."""
    if not found.slopes.any():
        return None
    kinds = found.labels % found.n_kinds[:, None].astype(np.uint16)
    sizes = np.array([np.bincount(each, minlength=MOST_KINDS) for each in kinds])
    slopes = found.slopes - np.average(found.slopes, axis=1, weights=sizes, keepdims=True)
    low, middle, high = np.sort(np.where(sizes > 0, slopes, np.nan), axis=1).T
    top, sure = np.fmax(middle, high), SHOWN_ODDS / (1 + SHOWN_ODDS)
    if (differ := top > low).mean() < sure:
        return None
    centres = [np.median(low[differ]), np.median(top[differ])]
    if (three := np.minimum(middle - low, high - middle) > _LEAST_STEP * (high - low)).mean() >= sure:
        centres.insert(1, np.median(middle[three]))
    matches = np.abs(slopes[:, :, None] - centres).argmin(axis=2)
    votes, units = np.zeros((len(centres), kinds.shape[1]), dtype=np.int32), np.arange(kinds.shape[1])
    for each, match in zip(kinds, matches, strict=True):
        votes[match[each], units] += 1
    return Partition(votes.argmax(axis=0), votes / len(kinds), list(matches))


@dataclass(frozen=True, eq=False)
class Summary:
    """`partition` is what is shown. `kind_of` gives each of its clusters' place among the `kinds`, or else -1."""

    partition: Partition
    kinds: Partition | None
    kind_of: Array

    def reordered(self, order: Array) -> "Summary":
        return Summary(self.partition.reordered(order), self.kinds, self.kind_of[order])


def summarise_clusters(found: Labelling) -> Summary:
    """A small cluster of units that respond on their own stays whole, whatever their blocks."""
    has_kinds = found.n_kinds.max() > 1
    own = summarise_partition(
        found.labels // found.n_kinds[:, None].astype(np.uint16) if has_kinds else found.labels
    )
    kinds, shares = summarise_kinds(found), np.bincount(own.labels) / len(own.labels)
    if kinds is None:
        matches = [np.repeat(match, n) for match, n in zip(own.matches, found.n_kinds, strict=True)]
        return Summary(Partition(own.labels, own.chances, matches), None, np.full(len(shares), -1))
    width, is_divided = len(kinds.chances), shares >= _DIVIDED_SHARE
    cell = width * np.arange(len(shares))[:, None] + np.arange(width) * is_divided[:, None]
    shown, labels = np.unique(cell[own.labels, kinds.labels], return_inverse=True)
    # A pair that no unit is sure to be in counts with the nearest of its own cluster.
    place = (np.abs(cell[..., None] - shown) + width * (cell[..., None] // width != shown // width)).argmin(
        axis=2
    )
    chances = np.zeros((len(shown), len(labels)))
    for (cluster, kind), at in np.ndenumerate(place):
        chances[at] += own.chances[cluster] * kinds.chances[kind]
    matches = [
        place[match[:, None], of_kind[:n]].ravel()
        for match, of_kind, n in zip(own.matches, kinds.matches, found.n_kinds, strict=True)
    ]
    is_split = np.bincount(shown // width)[shown // width] > 1
    return Summary(Partition(labels, chances, matches), kinds, np.where(is_split, shown % width, -1))


def in_lasting_order(labels: Array, values: Array) -> Array:
    """So that a new seed keeps the colours: a dominant cluster, the main ones by their rising mean, the rest."""
    sizes = np.bincount(labels)
    minor, dominant = sizes < _MINOR_SHARE * len(labels), sizes > DOMINANT_SHARE * len(labels)
    return np.lexsort((np.bincount(labels, values) / sizes, -sizes * minor, minor, ~dominant))


def agreement(first: Array, second: Array) -> float:
    """The share of pairs of units on which two partitions agree (Rand's index)."""
    overlap = _overlaps(first, second).astype(float)
    disagreeing = (
        np.square(overlap.sum(0)).sum() + np.square(overlap.sum(1)).sum() - 2 * np.square(overlap).sum()
    )
    return float(1 - disagreeing / (len(first) * (len(first) - 1)))
