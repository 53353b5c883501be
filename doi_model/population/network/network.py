"""A checked network, in the row order of the units."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from doi_model.base.arrays import Array
from doi_model.base.cached import cached_property
from doi_model.population.network.reach import GroupReach, Reach, RecordedReach, TieReach
from doi_model.population.network.specs import Coordinates, Distances, NetworkSpec, Ties


@dataclass(frozen=True, eq=False)
class Network:
    """`neighbours` gives each tie weight 1; `weights` is there only if the ties have weights.

    With `layers`, it is the union of their ties.
    """

    neighbours: Reach
    weights: TieReach | None = None
    directed: bool = False
    groups: Array | None = None
    hyperedges: dict[str, sparse.csr_array] = field(default_factory=dict)
    positions: Array | None = None
    spec: NetworkSpec | None = None
    layers: dict[str, "Network"] = field(default_factory=dict)

    @property
    def has_ties(self) -> bool:
        """Whether it is known who is tied to whom. For an exposure column it is not."""
        return not isinstance(self.neighbours, RecordedReach) and all(
            each.has_ties for each in self.layers.values()
        )

    @property
    def ring(self) -> tuple[float, float] | None:
        """The distances between which units are tied, if distance decides."""
        spec = self.spec
        return (spec.beyond or 0.0, spec.radius) if isinstance(spec, Coordinates | Distances) else None

    @cached_property
    def degree(self) -> Array:
        """How many others can reach each unit."""
        return self.neighbours.sizes.astype(float)

    @property
    def n_ties(self) -> int:
        """An undirected tie counts once."""
        return int(self.neighbours.sizes.sum()) // (1 if self.directed else 2)

    @cached_property
    def components(self) -> Array:
        """A code for each unit's connected component, whatever the direction of the ties."""
        if self.groups is not None:
            alone = self.groups.max(initial=0) + 1 + np.arange(len(self.groups))
            return pd.factorize(np.where(self.groups < 0, alone, self.groups))[0]
        return sparse.csgraph.connected_components(self.neighbours.matrix, directed=False)[1]

    def pairs(self) -> sparse.coo_array:
        """Each tie once, with its weight."""
        matrix = (self.weights or self.neighbours).matrix
        return sparse.coo_array(matrix if self.directed else sparse.triu(matrix))

    def describe(self, ids: pd.Index) -> Any:
        """A specification from which the same network is built again; with layers, one for each."""
        if self.layers:
            return {name: layer.describe(ids) for name, layer in self.layers.items()}
        if self.spec is not None:
            return self.spec
        pairs = self.pairs()
        table = pd.DataFrame({"source": ids[pairs.row], "target": ids[pairs.col]})
        if self.weights is None:
            return Ties(table, directed=self.directed)
        return Ties(table.assign(weight=pairs.data), weight="weight", directed=self.directed)

    @classmethod
    def of_groups(cls, codes: Array, spec: NetworkSpec | None = None) -> "Network":
        """Everyone tied to the others with the same code. A negative code is no group."""
        return cls(GroupReach.from_codes(codes), groups=codes, spec=spec)
