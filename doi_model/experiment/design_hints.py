"""Signs that treatment was not drawn as the design says, and the design to offer instead."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from doi_model.base import column_names, columns
from doi_model.base.arrays import Array
from doi_model.base.cached import cached_property
from doi_model.base.errors import InputError
from doi_model.base.findings import Answer, Finding
from doi_model.designs import blocking, evidence, suggestion
from doi_model.designs.assignment import Random
from doi_model.designs.evidence import SURPRISING
from doi_model.designs.suggestion import Suggestion
from doi_model.population.population import Population
from doi_model.stats.variances import nests

_RESULT = (
    "It may be a result of treatment, and then it is no covariate: adjusting for it hides part of the effect."
)
_SURELY_SOME = 10  # treated units expected


def group_column(population: Population) -> str | None:
    """The column that names the network's groups, if it is made of them."""
    column = getattr(population.network.spec, "column", None)
    return column if column is None or isinstance(column, str) else ",".join(column)


def _offer(found: Suggestion, question: str = "Was treatment drawn that way?") -> Finding:
    answer = Answer("Yes, use that design", {"design": found.design})
    remedy = f"If that is how it was drawn, give the design {found.how}."
    return Finding(found.reason, found.harm, remedy, question, (answer,), "No, keep the design")


@dataclass(frozen=True, eq=False)
class Hints:
    """`roles` are the columns of outcome and treatment, which cannot be part of a design."""

    population: Population
    design: Any
    assignment: Random
    covariates: Sequence[str]
    roles: Sequence[str]
    is_given: bool

    @cached_property
    def _treated(self) -> Array:
        return np.asarray(self.population.treatment.values != self.assignment.control)

    def first(self) -> Finding | None:
        """One design usually explains all the signs."""
        found = (self._clustering() or self._dependence()) if self.assignment.groups is None else None
        return found or self.blocks()

    def blocks(self) -> Finding | None:
        found = blocking.refined(self.population, self.design, self.roles, group_column(self.population))
        return _offer(found) if found else None

    def _completed(self, found: Suggestion) -> Suggestion:
        """With what was said of blocks and eligibility, and what the data add."""
        said = {name: value for name in ("within", "eligible") if (value := getattr(self.design, name, None))}
        with suppress(InputError):
            found = blocking.completed(
                replace(found, design=replace(found.design, **said)), self.population, self.roles
            )
        return found

    def _clustering(self) -> Finding | None:
        network, able, treated = self.population.network, self.assignment.eligible, self._treated
        units, chance = self.population.units[able], self.assignment.chance
        if network.groups is not None:
            groups = network.components[able]
            if evidence.differs_by_group(treated, chance, network.components) >= SURPRISING and (
                np.ptp(chance[able]) > 0
                or not suggestion.saturation_column(groups, suggestion.chance_columns(units, treated[able]))
            ):
                return None
        elif evidence.shared_by_neighbours(treated, chance, network) >= 10 * SURPRISING:
            return None
        # Groups may differ only because they lie in strata that do.
        found = suggestion.suggest(units, treated[able], self.roles)
        if not found and network.groups is not None:
            others = units.drop(columns=list(self.roles))
            found = suggestion.for_groups(group_column(self.population), groups, treated[able], others)
        if found:
            return _offer(self._completed(found))
        seen = "Neighbours were treated alike far more often than coins would have it."
        if not self.is_given:
            return Finding(
                seen, suggestion.ALONE, "If groups, clusters or strata were randomised, give that design."
            )
        self.population.report.notes.append(
            f"{seen} Ties that were recorded after treatment may have been changed by it."
        )
        return None

    def _could_be_treated(self, name: str, codes: Array) -> Array:
        """Units outside the categories in which nobody was. Those bias nothing, and get a note."""
        barred = (np.bincount(codes, self._treated) == 0) & (
            np.bincount(codes, self.assignment.chance) > _SURELY_SOME
        )
        if barred.any():
            self.population.report.notes.append(
                f"For some values of '{name}' nobody was treated, so the direct effect on those units rests on the "
                "model. If they were not eligible, say so in the design (`eligible=`, `--eligible`)."
            )
        return np.asarray(~barred[codes])

    def _a_result(self, name: str, seen: str, otherwise: str, answers: tuple[Answer, ...] = ()) -> Finding:
        without = Answer(
            "Yes: take it off the covariates",
            {"covariates": [each for each in self.covariates if each != name]},
        )
        remedy = f"If so, take it off the covariates. If it came first and set the chances, give {otherwise}."
        return Finding(
            seen,
            _RESULT,
            remedy,
            f"Could treatment have changed '{name}'?",
            (without, *answers),
            "No: keep it",
        )

    def _on_covariate(self, name: str) -> Finding | None:
        cells, treated, chance = self.population.units[name], self._treated, self.assignment.chance
        (numbers, words), used = columns.try_numbers(cells), np.ones(len(treated), dtype=bool)
        if cells.nunique() <= len(cells) / (5 if words.any() else 20):
            codes = np.unique(columns.categories(cells)[0], return_inverse=True)[1]
            if nests(codes, treated):  # it repeats the treatment, and is set aside with the covariates
                return None
            used = self._could_be_treated(name, codes)
            chance = np.minimum(chance * chance.sum() / chance[used].sum(), 1)
            if evidence.differs_by_group(treated[used], chance[used], codes[used]) < SURPRISING:
                found = self._completed(suggestion.for_strata(name, codes, treated))
                if found.is_sure:
                    return _offer(found, f"Was treatment drawn within each value of '{name}'?")
                strata = Answer("No: treatment was drawn within its values", {"design": found.design})
                return self._a_result(name, found.reason, f"the design {found.how}", (strata,))
        used &= ~np.isnan(numbers)
        if used.any() and evidence.follows_values(treated[used], chance[used], numbers[used]) < SURPRISING:
            otherwise = "each unit's chance or its block (`within=`, `doi.Bernoulli(column)`, `--within`)"
            return self._a_result(name, f"Treatment depends on the covariate '{name}'.", otherwise)
        return None

    def _dependence(self) -> Finding | None:
        units, chance = self.population.units, self.assignment.chance
        strata = [
            name
            for name in units.columns[~units.columns.duplicated(keep=False)]
            if column_names.of_strata(name)
        ]
        for name in dict.fromkeys([*self.covariates, *(name for name in strata if name not in self.roles)]):
            if found := self._on_covariate(name):
                return found
        if np.ptp(chance) == 0:
            for name in suggestion.chance_columns(units, self._treated):
                if name not in self.roles and columns.try_numbers(units[name])[0].max() <= 1:
                    return _offer(suggestion.for_chances(name), f"Does '{name}' hold the chances?")
        return None
