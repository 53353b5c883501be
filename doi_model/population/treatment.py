"""The treatment column: binary, categorical or continuous."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import annotations, columns, limits
from doi_model.base.arrays import Array
from doi_model.base.cached import cached_property
from doi_model.base.errors import InputError
from doi_model.base.findings import Answer, Finding
from doi_model.base.report import DataReport
from doi_model.base.wording import listed

KINDS = ("binary", "categorical", "continuous")
_MOST_NUMERIC_LEVELS = 6
_SOUNDS_UNTREATED = re.compile(r"[ck]ontr[oô]l|placebo|comparison|usual|wait.?list|^not?\b", re.IGNORECASE)
_NAMES_THE_CONTROL = re.compile(
    r"(\w\W+|pure )?(control|comparison|placebo|no (treatment|intervention))( (group|arm|villages?|schools?))?",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Fixed:
    """One assignment. It answers as a random one does."""

    values: Array
    control: float

    blocks = groups = None
    blocks_name = groups_name = ""
    is_whole = exact = False
    is_independent = True

    @property
    def eligible(self) -> Array:
        return np.ones(len(self.values), dtype=bool)

    def draw(self, rng: np.random.Generator, draws: int, balanced: bool = False) -> Array:
        return np.repeat(self.values[:, None], draws, axis=1)

    def covariance(self, loadings: Array) -> Array:
        return np.zeros((*loadings.shape[:-1], loadings.shape[-2]))

    @property
    def chance(self) -> Array:
        return (self.values != self.control).astype(float)

    def scenarios(self, most: int) -> tuple[Array, Array]:
        return self.values[:, None], np.ones(1)


@dataclass(frozen=True, eq=False)
class Treatment:
    """What each unit got. `values` holds doses, or level codes with 0 for the control; NaN is missing.

    Where value labels name the levels, `codes` holds the file's numbers for them, which name them too.
    """

    kind: str
    values: Array
    levels: tuple[str, ...]
    control: float = 0.0
    codes: tuple[str, ...] = ()

    @classmethod
    def unassigned(cls, n_units: int) -> "Treatment":
        """A binary treatment that nobody has had yet."""
        return cls("binary", np.zeros(n_units), ("0", "1"))

    @property
    def given(self) -> Array:
        """What the treated got, or will get."""
        values = self.values[self.values != self.control]
        return values if len(values) else np.ones(1)

    @property
    def is_continuous(self) -> bool:
        """Whether it is a dose, and not one of a few levels."""
        return self.kind == "continuous"

    @property
    def n_arms(self) -> int:
        """The number of levels; 1 for a dose."""
        return max(len(self.levels), 1)

    @property
    def doses(self) -> Array:
        """The number that each level stands for."""
        if self.kind == "binary":
            return np.array([0.0, 1.0])
        parsed, other = columns.try_numbers(pd.Series(self.codes or self.levels))
        if other.any():
            raise InputError(
                f"The levels {listed(self.levels)} are not numbers, so they cannot be summed as doses."
            )
        return parsed

    @property
    def typical(self) -> float:
        """The treatment that E-ATE compares with the control unless told otherwise."""
        if not self.is_continuous:
            return 1.0
        return float(np.quantile(self.values[self.values != self.control], 0.5, method="higher"))

    @cached_property
    def nobody(self) -> Fixed:
        """The assignment in which all get the control."""
        return Fixed(np.full(len(self.values), self.control), self.control)

    @property
    def observed(self) -> Fixed:
        """The assignment that happened."""
        return Fixed(self.values, self.control)

    def arms(self, values: Array) -> Array:
        """The arm of each value. All doses are in one arm."""
        return np.zeros(values.shape, dtype=np.int64) if self.is_continuous else values.astype(np.int64)

    def signal(self, values: Array, level: int | None) -> Array:
        """What a unit sends to others: whether it has the given level or, with none given, its dose."""
        if level is not None:
            return (values == level).astype(float)
        return values if self.is_continuous else self.doses[values.astype(np.int64)]

    def encode(self, label: Any) -> float:
        """The value that stands for a level's label, or for a dose."""
        if self.is_continuous:
            return limits.finite_number(columns.try_numbers(pd.Series([label]))[0][0], f"The dose '{label}'")
        text = columns.id_text(label)
        code = _find_level(self.levels, text, self.codes)
        if code is None and self.kind == "binary":
            code = columns.yes_or_no(text)
        if code is None:
            raise InputError(f"'{label}' is not a treatment level. Choose from {listed(self.levels, 20)}.")
        return float(code)

    def label(self, value: float) -> str:
        """A value as it is shown: its level's name, or the dose."""
        return f"{value:.4g}" if self.is_continuous else self.levels[int(value)]


