"""Codes for no answer: emptying those that are declared, and noticing those that are not."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import annotations, columns, no_answer
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.findings import Answer, Finding
from doi_model.base.report import DataReport
from doi_model.base.wording import counted, listed

Missing = Sequence[Any] | Mapping[str, Any] | float | str | None
_EVERY_COLUMN = "*"
_NO_ARM = re.compile(
    r"lost|pending|dropped( out)?|excluded|unassigned|not (assigned|randomi[sz]ed)", re.IGNORECASE
)
_TAKEN_AS = {"outcome": "a real outcome", "treatment": "a treatment", "covariate": "a real value"}


def _as_list(codes: Any) -> list[Any]:
    found = list(codes) if isinstance(codes, Iterable) and not isinstance(codes, str) else [codes]
    if not all(pd.api.types.is_scalar(code) and not isinstance(code, bool) for code in found):
        raise InputError(f"missing holds {codes!r}. Give codes such as [-99, 999], or codes by column.")
    return found


def typed(text: str) -> list[Any]:
    """Codes as a user types them: "-99, 999, refused"."""
    words = [word.strip() for word in re.split(r"[,;]|(?<=\d)\s+(?=-?\d)", text) if word.strip()]
    return [int(word) if re.fullmatch(r"-?\d+", word, re.ASCII) else word for word in words]


def _by_name(missing: Missing) -> dict[str, list[Any]]:
    given = {} if missing is None else missing if isinstance(missing, Mapping) else {_EVERY_COLUMN: missing}
    return {name: _as_list(codes) for name, codes in given.items()}


def joined(first: Missing, second: Missing) -> Missing:
    """Two declarations as one."""
    one, other = _by_name(first), _by_name(second)
    both = {name: one.get(name, []) + other.get(name, []) for name in one | other}
    return both[_EVERY_COLUMN] if list(both) == [_EVERY_COLUMN] else both


def codes_by_column(table: pd.DataFrame, missing: Missing, usual: Iterable[str]) -> dict[str, list[Any]]:
    """A plain list of codes, or the codes under "*", hold for the `usual` columns."""
    given = _by_name(missing)
    found = dict.fromkeys(usual, given.pop(_EVERY_COLUMN)) if _EVERY_COLUMN in given else {}
    for name, codes in given.items():
        name = columns.find_column(table, name)
        found[name] = codes and found.get(name, []) + codes
    if found.get(table.index.name):
        raise InputError(
            f"'{table.index.name}' holds the ids, which cannot be missing. Take it off `missing`."
        )
    return found


def _holds(column: pd.Series, codes: list[Any]) -> Array:
    """By number, by text or by value label."""
    texts = {str(code).strip().casefold() for code in codes}
    texts |= {code for code, name in annotations.value_labels(column).items() if name.casefold() in texts}
    wanted = columns.try_numbers(pd.Series(sorted(texts), dtype=object))[0]
    values, other = columns.try_numbers(column)
    # Stata's floats hold 99.9 only to single precision.
    found = np.isin(values, wanted) | np.isin(values, wanted[wanted % 1 > 0].astype(np.float32))
    found[other] = column[other].astype(str).str.strip().str.casefold().isin(texts)
    return found


def emptied(table: pd.DataFrame, codes: Mapping[str, list[Any]], report: DataReport) -> pd.DataFrame:
    table = table.copy(deep=False)
    for name, declared in codes.items():
        if declared and (found := _holds(table[name], declared)).any():
            seen = listed(pd.unique(columns.id_texts(table[name][found])))
            report.notes.append(f"In '{name}', {seen} is read as missing: {counted(found.sum(), 'unit')}.")
            table[name] = table[name].mask(found)
    return table


def _beyond(values: Array, counts: Array, sign: int) -> Array:
    """The codes at one end of the distinct values, if they stand clear of the rest."""
    values, counts, short = (
        sign * values[::sign],
        counts[::sign],
        _short_among_decimals(values, counts)[::sign],
    )
    is_code = (short[-1 - n] or no_answer.is_long_code(sign * values[-1 - n]) for n in range(len(values)))
    most = next((n for n, found in enumerate(is_code) if not found), 0)
    for n_codes in range(min(most, len(values) - 2), 0, -1):
        rest, held = values[:-n_codes], counts[-n_codes:].sum()
        gap = values[-n_codes] - rest[-1]
        is_far = gap > (1.5 if held > 1 else 2.5) * np.ptp(rest)
        only_negative = sign * rest[-1] >= 0 > sign * values[-1] and gap > 1.5 * np.diff(rest).min()
        is_heap = held >= 3 and len(rest) >= 8 and gap >= 5 * np.diff(rest[-6:]).mean()
        if is_far or only_negative or is_heap:
            return sign * values[-n_codes:]
    return values[:0]


def _remote(values: Array, counts: Array) -> Array:
    """Whatever its digits, a repeated value that lies far from all the others. A heap at 0 is real."""
    if len(values) < 20:
        return values[:0]
    gaps = np.array([values[1] - values[0], values[-1] - values[-2]])
    ends = values[[0, -1]]
    return ends[(gaps > 10 * (np.ptp(values) - gaps.sum())) & (counts[[0, -1]] > 2) & (ends != 0)]


def _short_among_decimals(values: Array, counts: Array) -> Array:
    """A repeated -9 stands out among standardised scores, though not among whole numbers."""
    return np.isin(values, (-9, -8, -7)) & (counts > 1) & ((values % 1 > 0).sum() > 0.8 * len(values))


def _short_codes(values: Array, counts: Array) -> Array:
    """A 7, 8 or 9 above a short scale, or a few small negative numbers below values that have no sign."""
    high, low = np.isin(values, (7, 8, 9)), np.isin(values, -np.arange(1, 10))
    scale, on_scale = values[~high & ~low], counts[~high & ~low]
    if len(scale) < 2 or scale[0] < 0:
        return values[:0]
    found = np.zeros(len(values), dtype=bool)
    is_scale = scale[0] in (0, 1) and (np.diff(scale) == 1).all() and on_scale[-1] >= 5
    if high.any() and is_scale and values[high][0] - scale[-1] >= 3:
        found |= high & (counts[high].sum() > 1 or len(scale) == 2)
    if low.any() and counts[low].sum() < 0.3 * counts.sum():
        found |= low & _stand_below(values[low], counts[low].sum(), scale, on_scale)
    return values[found]


def _stand_below(negative: Array, held: int, scale: Array, on_scale: Array) -> bool:
    """Whether negative numbers, which `held` units have, are something else than the scale's own tail."""
    steps = (scale[0] - negative[-1]) / max(np.diff(scale[:6]).mean(), 1)
    is_heap = held >= max(3, 2.5 * len(negative))
    if steps >= 6 or (steps >= 2 and (is_heap or on_scale[0] >= 10)):
        return True
    if (scale % 1 > 0).any():
        return bool(is_heap)
    # Counts and yes-or-no answers start abruptly at 0, where a true -1 would be the end of a slope.
    is_balanced = negative[0] == -scale[-1] and len(scale) > 2
    least = 2 * held if len(scale) == 2 else max(4 * held, 15)
    is_cliff = on_scale[:2].min() >= max(least, on_scale.max() / 2)
    # Nor does a slope end at its height, with many at -1 and nobody at -2.
    is_ledge = list(negative) == [-1] and len(scale) > 4 and held >= max(8, on_scale[0] / 2)
    return bool(not is_balanced and (is_cliff or is_ledge))


