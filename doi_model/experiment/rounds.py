"""Data with a row for each unit and round: noticing them, and picking one round."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import annotations, column_names, columns
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.findings import Finding
from doi_model.base.wording import counted, listed
from doi_model.population import ids

_MOST_ROUNDS = 60
_MOST_ROWS_OF_A_UNIT = 6
_FEWEST_IDS = 8
_NAMES_A_ROUND = re.compile(
    r"(\w+_)?(round|wave|period|time(point)?|year|month|week|visit|phase|post|endline|survey|session|event)(_\w+)?|t"
)
_IN_TIME = ("pre|before|base|first", "mid|second", "post|after|end|final|last", "follow")


@dataclass(frozen=True)
class Repeats:
    """A column of ids that stand in several rows; and the column that tells those rows apart, with its rounds."""

    id_column: str
    count: int
    column: str | None = None
    rounds: tuple[str, ...] = ()

    @property
    def seen(self) -> str:
        if self.column is None:
            return f"In '{self.id_column}', {counted(self.count, 'id stands', 'ids stand')} in several rows."
        return f"Each '{self.id_column}' has a row for each '{self.column}': {listed(self.rounds)}."

    @property
    def remedy(self) -> str:
        if self.column is None:
            return "Give each unit one row, or name the column that holds the ids (`unit_id=`, `--id`)."
        first, *_, last = self.rounds
        return (
            f"Pick one round, with an earlier one as a covariate (`round={{{self.column!r}: {last!r}}}, "
            f"baseline={first!r}`, or `--round {self.column}={last} --baseline {first}`)."
        )


def rounds_of(column: pd.Series) -> list[str]:
    """From the earliest, as far as the column's type, numbers or words tell."""
    labels = columns.categories(column)[1]
    names = annotations.names_of(column, labels)
    if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered and names == labels:
        return [name for name in columns.id_texts(column.cat.categories) if name in names]

    def when(name: str) -> tuple[int, int]:
        stages = (place for place, words in enumerate(_IN_TIME) if re.search(words, name.casefold()))
        return next(stages, 1), int(number[0]) if (number := re.search(r"\d+", name)) else 0

    return sorted(names, key=when) if names == labels else names


def _is_a_round(name: str) -> bool:
    return _NAMES_A_ROUND.fullmatch(column_names.plain(name)) is not None


def _keys(values: pd.Series) -> Array:
    """A code for each id, and -1 for a blank."""
    if pd.api.types.is_numeric_dtype(values):
        return pd.factorize(values)[0]
    texts = columns.id_texts(values)
    return pd.factorize(np.where(texts == "", None, texts))[0]  # type: ignore[call-overload]


def _are_distinct(keys: Array, other: Array) -> bool:
    return not pd.DataFrame({"key": keys, "other": other})[keys >= 0].duplicated().any()


def _single_columns(table: pd.DataFrame) -> list[str]:
    return list(table.columns[~table.columns.duplicated(keep=False)])


def round_columns(table: pd.DataFrame, unit_id: str) -> list[str]:
    """Those with a few values, none of which an id has twice."""
    keys = _keys(table[unit_id])
    return [name for name in _single_columns(table) if _tells_rounds(keys, table[name])]


def _tells_rounds(keys: Array, column: pd.Series) -> bool:
    few_repeat = keys.max() + 1 > 0.85 * (keys >= 0).sum()
    if few_repeat or not 1 < column.nunique() <= _MOST_ROUNDS:
        return False
    return _are_distinct(keys, columns.categories(column)[0])


def _id_across(table: pd.DataFrame, column: str, skip: Collection[str] = ()) -> str | None:
    """A column, whatever its name, whose values come back in other rounds and never twice in one."""
    least = max(table[column].value_counts().max() / 2, _FEWEST_IDS)
    for name in dict.fromkeys([*ids.named_like_ids(table), *_single_columns(table)]):
        values = table[name]
        is_measure = values.dtype.kind == "f" and (values.dropna() % 1 != 0).any()
        could_be = name not in (column, *skip) and not is_measure and values.nunique() >= least
        if could_be and _tells_rounds(_keys(values), table[column]):
            return name
    return None


def _repeats_in(table: pd.DataFrame, name: str, rounds: list[str]) -> Repeats | None:
    keys = _keys(table[name])
    if not (count := int((np.bincount(keys[keys >= 0]) > 1).sum())):
        return None
    column = next((each for each in rounds if _tells_rounds(keys, table[each])), None)
    return Repeats(name, count, column, tuple(rounds_of(table[column])) if column else ())


def _are_meant_to_repeat(table: pd.DataFrame, name: str, groups: Collection[str]) -> bool:
    """As the ids of groups are, and ids that are numbered within each group."""
    rows_each = table[name].count() / table[name].nunique()
    if rows_each < 1.1:
        return False
    around = [
        each for each in (*groups, *filter(column_names.of_groups, _single_columns(table))) if each != name
    ]
    is_nested = bool(around) and _are_distinct(_keys(table[name]), columns.joint_groups(table, around)[0])
    return is_nested or rows_each > _MOST_ROWS_OF_A_UNIT or name not in ids.named_like_ids(table, sure=True)


