"""Several figures as the panels of one."""

from collections.abc import Mapping, Sequence
from typing import Any

import plotly.graph_objects as go

from doi_model.plots import style


def side_by_side(
    figures: Mapping[str, go.Figure] | Sequence[go.Figure], same_rows: bool = False
) -> go.Figure:
    """Of figures with one pair of axes each; a mapping's keys are titles.

    With `same_rows`, only the first names them.
    """
    titles = list(figures) if isinstance(figures, Mapping) else []
    parts = list(figures.values() if isinstance(figures, Mapping) else figures)
    gap = 0.04 if same_rows else 0.12
    width = (1 - gap * (len(parts) - 1)) / len(parts)
    traces, shapes, notes, axes, named = [], [], [], dict[str, Any](), set()
    for index, part in enumerate(parts):
        suffix, layout, left = (
            str(index + 1) * bool(index),
            part.layout.to_plotly_json(),
            index * (width + gap),
        )
        x, y = f"x{suffix}", f"y{suffix}"
        axes[f"xaxis{suffix}"] = layout["xaxis"] | {"domain": [left, min(left + width, 1)], "anchor": y}
        axes[f"yaxis{suffix}"] = layout["yaxis"] | {"anchor": x, "showticklabels": not (same_rows and index)}
        for trace in (each.to_plotly_json() for each in part.data):
            is_new = bool(trace.get("showlegend")) and trace.get("name") not in named
            traces.append(trace | {"xaxis": x, "yaxis": y, "showlegend": is_new})
            named.add(trace.get("name"))
        for shape in layout.get("shapes", ()):
            shapes.append(shape | {"xref": x, "yref": "paper" if shape.get("yref") == "paper" else y})
        if titles:
            notes.append(style.heading(titles[index], left + width / 2, 1, yshift=0 if same_rows else 16))
    height = max(part.layout.height for part in parts)
    margin = {"l": 10, "r": 10, "t": 30 if same_rows or not titles else 46, "b": 10}
    return style.figure(traces, height=height, shapes=shapes, annotations=notes, margin=margin, **axes)
