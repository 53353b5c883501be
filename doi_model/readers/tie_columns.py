"""Which columns of a table of ties hold what."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from doi_model.base import annotations, columns
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.population.network import tie_findings

END_NAMES = (
    ("source", "target"),
    ("from", "to"),
    ("ego", "alter"),
    ("src", "dst"),
    ("sender", "receiver"),
    ("vertex 1", "vertex 2"),
    ("i", "j"),
    ("u", "v"),
)
WEIGHT_NAMES = ("weight", "weights", "w", "strength", "edge weight", "edge_weight")
KNOWN_NAMES = frozenset(name for names in (*END_NAMES, WEIGHT_NAMES) for name in names if len(name) > 1)
_NAMES_A_MEASURE = re.compile(
    r"closeness|rating|weight|strength|freq|intensity|score|duration|(?<![a-z])(age|years|hours|times|rank)(?![a-z])"
)
_BETWEEN_IDS = (r"\s*(?:[,;|&]\s*(?:and\s)?|\sand\s)\s*", r"\s+", r"\s*/\s*")
_SAMPLE = 5000
_LONGEST_SCALE = 11


def weight_among(names: Iterable[str], usual: Iterable[str] = WEIGHT_NAMES) -> str:
    folded = {str(name).casefold(): name for name in sorted(names, key=str)}
    return next((folded[name] for name in usual if name in folded), "")


def stem(name: str) -> str:
    """A numbered column's name without its number."""
    return re.sub(r"[\W_]*\d+(?=\D*$)", "", name)


def nominations(names: Sequence[str]) -> dict[str, str]:
    """The columns that name other units, each with its kind of tie. Empty unless two or more are of one kind.

    They come in a series, such as friend1 and friend2, or are called like a tie, such as best_friend.
    """
    kinds, stems = {}, [stem(name) for name in names]
    for name, own in zip(names, stems, strict=True):
        if stems.count(own) > 1:
            kinds[name] = own
        elif word := tie_findings.NAMES_A_TIE.search(name.casefold()):
            kinds[name] = next((other for other in stems if other.casefold().startswith(word[0])), word[0])
    return kinds if len(set(kinds.values())) < len(kinds) else {}


def holds_ids(cells: pd.Series, lookup: columns.IdLookup) -> bool:
    try:
        rows = lookup.rows(cells.head(_SAMPLE))
    except InputError:
        return False
    rows = rows[rows != columns.IdLookup.BLANK]
    return bool(len(rows) and (rows >= 0).mean() > 0.3)


def is_a_measure(cells: pd.Series, n_units: int) -> bool:
    """Ratings from 1 to 5 are ids too, but only ever the first few."""
    values, other = columns.try_numbers(cells.head(_SAMPLE))
    values = values[~np.isnan(values)]
    if other.any() or not len(values):
        return False
    is_scale = values.max() <= _LONGEST_SCALE < n_units / 2 and len(values) >= 3 * len(np.unique(values))
    return bool(is_scale or _NAMES_A_MEASURE.search(str(cells.name).casefold()))


def _split(cells: pd.Series, between: str) -> pd.DataFrame:
    parts = cells.str.removeprefix("c(").str.strip("[](){} ").str.split(between, regex=True, expand=True)
    return parts.apply(lambda part: part.str.strip("'\"")).fillna("")


def with_lists_spread(frame: pd.DataFrame, lookup: columns.IdLookup) -> tuple[pd.DataFrame, list[str]]:
    """A column whose cells list several ids becomes numbered columns. Also returns the names of such columns."""
    spread, names = [], []
    for place, (name, cells) in enumerate(frame.items()):
        parts = None
        if place and pd.api.types.is_string_dtype(cells) and not isinstance(cells.dtype, pd.CategoricalDtype):
            parts = _as_lists(cells.fillna(""), lookup, may_be_numbers=frame.shape[1] > 2)
        if parts is not None:
            names.append(str(name))
            parts.columns = [f"{name} {number + 1}" for number in range(parts.shape[1])]
        spread.append(cells if parts is None else parts)
    if not names:
        return frame, names
    return annotations.with_sheet_rows(pd.concat(spread, axis=1), annotations.sheet_rows(frame)), names


def _as_lists(cells: pd.Series, lookup: columns.IdLookup, may_be_numbers: bool) -> pd.DataFrame | None:
    sample = cells.head(_SAMPLE)
    sample = sample[lookup.rows(sample) == -1]
    if len(sample) < 0.05 * min(len(cells), _SAMPLE) or sample.empty:
        return None
    if may_be_numbers and sample.str.fullmatch(r"\d+,\d+").all():
        return None  # weights with decimal commas
    is_bracketed = sample.str.fullmatch(r"c?[\[({].*[\])}]")  # a list, even if of one unit or none
    for between in _BETWEEN_IDS:
        if (is_bracketed | sample.str.contains(between)).mean() > 0.3:
            rows = lookup.rows(_split(sample, between).to_numpy().ravel())
            if (rows >= 0).sum() > 3 * (rows == -1).sum():
                return _split(cells, between)
    return None


def of_relation(table: pd.DataFrame, used: Iterable[object], relation: str) -> tuple[pd.DataFrame, str]:
    """The ties of the kinds named, as "kin", "kin,advice", "column=kin" or "all"; and a note."""
    candidates = tie_findings.kind_columns(table, used)
    name, has_column, wanted = str(relation).partition("=")
    if has_column:
        name = columns.find_column(table, name, "relation column")
        candidates = {name: columns.categories(table[name])[1]}
    else:
        wanted = name
    for name, kinds in candidates.items():
        folded = [kind.casefold() for kind in kinds]
        parts = (
            [wanted.casefold()]
            if wanted.casefold() in folded
            else re.split(r"\s*,\s*", wanted.strip().casefold())
        )
        if set(parts) <= set(folded):
            kept = np.isin(columns.categories(table[name])[0], [folded.index(part) for part in parts])
            note = f"Only ties whose '{name}' is {listed(parts)} are used: {kept.sum():,} of {len(kept):,}."
            return annotations.some_rows(table, kept).drop(columns=name), note
    if wanted == "all":
        return table.drop(columns=list(candidates)), "Ties of all kinds are used."
    kinds = [kind for each in candidates.values() for kind in each]
    remedy = f"Choose from {listed(kinds, 20)}." if kinds else "Name the column too, as in 'kind=friend'."
    raise InputError(f"No tie is of the kind '{wanted}'. {remedy}")


def by_direction(table: pd.DataFrame, ends: list[str], directed: bool) -> pd.DataFrame:
    """Without Gephi's Type column. In a directed network, the ties that it calls mutual go both ways."""
    if (found := tie_findings.directions(table)) is None:
        return table
    table = table.drop(columns=found[0])
    if not directed or found[1].all() or not found[1].any():
        return table
    back = table[~found[1]].rename(columns=dict(zip(ends, ends[::-1], strict=True)))
    return pd.concat([table, back], ignore_index=True)