def find_repeats(table: pd.DataFrame, unit_id: str | None, groups: Collection[str] = ()) -> Repeats | None:
    """In the id column or, if none is named, in one that seems to be it. `groups` are neither ids nor rounds."""
    rounds = [name for name in _single_columns(table) if _is_a_round(name) and name not in groups]
    if unit_id is not None:
        return _repeats_in(table, unit_id, rounds) if unit_id in _single_columns(table) else None
    for column in rounds:
        if 1 < table[column].nunique() <= _MOST_ROUNDS and (name := _id_across(table, column, groups)):
            return _repeats_in(table, name, [column])
    for name in ids.named_like_ids(table) if ids.id_column(table) is None else ():
        found = None if name in groups else _repeats_in(table, name, [])
        if found and not _are_meant_to_repeat(table, name, groups):
            return found
    return None


def repeat_findings(table: pd.DataFrame, groups: Collection[str]) -> list[Finding]:
    """For units without a named id column."""
    found = find_repeats(table, None, groups)
    return [Finding(found.seen, "Every row is taken for a unit of its own.", found.remedy)] if found else []


def _in_round(column: pd.Series, value: Any) -> tuple[Array, str]:
    """The round's rows, and its name."""
    codes, labels = columns.categories(column)
    names, wanted = annotations.names_of(column, labels), columns.id_text(value).casefold()
    for code, (label, name) in enumerate(zip(labels, names, strict=True)):
        if wanted in (label.casefold(), name.casefold()):
            return codes == code, name
    raise InputError(
        f"The round '{value}' does not occur in '{column.name}'. Choose from {listed(names, 20)}."
    )


@dataclass(frozen=True, eq=False)
class Picked:
    """A row for each unit. `baseline` names the column of earlier outcomes, if there is one."""

    table: pd.DataFrame
    unit_id: str | None
    notes: list[str]
    baseline: str | None = None


def _one_row_each(table: pd.DataFrame, column: str, chosen: Array, keys: Array, outcome: str) -> pd.DataFrame:
    """A unit that the round missed stays, without an outcome. It keeps what no unit ever has two values of."""
    is_missed = (keys >= 0) & ~np.isin(keys, keys[chosen]) & ~pd.Series(keys).duplicated().to_numpy()
    kept = chosen | is_missed
    picked = annotations.some_rows(table, kept).copy()
    for name in table.columns:
        values = table[name].mask(table[name].isin([""])).reset_index(drop=True)
        by_unit = values.groupby(np.where(keys < 0, -1 - np.arange(len(keys)), keys))
        if name in (outcome, column) or by_unit.nunique().max() > 1:
            picked[name] = picked[name].mask(is_missed[kept])
        elif values[kept].isna().any():
            picked[name] = by_unit.transform("first")[kept].array
    return picked


def pick(
    table: pd.DataFrame, round: Any, baseline: Any, unit_id: str | None, outcome: str, covariates: list[str]
) -> Picked:
    """`round` is {column: value}. With a `baseline`, the covariates are that round's, as is one more: its outcome."""
    if not isinstance(round, Mapping) or len(round) != 1:
        raise InputError("Name the round by its column and value (`round={'wave': 2}`, `--round wave=2`).")
    table = table.loc[:, ~table.columns.duplicated()]
    ((column, value),) = round.items()
    column = columns.find_column(table, column, "column of rounds")
    chosen, label = _in_round(table[column], value)
    notes = [f"The outcome is that of '{column}' {label}: {chosen.sum():,} of {len(table):,} rows."]
    unit_id = unit_id or _id_across(table, column)
    if unit_id is None:
        if baseline is not None:
            raise InputError("To join the rounds, name the column that holds the ids (`unit_id=`, `--id`).")
        return Picked(annotations.some_rows(table, chosen), None, notes)
    unit_id = columns.find_column(table, unit_id, "id column")
    keys = _keys(table[unit_id])
    picked = _one_row_each(table, column, chosen, keys, outcome)
    if missed := len(picked) - chosen.sum():
        notes.append(f"Seen only in other rounds, and kept without an outcome: {counted(missed, 'unit')}.")
    if baseline is None:
        return Picked(picked, unit_id, notes)
    earlier, earlier_label = _in_round(table[column], baseline)
    if earlier_label == label:
        raise InputError(f"The baseline must be an earlier round than '{label}'. Choose another, or none.")
    before = table[earlier & (keys >= 0)].set_axis(columns.id_texts(table[unit_id][earlier & (keys >= 0)]))
    if before.index.has_duplicates:
        repeated = before.index[before.index.duplicated()][0]
        raise InputError(
            f"The unit id '{repeated}' has several rows in '{column}' {earlier_label}. Keep one."
        )
    before = before.reindex(columns.id_texts(picked[unit_id])).set_axis(picked.index)
    name = f"{outcome} at {column} {earlier_label}"
    if not columns.categories(before[outcome])[1]:
        raise InputError(
            f"'{outcome}' is empty in '{column}' {earlier_label}. Choose another baseline, or none."
        )
    picked[name] = before[outcome]
    annotations.copy_labels(picked, outcome, name)
    notes.append(f"Its value in '{column}' {earlier_label} is a covariate, '{name}'.")
    changed = [each for each in covariates if _has_changed(before[each], picked[each])]
    for each in changed:
        picked[each] = before[each]
    if changed:
        notes.append(
            f"These covariates differ by round, so the baseline's values are used: {listed(changed)}."
        )
    return Picked(picked, unit_id, notes, name)


def _has_changed(before: pd.Series, after: pd.Series) -> bool:
    earlier, later = (each.astype(object).fillna("").to_numpy() for each in (before, after))
    return bool(((earlier != "") & (earlier != later)).any())
