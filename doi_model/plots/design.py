"""The design as it fell: a bar for each group or block, with its units by arm."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from doi_model.base.arrays import evenly_spaced
from doi_model.experiment.experiment import Experiment
from doi_model.plots import style

ARM_COLOURS = (style.GREY, style.PINK, style.GREEN, style.SKY, style.RED, style.YELLOW)
_MOST_BARS, _MOST_LABELS = 150, 30


def _bars(experiment: Experiment) -> pd.DataFrame:
    """A row for each: its block, a unit of it, and the treated share of its eligible. Sorted by block and share."""
    design = experiment.assignment()
    blocks = design.mechanism.frame.blocks
    treated = np.where(design.eligible, experiment.treatment.values != design.control, np.nan)
    units = pd.DataFrame({"block": blocks, "unit": np.arange(len(blocks)), "share": treated})
    found = units.groupby(blocks if design.groups is None else design.groups)
    return found.agg({"block": "first", "unit": "first", "share": "mean"}).sort_values(["block", "share"])


def as_drawn(experiment: Experiment) -> tuple[go.Figure, str] | None:
    """The figure and its caption. None where there are neither groups nor blocks."""
    design, arms = experiment.assignment(), experiment._arms
    if design.groups is None and design.blocks is None:
        return None
    frame, every, is_grouped = design.mechanism.frame, _bars(experiment), design.groups is not None
    # Small blocks are shown whole, and large ones by a sample.
    has_many = len(frame.labels) > _MOST_LABELS
    bars = every.head(_MOST_BARS) if has_many else every.iloc[evenly_spaced(len(every), _MOST_BARS)]
    codes = frame.blocks if design.groups is None else design.groups
    starts = bars["block"].diff().ne(0).to_numpy()
    places = pd.Series(np.arange(len(bars)) + starts.cumsum() * is_grouped, bars.index)
    blocks = pd.Series([style.text(frame.labels[each]) for each in bars["block"]], bars.index)
    names = blocks
    if is_grouped:
        known = design.groups_name in experiment.units
        own = experiment.units[design.groups_name].iloc[bars["unit"]] if known else bars.index + 1
        names = pd.Series([style.text(each) for each in own], bars.index)
        names = names + " in " + blocks if frame.within else names
    kinds = [
        (style.text(name), design.eligible & (arms.codes == arm), ARM_COLOURS[arm % len(ARM_COLOURS)])
        for arm, name in enumerate(arms.names)
    ]
    kinds = [*kinds[1:], kinds[0], ("Not eligible", ~design.eligible, style.faint(style.GREY, 0.3))]
    hover = {"customdata": list(names), "hovertemplate": "%{customdata}: %{y}"}
    traces = [
        style.bars(places, np.bincount(codes, members)[bars.index], colour, name, **hover)
        for name, members, colour in kinds
        if members.any()
    ]
    middles = places.groupby(blocks, sort=False).mean().iloc[:: 1 + starts.sum() // _MOST_LABELS]
    axis = {"tickvals": list(middles), "ticktext": list(middles.index), "showticklabels": bool(frame.within)}
    what = "group" if is_grouped else "block"
    title = f"Groups, by {frame.within or 'treated share'}" if is_grouped else frame.within
    figure = style.figure(traces, style.text(title), "Units", 260, barmode="stack", bargap=0.15, xaxis=axis)
    figure.update_layout(legend_traceorder="normal", yaxis_dtick=1 if np.bincount(codes).max() <= 4 else None)
    shown = f" Only {len(bars)} of {len(every):,} are shown." * (len(bars) < len(every))
    return figure, f"Each bar is a {what}.{shown}"
