"""The power of planned designs."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from doi_model.plots import style
from doi_model.plots.panels import side_by_side


def power_curves(table: pd.DataFrame, designs: Sequence[str], aim: float, planned: int | None) -> go.Figure:
    """A panel for each effect and a colour for each design, against size if some are `planned`, else saturation."""
    axis: dict[str, Any]
    if planned is None:
        x, title, shapes = "saturation", "Chance, or top saturation", []
        axis = {"tickformat": ".0%", "tickvals": [0.2, 0.5, 0.8]}
    else:
        x = "groups" if "groups" in table else "units"
        title, shapes = x.capitalize(), [style.upright(planned, dash="dot")]
        ticks = [round(planned * factor) for factor in (1 / 4, 1, 4)]
        axis = {"type": "log", "tickvals": ticks, "ticktext": [f"{tick:,}" for tick in ticks]}
    panels: dict[str, go.Figure] = {}
    for effect, own in table.groupby("effect", sort=False):
        traces = [style.line([own[x].min(), own[x].max()], [aim, aim], style.GREY, width=1, hoverinfo="skip")]
        traces += [
            style.line(rows[x], rows["power"], style.colour_of(designs.index(str(name))), style.text(name))
            for name, rows in own.groupby("design", sort=False)
        ]
        side, power = "Power, approximate" * (not panels), {"tickformat": ".0%", "range": [0, 1.03]}
        panels[str(effect).capitalize()] = style.figure(
            traces, title, side, 290, xaxis=axis, yaxis=power, shapes=shapes
        )
    if not panels:
        return style.figure([], title, "Power, approximate", 290)
    return side_by_side(panels, same_rows=True).update_layout(legend_y=1.14, margin_t=60)
