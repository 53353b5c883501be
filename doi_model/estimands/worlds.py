"""A world: what a unit gets, and what the others get."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.designs.assignment import Assignment
from doi_model.model.model import Model
from doi_model.mu import law
from doi_model.mu.column import evaluate
from doi_model.mu.law import Law
from doi_model.population.treatment import Fixed


@dataclass(frozen=True, eq=False)
class World:
    """E[Yᵢ(own, Z₋ᵢ)], with the others drawn from an assignment, or with μ's columns given outright.

    `own` is one treatment for all, one for each unit, or whatever `others` gives the unit ("allocated"). With
    `through`, the others reach it through that layer alone.
    """

    own: float | Array | Literal["allocated"]
    others: Assignment | Array
    through: str | None = None

    @property
    def is_allocated(self) -> bool:
        return isinstance(self.own, str)


Contrast = tuple[World, World | None]  # the first less the second, or the first alone


def exposures_if_all_like_me(model: Model, own: Array) -> Array:
    """μ's columns for each unit, if all the others had its treatment."""
    treatment = model.experiment.treatment

    def everyone(value: float) -> Array:
        return evaluate(model.columns, treatment, np.full(len(treatment.values), value))

    distinct = np.unique(own)
    if len(distinct) <= 64:
        found = everyone(distinct[-1])
        for value in distinct[:-1]:
            np.copyto(found, everyone(value), where=own == value)
        return found
    if not all(column.is_linear for column in model.columns):
        raise InputError(
            "'Everyone gets my treatment' needs a built-in μ when doses take more than 64 values."
        )
    return everyone(0) + (everyone(1) - everyone(0)) * own


class Laws:
    """Laws and expectations of μ's columns, each worked out once."""

    def __init__(self, model: Model, atoms: int) -> None:
        self.model, self.atoms = model, atoms
        self._laws: dict[tuple[object, bool], Law] = {}
        self._means: dict[object, Array] = {}
        self._at_counts: dict[bytes, Array] = {}

    def _within_layer(self, world: World, values: Array, units: Array | slice = slice(None)) -> Array:
        """With the columns of other layers as if nobody were treated."""
        if world.through is None:
            return values
        is_open = np.array([column.layer == world.through for column in self.model.columns], dtype=bool)
        return np.where(
            is_open[:, None], values, self._mean(self.model.experiment.treatment.nobody)[:, units]
        )

    def mean(self, world: World) -> Array:
        return self._within_layer(world, self._mean(world.others))

    def _mean(self, others: Assignment | Array) -> Array:
        model = self.model
        if isinstance(others, np.ndarray):
            return others
        if others not in self._means:
            if others is model.experiment.assignment():
                self._means[others] = model.expected
            elif isinstance(others, Fixed) and others.values is model.experiment.treatment.values:
                self._means[others] = model.observed
            else:
                self._means[others] = law.expectation(model.columns, model.experiment.treatment, others)
        return self._means[others]

    def of(self, world: World) -> Law:
        """The world's atoms, for the units with an outcome, numbered as the sampler numbers them."""
        model, key = self.model, (id(world.others), world.is_allocated)
        n_units = model.experiment.n_units
        if key not in self._laws:
            if isinstance(world.others, np.ndarray):
                found = Law(np.arange(n_units), world.others, np.ones(n_units), np.zeros(n_units))
            else:
                found = law.exposure_law(
                    model.columns,
                    model.experiment.treatment,
                    world.others,
                    world.is_allocated,
                    self.atoms,
                    model.blueprint.thins_counts,
                    self._at_counts,
                )
            self._laws[key] = found.take(model.experiment.has_outcome[found.unit])
        found = self._laws[key]
        position = np.zeros(n_units, dtype=np.int64)
        position[model.rows] = np.arange(len(model.rows))
        own = found.own if world.is_allocated else np.broadcast_to(world.own, n_units)[found.unit]
        return Law(
            position[found.unit], self._within_layer(world, found.values, found.unit), found.weight, own
        )

    def by_arm(self, world: World) -> list[Law]:
        """The same, apart for each own treatment where that is drawn: other worlds may have just those atoms."""
        found = self.of(world)
        if not world.is_allocated or self.model.experiment.treatment.is_continuous:
            return [found]
        return [found.take(found.own == own) for own in np.unique(found.own)]
