"""Signs that ties do not mean what they are taken to mean."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import columns, no_answer
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.findings import Answer, Finding
from doi_model.base.wording import counted, listed

_KIND_NAME = re.compile(
    r"((tie|edge|link|network|relation(ship)?)\W?_?)?(type|kind)|rel(ation(ship)?)?|layer|tie|sign|valence|wave"
)
NAMES_A_TIE = re.compile(
    r"friend|(dis)?like|\bkin|famil|relative|advi[cs]|enem|borrow|lend|colleague|neighbo|rival"
    r"|mother|father|spouse|sibling|partner"
)
_SAYS_WHETHER_TIED = re.compile(r"(is|are|has)?_?(friends?|tied|link(ed)?|edge|connected|knows|nominated)")
_DIRECTIONS = {"directed": True, "undirected": False, "mutual": False, "": False}
_OF_THE_SURVEY = re.compile(r"date|time|day|month|colou?r|style|interviewer|enumerator|sex|gender")
_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")
_MOST_KINDS = 20
_SAMPLE = 5000
_FEWEST_IN_A_TRIANGLE = 10
_FEWEST_MIRRORED = 30


def _unused(table: pd.DataFrame, used: Iterable[object]) -> list[str]:
    taken = {*used, *table.columns[table.columns.duplicated()]}
    return [name for name in table.columns if name not in taken]


def directions(table: pd.DataFrame) -> tuple[str, Array] | None:
    """Gephi's column that says which ties are directed, and its verdicts."""
    for name in _unused(table, ()):
        if (heading := str(name).strip().casefold()) in ("type", "direction", "directed"):
            codes, labels = columns.categories(table[name])
            meaning = columns.yes_or_no if heading == "directed" else _DIRECTIONS.get
            verdicts = [meaning(label.casefold()) for label in labels]
            if verdicts and None not in verdicts:
                return name, np.array([*verdicts, False])[codes]
    return None


def _varies_within(codes: Array, ids: pd.Series) -> bool:
    """A tie's kind differs among one unit's ties, where the unit's own village or sex does not."""
    counts = pd.Series(codes[: len(ids)]).groupby(pd.factorize(ids)[0]).agg(["nunique", "size"])
    return bool((counts["nunique"][counts["size"] > 1] > 1).mean() > 0.2)


def _names_kinds(table: pd.DataFrame, name: str, ends: list[Any], codes: Array, kinds: list[str]) -> bool:
    heading, folded = str(name).strip().casefold(), [kind.casefold() for kind in kinds]
    if set(folded) <= set(_DIRECTIONS):
        return False
    if _KIND_NAME.fullmatch(heading) or any(map(NAMES_A_TIE.search, folded)):
        return True
    if all(columns.yes_or_no(kind) is not None for kind in kinds):
        return _SAYS_WHETHER_TIED.fullmatch(heading) is not None  # a list of all pairs, tied or not
    is_worded = all(re.search(r"[^\W\d]", kind) for kind in kinds) and not _OF_THE_SURVEY.search(heading)
    return is_worded and all(_varies_within(codes, table[end].head(_SAMPLE)) for end in ends)


def kind_columns(table: pd.DataFrame, used: Iterable[object]) -> dict[str, list[str]]:
    """Columns that seem to name each tie's kind, with their kinds. `used` starts with the ties' two ends."""
    found, used = {}, list(used)
    ends = [name for name in used[:2] if list(table.columns).count(name) == 1]
    for name in _unused(table, used):
        if table[name].head(_SAMPLE).nunique() <= 3 * _MOST_KINDS:
            codes, kinds = columns.categories(table[name])
            if 0 < len(kinds) <= _MOST_KINDS and _names_kinds(table, name, ends, codes, kinds):
                found[name] = kinds
    return found


def kind_findings(table: pd.DataFrame, used: Iterable[object]) -> list[Finding]:
    return [
        Finding(
            f"The ties are of several kinds in '{name}': {listed(kinds)}.",
            "All are merged into one network.",
            f"To keep one, name it (`relation={kinds[-1]!r}` in `read_network`, `--relation`), or keep only its rows; "
            "'all' keeps all.",
            "Along which ties can the treatment spread?",
            tuple(Answer(f"Only '{kind}'", {"relation": f"{name}={kind}"}) for kind in kinds),
            "All of them",
        )
        for name, kinds in kind_columns(table, used).items()
        if len(kinds) > 1
    ]


def code_findings(named: pd.Series) -> list[Finding]:
    """99 for "no friend" is also some unit's id, who then seems to be everybody's friend."""
    counts = named.value_counts()
    if len(counts) < 10 or counts.iloc[0] < max(10, 3 * counts.iloc[1]):
        return []
    name = columns.id_text(counts.index[0])
    if not name.isdecimal() or not no_answer.is_long_code(float(name)):
        return []
    seen = f"The unit '{name}' is named in {counts.iloc[0]:,} ties, and no other in more than {counts.iloc[1]:,}."
    return [
        Finding(seen, "They are taken for real ties.", f"If {name} stands for nobody, empty those cells.")
    ]


