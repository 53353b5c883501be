"""Each effect by every method, and the steps from a difference in means to the model."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from doi_model.base import wording
from doi_model.experiment.experiment import Experiment
from doi_model.families import FAMILIES
from doi_model.plots import effects, style
from doi_model.results.table import METHODS, Result

_LOOKS = {
    "model": (style.BLUE, "circle"),
    "regression": (style.ORANGE, "square"),
    "design": (style.GREY, "diamond"),
}
_LINE_HEIGHT, _LABEL_WIDTH = 18, 20


def _points(
    experiment: Experiment, table: pd.DataFrame, places: Sequence[float], method: str, name: str = ""
) -> dict[str, Any]:
    """With their intervals, and their figures as text."""
    (colour, symbol), words = _LOOKS[method], FAMILIES[experiment.family].words
    texts = [
        wording.estimate(*(words.factor * row)) for row in table[["mean", "lower", "upper"]].to_numpy(float)
    ]
    bars = {"array": table["upper"] - table["mean"], "arrayminus": table["mean"] - table["lower"]}
    line = {"width": 0, "color": colour, "thickness": 3 if method == "model" else 2}
    return style.dots(
        table["mean"], places, colour, name, 11 if method == "model" else 9, marker={"symbol": symbol},
        error_x={key: values.to_numpy() for key, values in bars.items()} | line, hovertext=texts, hoverinfo="text",
    )  # fmt: skip


def _forest(
    experiment: Experiment, traces: list[dict[str, Any]], rows: list[str], row_height: int
) -> go.Figure:
    """The figures are a second axis's labels, which get the room they need at any width."""
    words = FAMILIES[experiment.family].words
    unit = f", in{words.unit}" * bool(words.unit)
    figures = {
        float(place): f"<b>{text}</b>" if trace["marker"]["color"] == _LOOKS["model"][0] else text
        for trace in traces
        if "hovertext" in trace
        for place, text in zip(trace["y"], trace["hovertext"], strict=True)
    }
    down = {"range": [len(rows) - 0.5, -0.5], "showgrid": False, "zeroline": False, "fixedrange": True}
    return style.figure(
        [
            *traces,
            style.line([0], [0], style.GREY, yaxis="y2", hoverinfo="skip"),
        ],  # an axis shows only with a trace
        "<br>".join(textwrap.wrap(f"{effects.effect_axis(experiment)}{unit}, with 95% intervals", 64)),
        height=90 + row_height * len(rows),
        xaxis={"showgrid": True, "zeroline": True, "rangemode": "tozero", "tickformat": words.tick_format},
        yaxis=down
        | {
            "tickvals": list(range(len(rows))),
            "ticktext": ["<br>".join(map(style.text, textwrap.wrap(row, _LABEL_WIDTH))) for row in rows],
        },
        yaxis2=down
        | {"overlaying": "y", "side": "right", "tickmode": "array", "ticklabelstandoff": 12}
        | {"tickvals": list(figures), "ticktext": list(figures.values())},
        shapes=[style.stripe(place) for place in range(1, len(rows), 2)],
    )


def side_by_side(results: Sequence[Result], with_design: bool = True) -> go.Figure:
    """A row for each effect, and a point for each method."""
    experiment, traces = results[0].of.experiment, []
    answers = [each.answers(with_design) for each in results]
    methods = [method for method in METHODS if any(method in each for each in answers)]
    row_height = max(50, 22 * len(methods))
    apart = _LINE_HEIGHT / row_height
    for method in methods:
        rows = {
            place + apart * (list(each).index(method) - (len(each) - 1) / 2): each[method].figures()
            for place, each in enumerate(answers)
            if method in each
        }
        traces.append(
            _points(experiment, pd.DataFrame(list(rows.values())), list(rows), method, METHODS[method])
        )
    if truth := experiment.truth:
        known = {
            place: value
            for place, each in enumerate(results)
            if each.of.is_lead
            and each.of.allocation is None
            and (value := truth._of(each.of.key)) is not None
        }
        mark = {"symbol": "line-ns", "line": {"color": style.RED, "width": 2}}
        traces += [style.dots(list(known.values()), list(known), style.RED, "Truth", 40, marker=mark)] * bool(
            known
        )
    return _forest(experiment, traces, [each.of.title for each in results], row_height)


def explanation(experiment: Experiment, steps: pd.DataFrame) -> go.Figure:
    """From the top down, with a line that follows the estimate."""
    places = list(range(len(steps)))
    path = style.line(
        steps["mean"], places, style.faint(style.GREY, 0.6), dash="dot", width=1.5, hoverinfo="skip"
    )
    before = _points(experiment, steps[:-1], places[:-1], "regression")
    return _forest(
        experiment,
        [path, before, _points(experiment, steps[-1:], places[-1:], "model")],
        list(steps.index),
        40,
    )


def by_distance(experiment: Experiment, table: pd.DataFrame) -> go.Figure:
    """The model's band across each ring, and the regression's point within it."""
    traces = []
    for place, ring in enumerate(table.loc["model"].itertuples()):
        across, name = np.array([ring.start, ring.end]), METHODS["model"] * (not place)
        traces += [
            style.band(across, [ring.lower] * 2, [ring.upper] * 2, style.BLUE),
            style.line(across, [ring.mean] * 2, style.BLUE, name, width=3, hoverinfo="y"),
        ]
    plain = table.query("method == 'regression'")
    bars = {
        "array": plain.eval("upper - mean").to_numpy(),
        "arrayminus": plain.eval("mean - lower").to_numpy(),
    }
    traces.append(
        style.dots(
            plain.eval("(start + end) / 2"), plain["mean"], style.ORANGE, METHODS["regression"], 9,
            marker={"symbol": "square"}, error_y=bars | {"width": 0, "color": style.ORANGE}, hoverinfo="y",
        )
    )  # fmt: skip
    return style.figure(
        traces,
        "Distance to one more treated unit",
        effects.effect_axis(experiment),
        xaxis={"tickvals": np.unique(table[["start", "end"]]), "showgrid": True},
        yaxis={"rangemode": "tozero", "tickformat": effects.tick_format(experiment)},
    )
