"""Who covaries with whom: groups that were randomised or share shocks, and units that ties join."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from doi_model.base import columns
from doi_model.base.arrays import Array
from doi_model.base.cached import cached_property
from doi_model.base.errors import InputError
from doi_model.base.wording import counted
from doi_model.designs.assignment import Random
from doi_model.designs.clusters import share_inside
from doi_model.designs.frame import named
from doi_model.population.network.network import Network
from doi_model.population.network.reach import TieReach, membership_matrix, pattern
from doi_model.population.population import Population
from doi_model.stats import variances

ErrorsBy = str | Sequence[str] | bool | None
_MOST_PATHS = 20_000_000
_FEWEST_GROUPS = 5  # fewer say nothing of a variance, unless they are all that was randomised


@dataclass(frozen=True, eq=False)
class Grouping:
    """A code for each unit's group. `name` is the column that names them, if one does."""

    codes: Array
    name: str

    @cached_property
    def count(self) -> int:
        return len(np.unique(self.codes))

    def __str__(self) -> str:
        return counted(self.count, "group") + f" of '{self.name}'" * bool(self.name)


@dataclass(frozen=True, eq=False)
class Dependence:
    """`levels` are all the groupings within which units may covary, the finest first.

    `shocks` is the one whose groups each get a level in the model, and `randomised` what the design drew together.
    `has_ties` says whether errors may follow the network's ties.
    """

    network: Network
    levels: list[Grouping]
    shocks: Grouping | None
    randomised: Grouping | None
    has_ties: bool

    @property
    def coarsest(self) -> Grouping | None:
        """The level at which a regression clusters its errors."""
        return self.levels[-1] if self.levels else None

    @cached_property
    def ties_cross(self) -> bool:
        """Whether ties join units that no grouping holds together."""
        is_loose = all(share_inside(self.network, each.codes) < 1 for each in self.levels)
        return self.has_ties and is_loose

    def along_ties(self, scores: Array, groups: Array | None = None) -> float:
        """The variance of a sum of all units' scores, if those covary who are tied or share a neighbour (Leung, 2022).

        With `groups`, those covary whose groups a tie joins.
        """
        reach = self.network.neighbours
        if groups is not None:
            members = membership_matrix(np.arange(len(groups)), groups, len(groups))
            ties = members.T @ reach.matrix @ members
            links = pattern(sparse.csr_array(ties + ties.T + sparse.eye_array(ties.shape[0])))
            return float(variances.connected(variances.sums_by(groups, scores), links))
        if self._two_steps is not None:
            return float(variances.connected(scores, self._two_steps))
        one_step = float(scores @ (scores + reach.apply(scores)))
        if not isinstance(reach, TieReach):
            return one_step
        return max(one_step, float(variances.clustered(scores, self._hubs)))

    @cached_property
    def _hubs(self) -> Array:
        """Most shared neighbours are hubs, so units are grouped under the first of their best connected."""
        n_units = len(self.network.degree)
        near = sparse.csr_array(self.network.neighbours.matrix + sparse.eye_array(n_units))
        ranked = np.argsort(-np.bincount(near.indices), kind="stable")
        return ranked[np.minimum.reduceat(np.argsort(ranked)[near.indices], near.indptr[:-1])]

    @cached_property
    def _two_steps(self) -> sparse.csr_array | None:
        """Units that are tied or share a neighbour. None if they are too many."""
        if np.square(self.network.degree).sum() > _MOST_PATHS:
            return None
        near = self.network.neighbours.matrix + sparse.eye_array(len(self.network.degree))
        if np.square(near.sum(axis=0)).sum() > 2 * _MOST_PATHS:
            return None
        return pattern(sparse.csr_array(near @ near.T))


def is_treated_whole(population: Population) -> bool:
    """Whether there are ties, and every unit has the same treatment as all its neighbours."""
    reach, treatment = population.network.neighbours, population.treatment
    if not reach.sizes.any() or not population.network.has_ties:
        return False
    codes = pd.factorize(treatment.values)[0].astype(float)
    return not (reach.apply(codes**2) - 2 * codes * reach.apply(codes) + codes**2 * reach.sizes).any()


def _levels_named(population: Population, errors_by: ErrorsBy) -> list[Grouping]:
    """Several columns are levels within each other, and the last is the groups that they name together."""
    if not isinstance(errors_by, str | list | tuple) or not errors_by:
        raise InputError(
            f"errors_by is {errors_by!r}. Give the column that names the groups, or False for none."
        )
    names = columns.find_columns(population.units, errors_by, "group column")
    each = [population.groups(name) for name in names]
    found = [
        Grouping(np.unique(each[:end], axis=1, return_inverse=True)[1].ravel(), named(names[:end]))
        for end in range(1, len(names) + 1)
    ]
    # A later column that holds whole groups of the first is a level too: the order need not be from the top.
    outer = zip(each[1:], names[1:], strict=True)
    return [*(Grouping(codes, name) for codes, name in outer if variances.nests(each[0], codes)), *found]


def dependence_of(population: Population, errors_by: ErrorsBy, assignment: Random) -> Dependence:
    """Shocks are shared by the groups named, else by the design's, else by the network's."""
    network, randomised = population.network, None
    if assignment.groups is not None:
        randomised = Grouping(assignment.groups, assignment.groups_name)
    sharing: list[Grouping] = []
    if errors_by is None or errors_by is True:
        # The coarsest last, since that one gets the shocks.
        grouped = [each for each in network.layers.values() if each.groups is not None]
        if not grouped and (network.groups is not None or is_treated_whole(population)):
            grouped = [network]
        sharing = [Grouping(each.components, named(getattr(each.spec, "column", None))) for each in grouped]
        sharing.sort(key=lambda each: -each.count)
        sharing += [randomised] if randomised else []
    elif errors_by is not False:
        sharing = _levels_named(population, errors_by)
    levels = [randomised] if randomised else []
    for each in sharing:
        is_known = any(
            each.count == known.count and variances.nests(each.codes, known.codes) for known in levels
        )
        if _FEWEST_GROUPS <= each.count < population.n_units and not is_known:
            levels.append(each)
    is_loose = any(each.groups is None and each.has_ties for each in network.layers.values() or [network])
    has_ties = is_loose and network.n_ties > 0 and errors_by is not False
    levels.sort(key=lambda each: -each.count)
    return Dependence(network, levels, sharing[-1] if sharing else None, randomised, has_ties)
