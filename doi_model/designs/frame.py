"""What every design shares: who could be treated, the blocks that it was drawn in, and whether counts were exact."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from doi_model.base import annotations, columns
from doi_model.base.arrays import Array, ratio
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.population.population import Population

Columns = str | Sequence[str] | None
Eligibility = str | Mapping[str, object] | bool | None
BLANK = "(blank)"


@dataclass(frozen=True, eq=False)
class Frame:
    """`blocks` holds a code for each unit, and `labels` each block's name. Without `within`, all are in one."""

    eligible: Array
    blocks: Array
    exact: bool = False
    within: str = ""
    labels: Sequence[str] = ("",)

    @classmethod
    def plain(cls, n_units: int, exact: bool = False) -> "Frame":
        return cls(np.ones(n_units, dtype=bool), np.zeros(n_units, dtype=np.int64), exact)

    def count(self, values: Array | float = 1.0) -> Array:
        """Each block's sum over its eligible units."""
        return np.bincount(self.blocks, values * self.eligible, len(self.labels))

    def share(self, treated: Array) -> Array:
        """For each unit, the share of its block's eligible units that were treated."""
        return ratio(self.count(treated), self.count())[self.blocks]


def named(names: Columns) -> str:
    """One column or several, as a sentence names them."""
    return " and ".join(map(str, names)) if isinstance(names, list | tuple) else str(names or "")


def frame_of(population: Population, within: Columns, exact: bool, eligible: Eligibility) -> Frame:
    """Units with no block make one of their own."""
    if exact not in (True, False):
        raise InputError(f"exact is {exact!r}. Give True for exact counts, or False for coins.")
    mask = eligible_units(population.units, eligible)
    if not (names := columns.find_columns(population.units, within, "block column")):
        return Frame(mask, np.zeros(len(mask), dtype=np.int64), bool(exact))
    codes, labels = columns.joint_groups(population.units, names)
    blank = [BLANK] * bool((codes < 0).any())
    return Frame(mask, np.where(codes < 0, len(labels), codes), bool(exact), named(names), labels + blank)


def eligible_units(units: pd.DataFrame, rule: Eligibility) -> Array:
    """From a yes-or-no column, or the values that make a unit eligible in each of some columns."""
    mask = np.ones(len(units), dtype=bool)
    if rule is None or rule is True:
        return mask
    if not isinstance(rule, str | Mapping):
        raise InputError(
            f"eligible is {rule!r}. Give a yes-or-no column, or a column and its value, such as {{'poor': 'yes'}}."
        )
    for name, wanted in rule.items() if isinstance(rule, Mapping) else [(rule, None)]:
        mask &= _has(units[columns.find_column(units, name, "eligibility column")], wanted)
    if not mask.any():
        raise InputError(f"No unit is eligible by {rule!r}. Check the column and its value.")
    return mask


def _has(cells: pd.Series, wanted: object) -> Array:
    """Whether each cell holds a wanted value, by its code or its label. With none wanted, whether it says yes."""
    codes, labels = columns.categories(cells)
    names = annotations.names_of(cells, labels)
    spellings = [{_meaning(label), _meaning(name)} for label, name in zip(labels, names, strict=True)]
    if wanted is None:
        spellings = [
            each & {_meaning(name)} & {True, False} or each
            for each, name in zip(spellings, names, strict=True)
        ]
        if not all(each & {True, False} for each in spellings):
            raise InputError(
                f"'{cells.name}' holds {listed(names)}, which do not say who is eligible. Name the value that does "
                f"(`eligible={{'{cells.name}': '{names[-1]}'}}`, `--eligible {cells.name}={names[-1]}`)."
            )
        wanted = "yes"
    values = list(wanted) if isinstance(wanted, list | tuple | set) else [wanted]
    if lacking := [each for each in values if not any(_meaning(each) in known for known in spellings)]:
        raise InputError(f"No unit has {listed(lacking)} in '{cells.name}'. Choose from {listed(names, 20)}.")
    return np.array([*(bool(known & set(map(_meaning, values))) for known in spellings), False])[codes]


def _meaning(value: object) -> bool | str:
    text = columns.id_text(value).casefold()
    return {"eligible": True, "ineligible": False, "not eligible": False}.get(
        text, text if (answer := columns.yes_or_no(text)) is None else answer
    )
