"""The power of planned designs."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from doi_model.plots import style

_DASHES = {"spillover": "solid", "direct effect": "dash", "total effect": "dot"}


def power_curves(table: pd.DataFrame, designs: Sequence[str], aim: float, planned: int | None) -> go.Figure:
    """A colour for each design and a dash for each effect, against units if some are `planned`, else saturation."""
    x, traces = "saturation" if planned is None else "units", []
    for (name, effect), rows in table.groupby(["design", "effect"], sort=False):
        label = f"{style.text(name)}, {effect}"
        colour = style.colour_of(designs.index(str(name)))
        traces.append(
            style.line(rows[x], rows["power"], colour, label, _DASHES[str(effect)], showlegend=False)
        )
    shown = [name for name in designs if name in set(table["design"])]
    traces += [
        style.line([None], [None], style.colour_of(designs.index(name)), style.text(name)) for name in shown
    ]
    traces += [
        style.line([None], [None], style.GREY, effect, _DASHES[effect], 1.5)
        for effect in table["effect"].unique()
    ]
    level = {"type": "line", "x0": 0, "x1": 1, "xref": "paper", "y0": aim, "y1": aim, "layer": "below"}
    shapes = [level | {"line": {"color": style.GREY, "width": 1}}]
    if planned is None:
        title, axis = "Chance of treatment, or highest saturation", {"tickformat": ".0%", "range": [0, 1]}
    else:
        ticks = [round(planned * 2.0**step) for step in range(-2, 4)]
        title, axis = "Units", {"type": "log", "tickvals": ticks, "ticktext": [f"{tick:,}" for tick in ticks]}
        shapes.append(style.upright(planned, dash="dot"))
    power = {"tickformat": ".0%", "range": [0, 1.03]}
    figure = style.figure(traces, title, "Power, approximate", 320, xaxis=axis, yaxis=power, shapes=shapes)
    return figure.update_layout(legend_itemsizing="trace")
