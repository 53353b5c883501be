"""Turning answers into numbers: which of two values is the event, and the scores of ordered words.

Either could turn an effect's sign, so a result is always shown with what was decided here.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import annotations, columns, limits
from doi_model.base.errors import InputError
from doi_model.base.findings import Answer, Finding
from doi_model.base.wording import listed

Scores = Mapping[Any, float] | Sequence[Any] | None

_NEGATION = re.compile(
    r"(not?|non|never|did ?n.?t|did not|does ?n.?t|does not|has not)[\s_-]+|un-?|in|non|dis"
)
_NO_OR_YES = re.compile(r"(?:\d\W+)?(no|yes)\b")
_OPPOSITES = (
    "fail<pass", "failed<passed", "failure<success", "negative<positive", "neg<pos", "absent<present", "low<high",
    "wrong<right", "wrong<correct", "declined<accepted", "refused<accepted", "rejected<accepted", "never<ever",
)  # fmt: skip
_SCALES = (
    "strongly disagree<disagree<somewhat disagree<neutral<neither agree nor disagree<somewhat agree<agree"
    "<strongly agree",
    "very dissatisfied<dissatisfied<somewhat dissatisfied<neutral<neither satisfied nor dissatisfied"
    "<somewhat satisfied<satisfied<very satisfied",
    "very unlikely<unlikely<somewhat unlikely<neutral<somewhat likely<likely<very likely",
    "never<rarely<seldom<occasionally<sometimes<often<usually<very often<always",
    "very poor<very bad<poor<bad<fair<average<good<very good<excellent",
    "none<very low<low<mild<medium<moderate<high<severe<very high",
)
_DAYS = {
    "sec": 1 / 86400, "second": 1 / 86400, "min": 1 / 1440, "minute": 1 / 1440, "hr": 1 / 24, "hour": 1 / 24,
    "day": 1, "wk": 7, "week": 7, "fortnight": 14, "month": 30.4, "yr": 365, "year": 365,
}  # fmt: skip
_TIME = re.compile(
    rf"(\d+(?:\.\d+)?)(?: ?[-–] ?\d+| to \d+|\+)? ?((?:\w+ )?(?:a|an|per|each) |\w* ?/ ?)?({'|'.join(_DAYS)})s?\b.*"
)
_LEADING_NUMBER = re.compile(r"(-?\d+)(?=[\s.):=-])(.*)")


@dataclass(frozen=True)
class Coding:
    """`scores` is by label. `short` follows the outcome's name in a heading, and `sentence` stands in a note."""

    scores: Mapping[str, float]
    short: str = ""
    sentence: str = ""
    findings: tuple[Finding, ...] = ()

    def values(self, column: pd.Series) -> np.ndarray:
        codes, labels = columns.categories(column)
        return np.array([*(self.scores[label] for label in labels), np.nan], dtype=float)[codes]


def _stored_order(column: pd.Series, labels: list[str]) -> list[float] | None:
    """Each label's place among the categories, if the column's own type orders them."""
    if not (isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered):
        return None
    own = [columns.id_text(label).casefold() for label in column.cat.categories]
    return [own.index(label.casefold()) + 1.0 for label in labels]


def _event_by_words(names: list[str]) -> int | None:
    words = [name.casefold() for name in names]
    for event in (0, 1):
        yes, no = words[event], words[1 - event]
        said = [found[1] if (found := _NO_OR_YES.match(word)) else None for word in (no, yes)]
        is_negated = no.endswith(yes) and _NEGATION.fullmatch(no.removesuffix(yes))
        if is_negated or f"{no}<{yes}" in _OPPOSITES or said == ["no", "yes"]:
            return event
    meanings = [None if word.isdigit() else columns.yes_or_no(word) for word in words]
    return (
        meanings.index(True) if True in meanings else 1 - meanings.index(False) if False in meanings else None
    )


def _likely_event(column: pd.Series, labels: list[str], names: list[str]) -> tuple[int, bool]:
    """Which of two labels is the event, and whether that is settled."""
    numbers, is_text = columns.try_numbers(pd.Series(labels))
    if list(numbers) == [0, 1]:
        return 1, True
    if (event := _event_by_words(names)) is not None:
        return event, True
    if is_text.any() and (order := _stored_order(column, labels)):
        return int(np.argmax(order)), True
    if is_text.any():
        return int(labels[0] != "1"), "0" in labels or "1" in labels
    return 1, list(numbers) != [1, 2]  # surveys often code yes as 1 and no as 2


def event_coding(column: pd.Series, event: Any) -> Coding:
    """Of a column with two values, or with several ways to say yes and no."""
    labels = columns.categories(column)[1]
    names, meanings = annotations.names_of(column, labels), [columns.yes_or_no(label) for label in labels]
    is_plain = set(meanings) == {False, True}
    chosen, is_settled = (meanings.index(True), True) if is_plain else _likely_event(column, labels, names)
    if event is not None:
        text = columns.id_text(event).casefold()
        places = [
            place for place, each in enumerate(labels) if text in (each.casefold(), names[place].casefold())
        ]
        places += [
            place for place, each in enumerate(meanings) if is_plain and each == columns.yes_or_no(text)
        ]
        if not places:
            raise InputError(
                f"The event '{event}' does not occur in '{column.name}'. Choose from {listed(names)}."
            )
        chosen, is_settled = places[0], True
    is_event = [
        each == meanings[chosen] if is_plain else place == chosen for place, each in enumerate(meanings)
    ]
    yes, no = names[chosen], names[is_event.index(False)]
    sentence = f"Effects on '{column.name}' are changes in the chance of '{yes}' rather than '{no}'."
    doubt = Finding(
        f"Nothing in '{column.name}' says for sure which of its two values is the event.",
        f"Effects are changes in the chance of '{yes}' rather than '{no}'.",
        f"Name the event (`event={yes!r}`, `--event`).",
        f"Which value of '{column.name}' is the event?",
        (Answer(no, {"event": {str(column.name): no}}),),
        yes,
    )
    scores = dict(zip(labels, map(float, is_event), strict=True))
    return Coding(scores, f" = {yes}", sentence, () if is_settled else (doubt,))