def _heaped_codes(values: Array, counts: Array) -> Array:
    """999 among incomes lies within their range, but is far commoner than any of them."""
    heaps = np.flatnonzero((counts >= 5) & (np.abs(values) >= 77))
    heaps = heaps[[no_answer.is_long_code(value) and abs(value) % 100 > 0 for value in values[heaps]]]
    others = np.delete(counts, heaps)[np.delete(values, heaps) != 0]
    return values[heaps][counts[heaps] >= 4 * others.max()] if len(others) >= 20 else values[:0]


def _despite(label: str, code: float, rest: Array, role: str) -> bool:
    """Whether a labelled value may still be a code: 98 for "Moved away", but not 99 for "99 or more"."""
    is_arm = role == "treatment" and 0 <= code < 10
    return not is_arm and not re.search(r"\d", label) and bool(np.abs(rest - code).min(initial=np.inf) >= 2)


def worded_gaps(column: pd.Series, role: str) -> list[str]:
    """Words for no answer, in a column that could not be read with them."""
    parsed, other = columns.try_numbers(column)
    if role == "treatment" or not other.any():
        return []
    words, n_numbers = columns.categories(column[other])[1], len(np.unique(parsed[~np.isnan(parsed)]))
    if role == "covariate" and n_numbers <= max(10, len(words)):
        return []  # categories, of which no answer is one
    rest = [word for word in words[:1000] if not no_answer.perhaps(word)]
    is_plain = not rest or {columns.yes_or_no(word) for word in rest} == {False, True}
    said = no_answer.perhaps if is_plain else no_answer.surely
    return [word for word in words[:1000] if said(word)] if len(rest) + n_numbers >= 2 else []