def weight_findings(name: str, weights: Array) -> list[Finding]:
    """99 among ratings from 1 to 5 would outweigh them all."""
    values = np.unique(weights[weights > 0])
    if len(values) < 2 or not no_answer.is_long_code(values[-1]) or values[-1] < 8 * values[-2]:
        return []
    seen = (
        f"The weight '{name}' is {values[-1]:g} for {counted((weights == values[-1]).sum(), 'tie')}, and at most "
        f"{values[-2]:g} for the others."
    )
    return [Finding(seen, "It is taken for a real weight.", "If it is a code for no answer, replace it.")]


def _loosely(text: str) -> str:
    return _LEADING_ZEROS.sub("", text.casefold().replace(" ", ""))


def near_miss_findings(unknown: pd.Series, ids: pd.Index) -> list[Finding]:
    """A spreadsheet turns 007 into 7 in one file and not in the other."""
    texts = [text for text in pd.unique(columns.id_texts(unknown.head(_SAMPLE))) if text]
    known = {_loosely(text): text for text in columns.id_texts(ids)} if texts else {}
    near = [text for text in texts if _loosely(text) in known]
    if not near or len(near) < len(texts) / 10:
        return []
    seen = (
        f"The ties name {listed(near, 3)}, which match no unit, though they differ only in case, spaces or leading "
        f"zeros from ids such as '{known[_loosely(near[0])]}'."
    )
    return [Finding(seen, "Those ties are dropped.", "Spell the ids alike in both tables.")]


def stranger_findings(n_unknown: int, n_ties: int, ids: pd.Index) -> list[Finding]:
    if n_unknown <= n_ties / 2:
        return []
    seen = f"{n_unknown:,} of {n_ties:,} ties name somebody who is not among the units."
    remedy = f"Check that the ties use the units' ids, such as {listed(ids[:3])}."
    return [Finding(seen, "They are dropped, so what spreads along them is not seen.", remedy)]


def direction_findings(table: pd.DataFrame) -> list[Finding]:
    found = directions(table)
    if found is None or not found[1].any():
        return []
    seen = f"The column '{found[0]}' calls ties directed."
    return [
        Finding(
            seen,
            "They are taken to work both ways.",
            "Say that they do not (`directed=True`), or drop that column.",
        )
    ]


def triangle_findings(rows: Array, cols: Array) -> list[Finding]:
    """For the filled cells of a matrix."""
    above, below = (rows < cols).sum(), (rows > cols).sum()
    if min(above, below) or max(above, below) < _FEWEST_IN_A_TRIANGLE:
        return []
    return [
        Finding(
            f"Only the {'upper' if above else 'lower'} triangle of the matrix is filled.",
            "Its ties are taken to be directed, so each works one way only.",
            "If they work both ways, say so (`directed=False` in `read_network`, `--no-directed`), or add the matrix's "
            "transpose; if not, say that (`directed=True`).",
            "Do the ties work both ways?",
            (Answer("Yes, both ways", {"directed": False}),),
            "No, one way",
        )
    ]


def lone_asymmetry_findings(cells: Array, ids: Array) -> list[Finding]:
    """A matrix that is symmetric but for one unit has likely lost that unit's row or column."""
    differs = ~np.isclose(cells, cells.T, rtol=1e-9, atol=0)
    unit = int(differs.sum(axis=0).argmax())
    if differs.sum() > 2 * differs[unit].sum() or np.count_nonzero(cells) < _FEWEST_MIRRORED:
        return []
    return [
        Finding(
            f"The matrix is symmetric, except for the ties of '{ids[unit]}'.",
            "All its ties are taken to be directed.",
            "Check that unit's row and column, "
            "or let ties work both ways (`directed=False` in `read_network`, `--no-directed`).",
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
    """Ties that name a unit just past one end of the ids, and would fit better if moved by one."""
    (theirs, text), (ours, other) = (columns.try_numbers(pd.Series(pd.unique(each))) for each in (named, ids))
    theirs = np.unique(theirs[~np.isnan(theirs)])
    if text.any() or other.any() or len(theirs) < 5:
        return []
    low, high = ours.min(), ours.max()
    theirs = theirs[(theirs >= low - 1) & (theirs <= high + 1)]  # a stray 999 says nothing either way

    def is_likely(shift: int) -> bool:
        past, far_end = (low - 1, high) if shift > 0 else (high + 1, low)
        fits_better = np.isin(theirs + shift, ours).sum() > np.isin(theirs, ours).sum()
        return bool(past in theirs and far_end not in theirs and fits_better and len(theirs) >= 5)

    return [
        Finding(
            f"The ties name units {theirs[0]:.0f} to {theirs[-1]:.0f}, and the ids run from {ours.min():.0f} to "
            f"{ours.max():.0f}, so the numbering seems shifted by one.",
            "They are joined as they stand, which would give every tie to the wrong units.",
            f"Shift them (`shift={shift}` in `read_network`, `--shift {shift}`), "
            "or say that they are right (`shift=0`).",
            f"Is {theirs[0]:.0f} in the ties the unit with the id {theirs[0] + shift:.0f}?",
            (Answer("Yes, shift them by one", {"shift": shift}),),
            "No, the numbers agree",
        )
        for shift in (1, -1)
        if is_likely(shift)
    ][:1]
