"""A design drawn as four crowds, with arrows for the comparisons between them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from doi_model.plots import style

_ACROSS, _DOWN = 20, 4
_WIDTH, _HEIGHT = 0.62, 0.3  # of a crowd, where crowds stand one apart


def _arrow(start: tuple[float, float], end: tuple[float, float], colour: str) -> dict[str, Any]:
    place = {"ax": start[0], "ay": start[1], "x": end[0], "y": end[1], "axref": "x", "ayref": "y"}
    return place | {"text": "", "arrowcolor": colour, "arrowwidth": 2, "arrowhead": 2}


def _text(x: float, y: float, text: str, colour: str | None = None, **more: Any) -> dict[str, Any]:
    return {"x": x, "y": y, "text": text, "showarrow": False, "font": {"size": 13, "color": colour}} | more


def design(
    groups: pd.DataFrame,
    names: Sequence[Sequence[str]],
    units: str,
    outcome: str,
    spillover: Sequence[tuple[int, int]],
    treated: Sequence[tuple[int, int]],
) -> go.Figure:
    """`groups` and `names` are by row, from the bottom, and column.

    The direct effect leads up the first column. `spillover` holds the rows in which each green arrow starts and
    ends, and `treated` the groups to draw in blue.
    """
    each = int(5 * np.ceil(groups["count"].max() / (5 * _ACROSS * _DOWN)))
    traces, notes = [], []
    for (row, column), count, mean in groups[["count", "mean"]].itertuples():
        down, across = np.divmod(np.arange(round(count / each)), _ACROSS)
        x, y = column + _WIDTH * (across + 0.5) / _ACROSS, row + _HEIGHT * (1 - (down + 0.5) / _DOWN)
        colour = style.BLUE if (row, column) in treated else style.GREY
        traces.append(style.dots(x, y, colour, size=7, hoverinfo="skip"))
        label = f"<b>{names[row][column]}</b><br>{count:,}, of whom {mean:.1%} {outcome}"
        notes.append(_text(column, row + _HEIGHT, label, xanchor="left", yanchor="bottom", align="left"))
    notes += [
        _arrow((0.05, 0.68), (0.05, 0.97), style.BLUE),
        _text(0.08, 0.8, "direct effect", style.BLUE, xanchor="left"),
        *(_arrow((_WIDTH + 0.04, start + 0.15), (0.96, end + 0.15), style.GREEN) for start, end in spillover),
        _text((1 + _WIDTH) / 2, spillover[0][0] + 0.17, "spillover", style.GREEN, yanchor="bottom"),
        _text(0, -0.02, f"A dot is about {each} {units}.", style.GREY, xanchor="left", yanchor="top"),
    ]
    return style.figure(
        traces,
        height=300,
        annotations=notes,
        dragmode=False,
        margin={"l": 0, "r": 0, "t": 10, "b": 0},
        xaxis={"visible": False, "range": [-0.02, 1.8]},
        yaxis={"visible": False, "range": [-0.17, 1.6]},
    )
