"""Outcome families, one to a file."""

from typing import Any, NamedTuple

import pandas as pd

from doi_model.base import columns
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.families.amount import Amount
from doi_model.families.coding import Coding, Scores
from doi_model.families.count import Count
from doi_model.families.family import Family
from doi_model.families.gaussian import Gaussian
from doi_model.families.irregular import Irregular
from doi_model.families.ordinal import Ordinal
from doi_model.families.probit import Probit

# In the order in which they are offered a column. The last takes any.
FAMILIES: dict[str, type[Family]] = {
    family.name: family for family in (Ordinal, Probit, Count, Amount, Irregular, Gaussian)
}


class Outcome(NamedTuple):
    """`values` are NaN where missing. `coding` is there if answers were turned into numbers."""

    values: Array
    family: str
    notes: list[str]
    coding: Coding | None = None


def read_outcome(column: pd.Series, name: str | None, event: Any = None, scores: Scores = None) -> Outcome:
    if name not in (None, *FAMILIES):
        raise InputError(f"The outcome type '{name}' is unknown. Choose from {listed(sorted(FAMILIES))}.")
    _refuse_a_constant(column)
    if name is None and scores is not None:
        name = Ordinal.name
    name = name or next(name for name, family in FAMILIES.items() if family.recognises(column))
    if coding := FAMILIES[name].coding(column, event, scores):
        is_plain = list(coding.scores.items()) == [("0", 0), ("1", 1)]
        return Outcome(coding.values(column), name, [] if is_plain else [coding.sentence], coding)
    values, notes = FAMILIES[name].read(column)
    unused = [option for option, given in (("event", event), ("scores", scores)) if given is not None]
    kind = FAMILIES[name].words.kind
    return Outcome(
        values, name, notes + [f"`{each}` is not used, as the outcome is {kind}." for each in unused]
    )


def _refuse_a_constant(column: pd.Series) -> None:
    if len(set(columns.try_numbers(column.head(100))[0].astype(str)) - {"nan"}) > 1:
        return
    if len(labels := columns.categories(column)[1]) < 2:
        found = f"is '{labels[0]}' for every unit" if labels else "is empty"
        raise InputError(
            f"The outcome '{column.name}' {found}, so no effect can be estimated. Choose another."
        )
