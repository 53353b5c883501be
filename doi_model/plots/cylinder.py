"""The stereolithography study, drawn round its circle."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from doi_model.plots import style


def _polar(traces: list[dict[str, Any]], values: pd.Series) -> go.Figure:
    low, high = values.min(), values.max()
    grid = {"gridcolor": style.faint(style.GREY, 0.3), "showline": False}
    polar = {
        "bgcolor": "rgba(0,0,0,0)",
        "hole": 0.35,
        "radialaxis": grid
        | {
            "range": [low - 0.1 * (high - low), high + 0.1 * (high - low)],
            "nticks": 5,
            "angle": 11,
            "tickangle": 11,
        },
        "angularaxis": grid | {"dtick": 22.5, "showticklabels": False},
    }
    turned = [
        {"type": "scatterpolar", "theta": np.degrees(trace.pop("x")), "r": trace.pop("y"), "hoverinfo": "r"}
        | trace
        for trace in traces
    ]
    return style.figure(turned, height=400, polar=polar, margin={"l": 10, "r": 10, "t": 40, "b": 10})


def design(points: pd.DataFrame) -> go.Figure:
    some = points[::4]
    measured = style.dots(some["angle"], some["deviation"], style.BLUE, "deviation", 3)
    return _polar(
        [measured, style.line(some["angle"], some["compensation"], style.ORANGE, "compensation", width=2)],
        pd.concat([some["deviation"], some["compensation"]]),
    )


def effect(points: pd.DataFrame, kind: str) -> go.Figure:
    some = points[::3]
    traces = [
        style.band(some["angle"], some[f"{kind}_lower"], some[f"{kind}_upper"], style.GREEN),
        style.line(some["angle"], some[f"{kind}_mean"], style.GREEN, "estimate", width=2.5),
        style.line(some["angle"], some[f"true_{kind}"], style.ORANGE, "truth", width=1),
    ]
    return _polar(traces, pd.concat([some[f"true_{kind}"], some[f"{kind}_mean"]]))


def clusters(points: pd.DataFrame) -> go.Figure:
    traces = []
    for cluster, members in points.groupby("cluster"):
        some = members[:: 1 + len(members) // 1000]
        traces.append(
            style.dots(
                some["angle"], some["deviation"], style.colour_of(int(cluster) - 1), f"Cluster {cluster}", 4
            )
        )
    return _polar(traces, points["deviation"])


def results(points: pd.DataFrame) -> dict[str, go.Figure]:
    """A fit's three pictures, by name."""
    return {
        "spillover": effect(points, "like_me"),
        "total": effect(points, "total"),
        "clusters": clusters(points),
    }
