"""Posteriors, curves and forest plots of effects."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from doi_model.base.arrays import Array
from doi_model.experiment.experiment import Experiment
from doi_model.families import FAMILIES
from doi_model.plots import style
from doi_model.posterior.effect import Curve

SHARE_AXIS = "Share of the others treated"


def effect_axis(experiment: Experiment) -> str:
    name, subject = style.text(experiment.outcome_label), FAMILIES[experiment.family].words.subject
    return "Change in " + (name if subject == "{}" else subject.format(f"'{name}'"))


def tick_format(experiment: Experiment) -> str:
    """Changes in a chance are shown in percentage points, as the sentences give them."""
    return FAMILIES[experiment.family].words.tick_format


def posterior(
    draws: Array,
    axis: str,
    colour: str = style.BLUE,
    truth: float | None = None,
    height: int = 170,
    mark: str = "truth",
) -> go.Figure:
    """The density, with its central 95% filled."""
    x, y = style.density(draws.ravel())
    lower, upper = np.quantile(draws, [0.025, 0.975])
    inside = (x >= lower) & (x <= upper)
    traces = [
        style.line(
            x[inside],
            y[inside],
            colour,
            width=0,
            fill="tozeroy",
            fillcolor=style.faint(colour, 0.3),
            hoverinfo="skip",
        ),
        style.line(x, y, colour, hoverinfo="x"),
    ]
    shapes = [] if truth is None else [style.upright(truth, style.RED, mark)]
    if truth is not None:
        traces.append(style.room_around(truth, 0.2 * np.ptp([x[0], x[-1], truth])))
    return style.figure(
        traces, axis, height=height, yaxis={"visible": False, "rangemode": "tozero"}, shapes=shapes
    )


def curve(
    found: Curve,
    x_axis: str,
    y_axis: str,
    truth: tuple[Sequence[float], Sequence[float]] | None = None,
    thin: Array | None = None,
    design: float | None = None,
) -> go.Figure:
    """`thin` marks the points with little support in the data."""
    table, colour = found.table(), style.EFFECT_COLOURS.get(found.name, style.GREEN)
    traces = [
        style.band(found.x, table["lower"], table["upper"], colour, "95% band"),
        style.line(found.x, table["mean"], colour, found.name),
    ]
    if truth is not None:
        traces.append(style.line(*truth, style.RED, "truth", "dash", 2))
    shapes = [] if design is None else [style.upright(design, dash="dot")]
    if thin is not None and thin.any():
        edges = np.concatenate([found.x[:1], (found.x[1:] + found.x[:-1]) / 2, found.x[-1:]])
        changes = np.flatnonzero(np.diff(np.concatenate([[0], thin, [0]])))
        shapes += [style.shade(edges[start], edges[end]) for start, end in changes.reshape(-1, 2)]
        traces.append(
            style.dots(
                [None], [None], style.faint(style.GREY, 0.4), "little data", 12, marker={"symbol": "square"}
            )
        )
    axis = {"tickformat": ".0%", "range": [0, 1]} if found.x_name == "share" else {}
    return style.figure(
        traces, x_axis, y_axis, 340, shapes=shapes, xaxis=axis, yaxis={"rangemode": "tozero"}, hovermode="x"
    )


def over_bins(figure: go.Figure, bins: pd.DataFrame) -> go.Figure:
    """A curve's figure, with the data's mean and 95% interval in each bin of shares."""
    bars = {"array": bins["upper"] - bins["mean"], "width": 0, "thickness": 1.2, "color": style.GREY}
    dots = style.dots(
        bins["share"],
        bins["mean"],
        style.GREY,
        "data, in bins",
        5 + 7 * np.sqrt(bins["units"] / bins["units"].max()),
        error_y=bars,
        hovertext=[f"{count:,.0f} units" for count in bins["units"]],
        marker={"opacity": 1, "line": {"width": 0}},
    )
    return figure.add_scatter(**dots).update_xaxes(range=[-0.02, 1.02])


def overlaid_curves(curves: Mapping[str, pd.DataFrame], y_axis: str) -> go.Figure:
    """The first, with its band, behind the means of the others."""
    (name, first), *others = curves.items()
    traces = [
        style.band(first["share"], first["lower"], first["upper"], style.GREY),
        style.line(first["share"], first["mean"], style.GREY, name, width=4),
    ]
    for index, (name, table) in enumerate(others):
        turn, colour = divmod(index, len(style.PALETTE))
        traces.append(
            style.line(
                table["share"],
                table["mean"],
                style.PALETTE[colour],
                style.text(name),
                "dash" if turn else "solid",
                1.5,
            )
        )
    return style.figure(
        traces,
        SHARE_AXIS,
        y_axis,
        340 + 20 * len(curves),
        xaxis={"tickformat": ".0%"},
        legend={"x": 0, "y": 0, "yref": "container", "yanchor": "bottom", "maxheight": 0.7},
    )


def forest(
    tables: Mapping[str, pd.DataFrame],
    axis: str,
    truth: float | None = None,
    colours: Sequence[str] = style.PALETTE,
    **ticks: Any,
) -> go.Figure:
    """Each table has mean, lower and upper by row label. Rows marked in its column `doubtful` are drawn hollow."""
    labels = list(dict.fromkeys(label for table in tables.values() for label in table.index))
    traces = []
    for index, (name, table) in enumerate(tables.items()):
        place = np.array([labels.index(label) for label in table.index]) + 0.28 * (
            index - (len(tables) - 1) / 2
        )
        bars = {
            "array": (table["upper"] - table["mean"]).to_numpy(),
            "arrayminus": (table["mean"] - table["lower"]).to_numpy(),
            "width": 0,
            "color": colours[index],
        }
        symbols = np.where(table["doubtful"], "circle-open", "circle") if "doubtful" in table else "circle"
        legend = name if len(tables) > 1 else ""
        traces.append(
            style.dots(
                table["mean"],
                place,
                colours[index],
                legend,
                9,
                error_x=bars,
                marker={"symbol": symbols},
                hoverinfo="x",
            )
        )
    rows = {
        "tickvals": list(range(len(labels))),
        "ticktext": [style.text(label) for label in labels],
        "range": [len(labels) - 0.5, -0.5],
        "zeroline": False,
    }
    shapes = [] if truth is None else [style.upright(truth, style.RED, "truth")]
    return style.figure(
        traces,
        axis,
        height=100 + 30 * (len(tables) > 1) + (22 + 8 * len(tables)) * len(labels),
        yaxis=rows,
        shapes=shapes,
        xaxis={"showgrid": True, "zeroline": True} | ticks,
    )


def heat_map(table: pd.DataFrame, title: str) -> go.Figure:
    signed = table.to_numpy().min() < 0 < table.to_numpy().max()
    scale = {"colorscale": style.AROUND_ZERO, "zmid": 0} if signed else {"colorscale": style.RISING}
    bar = {"title": {"text": title, "side": "right"}, "thickness": 12, "outlinewidth": 0}
    trace = {
        "type": "heatmap",
        "z": table.to_numpy(),
        "x": list(table.columns),
        "y": list(table.index),
        "texttemplate": "%{z:.3~g}",
        "colorbar": bar,
    } | scale
    across, down = (f"Share treated where {style.text(axis.name)}" for axis in (table.columns, table.index))
    return style.figure(
        [trace], across, down, height=400, xaxis={"tickformat": ".0%"}, yaxis={"tickformat": ".0%"}
    )


def ranked_units(table: pd.DataFrame, axis: str) -> go.Figure:
    """Unit-level effects in rising order, thinned to a few hundred."""
    ordered = table.dropna().sort_values("mean")
    ordered = ordered.iloc[:: max(1, len(ordered) // 400)]
    place = np.linspace(0, 1, len(ordered))
    names = [style.text(unit) for unit in ordered.index]
    traces = [
        style.band(place, ordered["lower"], ordered["upper"], style.GREEN, "95% interval"),
        style.line(place, ordered["mean"], style.GREEN, "mean", hovertext=names),
    ]
    return style.figure(
        traces, "Units, from the smallest effect to the largest", axis, xaxis={"tickformat": ".0%"}
    )


def probabilities(values: pd.Series, axis: str, colours: Sequence[str] | str = style.BLUE) -> go.Figure:
    labels = [style.text(name) for name in values.index]
    trace = style.bars(
        values,
        labels,
        colours,
        orientation="h",
        texttemplate="%{x:.0%}",
        textposition="outside",
        cliponaxis=False,
        hoverinfo="skip",
    )
    return style.figure(
        [trace],
        axis,
        height=110 + 32 * len(values),
        xaxis={"range": [0, 1.12], "tickformat": ".0%"},
        yaxis={"autorange": "reversed", "type": "category"},
    )