def _ranks(keys: Sequence[float]) -> list[float]:
    return list(np.unique(keys, return_inverse=True)[1] + 1.0)


def _amounts_of_time(labels: list[str]) -> list[float] | None:
    """In days, or in times a day, if the labels are such spans or rates in more than one unit."""
    found = [each for label in labels if (each := _TIME.fullmatch(label.casefold()))]
    if len(found) < len(labels) or len({_DAYS[each[3]] for each in found}) < 2:
        return None
    return [float(each[1]) * _DAYS[each[3]] ** (-1 if each[2] else 1) for each in found]


def _leading_numbers(labels: list[str]) -> tuple[list[float], bool] | None:
    """And whether they are surely scores: evenly numbered, set off as codes, or amounts of one thing."""
    found = [each for label in labels if (each := _LEADING_NUMBER.match(label))]
    if len(found) < len(labels):
        return None
    numbers = [float(each[1]) for each in found]
    units = {re.sub(r"s\b|\bor (more|less|fewer)|\bto\b|[\W\d]", "", each[2].casefold()) for each in found}
    are_codes = all(re.match(r"\s*([.):=]|-\D)", each[2]) for each in found)
    is_sure = are_codes or len(units - {""}) <= 1 or len(set(np.diff(sorted(numbers)))) == 1
    return numbers, is_sure and len(set(numbers)) == len(numbers)


def likely_scores(column: pd.Series) -> tuple[list[float], bool] | None:
    """Of each label, and whether that is settled. The column's own order outranks whatever its words suggest."""
    labels = columns.categories(column)[1]
    times, numbered = _amounts_of_time(labels), _leading_numbers(labels)
    if stored := _stored_order(column, labels):
        if numbered and numbered[1] and not times and _ranks(numbered[0]) == _ranks(stored):
            return numbered
        return stored, True
    if times:
        return _ranks(times), True
    for order in (scale.split("<") for scale in _SCALES):
        if all(label.casefold() in order for label in labels):
            return _ranks([order.index(label.casefold()) for label in labels]), True
    return numbered


def _given_scores(column: pd.Series, labels: list[str], names: list[str], scores: Any) -> list[float]:
    if isinstance(scores, str) or not np.iterable(scores):
        raise InputError(
            "Give the scores as a list of the answers from the lowest up, or as {answer: score}."
        )
    pairs = scores.items() if isinstance(scores, Mapping) else ((each, n) for n, each in enumerate(scores, 1))
    given = {columns.id_text(answer).casefold(): score for answer, score in pairs}
    found = [given.get(a.casefold(), given.get(b.casefold())) for a, b in zip(labels, names, strict=True)]
    if lacking := [name for name, score in zip(names, found, strict=True) if score is None]:
        raise InputError(
            f"The scores leave out {listed(lacking)}, which '{column.name}' holds. Add a score for each, or "
            "declare it as missing."
        )
    numbers = [limits.finite_number(score, "A score") for score in found]
    if len(set(numbers)) < 2 or any(number % 1 for number in numbers):
        raise InputError("The scores must be whole numbers, and not all the same.")
    return numbers


def score_coding(column: pd.Series, scores: Scores) -> Coding:
    labels = columns.categories(column)[1]
    names, is_settled = annotations.names_of(column, labels), True
    numbers, is_text = columns.try_numbers(pd.Series(labels))
    if scores is not None:
        found = _given_scores(column, labels, names, scores)
    elif not is_text.any():
        found = list(numbers)
    elif likely := likely_scores(column):
        found, is_settled = likely
    else:
        raise InputError(
            f"The order of the answers {listed(labels)} in '{column.name}' is not known. List them from the "
            "lowest up (`scores=`, `--scores`, or an ordered `Categorical`)."
        )
    ranked = sorted(zip(found, names, strict=True))
    ends = [f"{score:g}" + f" ({name})" * (name != f"{score:g}") for score, name in (ranked[0], ranked[-1])]
    scored = listed((f"'{name}' = {score:g}" for score, name in ranked), 30, False)
    if all(name == f"{score:g}" for score, name in ranked):
        scored = " to ".join(ends)
    doubt = Finding(
        f"The answers in '{column.name}' start with numbers that may not give their order.",
        f"They are scored {scored}.",
        "List them from the lowest up (`scores=`, `--scores`).",
    )
    return Coding(
        dict(zip(labels, found, strict=True)),
        f", scored {' to '.join(ends)}",
        f"The outcome '{column.name}' is an ordered answer, scored {scored}. Effects are changes in its mean score.",
        () if is_settled else (doubt,),
    )
