"""Finding the header in a grid of cells, below any title and above any summary."""

from collections import Counter
from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from doi_model.base import annotations, columns
from doi_model.base.errors import InputError
from doi_model.base.formula_guard import unguarded
from doi_model.base.wording import counted

FOOTERS = {"total", "totals", "sum", "mean", "average", "grand total"}
_MOST_HEADER_ROWS = 3
_MOST_LINES_OF_NOTES = 20
_COLUMNS_SAMPLED = 50


def headed(
    grid: pd.DataFrame,
    name: str,
    is_header: Callable[[list[str]], bool],
    notes: list[str],
    known: Collection[str] = (),
) -> pd.DataFrame:
    """The rows of data. Where the header has several rows, a `known` name in any of them wins."""
    grid = grid.apply(lambda cells: unguarded(cells.str.strip()))
    grid = grid[(grid != "").any(axis=1)]
    if grid.empty:
        raise InputError(f"'{name}' holds no data. Choose another file.")
    filled = (grid[:200] != "").sum(axis=1)
    usual = filled.quantile(0.75, interpolation="higher")
    first = int((filled >= max(min(2, usual), 0.6 * usual)).argmax())
    if first and not is_header(
        list(grid.iloc[first])
    ):  # then short rows above are data with gaps, unless they are prose
        first = next((row for row in range(first) if not is_header(list(grid.iloc[row]))), first)
    first = _below_notes(grid, first, is_header)
    if first:
        notes.append(
            f"In '{name}', {counted(first, 'line')} above the table {'is' if first == 1 else 'are'} skipped."
        )
    used = (grid[first:] != "").any()
    above, grid = grid.loc[:, used][max(first - 1, 0) : first], grid.loc[:, used][first:]
    if not is_header([" ".join(cell.split()) for cell in grid.iloc[0]]):
        return _named(grid, [""] * grid.shape[1])
    depth = _header_depth(grid, is_header, known)
    if depth > 1:
        notes.append(f"In '{name}', the header has {depth} rows.")
    # A row with gaps holds headings over several columns, or units of measure; the fullest holds the names.
    # Of rows that are as full, one of single words is likelier to than one of notes or questions.
    ranks = [
        ((row == "").sum(), row.str.contains(r"\w\s+\w").mean() > 0.5) for _, row in grid[:depth].iterrows()
    ]
    heads = grid.iloc[sorted(range(depth), key=ranks.__getitem__)]
    names = [_best_name([*heads[place]], [*above[place]], known) for place in grid.columns]
    others = [(other, own) for place, own in zip(grid.columns, names, strict=True) for other in heads[place]]
    grid = grid.drop(grid.index[1:depth])
    repeated = (grid == grid.iloc[0]).all(axis=1)
    if repeated.sum() > 1:
        notes.append(f"In '{name}', the header stands again further down, and is skipped there.")
    body = grid[~repeated]
    if len(body) and body.iloc[0].str.fullmatch("[-=]*").all():  # a rule under the header
        body = body[1:]
    if len(body) and body.iloc[-1, 0].casefold().rstrip(":") in FOOTERS:
        notes.append(f"In '{name}', the last row ('{body.iloc[-1, 0]}') is taken for a summary and skipped.")
        body = body[:-1]
    if not names[-1] and len(body):
        names = _mend_overhang(names, body, name)
    if body.empty:
        raise InputError(f"'{name}' has a header and no rows. Choose another file.")
    frame, counts = _named(body, names), Counter(other for other, _ in others)
    annotations.give_other_names(
        frame, {other: own for other, own in others if counts[other] == 1 and other != own}
    )
    return frame


def _below_notes(grid: pd.DataFrame, first: int, is_header: Callable[[list[str]], bool]) -> int:
    """Notes may be as wide as the table. Its header then follows an empty line, and is unlike all that is below."""
    grid, lines = grid.iloc[: _MOST_LINES_OF_NOTES + 60, :_COLUMNS_SAMPLED], grid.index
    for place in range(min(len(grid) - 6, _MOST_LINES_OF_NOTES), first, -1):
        if lines[place] == lines[place - 1] + 1 or lines[place + 2] > lines[place + 1] + 1:
            continue
        row, below = grid.iloc[place], grid[place + 1 :]
        if (row == grid.iloc[first]).all() or not row[row != ""].is_unique or not is_header(list(row)):
            continue
        unlike = [
            bool(columns.try_numbers(row[[column]])[1][0]) and not (cells == row[column]).any()
            for column, cells in below.loc[:, (below != "").any()].items()
            if not columns.try_numbers(cells)[1].any() or cells.nunique() <= len(cells) / 4
        ]
        if len(unlike) > 1 and all(unlike):
            return place
    return first


def _named(body: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    frame = body.set_axis([text or f"column {number}" for number, text in enumerate(names, 1)], axis=1)
    return annotations.with_sheet_rows(frame.reset_index(drop=True), body.index.to_numpy())


def _header_depth(grid: pd.DataFrame, is_header: Callable[[list[str]], bool], known: Collection[str]) -> int:
    """A further row is a header too if it holds a known name, or other words above every column of numbers."""
    grid = grid.iloc[:, :_COLUMNS_SAMPLED]
    below = grid[_MOST_HEADER_ROWS : _MOST_HEADER_ROWS + 30]
    parsed = {place: columns.try_numbers(cells) for place, cells in below.items()}
    numeric = [
        place
        for place, (values, other) in parsed.items()
        if not other.any() and np.isfinite(values).sum() >= 3
    ]
    for depth in range(1, min(_MOST_HEADER_ROWS, len(grid) - 1)):
        row = grid.iloc[depth]
        words = row[numeric][row[numeric] != ""]
        # Single letters are names only if they stand above every column of numbers.
        letters = r"^[^\W\d]" if len(words) == len(numeric) > 2 and not known else "$^"
        is_worded = words.str.contains(rf"{letters}|[^\W\d]{{2}}|[^\W\d]\d").all()
        is_wordy = len(words) > (not known) and words.is_unique and is_worded
        if not is_header(list(row)):
            return depth
        if not (row.str.casefold().isin(known).any() or (is_wordy and columns.try_numbers(words)[1].all())):
            return depth
    return max(1, min(_MOST_HEADER_ROWS, len(grid) - 1))


def _best_name(header: list[str], above: list[str], known: Collection[str]) -> str:
    """A cell merged down from the row above names its column too."""
    names = [" ".join(cell.split()) for cell in (*header, *above) if cell]
    return next((name for name in names if name.casefold() in known), names[0] if names else "")


def _mend_overhang(names: list[str], body: pd.DataFrame, name: str) -> list[str]:
    """Rows longer than the header: R's row names where that is evident, and otherwise a question."""
    longer = body.iloc[:, -1] != ""
    if set(names[:-1]) == set(body.iloc[:, -1]):
        return names  # a matrix with its labels on the right
    if longer.mean() > 0.5 and all(names[:-1]) and body.iloc[:, 0].is_unique:
        first = list(body.iloc[:, 0])
        counts_rows = first == [str(row) for row in range(1, len(body) + 1)]
        if set(names[:-1]) == set(first) or (counts_rows and first == list(body.iloc[:, 1])):
            return ["", *names[:-1]]
    raise InputError(
        f"Line {longer.idxmax()} of '{name}' has more cells than the header has names. Name every column, "
        "and put quotes round cells that hold the separator."
    )
