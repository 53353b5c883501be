"""Who took up what was offered."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from doi_model.base import annotations, columns
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.findings import Finding
from doi_model.base.wording import counted, listed
from doi_model.experiment import missing
from doi_model.families.coding import event_coding
from doi_model.population.population import Population

TookUp = str | Mapping[str, Any] | None


@dataclass(frozen=True, eq=False)
class TakeUp:
    """`values` are 1 or 0, and NaN where it is not known."""

    name: str
    values: Array


def _yes_or_no(population: Population, name: str, yes: Any, codes: missing.Missing) -> Array:
    declared = missing.codes_by_column(population.units, codes, [name]).get(name, [])
    column = missing.emptied(population.units[[name]], {name: declared}, population.report)[name]
    labels = columns.categories(column)[1]
    names = annotations.names_of(column, labels)
    if len(labels) < 2:
        raise InputError(
            f"The take-up '{name}' does not vary: it holds {listed(names) or 'nothing'}. Fill in a yes or a no for "
            "each unit, or choose another column."
        )
    if len(labels) > 2 and {columns.yes_or_no(label) for label in labels} != {False, True}:
        raise InputError(
            f"The take-up '{name}' must be yes or no, but it holds {listed(names)}. Recode it, or declare the codes "
            "for no answer as missing."
        )
    if yes is not None and columns.id_text(yes).casefold() not in {
        each.casefold() for each in labels + names
    }:
        raise InputError(f"The take-up '{name}' never holds '{yes}'. Choose from {listed(names)}.")
    coding = event_coding(column, yes)
    if coding.findings:
        raise InputError(
            f"Nothing in '{name}' says which of {listed(names)} means taken up. Recode it as 1 and 0, or name "
            f"the value (`took_up={{{name!r}: {names[0]!r}}}`, `--took-up {name}={names[0]}`)."
        )
    return coding.values(column)


def read_take_up(
    population: Population, given: TookUp, used: Array, covariates: list[str], codes: missing.Missing = None
) -> TakeUp | None:
    """`used` marks the units with an outcome, and `codes` are those for no answer."""
    if given is None:
        return None
    if not isinstance(given, str) and not (isinstance(given, Mapping) and len(given) == 1):
        raise InputError("took_up must name one yes-or-no column, or be {column: the value that means yes}.")
    ((name, yes),) = given.items() if isinstance(given, Mapping) else [(given, None)]
    name = columns.find_column(population.units, name, "take-up column")
    if name in covariates:
        raise InputError(
            f"'{name}' is the take-up, which follows the offer, so it cannot be a covariate. Take it off them."
        )
    values, report = _yes_or_no(population, name, yes, codes), population.report
    is_offered = population.treatment.values != population.treatment.control
    if not is_offered.all() and np.isnan(values[~is_offered]).all():
        values[~is_offered] = 0
        report.find(
            Finding(
                f"The take-up '{name}' is empty for every unit that had no offer.",
                "None of them is counted as having taken it up.",
                "Fill in those cells to settle it.",
            )
        )
    report.notes.append(
        f"'{name}' says who took up the offer. Effects are still those of the offer (intention to treat), and the "
        "complier effects are given apart."
    )
    if n_unknown := (used & np.isnan(values)).sum():
        report.notes.append(
            f"Take-up is missing for {counted(n_unknown, 'unit')} with an outcome. Complier effects leave them out."
        )
    return TakeUp(str(name), values)
