"""Who is in a synthetic experiment, who knows whom, and how they are randomised."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, spatial

from doi_model.base.arrays import Array, ratio
from doi_model.designs.rules import Bernoulli, Design, TwoStage
from doi_model.population.network import generators
from doi_model.population.network.reach import GroupReach, Reach, TieReach
from doi_model.population.network.specs import Groups
from doi_model.simulation.outcomes import Rng

_FEWEST_GROUPS = 12
_USUAL_ROLES = {"outcome": "y", "treatment": "z", "covariates": ["x"], "unit_id": "id"}


@dataclass(frozen=True, eq=False)
class Setting:
    """Units, ties and an assignment: all but the outcome.

    chances: a row of the units' chances of treatment for each saturation, which are equally likely.
    stated: what the analyst tells `Experiment`, beyond the usual columns and these ties.
    is_whole: whether neighbours are always treated together, so that only the total effect can be estimated.
    """

    units: pd.DataFrame
    neighbours: Reach
    chances: Array
    stated: dict[str, Any] = field(default_factory=dict)
    is_whole: bool = False

    def __getitem__(self, column: str) -> Array:
        return self.units[column].to_numpy()

    def stating(self, **arguments: Any) -> "Setting":
        return replace(self, stated=self.stated | arguments)

    @property
    def arguments(self) -> dict[str, Any]:
        ties = {} if "network" in self.stated else {"network": self.neighbours.matrix}
        return _USUAL_ROLES | ties | self.stated

    @property
    def n_units(self) -> int:
        return len(self.units)

    @property
    def treated(self) -> Array:
        return self[self.stated.get("treatment", "z")].astype(float)

    @property
    def eligible(self) -> Array:
        return (self.chances.max(axis=0) > 0).astype(float)

    @property
    def weights(self) -> Array:
        return self[self.stated["weights"]] if "weights" in self.stated else np.ones(self.n_units)

    @property
    def degree(self) -> Array:
        return self.neighbours.sizes.astype(float)

    def share(self, treated: Array) -> Array:
        """Each unit's mean of `treated` over its neighbours."""
        return ratio(self.neighbours.apply(treated), self.degree)


def assigned(
    rng: Rng, neighbours: Reach, design: Design, chances: Any, treated: Array, **columns: Any
) -> Setting:
    """Numbered units with their treatment z and a covariate x. A row of `chances` may be one number."""
    n_units = len(treated)
    units = pd.DataFrame(
        {"id": np.arange(1, n_units + 1), "z": treated.astype(int), "x": rng.normal(size=n_units).round(3)}
    )
    rows = np.array([np.broadcast_to(row, n_units) for row in chances], dtype=float)
    return Setting(units.assign(**columns), neighbours, rows, {"design": design})


def coins(rng: Rng, ties: sparse.csr_array, chance: float = 0.5, **columns: Any) -> Setting:
    return assigned(
        rng, TieReach(ties), Bernoulli(chance), [chance], rng.random(ties.shape[0]) < chance, **columns
    )


def random_ties(rng: Rng, n_units: int, degree: float = 5) -> sparse.csr_array:
    return generators.erdos_renyi(n_units, degree / (n_units - 1), rng)


def friends(rng: Rng, n_units: int, degree: float = 5, **columns: Any) -> Setting:
    """Random ties, and a fair coin."""
    return coins(rng, random_ties(rng, n_units, degree), **columns)


def nearby_ties(places: Array, degree: float = 6) -> sparse.csr_array:
    """Ties between those who are near each other on the unit square."""
    pairs = spatial.KDTree(places).query_pairs(np.sqrt(degree / (np.pi * len(places))), output_type="ndarray")
    upper = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(places),) * 2)
    return sparse.csr_array(upper + upper.T)


def groups_of(rng: Rng, n_units: int, size: int) -> Array:
    """Groups numbered from 0, of about `size` units and at least two."""
    n_groups = max(_FEWEST_GROUPS, n_units // size)
    weights = rng.uniform(0.6, 1.4, n_groups)
    sizes = 2 + rng.multinomial(n_units - 2 * n_groups, weights / weights.sum())
    return np.repeat(np.arange(n_groups), sizes)


def dealt(rng: Rng, levels: Any, count: int) -> Array:
    """As evenly as the numbers allow, and in random order."""
    return rng.permutation(np.resize(rng.permutation(levels), count))


def in_groups(
    rng: Rng, name: str, group: Array, design: Design, chances: Any, treated: Array, **columns: Any
) -> Setting:
    """Everyone in a group knows everyone else."""
    setting = assigned(
        rng, GroupReach.from_codes(group), design, chances, treated, **{name: group + 1}, **columns
    )
    return setting.stating(network=Groups(name))


def two_stages(rng: Rng, name: str, group: Array, saturations: tuple[float, ...]) -> Setting:
    """The saturations are dealt out evenly, as in most trials, so that none goes unused."""
    level = dealt(rng, saturations, group.max() + 1)[group]
    treated = rng.random(len(group)) < level
    return in_groups(rng, name, group, TwoStage(name, saturations), saturations, treated, saturation=level)


def villages(
    rng: Rng, n_units: int, size: int = 22, saturations: tuple[float, ...] = (0.0, 0.35, 0.7)
) -> Setting:
    return two_stages(rng, "village", groups_of(rng, n_units, size), saturations)
