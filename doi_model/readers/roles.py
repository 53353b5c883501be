"""Guessing what a table's columns are for, from their names and values."""

import re
from dataclasses import dataclass

import pandas as pd

from doi_model.base import columns
from doi_model.base.column_names import of_groups, plain
from doi_model.population.network import geography

_NAMES = {
    "unit_id": r"(unit|node|person|student|subject|respondent|participant)?_?id|unit|node|name",
    "treatment": r"z|t|w|d|treat.*|.*_treat(ed|ment)?|arm|.*_arm|assign.*|condition|dose|intensive"
    r"|intervention|offered",
    "outcome": r"y|outcome.*|.*_outcome|response|result|score|take_?up.*|.*_(post|endline)|(post|endline)_.*",
    "probability": r"p|prob(ability)?|propensity|pscore",
}
_OF_THE_DESIGN = re.compile(r"sat(uration)?(_.*)?|.*_(sat|saturation|share|prob(ability)?)|block|strat(um|a)")


@dataclass(frozen=True)
class Roles:
    """Guesses for the user to correct, or None. `outer_group` holds groups within which `group` is numbered."""

    unit_id: str | None
    treatment: str | None
    outcome: str | None
    group: str | None
    probability: str | None
    outer_group: str | None = None


def _only(names: list[str]) -> str | None:
    return names[0] if len(names) == 1 else None


def _has_a_control(column: pd.Series) -> bool:
    values = column.head(2000)
    labels = columns.categories(values)[1] if values.nunique() <= 6 else []
    is_worded = any(re.search(r"control|placebo", label, re.IGNORECASE) for label in labels)
    return is_worded or {columns.yes_or_no(label) for label in labels} == {False, True}


def guess_roles(units: pd.DataFrame) -> Roles:
    units = units.loc[:, ~units.columns.duplicated()]
    named = {
        role: [name for name in units if re.fullmatch(pattern, plain(name))]
        for role, pattern in _NAMES.items()
    }
    of_the_design = [name for name in units if _OF_THE_DESIGN.fullmatch(plain(name))]
    if {"design", "chance"} <= set(units):  # what a draw added is the design's, and not the network's
        drawn = list(units)[list(units).index("chance") :]
        of_the_design += [name for name in drawn if name in ("chance", "cluster", "design", "eligible")]
    named["treatment"] = [name for name in named["treatment"] if name not in of_the_design]
    groups = [name for name in filter(of_groups, units) if units.empty or not units[name].is_unique]
    named["group"] = groups = [name for name in groups if name not in of_the_design]
    found = {
        role: max(
            names,
            key=lambda name: plain(name) == "id" or len(str(name)) > 4 and role != "unit_id",
            default=None,
        )
        for role, names in named.items()
    }
    outer = None
    if len(groups) == 2 and (inner := _only([name for name in groups if plain(name).startswith("class")])):
        found["group"], (other,) = inner, set(groups) - {inner}
        outer = other if units.groupby(inner, observed=True)[other].nunique().max() > 1 else None
    taken = {*found.values(), *groups, *of_the_design, *geography.named_axes(units.columns)}
    free = [name for name in units if name not in taken and not re.search(r"(^|_)id$", plain(name))]
    found["treatment"] = found["treatment"] or _only([name for name in free if _has_a_control(units[name])])
    if found["treatment"] and not found["outcome"]:
        found["outcome"] = _only([name for name in free if name != found["treatment"]])
    return Roles(**found, outer_group=outer)