def likely_codes(column: pd.Series, role: str) -> list[Any]:
    parsed, other = columns.try_numbers(column)
    values, counts = np.unique(parsed[np.isfinite(parsed)], return_counts=True)
    found = {*_beyond(values, counts, 1), *_beyond(values, counts, -1), *_heaped_codes(values, counts)}
    found |= set(_remote(values, counts))
    rest = ~np.isin(values, list(found))
    found |= set(_short_codes(values[rest], counts[rest]))
    labels = annotations.value_labels(column)
    named = {float(code): name for code, name in labels.items() if len(values) > 2}
    rest = values[~np.isin(values, list(found))]
    found = {value for value in found if value not in named or _despite(named[value], value, rest, role)}
    doubted = [value for value, name in named.items() if no_answer.perhaps(name) and value in values]
    answers = values[~np.isin(values, doubted)]
    # "Not sure" in the middle of a scale is one of its points.
    found |= {value for value in doubted if not ((answers < value).any() and (answers > value).any())}
    codes: list[Any] = [
        int(value) if value % 1 == 0 and abs(value) < 2**53 else float(value) for value in sorted(found)
    ]
    if role != "covariate" and other.any() and len(words := columns.categories(column)[1]) > 2:
        codes += [
            word
            for word in words[:1000]
            if no_answer.perhaps(word) or (role == "treatment" and _NO_ARM.fullmatch(word))
        ]
    return codes


def doubt_codes(
    table: pd.DataFrame, roles: Mapping[str, str], declared: Mapping[str, list[Any]], report: DataReport
) -> None:
    """`roles` is by column. Declaring no codes at all for a column says that it has none."""
    for name, role in roles.items():
        if declared.get(name) == [] or not (codes := likely_codes(table[name], role)):
            continue
        labels = annotations.value_labels(table[name])
        shown = listed(
            (f"{code} ({labels[str(code)]})" if str(code) in labels else code for code in codes),
            quote=any(isinstance(code, str) for code in codes),
        )
        held = counted(_holds(table[name], codes).sum(), "unit")
        report.find(
            Finding(
                f"The {role} '{name}' holds {shown} for {held}, which looks like a code for no answer.",
                f"It is taken for {_TAKEN_AS[role]}.",
                f"If it is a code, say so (`missing={codes}`, `--missing {','.join(map(str, codes))}`); if not, "
                f"say that the column has none (`missing={{{name!r}: []}}`, `--missing {name}=`).",
                f"Does {shown} in '{name}' mean no answer?",
                (Answer("Yes, it is missing", {"missing": {name: codes}}),),
                "No, it is a real value",
            )
        )
