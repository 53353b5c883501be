"""The lesson's pictures of fits, sticks and trials."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from doi_model.base.arrays import Array
from doi_model.plots import graph, style


def map_against_doi(units: pd.DataFrame, chosen: int) -> go.Figure:
    ordered = units.sort_values("share")
    traces = [style.dots(units["share"], units["spillover"], style.GREEN, "a unit's fitted DoI", 6)]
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


def one_trial(outcomes: Array, in_programme: Array) -> go.Figure:
    """`outcomes` is villages by people."""
    place = np.arange(len(outcomes)) + in_programme
    spread = np.linspace(-0.25, 0.25, outcomes.shape[1])
    traces = []
    for arm, colour, name in (
        (~in_programme, style.GREY, "no programme"),
        (in_programme, style.BLUE, "programme"),
    ):
        people = (place[arm, None] + spread).ravel(), outcomes[arm].ravel()
        traces += [
            style.dots(*people, style.faint(colour, 0.45), size=4, hoverinfo="skip"),
            style.dots(place[arm], outcomes[arm].mean(axis=1), colour, name, 11, hoverinfo="y"),
        ]
    return style.figure(
        traces,
        "The villages of one trial, and their means",
        "Outcome of an untreated person",
        400,
        xaxis={"showticklabels": False},
        yaxis={"range": [-3.5, 3.5]},
    )


def many_intervals(intervals: pd.DataFrame) -> go.Figure:
    """In rising order. Those that leave out zero are red."""
    ordered = intervals.sort_values("mean", ignore_index=True)
    traces = [
        style.bars(
            part.index,
            part["upper"] - part["lower"],
            style.RED if fooled else style.GREY,
            base=part["lower"].to_numpy(),
            hoverinfo="skip",
        )
        for fooled, part in ordered.groupby("fooled")
    ]
    return style.figure(
        traces,
        y="Spillover",
        height=150,
        barmode="overlay",
        bargap=0,
        margin={"l": 10, "r": 10, "t": 5, "b": 5},
        xaxis={"visible": False},
        yaxis={"range": [-1.6, 1.6]},
    )
