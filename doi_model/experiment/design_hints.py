"""Signs that units were not drawn alone with the chances given, and the design to offer instead."""

from collections.abc import Sequence

import numpy as np

from doi_model.base import column_names, columns
from doi_model.base.arrays import Array
from doi_model.base.findings import Answer, Finding
from doi_model.designs import evidence, suggestion
from doi_model.designs.evidence import SURPRISING
from doi_model.designs.rules import Bernoulli, Stratified
from doi_model.designs.suggestion import Suggestion
from doi_model.population.population import Population

_ALONE = (
    "The analysis takes each unit to have been drawn alone, so its effects may be those of another design."
)
_SURELY_SOME = 10  # treated units expected
_UNEVEN = "The design does not allow for that, so the effects may be biased."


def group_column(population: Population) -> str | None:
    """The column that names the network's groups, if it is made of them."""
    column = getattr(population.network.spec, "column", None)
    return column if column is None or isinstance(column, str) else ",".join(column)


def hint(
    population: Population, chance: Array, covariates: Sequence[str], roles: Sequence[str], is_given: bool
) -> Finding | None:
    """The first sign that is found, since one design usually explains them all."""
    treated = population.treatment.values != population.treatment.control
    found = _clustering(population, treated, chance, roles, is_given)
    return found or _dependence(population, treated, chance, covariates, roles)


def _offer(found: Suggestion, question: str = "Was treatment drawn that way?") -> Finding:
    return Finding(
        found.reason,
        _UNEVEN if isinstance(found.design, Bernoulli | Stratified) else _ALONE,
        f"If that is how it was drawn, give the design: {found.how}.",
        question=question,
        answers=(Answer("Yes, use that design", {"design": found.design}),),
        keep="No, keep the design",
    )


def _clustering(
    population: Population, treated: Array, chance: Array, roles: Sequence[str], is_given: bool
) -> Finding | None:
    network, units = population.network, population.units
    if network.groups is not None:
        if evidence.differs_by_group(treated, chance, network.components) >= SURPRISING:
            return None
        chances = suggestion.chance_columns(units, treated)
        found = suggestion.for_groups(group_column(population), network.components, treated, chances)
        # Groups may differ only because they lie in strata that do.
        wider = suggestion.suggest(units, treated, roles)
        return _offer(wider if wider and wider.how else found)
    if evidence.shared_by_neighbours(treated, chance, network) >= 10 * SURPRISING:
        return None
    if (wider := suggestion.suggest(units, treated, roles)) and wider.how:
        return _offer(wider)
    seen = "Neighbours were treated alike far more often than coins would have it."
    if is_given:
        population.report.notes.append(
            f"{seen} Ties that were recorded after treatment may have been changed by it."
        )
        return None
    return Finding(seen, _ALONE, "If groups, clusters or strata were randomised, give that design.")


def _eligible(population: Population, name: str, codes: Array, treated: Array, chance: Array) -> Array:
    """Units outside the categories in which nobody could be treated. Those bias nothing, and get a note."""
    barred = (np.bincount(codes, treated) == 0) & (np.bincount(codes, chance) > _SURELY_SOME)
    if barred.any():
        population.report.notes.append(
            f"For some values of '{name}' nobody was treated, so the direct effect on those units rests on the model."
        )
    return np.asarray(~barred[codes])


def _on_covariate(population: Population, name: str, treated: Array, chance: Array) -> Finding | None:
    cells, used = population.units[name], np.ones(len(treated), dtype=bool)
    numbers, words = columns.try_numbers(cells)
    if cells.nunique() <= len(cells) / (5 if words.any() else 20):
        codes = np.unique(columns.categories(cells)[0], return_inverse=True)[1]
        used = _eligible(population, name, codes, treated, chance)
        chance = np.minimum(chance * chance.sum() / chance[used].sum(), 1)
        if evidence.differs_by_group(treated[used], chance[used], codes[used]) < SURPRISING:
            found = suggestion.for_strata(name, codes, treated)
            return _offer(found, f"Was treatment drawn within each value of '{name}'?")
    used &= ~np.isnan(numbers)
    if used.any() and evidence.follows_values(treated[used], chance[used], numbers[used]) < SURPRISING:
        remedy = (
            "Give each unit's chance (doi.Bernoulli(column), or --probability COLUMN), or its stratum "
            "(doi.Stratified(column), or --strata COLUMN). If treatment changed it, it is no covariate."
        )
        return Finding(f"Treatment depends on the covariate '{name}'.", _UNEVEN, remedy)
    return None


def _dependence(
    population: Population, treated: Array, chance: Array, covariates: Sequence[str], roles: Sequence[str]
) -> Finding | None:
    names = population.units.columns
    strata = [name for name in names[~names.duplicated(keep=False)] if column_names.of_strata(name)]
    for name in dict.fromkeys([*covariates, *(name for name in strata if name not in roles)]):
        if found := _on_covariate(population, name, treated, chance):
            return found
    if np.ptp(chance) == 0:
        for name in suggestion.chance_columns(population.units, treated):
            if name not in roles and columns.try_numbers(population.units[name])[0].max() <= 1:
                return _offer(suggestion.for_chances(name), f"Does '{name}' hold the chances?")
    return None
