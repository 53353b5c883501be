"""Signs that ties do not mean what they are taken to mean."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from doi_model.base import columns
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.findings import Answer, Finding
from doi_model.base.wording import listed

_KIND_NAME = re.compile(
    r"((tie|edge|link|network|relation(ship)?)\W?_?)?(type|kind)|rel(ation(ship)?)?|layer|tie|sign"
)
_KIND_VALUE = re.compile(
    r"friend|(dis)?like|\bkin|famil|relative|advi[cs]|enem|borrow|lend|colleague|neighbo|rival"
)
_DIRECTIONS = {"directed": True, "undirected": False, "mutual": False, "": False}
_MOST_KINDS = 20
_FEWEST_IN_A_TRIANGLE = 10


def _unused(table: pd.DataFrame, used: Iterable[object]) -> list[str]:
    taken = {*used, *table.columns[table.columns.duplicated()]}
    return [name for name in table.columns if name not in taken]


def directions(table: pd.DataFrame) -> tuple[str, Array] | None:
    """Gephi's column that says which ties are directed, and its verdicts."""
    for name in _unused(table, ()):
        if str(name).strip().casefold() in ("type", "direction"):
            codes, labels = columns.categories(table[name])
            if labels and all(label.casefold() in _DIRECTIONS for label in labels):
                return name, np.array([*(_DIRECTIONS[label.casefold()] for label in labels), False])[codes]
    return None


def kind_columns(table: pd.DataFrame, used: Iterable[object]) -> dict[str, list[str]]:
    """Columns that seem to name each tie's kind, with their kinds."""
    found = {}
    for name in _unused(table, used):
        if table[name].head(5000).nunique() > 3 * _MOST_KINDS:
            continue
        kinds = columns.categories(table[name])[1]
        folded = [kind.casefold() for kind in kinds]
        is_named = _KIND_NAME.fullmatch(str(name).strip().casefold()) or any(map(_KIND_VALUE.search, folded))
        if is_named and 0 < len(kinds) <= _MOST_KINDS and not set(folded) <= set(_DIRECTIONS):
            found[name] = kinds
    return found


def kind_findings(table: pd.DataFrame, used: Iterable[object]) -> list[Finding]:
    return [
        Finding(
            f"The ties are of several kinds in '{name}': {listed(kinds)}.",
            "All are merged into one network.",
            f"To keep one, pass relation={kinds[0]!r} to read_network (--relation), or keep only its rows; "
            "relation='all' keeps all.",
            "Along which ties can the treatment spread?",
            tuple(Answer(f"Only '{kind}'", {"relation": f"{name}={kind}"}) for kind in kinds),
            "All of them",
        )
        for name, kinds in kind_columns(table, used).items()
        if len(kinds) > 1
    ]


def direction_findings(table: pd.DataFrame) -> list[Finding]:
    found = directions(table)
    if found is None or not found[1].any():
        return []
    seen = f"The column '{found[0]}' calls ties directed."
    return [Finding(seen, "They are taken to work both ways.", "Pass directed=True, or drop that column.")]


def triangle_findings(rows: Array, cols: Array) -> list[Finding]:
    """For the filled cells of a matrix."""
    above, below = (rows < cols).sum(), (rows > cols).sum()
    if min(above, below) or max(above, below) < _FEWEST_IN_A_TRIANGLE:
        return []
    return [
        Finding(
            f"Only the {'upper' if above else 'lower'} triangle of the matrix is filled.",
            "Its ties are taken to be directed, so each works one way only.",
            "If they work both ways, pass directed=False to read_network (--no-directed), or add the matrix's "
            "transpose; if not, directed=True.",
            "Do the ties work both ways?",
            (Answer("Yes, both ways", {"directed": False}),),
            "No, one way",
        )
    ]


def shifted(ids: pd.Series, shift: int) -> pd.Series:
    values, other = columns.try_numbers(ids)
    if other.any():
        raise InputError(
            f"Only numbered ids can be shifted, and the ties name '{ids[other].iloc[0]}'. Drop the shift."
        )
    return pd.Series(values + shift, name=ids.name)


def shift_findings(named: pd.Series, ids: pd.Index) -> list[Finding]:
    """Ties that name a unit just past one end of the ids, and would all fit if moved by one."""
    (theirs, text), (ours, other) = (columns.try_numbers(pd.Series(pd.unique(each))) for each in (named, ids))
    theirs = np.unique(theirs[~np.isnan(theirs)])
    if text.any() or other.any() or len(theirs) < 5 or np.isin(theirs, ours).all():
        return []
    return [
        Finding(
            f"The ties name units {theirs[0]:.0f} to {theirs[-1]:.0f}, and the ids run from {ours.min():.0f} to "
            f"{ours.max():.0f}, so the numbering seems shifted by one.",
            "They are joined as they stand, which would give every tie to the wrong units.",
            f"Pass shift={shift} to Ties or read_network (--shift {shift}), or shift=0 if they are right.",
            f"Is {theirs[0]:.0f} in the ties the unit with the id {theirs[0] + shift:.0f}?",
            (Answer("Yes, shift them by one", {"shift": shift}),),
            "No, the numbers agree",
        )
        for shift in (1, -1)
        if np.isin(theirs + shift, ours).all()
    ][:1]
