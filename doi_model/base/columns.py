"""Finding a table's columns, and reading their values as ids, numbers or yes and no."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import annotations
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.wording import listed

_WHOLE_WITH_DECIMALS = re.compile(r"(-?\d+)\.0+")
MISSING_WORDS = {"", "na", "n/a", "nan", "null", "none", ".", "-", "#n/a", "missing", "?"}
_NO_WORDS = {"0", "false", "f", "no", "n", "control", "ctrl", "untreated", "placebo", "off", "none"}
_YES_WORDS = {"1", "true", "t", "yes", "y", "treated", "treatment", "treat", "on"}
# As spreadsheets in other languages write them.
_NO_WORDS |= {"nein", "non", "não", "nee", "nej", "falsch", "faux", "falso"}
_YES_WORDS |= {"ja", "oui", "sí", "sì", "si", "sim", "wahr", "vrai", "verdadero", "vero", "verdadeiro"}


def find_column(table: pd.DataFrame, name: Any, role: str = "column") -> Any:
    """The table's own name for a column, forgiving padding and case."""
    matches = [column for column in table.columns if str(column) == str(name)] or [
        column for column in table.columns if _folded(column) == _folded(name)
    ]
    if not matches:
        others = annotations.other_names(table).items()
        matches = [own for other, own in others if _folded(other) == _folded(name) and own in table.columns]
    if len(matches) > 1:
        raise InputError(f"Several columns are called '{name}'. Rename all but one.")
    if not matches:
        raise InputError(f"The {role} '{name}' is not in the table. Choose from {listed(table.columns, 20)}.")
    return matches[0]


def _folded(name: Any) -> str:
    return unicodedata.normalize("NFC", " ".join(str(name).split())).casefold()


def id_text(value: Any) -> str:
    """The text by which ids are matched: 1, 1.0 and ' 1.0' agree, while '007' and '7' differ."""
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        if abs(float(value)) > 2**53:
            raise InputError(
                f"The id {value:.0f} was stored as a decimal number, which has lost its last digits. "
                "Store long ids as text."
            )
        return str(int(value))
    text = str(value).strip()
    if not text.isascii():  # accents and spaces have several encodings that look the same
        text = unicodedata.normalize("NFC", text).replace("\u00a0", " ").strip("\u200b")
    whole = _WHOLE_WITH_DECIMALS.fullmatch(text) if text.endswith("0") else None
    return whole[1] if whole else text


def id_texts(values: Iterable[Any]) -> Array:
    codes, distinct = pd.factorize(_series(values))
    as_text = str if distinct.dtype.kind in "iu" else id_text
    return np.array([*map(as_text, distinct.tolist()), ""], dtype=object)[codes]


def _series(values: Iterable[Any]) -> pd.Series:
    if isinstance(values, pd.MultiIndex) or not isinstance(values, pd.Series | pd.Index | np.ndarray):
        return pd.Series(list(values), dtype=object)
    return pd.Series(values)


class IdLookup:
    """Finds the row of each id, or -1 for an unknown one."""

    BLANK = -2

    def __init__(self, ids: Iterable[Any]) -> None:
        self.keys = pd.Index(id_texts(ids), dtype=object)

    def rows(self, ids: Iterable[Any]) -> Array:
        codes, distinct = pd.factorize(_series(ids))
        texts = np.array([*map(id_text, distinct.tolist()), ""], dtype=object)
        return np.where(texts == "", self.BLANK, self.keys.get_indexer(texts))[codes]


def id_columns(table: pd.DataFrame, named: Iterable[Any], rival: Iterable[Any]) -> list[str]:
    """The columns that tell all rows apart and hold the `named` ids best, and about as well as `rival` does."""
    candidates: dict[str, Array] = {}
    for name, values in table.items():
        if values.is_unique and (values.dtype.kind != "f" or (values % 1 == 0).all()):
            with suppress(InputError):
                texts = id_texts(values)
                if not any(np.array_equal(texts, other) for other in candidates.values()):
                    candidates[str(name)] = texts
    if not candidates:
        return []
    wanted = pd.Index(pd.unique(id_texts(named)))
    held = {name: wanted.isin(texts).sum() for name, texts in candidates.items()}
    enough = max(2, 0.9 * wanted.isin(id_texts(rival)).sum(), 0.9 * max(held.values()))
    return [name for name, count in held.items() if count >= enough]


def group_codes(values: pd.Series) -> tuple[Array, list[str]]:
    """A code for each row, -1 where blank or "n/a", and the name of each code. Among names, "NA" is a name."""
    texts = id_texts(values)
    parsed, other = try_numbers(values)
    texts[np.isnan(parsed) & ~other & ((texts != "NA") | ~other.any())] = ""
    codes, names = pd.factorize(np.where(texts == "", None, texts))  # type: ignore[call-overload]
    return codes, list(names)


