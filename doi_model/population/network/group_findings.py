"""Signs that a group column does not name the groups that were meant."""

import re

import numpy as np
import pandas as pd

from doi_model.base import columns, no_answer
from doi_model.base.arrays import Array
from doi_model.base.findings import Answer, Finding
from doi_model.base.report import DataReport
from doi_model.population.network.specs import Groups

_MAY_STAND_FOR_NONE = re.compile(r"NA|0|-\d+|9{2,}|unknown|other", re.IGNORECASE)
# Groups that lie wholly inside others, and are often numbered afresh in each.
_NESTED = (
    ("class(room)?|section", "school"),
    ("house(hold)?|hh|family", "village|community|cluster|ward|ea"),
    ("village|school", "district"),
)


def _codes_among(names: list[str]) -> Array:
    """Which names say "no answer": in words, or as a number far from all the others."""
    numbers, is_text = columns.try_numbers(pd.Series(names))
    found = np.array(
        [bool(text) and no_answer.surely(name) for name, text in zip(names, is_text, strict=True)]
    )
    found &= np.array(names) != "NA"
    negative, known = numbers < 0, np.sort(numbers[~is_text])
    if len(known) > 4:
        is_last = (numbers == known[-1]) & (known[-1] > 3 * known[-2]) & no_answer.is_long_code(known[-1])
        found |= is_last | (negative & (negative.sum() <= 2))
    return found


def doubt_missing_groups(column: str, codes: Array, names: list[str], report: DataReport) -> None:
    """Units whose group is unknown must not become one group."""
    sizes = np.bincount(codes[codes >= 0], minlength=2)
    if len(names) < 2:
        return
    is_huge = sizes.max() > 3 * (next_size := np.sort(sizes)[-2]) > 3
    doubted = _codes_among(names) & (sizes > 1)
    doubted[sizes.argmax()] |= bool(is_huge and _MAY_STAND_FOR_NONE.fullmatch(names[sizes.argmax()]))
    if is_huge and not doubted[sizes.argmax()]:
        report.notes.append(
            f"The group '{names[sizes.argmax()]}' has {sizes.max():,} units, and the next largest {next_size:,}. If "
            "it stands for a missing value, empty those cells, or declare it for that column."
        )
    for code in np.flatnonzero(doubted):
        name = names[code]
        report.find(
            Finding(
                f"The group '{name}' has {sizes[code]:,} units, and its name looks like a code for no answer.",
                "It is taken for a real group.",
                f"If it is a code, say so (`missing={{{column!r}: [{name!r}]}}`, `--missing {column}={name}`).",
                f"Does '{name}' in '{column}' mean no group?",
                (Answer("Yes, they have no group", {"missing": {column: [name]}}),),
                "No, it is a group",
            )
        )


def _is_called(name: str, kinds: str) -> bool:
    return re.fullmatch(rf"({kinds})\W?_?(id|name|code|no|num(ber)?)?", name.strip().casefold()) is not None


def nesting_findings(units: pd.DataFrame, column: str, codes: Array) -> list[Finding]:
    """Classes that are numbered within each school, where only the class is named."""
    around = [outer for inner, outer in _NESTED if _is_called(column, inner)]
    for name in units.columns[~units.columns.duplicated(keep=False)] if around else ():
        if _is_called(name, around[0]):
            joint = columns.joint_groups(units, [name, column])[0]
            n_own, n_joint = (len(np.unique(each[joint >= 0])) for each in (codes, joint))
            if n_joint > 1.5 * n_own:
                finding = Finding(
                    f"The same values of '{column}' occur under several values of '{name}'.",
                    f"They are taken for {n_own:,} groups; numbered within each '{name}', they would be {n_joint:,}.",
                    f"If so, name both (`doi.Groups([{name!r}, {column!r}])`, `--group {name},{column}`).",
                    f"Is '{column}' numbered within each '{name}'?",
                    (Answer(f"Yes, make {n_joint:,} groups", {"network": Groups((name, column))}),),
                )
                return [finding]
    return []
