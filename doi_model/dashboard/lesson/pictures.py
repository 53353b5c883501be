"""The lesson's pictures."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from doi_model.base.arrays import Array
from doi_model.plots import graph, style

_PART_COLOURS = {
    "baseline": style.faint(style.GREY, 0.5),
    "own treatment": style.BLUE,
    "spillover": style.GREEN,
}


def village(points: Array, ties: Array, outcomes: pd.DataFrame) -> go.Figure:
    treated = outcomes["own treatment"] > 0
    people = style.dots(
        points[:, 0],
        points[:, 1],
        np.where(treated, style.BLUE, "#6B7280"),
        size=48,
        mode="markers+text",
        text=list(outcomes.index),
        hoverinfo="none",
        textfont={"color": "white", "size": 14},
        customdata=list(range(len(points))),
        marker={"opacity": 1},
    )
    return graph.bare([people], 340, shapes=graph.tie_lines(points, ties, 0.7, 2.5)).update_layout(
        dragmode=False
    )


def outcome_parts(outcomes: pd.DataFrame) -> go.Figure:
    traces = [
        style.bars(outcomes.index, outcomes[part], colour, part) for part, colour in _PART_COLOURS.items()
    ]
    return style.figure(traces, y="Outcome", height=340, barmode="stack", yaxis={"range": [0, 18]})


def what_a_comparison_misses(effects: dict[str, float]) -> go.Figure:
    names = ["Treated less untreated", "Total effect at this share", "Treating everyone"]
    spillover = [0, effects["E-ASE"], effects["everyone"] - effects["E-ATE"]]
    traces = [
        style.bars(values, names, colour, name, orientation="h")
        for values, colour, name in (
            ([effects["E-ATE"]] * 3, style.BLUE, "direct"),
            (spillover, style.GREEN, "spillover"),
        )
    ]
    return style.figure(
        traces, "Change in the outcome", height=300, barmode="stack", yaxis={"autorange": "reversed"}
    )


def map_against_doi(units: pd.DataFrame, chosen: int) -> go.Figure:
    ordered = units.sort_values("share")
    traces = [
        style.dots(part["share"], part["spillover"], style.colour_of(int(k) - 1), f"DoI, cluster {k}", 6)
        for k, part in units.groupby("cluster")
    ]
    traces.append(style.line(ordered["share"], ordered["mapped"], style.RED, "exposure map", "dash"))
    one = units.iloc[[chosen]]
    traces.append(
        style.dots(
            one["share"],
            one["spillover"],
            style.PINK,
            size=20,
            marker={"symbol": "circle-open", "line": {"width": 3}},
        )
    )
    return style.figure(
        traces, "Share of neighbours treated", "Spillover received", 340, xaxis={"tickformat": ".0%"}
    )


def _cycled(labels: Array) -> list[str]:
    return [style.PALETTE[label % len(style.PALETTE)] for label in labels]


def stick(pieces: Array) -> go.Figure:
    shown = pieces[:80]
    trace = style.bars(
        shown,
        [0] * len(shown),
        _cycled(np.arange(len(shown))),
        orientation="h",
        base=np.cumsum(shown) - shown,
        hoverinfo="skip",
    )
    return style.figure(
        [trace],
        "The stick: each piece is one cluster's share",
        height=135,
        xaxis={"range": [0, 1], "tickformat": ".0%"},
        yaxis={"visible": False},
    )


def crowd(labels: Array) -> go.Figure:
    """Units stacked in a column for each cluster."""
    ordered = np.sort(labels)
    cluster = np.unique(ordered, return_inverse=True)[1]
    within = np.arange(len(ordered)) - np.searchsorted(ordered, ordered)
    widths = np.ceil(np.bincount(cluster) / 8) + 0.7
    x = (np.cumsum(widths) - widths)[cluster] + within // 8
    return graph.bare(
        [style.dots(x, within % 8, _cycled(ordered), size=12, hoverinfo="skip")], 220
    ).update_layout(dragmode=False)


def so_far(
    values: Array, first: int, upto: int, name: str, colour: str, truth: float | None = None
) -> go.Figure:
    x = np.arange(first, first + len(values))
    traces = [
        style.line(x[x <= upto], values[x <= upto], colour, mode="lines+markers", marker={"size": 4}, width=2)
    ]
    traces += [style.line(x[[0, -1]], [truth] * 2, style.RED, "truth", "dash", 1.5)] * (truth is not None)
    margin = 0.1 * np.ptp(values)
    return style.figure(
        traces,
        "Sweep",
        name,
        200,
        xaxis={"range": [0, x[-1]]},
        yaxis={"range": [values.min() - margin, values.max() + margin]},
    )
