"""The network, coloured by a category or a number."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from doi_model.base.arrays import Array
from doi_model.base.wording import rounded
from doi_model.experiment.experiment import Experiment
from doi_model.families import FAMILIES
from doi_model.plots import style
from doi_model.population.network.layout import Picture

_HIDDEN = {"visible": False}


def treatment_labels(experiment: Experiment) -> pd.Series:
    treatment = experiment.treatment
    if treatment.is_continuous:
        return pd.Series(treatment.values, name=experiment.treatment_name)
    names = ["untreated", "treated"] if treatment.levels == ("0", "1") else list(treatment.levels)
    return pd.Series(
        pd.Categorical.from_codes(treatment.values.astype(int), names), name=experiment.treatment_name
    )


def outcome_values(experiment: Experiment) -> pd.Series:
    if not (names := FAMILIES[experiment.family].words.categories):
        return pd.Series(experiment.y, name=experiment.outcome_label)
    return pd.Series(pd.Categorical.from_codes(np.nan_to_num(experiment.y, nan=-1).astype(int), names))


def cluster_name(place: int, members: Sequence[str]) -> str:
    who = members[place].removeprefix("those whose ") if place < len(members) else ""
    return f"Cluster {place + 1}" + f": {who}" * bool(who)


def cluster_labels(clusters: pd.Series, members: Sequence[str] = ()) -> pd.Series:
    """From cluster numbers that start at 1, and who is in each."""
    codes = clusters.fillna(0).to_numpy(dtype=int) - 1
    names = [cluster_name(code, members) for code in range(codes.max() + 1)]
    return pd.Series(pd.Categorical.from_codes(codes, names), name="cluster")


def outcome_words(y: float) -> str:
    return "no outcome" if np.isnan(y) else f"outcome {rounded(y)}"


def hover_texts(experiment: Experiment, rows: Array, clusters: pd.DataFrame | None = None) -> Array:
    treatment, degree = treatment_labels(experiment).iloc[rows], experiment.network.degree[rows]
    facts = zip(experiment.shown_ids[rows], treatment, experiment.y[rows], degree, strict=True)
    texts = [
        f"<b>{style.text(unit)}</b>: {style.text(own)}<br>{outcome_words(y)}, {size:.0f} neighbours"
        for unit, own, y, size in facts
    ]
    if clusters is not None:
        found = clusters.iloc[rows].itertuples(index=False)
        texts = [
            text
            if pd.isna(each.cluster)
            else f"{text}<br>cluster {each.cluster} ({each.certainty:.0%}), spillover {rounded(each.spillover, 3)}"
            for text, each in zip(texts, found, strict=True)
        ]
    return np.array(texts, dtype=object)


def tie_lines(points: Array, ties: Array, opacity: float, width: float = 0.6) -> list[dict[str, Any]]:
    """For a layout's shapes. One path is far quicker to draw than a trace with a gap after each tie."""
    path = "".join(
        "M{:.2f},{:.2f}L{:.2f},{:.2f}".format(*ends) for ends in points[ties].reshape(-1, 4).tolist()
    )
    line = {"color": style.faint(style.GREY, opacity), "width": width}
    return [{"type": "path", "path": path, "layer": "below", "line": line}] if path else []


def bare(traces: list[dict[str, Any]], height: int, **layout: Any) -> go.Figure:
    return style.figure(
        traces,
        height=height,
        xaxis=_HIDDEN,
        yaxis=_HIDDEN | {"scaleanchor": "x"},
        hovermode="closest",
        dragmode="pan",
        hoverlabel={"bgcolor": "#31333F", "bordercolor": style.GREY, "font": {"color": "white"}},
        **layout,
    )


def network(
    picture: Picture,
    values: pd.Series,
    hover: Array | None = None,
    height: int = 520,
    colours: tuple[str, ...] = style.PALETTE,
    point_size: float = 1,
) -> go.Figure:
    """`values` has a row for each of the experiment's units. A point's custom data is its row."""
    shown, size = (
        values.iloc[picture.rows],
        float(np.clip(0.36 * point_size * height / len(picture.rows) ** 0.5, 4, 16)),
    )

    def nodes(chosen: Array, colour: Any, name: str = "", **marker: Any) -> dict[str, Any]:
        hovering = (
            {"hoverinfo": "skip"}
            if hover is None
            else {
                "hoverinfo": "text",
                "hovertext": hover[chosen],
                "customdata": picture.rows[chosen].tolist(),
            }
        )
        x, y = picture.points[chosen].astype(np.float32).T.copy()
        return style.dots(x, y, colour, name, size, marker=marker, **hovering)

    traces = []
    missing = shown.isna().to_numpy()
    if isinstance(shown.dtype, pd.CategoricalDtype):
        codes = shown.cat.codes.to_numpy()
        traces += [
            nodes(codes == code, colour, style.text(name))
            for code, (name, colour) in enumerate(zip(shown.cat.categories, colours, strict=False))
        ]
        traces += [nodes(codes >= len(colours), style.GREY, "the rest")] * (
            len(shown.cat.categories) > len(colours)
        )
    else:
        numbers = shown.to_numpy(dtype=float)[~missing]
        bar = {
            "title": {"text": style.text(values.name), "side": "right"},
            "thickness": 12,
            "outlinewidth": 0,
            "len": 0.8,
        }
        traces.append(nodes(~missing, numbers.astype(np.float32), colorscale=style.RISING, colorbar=bar))
    traces += [nodes(missing, style.GREY, "no outcome", symbol="circle-open")] * bool(missing.any())
    # SVG is quicker to start, and WebGL to draw many points.
    kind = "scattergl" if len(picture.rows) > 800 else "scatter"
    return bare(
        [trace | {"type": kind} for trace in traces],
        height,
        shapes=tie_lines(picture.points, picture.ties, 0.35 if len(picture.ties) > 1500 else 0.6),
        uirevision=f"{len(picture.rows)} {picture.points.sum()}",  # the zoom lasts as long as the layout
    )
