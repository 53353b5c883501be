"""Runs that were saved before the present rules for reading columns. They keep the reading that they were fitted to."""

import re
from typing import Any

from doi_model.base import columns, dates


def _event(labels: list[str], has_words: bool) -> str | None:
    meanings = [columns.yes_or_no(label) for label in labels]
    if len(labels) != 2 or set(meanings) == {False, True}:
        return None
    return labels[0 if meanings[1] is False or (has_words and meanings[0]) else 1]


def _scores(labels: list[str]) -> dict[str, float] | None:
    numbered = [re.match(r"-?\d+(?=[\s.):=-])", label) for label in labels]
    scores = {label: float(found[0]) for label, found in zip(labels, numbered, strict=True) if found}
    return scores if all(numbered) else None


def as_first_read(arguments: dict[str, Any], family: str | None = None) -> dict[str, Any]:
    """An experiment's stored arguments, with what was then a guess spelled out. `family` is that of its model."""
    if "event" in arguments:
        return arguments
    units, told = arguments["units"], arguments["outcome_type"]
    column = units[arguments["outcome"]]
    labels = columns.categories(column)[1]
    has_words = bool(columns.try_numbers(column)[1].any())
    dated = [name for name in arguments["covariates"] if dates.read_dates(units[name])]
    return arguments | {
        "_guessed": None if family in (None, told) else told,
        "event": {"probit": _event(labels, has_words)}.get(told),
        "scores": {"ordinal": _scores(labels)}.get(told),
        "categorical": [*(arguments.get("categorical") or ()), *dated] or arguments.get("categorical"),
    }
