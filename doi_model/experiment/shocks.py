"""Which units share shocks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.designs.assignment import Grouped, Random
from doi_model.designs.rules import Design
from doi_model.population.population import Population

ErrorsBy = str | Sequence[str] | bool | None


@dataclass(frozen=True, eq=False)
class ShockGroups:
    """A code for each unit's group. `name` is the column that names them, if one does."""

    codes: Array
    name: str


def is_treated_whole(population: Population) -> bool:
    """Whether there are ties, and every unit has the same treatment as all its neighbours."""
    reach, treatment = population.network.neighbours, population.treatment
    if not reach.sizes.any():
        return False
    codes = pd.factorize(treatment.values)[0].astype(float)
    return not (reach.apply(codes**2) - 2 * codes * reach.apply(codes) + codes**2 * reach.sizes).any()


def _name(column: object) -> str:
    return " and ".join(map(str, column)) if isinstance(column, list | tuple) else str(column or "")


def shock_groups(
    population: Population, errors_by: ErrorsBy, design: Design, assignment: Random
) -> ShockGroups | None:
    """Those named, else the design's groups, else the network's, else components that were treated whole."""
    network = population.network
    if errors_by is False:
        return None
    if errors_by is not None and errors_by is not True:
        if not isinstance(errors_by, str | list | tuple) or not errors_by:
            raise InputError(
                f"errors_by is {errors_by!r}. Give the column that names the groups, or False for none."
            )
        names = [errors_by] if isinstance(errors_by, str) else errors_by
        codes = np.unique([population.groups(name) for name in names], axis=1, return_inverse=True)[1]
        return ShockGroups(codes.ravel(), _name(errors_by))
    if isinstance(assignment.mechanism, Grouped):
        return ShockGroups(assignment.mechanism.groups, _name(getattr(design, "column", None)))
    if network.groups is not None or is_treated_whole(population):
        return ShockGroups(network.components, _name(getattr(network.spec, "column", None)))
    return None
