"""One group or category, spelled in several ways."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

import pandas as pd

from doi_model.base import columns
from doi_model.base.findings import Answer, Finding
from doi_model.base.report import DataReport
from doi_model.base.wording import listed

# Marks between digits stay, so that 1-11 and 11-1 differ, and so does a last sign, as in the grade A-.
_MARKS = r"[\s.,;:'’\"_!?()*/]+"
# Tags, entities and colour codes that a copy left behind.
_MARKUP = re.compile(r"</?[a-z]+>|&nbsp;|\x1b\[[\d;]*m")
_IDLE_MARKS = re.compile(rf"(?<!\d){_MARKS}|{_MARKS}(?!\d)|(?<=[^\W\d])-(?=\w)|[\u0300-\u036f]|^0+(?=\d+$)")


def _variants(column: pd.Series) -> list[list[str]]:
    """Each set of spellings of one name, the commonest first."""
    if pd.api.types.is_numeric_dtype(column):
        return []
    alike = defaultdict(list)
    counts = pd.Series(columns.id_texts(column)).value_counts()
    for text in counts.index[~counts.index.str.casefold().isin(columns.MISSING_WORDS)]:
        alike[_IDLE_MARKS.sub("", unicodedata.normalize("NFKD", _MARKUP.sub("", text)).casefold())].append(
            text
        )
    return [texts for texts in alike.values() if len(texts) > 1]


def reconciled(
    table: pd.DataFrame, groups: Iterable[str], others: Iterable[str], merge: bool | None, report: DataReport
) -> pd.DataFrame:
    """Spellings are merged if `merge`, and doubted if it is None. In `others`, case never told values apart."""
    table, groups = table.copy(deep=False), list(groups)
    for name in dict.fromkeys([*groups, *others]) if merge is not False else ():
        sets = _variants(table[name])
        if name not in groups:
            worded = (texts for texts in sets if columns.try_numbers(pd.Series(texts))[1].any())
            sets = [texts for texts in worded if len({text.casefold() for text in texts}) > 1]
        if not sets:
            continue
        shown = "; ".join(map(listed, sets[:3])) + f"; and {len(sets) - 3:,} more sets" * (len(sets) > 3)
        if merge:
            usual = {text: texts[0] for texts in sets for text in texts}
            table[name] = [usual.get(text, text) for text in columns.id_texts(table[name])]
            report.notes.append(f"In '{name}', these spellings are merged: {shown}.")
            continue
        report.find(
            Finding(
                f"In '{name}', some values differ only in spelling: {shown}.",
                f"They are taken for different {'groups' if name in groups else 'categories'}.",
                "If they are the same, merge them (`merge_spellings=True`, `--merge-spellings`); "
                "if not, keep them apart (`merge_spellings=False`).",
                f"Are {listed(sets[0])} the same?",
                (Answer("Yes, merge them", {"merge_spellings": True}),),
                "No, they differ",
            )
        )
    return table