def _find_level(levels: Sequence[str], text: str, codes: Sequence[str] = ()) -> int | None:
    wanted = columns.try_numbers(pd.Series([text]))[0][0]
    same_number = np.isclose(columns.try_numbers(pd.Series(codes or levels))[0], wanted, rtol=1e-7, atol=0)
    matches = (
        code for code, level in enumerate(levels) if level.casefold() == text.casefold() or same_number[code]
    )
    return next(matches, None)


def read_treatment(column: pd.Series, kind: str | None, control: Any, report: DataReport) -> Treatment:
    """Each choice that the column itself does not settle is reported."""
    if kind not in (None, *KINDS):
        raise InputError(f"The treatment type '{kind}' is unknown. Choose from {listed(KINDS)}.")
    codes, labels = columns.categories(column)
    meanings = [columns.yes_or_no(label) for label in labels]
    if len(labels) > 2 and set(meanings) == {False, True}:
        codes = np.array([*map(int, meanings), -1])[codes]  # type: ignore[arg-type]
        labels = [labels[meanings.index(False)], labels[meanings.index(True)]]
    if len(labels) < 2:
        found = f"the same treatment ('{labels[0]}')" if labels else "an empty treatment"
        raise InputError(
            f"Every unit has {found} in '{column.name}', so neither the direct effect (E-ATE) nor the "
            "spillover (E-ASE) can be estimated: there is nothing to compare. Both treated and untreated "
            "units are needed."
        )
    names = annotations.names_of(column, labels)
    stray = columns.try_numbers(pd.Series(labels))[1] | [not re.search(r"\d", name) for name in names]
    dose_like = len(labels) > _MOST_NUMERIC_LEVELS and stray.mean() < 0.5
    kind = kind or ("binary" if len(labels) == 2 else "continuous" if dose_like else "categorical")
    if kind == "continuous":
        baseline = 0.0 if control is None else Treatment(kind, codes, ()).encode(control)
        note = f"The treatment '{column.name}' is read as a dose, and compared with the dose {baseline:g}."
        report.notes.append(note)
        return Treatment(kind, columns.numbers(column, "dose"), (), baseline)
    if kind == "binary" and len(labels) > 2:
        raise InputError(f"A binary treatment has two values, but '{column.name}' has {listed(labels)}.")
    limits.check_count(len(labels), limits.LEVELS, "treatment levels", "Merge levels, or read them as doses.")
    first, settled = _control_code(names, labels, control)
    order = [first, *(code for code in range(len(labels)) if code != first)]
    values = np.array([*np.argsort(order), np.nan])[codes]
    levels, in_file = (tuple(texts[code] for code in order) for texts in (names, labels))
    taken = f"'{levels[0]}' is taken as the control, and {listed(levels[1:])} as treated."
    if not settled:
        report.find(
            Finding(
                f"Nothing in '{column.name}' says for sure which value means untreated.",
                taken,
                "Name another control level if that is wrong (`control=`, `--control`).",
                f"Which value of '{column.name}' means untreated?",
                tuple(Answer(level, {"control": level}) for level in levels[1:]),
                levels[0],
            )
        )
    elif control is None and (kind != "binary" or names != labels):
        report.notes.append(f"In '{column.name}', {taken}")
    return Treatment(kind, values, levels, codes=() if levels == in_file else in_file)


def _control_code(names: list[str], codes: list[str], control: Any) -> tuple[int, bool]:
    """Which level is the control, and whether that is certain. Names count for more than codes."""
    if control is not None:
        code = _find_level(names, columns.id_text(control), codes)
        if code is None:
            raise InputError(
                f"The control level '{control}' does not occur. Choose from {listed(names, 20)}."
            )
        return code, True
    meanings = [columns.yes_or_no(name) for name in names]
    sounds = [bool(_SOUNDS_UNTREATED.search(name)) for name in names]
    for says_so in (
        [meaning is False for meaning in meanings],
        [bool(_NAMES_THE_CONTROL.fullmatch(name)) for name in names],
        [code == "0" and (sound or not any(sounds)) for code, sound in zip(codes, sounds, strict=True)],
    ):
        if sum(says_so) == 1:
            return says_so.index(True), True
    if len(names) == 2 and meanings[0] and names[0] != "1":
        return 1, False
    return int(np.argmax(sounds)), False
