"""One look for every figure. The colours are Okabe and Ito's, and read on light and dark backgrounds."""

import html
from typing import Any

import numpy as np
import plotly.graph_objects as go

from doi_model.base.arrays import Array

BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW = (
    "#2A86C7",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#C9B800",
)
GREY = "#8C939D"
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW)
EFFECT_COLOURS = {"E-ATE": BLUE, "E-ASE": GREEN, "Total effect": PINK, "Overall effect": ORANGE}
# Viridis, less its darkest and palest ends.
RISING = [[0, "#5B4FA8"], [0.25, "#33789E"], [0.5, "#1FA187"], [0.75, "#6CCB5B"], [1, "#E8D21C"]]
AROUND_ZERO = [[0, BLUE], [0.5, "#C9CCD1"], [1, RED]]

_AXIS = {
    "automargin": True,
    "exponentformat": "power",  # by default a millionth is written µ
    "minexponent": 10,
    "separatethousands": True,
    "gridcolor": "rgba(140,147,157,0.2)",
    "zerolinecolor": "rgba(140,147,157,0.6)",
    "title": {"standoff": 8, "font": {"size": 13}},
    "ticklabelstandoff": 4,
}
_TEMPLATE = {
    "layout": {
        "xaxis": _AXIS | {"showgrid": False, "zeroline": False},
        "yaxis": _AXIS,
        "colorway": list(PALETTE),
    }
}


def text(value: object) -> str:
    """Users' text, so that Plotly shows it as typed."""
    return html.escape(str(value), quote=False)


def footnote(is_synthetic: bool, outcome: str) -> str:
    """What a figure must say once it has left its page."""
    return " · ".join(["Synthetic data"] * is_synthetic + [f"Outcome: {text(outcome)}"] * bool(outcome))


def colour_of(index: int) -> str:
    return PALETTE[index] if index < len(PALETTE) else GREY


def faint(colour: str, opacity: float = 0.2) -> str:
    return f"rgba({int(colour[1:3], 16)},{int(colour[3:5], 16)},{int(colour[5:7], 16)},{opacity})"


def figure(traces: list[Any], x: str = "", y: str = "", height: int = 320, **layout: Any) -> go.Figure:
    """Traces are plain dictionaries, which are many times quicker to build than Plotly's objects."""
    settings = {
        "template": _TEMPLATE,
        "height": height,
        "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "itemsizing": "constant"},
        "showlegend": any(trace.get("showlegend") for trace in traces),
    } | layout
    for axis, title in (("xaxis", x), ("yaxis", y)):
        settings[axis] = {"title": {"text": title}} | layout.get(axis, {})
    return unchecked([{"type": "scatter", "showlegend": False} | trace for trace in traces], settings)


def unchecked(data: list[Any], layout: dict[str, Any]) -> go.Figure:
    """Plotly's checks are most of a figure's cost, so the tests make them instead. Later updates are checked."""
    made = go.Figure({"data": data, "layout": layout}, _validate=False)
    for part in (made, made.layout, *made.data):
        part._validate = True
    return made


def line(
    x: Any, y: Any, colour: str, name: str = "", dash: str = "solid", width: float = 2.5, **more: Any
) -> dict[str, Any]:
    style = {"color": colour, "dash": dash, "width": width}
    return {
        "x": np.asarray(x),
        "y": np.asarray(y),
        "mode": "lines",
        "line": style,
        "name": name,
        "showlegend": bool(name),
    } | more


def dots(x: Any, y: Any, colour: Any, name: str = "", size: Any = 7, **more: Any) -> dict[str, Any]:
    marker = {"color": colour, "size": size} | more.pop("marker", {})
    return {
        "x": np.asarray(x),
        "y": np.asarray(y),
        "mode": "markers",
        "marker": marker,
        "name": name,
        "showlegend": bool(name),
    } | more


def bars(x: Any, y: Any, colour: Any, name: str = "", **more: Any) -> dict[str, Any]:
    return {
        "type": "bar",
        "x": list(x),
        "y": list(y),
        "marker": {"color": colour},
        "name": name,
        "showlegend": bool(name),
    } | more


def band(x: Any, lower: Any, upper: Any, colour: str, name: str = "") -> dict[str, Any]:
    outline = np.concatenate([x, np.asarray(x)[::-1]]), np.concatenate([upper, np.asarray(lower)[::-1]])
    return line(*outline, colour, name, width=0, fill="toself", fillcolor=faint(colour), hoverinfo="skip")


def upright(at: float, colour: str = GREY, label: str = "", dash: str = "dash") -> dict[str, Any]:
    """A vertical line, for a layout's shapes."""
    shape = {
        "type": "line",
        "x0": at,
        "x1": at,
        "y0": 0,
        "y1": 1,
        "yref": "paper",
        "line": {"color": colour, "dash": dash, "width": 2},
    }
    return shape | (
        {
            "label": {
                "text": label,
                "textposition": "end",
                "textangle": 0,
                "yanchor": "bottom",
                "font": {"color": colour, "size": 12},
            }
        }
        if label
        else {}
    )


def heading(words: str, x: float, y: float, **more: Any) -> dict[str, Any]:
    """A panel's title, for a layout's annotations."""
    place = {"x": x, "y": y, "xref": "paper", "yref": "paper", "xanchor": "center", "yanchor": "bottom"}
    return {"text": words, "showarrow": False} | place | more


def room_around(at: float, reach: float) -> dict[str, Any]:
    """An unseen trace that widens the axis, so that an upright's label fits."""
    return line([at - reach, at + reach], [0, 0], GREY, width=0, hoverinfo="skip")


def shade(start: float, end: float, label: str = "") -> dict[str, Any]:
    shape = {
        "type": "rect",
        "x0": start,
        "x1": end,
        "y0": 0,
        "y1": 1,
        "yref": "paper",
        "layer": "below",
        "line": {"width": 0},
        "fillcolor": faint(GREY, 0.18),
    }
    return shape | (
        {"label": {"text": label, "textposition": "top left", "font": {"size": 11, "color": GREY}}}
        if label
        else {}
    )


def stripe(row: int) -> dict[str, Any]:
    """A faint band behind one row of a forest plot."""
    return shade(0, 1) | {
        "xref": "paper",
        "yref": "y",
        "y0": row - 0.5,
        "y1": row + 0.5,
        "fillcolor": faint(GREY, 0.08),
    }


def density(values: Array, span: tuple[float, float] | None = None) -> tuple[Array, Array]:
    """A smoothed histogram."""
    low, high = span or np.quantile(values, [0.002, 0.998])
    margin = 0.0 if span else 0.15 * (high - low) or 0.5
    counts, edges = np.histogram(values, 120, (low - margin, high + margin))
    step = edges[1] - edges[0]
    width = np.clip(
        np.subtract(*np.quantile(values, [0.75, 0.25])) * 0.8 * len(values) ** -0.2 / step, 0.5, 10
    )
    kernel = np.exp(-0.5 * (np.arange(-30, 31) / width) ** 2)
    return edges[:-1] + step / 2, np.convolve(counts, kernel / kernel.sum(), "same") / (len(values) * step)
