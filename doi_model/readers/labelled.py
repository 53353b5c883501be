"""Value labels, as Stata, SPSS and R's haven store them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import annotations, columns, no_answer
from doi_model.base.wording import counted, listed


def _no_answers(labels: Mapping[Any, str], codes: list[Any]) -> list[Any]:
    """'Refused' is no answer only beside yes and no, or if its code stands apart from at least two real answers."""
    answers = [code for code in codes if not no_answer.perhaps(labels.get(code, ""))]
    is_yes_or_no = {columns.yes_or_no(labels.get(code, "")) for code in answers} == {False, True}

    def stands_apart(code: Any) -> bool:
        return len(answers) > 1 and (code < 0 or no_answer.is_long_code(code) or code > max(answers) + 1)

    return [
        code
        for code in codes
        if code not in answers
        and (len(codes) > 2 if no_answer.surely(labels[code]) else is_yes_or_no or stands_apart(code))
    ]


def with_labels(
    frame: pd.DataFrame,
    label_sets: Mapping[str, Mapping[Any, str]],
    declared: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Codes are kept, since labels need not be unique. `declared` marks the cells that the file calls missing.

    Labels say which codes are no answer, whether a column is yes and no or categories, and what to call them.
    """
    kept, notes, declared = {}, {}, declared or {}
    for name in frame.columns[~frame.columns.duplicated(keep=False)]:
        if not label_sets.get(name) and name not in declared:
            continue
        column, labels = (
            frame[name],
            {code: str(text).strip() for code, text in label_sets.get(name, {}).items()},
        )
        lost = np.asarray(declared.get(name, np.zeros(len(column), dtype=bool)))
        is_numeric = pd.api.types.is_numeric_dtype(column)
        if is_numeric:
            lost = (
                lost | column.isin(_no_answers(labels, column[~lost].dropna().unique().tolist())).to_numpy()
            )
        if lost.any():
            said = [
                f"{columns.id_text(code)} ({labels.get(code, 'missing')})" for code in column[lost].unique()
            ]
            notes[name] = (
                f"In '{name}', the file marks {listed(said, quote=False)} as no answer: {counted(lost.sum(), 'unit')}."
            )
            frame[name] = column = column.mask(lost)
        codes = column.dropna().unique().tolist()
        if not is_numeric:
            continue
        if len(codes) > 1 and all(code in labels for code in codes):
            if {columns.yes_or_no(labels[code]) for code in codes} == {False, True}:
                meaning = {code: int(bool(columns.yes_or_no(labels[code]))) for code in codes}
                frame[name] = column.map(meaning)
                labels, codes = {meaning[code]: labels[code] for code in codes}, [0, 1]
            elif len(codes) > 2:
                frame[name] = pd.Categorical(column, ordered=True)
        kept[name] = {columns.id_text(code): labels[code] for code in codes if code in labels}
    annotations.label(frame, kept, notes)
    return frame
