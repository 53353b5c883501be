"""Graph-cluster randomisation: cut the network into clusters that keep most ties inside, and treat each whole."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from doi_model.base import columns, limits
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.designs.frame import Frame
from doi_model.designs.mechanism import Mechanism
from doi_model.designs.rules import WhoIsTreated, whole
from doi_model.population.network.network import Network
from doi_model.population.network.reach import membership_matrix, pattern, without_diagonal
from doi_model.population.population import Population

_LARGEST = 1.4  # times the size asked for, so that clusters come out near it
_MERGING_ROUNDS, _MOVING_ROUNDS = 60, 20


@dataclass(frozen=True, eq=False)
class GraphClusters(WhoIsTreated):
    """Clusters of about `size` units are found on the network, and each is treated whole with this probability.

    The same ids and ties give the same clusters, in any row order. A network of groups keeps its groups.
    Clusters are cut where they cross blocks.
    """

    size: int = 20
    probability: float | None = 0.5

    def _mechanism(self, population: Population, frame: Frame) -> Mechanism:
        groups = find_clusters(population, self.size)
        if frame.within:
            groups = pd.factorize(groups * len(frame.labels) + frame.blocks)[0]
        return whole(population, frame, groups, "", self.probability)


def find_clusters(population: Population, size: int) -> Array:
    """A code for each unit's cluster. Saved runs and drawn assignments rely on this never changing."""
    size, network = limits.whole_number(size, "The clusters' size", 2, limits.UNITS), population.network
    if not network.n_ties:
        raise InputError("There are no ties to find clusters on. Give a network, or choose another design.")
    if network.groups is not None:
        return network.components
    known = vars(network).setdefault("_clusters", {})
    if size not in known:
        order = np.argsort(columns.id_texts(population.ids).astype(str), kind="stable")
        ties = network.neighbours.matrix[order][:, order]
        ties, most = pattern(sparse.csr_array(ties + ties.T)), int(_LARGEST * size)
        codes = _moved(ties, _merged(ties, np.arange(len(order)), most), most)
        known[size] = pd.factorize(_merged(ties, codes, most)[np.argsort(order)])[0]
    found: Array = known[size]
    return found


def share_inside(network: Network, groups: Array) -> float:
    """The share of ties that join two members of one group."""
    if not network.n_ties:
        return 1.0
    if network.groups is not None:
        sizes = np.unique(network.components * (groups.max() + 1) + groups, return_counts=True)[1]
        return float((sizes * (sizes - 1)).sum() / network.degree.sum())
    pairs = network.pairs()
    return float((groups[pairs.row] == groups[pairs.col]).mean())


def _scrambled(numbers: Array) -> Array:
    """Fixed stand-ins for uniform draws, which no library's update can alter."""
    mixed = (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    return (mixed >> np.uint64(40)) / 2.0**24


def _best(rows: Array, scores: Array) -> Array:
    """For each distinct row, the place of its highest score."""
    order = np.lexsort((-scores, rows))
    return order[np.diff(rows[order], prepend=-1) > 0]


def _members(codes: Array) -> sparse.csr_array:
    return membership_matrix(np.arange(len(codes)), codes, len(codes))


def _merged(ties: sparse.csr_array, codes: Array, most: int) -> Array:
    """Join pairs of clusters that are each other's most densely tied, round after round."""
    for _ in range(_MERGING_ROUNDS):
        codes = pd.factorize(codes)[0]
        members, sizes = _members(codes), np.bincount(codes)
        between = without_diagonal(members.T @ ties @ members).tocoo()
        fits = sizes[between.row] + sizes[between.col] <= most
        if not fits.any():
            break
        first, second = between.row[fits].astype(np.int64), between.col[fits].astype(np.int64)
        volume = members.T @ ties.sum(axis=1)
        lots = _scrambled(np.minimum(first, second) * len(sizes) + np.maximum(first, second))
        best = _best(first, between.data[fits] / (volume[first] * volume[second]) * (1 + lots / 10))
        own, partner = np.arange(len(sizes)), np.arange(len(sizes))
        partner[first[best]] = second[best]
        codes = np.where(partner[partner] == own, np.minimum(own, partner), own)[codes]
    return pd.factorize(codes)[0]


def _moved(ties: sparse.csr_array, codes: Array, most: int) -> Array:
    """Move units to the cluster that holds most of their ties. A third move at a time, so that few just swap."""
    codes, everyone = codes.copy(), np.arange(len(codes))
    for turn in range(_MOVING_ROUNDS):
        held, sizes = sparse.coo_array(ties @ _members(codes)), np.bincount(codes)
        unit, target = held.row.astype(np.int64), held.col
        at_home = np.bincount(unit, held.data * (target == codes[unit]), len(codes))
        awake = _scrambled(everyone + turn * len(codes)) < 1 / 3
        gains = (held.data > at_home[unit]) & (sizes[target] < most) & awake[unit]
        unit, target = unit[gains], target[gains]
        best = _best(unit, held.data[gains] + _scrambled(target) / 2)
        unit, target = unit[best], target[best]
        room = pd.Series(target).groupby(target).cumcount().to_numpy() < most - sizes[target]
        codes[unit[room]] = target[room]
    return codes
