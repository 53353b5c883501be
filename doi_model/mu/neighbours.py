"""Terms that depend on a unit's direct neighbours."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from doi_model.base import columns, limits
from doi_model.base.arrays import Array, ratio
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.mu.column import Column
from doi_model.mu.terms import Term
from doi_model.population.network.reach import GroupReach, Reach, TieReach
from doi_model.population.population import Population

_COUNT = r"\textstyle\sum_j A_{ij} Z_j"


@dataclass(frozen=True)
class _Sum(Term):
    """A sum over neighbours.

    weighted: use the ties' weights.
    weight_by: weigh each neighbour by its value in this column.
    among: a (column, value) pair; only neighbours with that value count.
    same: only neighbours who share the unit's value in this column count.
    within: where weights are inverse distances, only neighbours this close count.
    """

    weighted: bool = False
    weight_by: str | None = None
    among: tuple[str, Any] | None = None
    same: str | None = None
    within: float | None = None

    def _describe(self, name: str) -> str:
        parts = ["weighted " * self.weighted + name]
        parts += [f"weighted by {self.weight_by}"] if self.weight_by else []
        parts += [f"among {self.among[0]} = {self.among[1]}"] if self.among else []
        parts += [f"with the same {self.same}"] if self.same else []
        parts += [f"within {self.within:g}"] if self.within else []
        return " ".join(parts)

    @property
    def _tie(self) -> str:
        restricted = r"\mathbb{1}_{ij}" if self.among or self.same or self.within else ""
        return ("W_{ij}" if self.weighted else "A_{ij}") + ("x_j" if self.weight_by else "") + restricted

    def _scale(self, total_weight: Array) -> Array | None:
        return None

    def _columns(self, population: Population) -> list[Column]:
        reach, source = self._reach(population), self._source(population)
        total_weight = reach.apply(np.ones(population.n_units) if source is None else source)
        total_weight[np.abs(total_weight) < 1e-12 * np.abs(total_weight).max()] = 0
        return [Column(self.label, reach, source, self._scale(total_weight))]

    def _reach(self, population: Population) -> Reach:
        network = population.network
        reach: Reach = network.neighbours
        if self.weighted:
            reach = network.weights or reach
        if self.within is not None:
            if network.weights is None:
                raise InputError(
                    "'within' needs ties weighted by inverse distance, such as those from doi.Coordinates."
                )
            near = network.weights.matrix >= 1 / limits.finite_number(
                self.within, "The distance 'within'", 1e-300
            )
            reach = TieReach(sparse.csr_array(reach.matrix.multiply(near)))
        if self.same is None:
            return reach
        codes = population.groups(self.same)
        if network.groups is not None:
            return GroupReach.from_codes(pd.factorize(network.components * (codes.max() + 1) + codes)[0])
        matrix = reach.matrix.copy()
        matrix.data[np.repeat(codes, reach.sizes) != codes[matrix.indices]] = 0
        matrix.eliminate_zeros()
        return TieReach(matrix)

    def _source(self, population: Population) -> Array | None:
        source = None
        if self.weight_by is not None:
            source = columns.complete_numbers(population.units, self.weight_by, "neighbour weight")
        if self.among is not None:
            texts = columns.id_texts(population.column(self.among[0]))
            chosen = texts == columns.id_text(self.among[1])
            if not chosen.any():
                raise InputError(
                    f"No unit has '{self.among[1]}' in '{self.among[0]}'. It holds "
                    f"{listed(pd.unique(texts))}."
                )
            source = chosen * (1.0 if source is None else source)
        return source


class Count(_Sum):
    """The number of treated neighbours, or the sum of their doses."""

    @property
    def label(self) -> str:
        return self._describe("count")

    @property
    def latex(self) -> str:
        return rf"GAMMA \sum_j {self._tie} Z_j"


class Share(_Sum):
    """The treated share of a unit's neighbours, or their mean dose. It is 0 for a unit with none."""

    @property
    def label(self) -> str:
        return self._describe("share")

    @property
    def latex(self) -> str:
        return rf"GAMMA \frac{{\sum_j {self._tie} Z_j}}{{\sum_j {self._tie}}}"

    def _scale(self, total_weight: Array) -> Array:
        if (total_weight < 0).any():
            raise InputError(
                f"A share needs weights of zero or more, and '{self.weight_by}' is negative. Use a count."
            )
        return ratio(1.0, total_weight)


