"""The apostrophe that keeps a spreadsheet from running a cell as a formula. What is written is read back as it was."""

import re

import pandas as pd

# Apostrophes that were there before get one more, so that taking one off is never wrong.
_RISKY = r"'*(?:\s*[=+\-@]|[\t\r])"
_STARTS_FORMULA = re.compile(_RISKY)
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")


def guarded(cell: object) -> object:
    risky = isinstance(cell, str) and _STARTS_FORMULA.match(cell) and not _NEGATIVE_NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def unguarded(cells: pd.Series) -> pd.Series:
    """Of a column of text."""
    if not cells.str.startswith("'").any():
        return cells
    return cells.mask(cells.str.match(f"'{_RISKY}"), cells.str[1:])
