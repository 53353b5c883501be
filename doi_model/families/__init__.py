"""Outcome families, one to a file."""

import pandas as pd

from doi_model.base import columns
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.families.amount import Amount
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


def read_outcome(column: pd.Series, name: str | None) -> tuple[Array, str, list[str]]:
    """The outcome (NaN where missing), its family's name, and notes."""
    if name not in (None, *FAMILIES):
        raise InputError(f"The outcome type '{name}' is unknown. Choose from {listed(sorted(FAMILIES))}.")
    _refuse_a_constant(column)
    name = name or next(name for name, family in FAMILIES.items() if family.recognises(column))
    values, notes = FAMILIES[name].read(column)
    return values, name, notes


def _refuse_a_constant(column: pd.Series) -> None:
    if len(set(columns.try_numbers(column.head(100))[0].astype(str)) - {"nan"}) > 1:
        return
    if len(labels := columns.categories(column)[1]) < 2:
        found = f"is '{labels[0]}' for every unit" if labels else "is empty"
        raise InputError(
            f"The outcome '{column.name}' {found}, so no effect can be estimated. Choose another."
        )
