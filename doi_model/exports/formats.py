"""Any table as CSV or HTML, with users' text kept as text."""

import html
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from doi_model.base.formula_guard import guarded


def to_csv(table: pd.DataFrame, synthetic: bool = False, outcome: str = "") -> bytes:
    """With every digit, and a byte-order mark so that Excel reads UTF-8. `outcome` names what the figures are of."""
    if outcome and not np.all(table.get("outcome") == outcome):
        table = table.copy()
        table.insert(table.shape[1], "results_for", outcome, allow_duplicates=True)
    flat = table.reset_index(drop=not any(table.index.names), allow_duplicates=True).rename(columns=guarded)
    flat = flat.apply(lambda cells: cells if pd.api.types.is_numeric_dtype(cells) else cells.map(guarded))
    if synthetic and not ("data" in flat and np.all(flat["data"] == "synthetic")):
        flat = flat.rename(columns={"data": "given_data"}).assign(data="synthetic")
    return flat.to_csv(index=False, lineterminator="\n").encode("utf-8-sig")


def html_table(table: pd.DataFrame, headings: Mapping[int, str] | None = None) -> str:
    """Without its index. A missing cell is blank. `headings` stand over the rows at those places."""

    def row(tag: str, cells: Iterable[object]) -> str:
        texts = ("" if pd.isna(cell) is True else html.escape(str(cell)) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    over = {
        place: f'<tr><th colspan="{table.shape[1]}"><i>{html.escape(words)}</i></th></tr>'
        for place, words in (headings or {}).items()
    }
    body = "".join(
        over.get(place, "") + row("td", cells) for place, cells in enumerate(table.itertuples(index=False))
    )
    return f"<table>{row('th', table.columns)}{body}</table>"