def find_columns(table: pd.DataFrame, names: Sequence[str] | str | None, role: str = "column") -> list[Any]:
    """The table's own names for none, one or several columns. "a,b" means two, unless a column is so named."""
    if names is None:
        return []
    if not isinstance(names, list | tuple | set | pd.Index | np.ndarray):
        is_list = "," in str(names) and _folded(names) not in map(_folded, table.columns)
        names = [part for part in str(names).split(",") if part.strip()] if is_list else [str(names)]
    return [find_column(table, name, role) for name in names]


def joint_groups(table: pd.DataFrame, names: Sequence[str] | str) -> tuple[Array, list[str]]:
    """Like `group_codes`, for groups that several columns may name together. A blank in any is no group."""
    parts = [group_codes(table[name]) for name in find_columns(table, names, "group column")]
    if not parts:
        raise InputError("No group column is given. Name one or more.")
    codes, labels = parts[0]
    for inner, inner_labels in parts[1:]:
        width = len(inner_labels)
        codes, pairs = pd.factorize(np.where((codes < 0) | (inner < 0), np.nan, codes * width + inner))
        labels = [f"{labels[int(pair) // width]} / {inner_labels[int(pair) % width]}" for pair in pairs]
    return codes, labels


def try_numbers(values: pd.Series) -> tuple[Array, Array]:
    """The values as numbers, NaN where missing, and a mask of the cells that hold something else.

    A date is in years, such as 1998.54, and a span of time is in days.
    """
    if pd.api.types.is_numeric_dtype(values):
        return values.to_numpy(dtype=float, na_value=np.nan), np.zeros(len(values), dtype=bool)
    if pd.api.types.is_datetime64_any_dtype(values):
        since = values.dt.tz_localize(None) - pd.Timestamp("1970-01-01")
        return try_numbers(1970 + since / pd.Timedelta(days=365.2425))
    if pd.api.types.is_timedelta64_dtype(values):
        return try_numbers(values / pd.Timedelta(days=1))
    codes, distinct = pd.factorize(values)
    texts = pd.Series([*(str(value).strip().replace("−", "-") for value in distinct), ""], dtype=object)
    parsed = np.array([_as_float(text) for text in texts])
    other = np.isnan(parsed) & ~texts.str.casefold().isin(MISSING_WORDS).to_numpy()
    return parsed[codes], other[codes]


def _as_float(text: str) -> float:
    # float() reads every digit back exactly, which pandas' own parser does not.
    try:
        return np.nan if "_" in text else float(text)
    except ValueError:
        return np.nan


def numbers(values: pd.Series, role: str) -> Array:
    """The values as finite numbers, NaN where missing."""
    parsed, other = try_numbers(values)
    bad = other | np.isinf(parsed)
    if bad.any():
        row = int(bad.argmax())
        number, counting = annotations.row_numbers(values, row)
        declare = " or declare it as missing (`missing=`, `--missing`)," * (
            role in ("outcome", "covariate", "dose")
        )
        raise InputError(
            f"The {role} '{values.name}' must hold numbers, but row {number} holds '{values.iloc[row]}'"
            f"{counting}. Correct the cell,{declare} or leave it empty."
        )
    return parsed


def complete_numbers(table: pd.DataFrame, name: str, role: str) -> Array:
    parsed = numbers(table[find_column(table, name, role)], role)
    if np.isnan(parsed).any():
        row = int(np.isnan(parsed).argmax())
        raise InputError(f"The {role} '{name}' is empty for unit '{table.index[row]}'. Fill in every row.")
    return parsed


def categories(values: pd.Series) -> tuple[Array, list[str]]:
    """A code for each row, -1 where missing, and sorted labels. Padding and case do not make a new label."""
    codes, distinct = pd.factorize(values)
    texts = [_label(value) for value in distinct.tolist()]
    spelling: dict[str, str] = {}
    for text in texts:
        if text.casefold() not in MISSING_WORDS - {"none"}:
            spelling.setdefault(text.casefold(), text)
    keys = sorted(spelling, key=lambda key: (np.nan_to_num(_as_float(key), nan=np.inf), key))
    position = {key: code for code, key in enumerate(keys)}
    recode = np.array([*(position.get(text.casefold(), -1) for text in texts), -1])
    return recode[codes], [spelling[key] for key in keys]


def _label(value: Any) -> str:
    return repr(value) if isinstance(value, float) and abs(value) > 2**53 else id_text(value)


def yes_or_no(label: str) -> bool | None:
    """What a label such as 'treated' or 'FALSE' means, or None if it does not say."""
    word = label.strip().casefold()
    return True if word in _YES_WORDS else False if word in _NO_WORDS else None