class DampedShare(Share):
    """Treated neighbours over degree + 1."""

    @property
    def label(self) -> str:
        return self._describe("damped share")

    @property
    def latex(self) -> str:
        return rf"GAMMA \frac{{\sum_j {self._tie} Z_j}}{{1 + \sum_j {self._tie}}}"

    def _scale(self, total_weight: Array) -> Array:
        return super()._scale(total_weight + 1)


@dataclass(frozen=True)
class _OfCount(Term):
    def _shape(self, count: Array, degree: Array) -> Array:
        raise NotImplementedError

    def _columns(self, population: Population) -> list[Column]:
        return [Column(self.label, population.network.neighbours, shape=self._shape)]


class RootCount(_OfCount):
    """The square root of the number of treated neighbours."""

    label = "root of count"
    latex = rf"GAMMA \sqrt{{{_COUNT}}}"

    def _shape(self, count: Array, degree: Array) -> Array:
        return np.sqrt(count)


class AnyTreated(_OfCount):
    """1 if any neighbour is treated."""

    label = "any"
    latex = rf"GAMMA\,\mathbb{{1}}[{_COUNT} > 0]"

    def _shape(self, count: Array, degree: Array) -> Array:
        return count > 0


class Majority(_OfCount):
    """1 if a unit has neighbours and at least half of them are treated."""

    label = "majority"
    latex = rf"GAMMA\,\mathbb{{1}}[{_COUNT} \ge \tfrac12 \sum_j A_{{ij}} > 0]"

    def _shape(self, count: Array, degree: Array) -> Array:
        return (2 * count >= degree) & (count > 0)


@dataclass(frozen=True)
class Threshold(_OfCount):
    """1 if at least `count` neighbours, or at least that `share` of them, are treated."""

    count: int | None = None
    share: float | None = None

    def __post_init__(self) -> None:
        if (self.count is None) == (self.share is None):
            raise InputError("A threshold needs either a count or a share, and not both.")
        if self.share is None:
            limits.whole_number(self.count, "The threshold count", 1, limits.UNITS)
        else:
            limits.probability(self.share, "The threshold share")

    @property
    def label(self) -> str:
        return f"at least {self.count}" if self.share is None else f"at least {100 * self.share:g}%"

    @property
    def latex(self) -> str:
        bound = self.count if self.share is None else rf"{self.share:g} \sum_j A_{{ij}} > 0"
        return rf"GAMMA\,\mathbb{{1}}[{_COUNT} \ge {bound}]"

    _odds = 1 / 4

    def _shape(self, count: Array, degree: Array) -> Array:
        needed = self.count or (self.share or 0) * degree - 1e-9
        return (count >= needed) & (count > 0)


@dataclass(frozen=True)
class Fading(_OfCount):
    """1 − exp(−treated neighbours / `scale`): each further treated neighbour adds less."""

    scale: float = 2.0

    def __post_init__(self) -> None:
        limits.finite_number(self.scale, "The scale of the fading", 1e-6)

    @property
    def label(self) -> str:
        return "fading count" + f" over {self.scale:g}" * (self.scale != 2)

    @property
    def latex(self) -> str:
        return rf"GAMMA\,(1 - e^{{-{_COUNT} / {self.scale:g}}})"

    def _shape(self, count: Array, degree: Array) -> Array:
        return -np.expm1(-count / self.scale)


@dataclass(frozen=True)
class SCurve(_OfCount):
    """c⁴ / (c⁴ + `midpoint`⁴) for c treated neighbours: little at first, then most of it, and then little again."""

    midpoint: float = 3.0

    _odds = 1 / 2

    def __post_init__(self) -> None:
        limits.finite_number(self.midpoint, "The S-curve's midpoint", 1e-6)

    @property
    def label(self) -> str:
        return f"S-curve about {self.midpoint:g}"

    @property
    def latex(self) -> str:
        return rf"GAMMA \frac{{({_COUNT})^4}}{{({_COUNT})^4 + {self.midpoint:g}^4}}"

    def _shape(self, count: Array, degree: Array) -> Array:
        return count**4 / (count**4 + self.midpoint**4)


@dataclass(frozen=True)
class Gap(Term):
    """A unit's value in `column`, less its treated neighbours' total over its degree: the Bogotá grade term."""

    column: str
    latex = r"GAMMA \Big(x_i - \frac{\sum_j A_{ij} x_j Z_j}{\sum_j A_{ij}}\Big)"

    @property
    def label(self) -> str:
        return f"gap in {self.column}"

    def _columns(self, population: Population) -> list[Column]:
        values = columns.complete_numbers(population.units, self.column, "column of the gap term")
        network = population.network
        return [Column(self.label, network.neighbours, values, ratio(-1.0, network.degree), values)]
