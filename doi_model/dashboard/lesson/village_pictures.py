"""Pictures of the eight villagers. Blue is a villager's own treatment, and green what the others pass on."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from doi_model.base.arrays import Array
from doi_model.base.wording import rounded
from doi_model.dashboard.lesson import village
from doi_model.plots import graph, style

CLUSTER_COLOURS = (style.GREEN, style.ORANGE)
_CIRCLE = 42
_UNTREATED = "#6B7280"
_PARTS = {
    "baseline": ("baseline", style.faint(style.GREY, 0.5)),
    "direct": ("own treatment", style.BLUE),
    "doi": ("DoI, G", style.GREEN),
}


def network(villagers: pd.DataFrame, rings: Sequence[str] | None = None) -> go.Figure:
    """Each villager's G stands beside them. `rings` colours them by cluster."""
    x, y = village.POINTS.T
    received = style.dots(
        x,
        y,
        style.faint(style.GREEN, 0),
        size=_CIRCLE,  # unseen, so that the text clears the circle however narrow the picture
        mode="markers+text",
        textposition=np.where(y > 1, "top center", "bottom center").tolist(),
        cliponaxis=False,
        text=[f"<b>G = {rounded(value, 2)}</b>" for value in villagers["doi"]],
        textfont={"color": rings or style.GREEN, "size": 14},
        hoverinfo="skip",
    )
    people = style.dots(
        x,
        y,
        np.where(villagers["treated"], style.BLUE, _UNTREATED),
        size=_CIRCLE,
        mode="markers+text",
        text=list(villagers.index),
        hoverinfo="none",
        cliponaxis=False,
        textfont={"color": "white", "size": 14},
        customdata=list(range(len(x))),
        marker={"opacity": 1, "line": {"color": rings or _UNTREATED, "width": 4 if rings else 0}},
    )
    ties = graph.tie_lines(village.POINTS, village.TIES, 0.7, 2.5)
    return graph.bare([received, people], 340, shapes=ties).update_layout(
        dragmode=False, xaxis_range=[-0.6, 6], yaxis={"range": [-1.6, 2.3], "scaleanchor": False}
    )


def outcome_parts(villagers: pd.DataFrame) -> go.Figure:
    traces = [
        style.bars(villagers.index, villagers[part].round(2), colour, name)
        for part, (name, colour) in _PARTS.items()
    ]
    most = village.BASELINE + village.DIRECT + village.SPILLOVER
    return style.figure(traces, y="Outcome", height=340, barmode="stack", yaxis={"range": [0, most + 1]})


def a_cases(chances: pd.Series, current: float, expected: float) -> go.Figure:
    """A-CASE over all assignments, with the bar of the current one picked out."""
    step = village.SPILLOVER / 12
    binned = chances.groupby(np.round(chances.index.to_numpy() / step)).sum()
    mine = binned.index == np.round(round(current, 9) / step)
    traces = [
        style.bars(step * binned.index[part], binned[part], colour, name, width=0.9 * step, hoverinfo="skip")
        for part, colour, name in (
            (~mine, style.faint(style.GREEN, 0.35), "all assignments"),
            (mine, style.GREEN, "those like yours"),
        )
    ]
    return style.figure(
        traces,
        "A-CASE: the mean of the eight G",
        "Chance",
        340,
        barmode="overlay",
        shapes=[style.upright(expected, style.RED, f"E-ASE {expected:.1f}")],
        legend={"orientation": "v", "x": float(expected <= village.SPILLOVER / 2), "y": 1, "xanchor": "auto"},
        xaxis={"range": [-0.3, village.SPILLOVER + 0.3]},
        yaxis={"tickformat": ".0%"},
    )


def model_against_truth(truth: pd.Series, mu: pd.Series, sd: float) -> go.Figure:
    """Each villager's G, beside the range in which the model expects it."""
    spread = {
        "array": np.full(len(mu), 2 * sd),
        "width": 0,
        "thickness": 14,
        "color": style.faint(style.PINK, 0.35),
    }
    dash = {"symbol": "line-ew", "line": {"color": style.PINK, "width": 3}}
    traces = [
        style.dots(mu.index, mu, style.PINK, "the model: μ ± 2σ", 24, error_y=spread, marker=dash),
        style.dots(truth.index, truth, style.GREEN, "the true G", 11),
    ]
    return style.figure(traces, y="Degree of interference", height=340)


def _stacked(names: pd.Series) -> str:
    return "<br>".join(textwrap.wrap(", ".join(names), 14))


def slopes_by_cluster(villagers: pd.DataFrame, cluster: Array, slopes: Sequence[float]) -> go.Figure:
    traces = []
    for index, (slope, colour) in enumerate(zip(slopes, CLUSTER_COLOURS, strict=True)):
        members = villagers[cluster == index]
        names = members.index.to_series().groupby(members["share"].to_numpy()).agg(_stacked)
        traces += [
            style.line([0, 1], [0, slope], colour, f"cluster {index + 1}: γ = {slope:g}", hoverinfo="skip"),
            style.dots(
                names.index,
                slope * names.index,
                colour,
                size=11,
                mode="markers+text",
                text=list(names),
                textposition="bottom center" if slope < slopes[1 - index] else "top center",
                cliponaxis=False,
                hoverinfo="y",
            ),
        ]
    return style.figure(
        traces,
        "Share of neighbours treated",
        "μ, the mean of G",
        340,
        xaxis={"tickformat": ".0%", "range": [-0.14, 1.14]},
        yaxis={"range": [min(*slopes, 0) - 3, max(slopes) + 2]},
    )
