"""Traces, rank plots and autocorrelation."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from doi_model.base import wording
from doi_model.base.arrays import Array, evenly_spaced
from doi_model.inference.diagnostics import TRACES
from doi_model.inference.run import Run
from doi_model.plots import style
from doi_model.posterior.provisional import running_estimates
from doi_model.stats.chains import autocovariance

_POINTS = 200
_SETTLING = 0.05
_SHORT_NAMES = {"n_clusters": "Clusters", "log_likelihood": "Log-lik."}


def _chain_line(chain: int, x: Array, y: Array, named: bool = True, **more: Any) -> dict[str, Any]:
    return style.line(
        x, y, style.PALETTE[chain % len(style.PALETTE)], f"chain {chain + 1}" * named, width=1.2, **more
    )


def trace_names(run: Run) -> dict[str, str]:
    """The name of each quantity that this run traces, by its key."""
    return run.model.shown_traces | {key: TRACES[key] for key in ("alpha", "n_clusters", "log_likelihood")}


def traces(run: Run, height: int = 560) -> go.Figure:
    """All the traces in one figure, thinned, on an axis as long as the run will be."""
    shown = evenly_spaced(run.done, max(_POINTS * run.done // run.settings.length, 2))
    lines, shapes, layout = [], [], dict[str, Any]()
    names = trace_names(run)
    for row, (key, name) in enumerate(names.items()):
        values, axis = run.traces[key][:8, shown].astype(np.float32), f"y{row + 1}" if row else "y"
        lines += [
            _chain_line(chain, shown + 1, each, False, yaxis=axis, hoverinfo="y")
            for chain, each in enumerate(values)
        ]
        settled = values[:, int(_SETTLING * len(shown)) + 1 :] if len(shown) > 2 else values
        margin = 0.15 * float(np.ptp(settled)) or 0.5
        top = 1 - row / len(names)
        layout[axis.replace("y", "yaxis")] = {
            "domain": [max(top - 0.85 / len(names), 0), top],
            "title": {"text": _SHORT_NAMES.get(key, name), "font": {"size": 12}},
            "range": [float(settled.min()) - margin, float(settled.max()) + margin],
            "nticks": 4,
            "zeroline": False,
        }
    if warmup := run.settings.warmup:
        shapes.append(style.shade(0, warmup))
        layout["annotations"] = [style.heading("warm-up", warmup / 2, 1, xref="x")]
    across = {"range": [0, run.settings.length], "anchor": f"y{len(names)}"}
    return style.figure(
        lines, "Draw", height=height, xaxis=across, shapes=shapes, uirevision=run.settings.length, **layout
    )


def settling(run: Run, height: int = 440) -> go.Figure:
    """Each traced effect's mean and 95% interval as the draws add up, under its latest value."""
    names, truth = run.model.shown_traces, run.model.experiment.truth
    lines, titles, layout = [], [], dict[str, Any]()
    for row, (key, name) in enumerate(names.items()):
        table, colour, axis = (
            running_estimates(run, key),
            style.EFFECT_COLOURS[name],
            f"y{row + 1}" if row else "y",
        )
        drawn = [
            style.band(table.index, table["lower"], table["upper"], colour),
            style.line(table.index, table["mean"], colour, hoverinfo="y"),
        ]
        ends = table.iloc[len(table) // 4 :].to_numpy().ravel()
        if truth and (known := truth._of(key)) is not None:
            drawn.append(style.line([0, run.settings.length], [known] * 2, style.RED, dash="dash", width=1.5))
            ends = np.append(ends, known)
        lines += [each | {"yaxis": axis} for each in drawn]
        top, margin = 1 - 1.06 * row / len(names), 0.3 * float(np.ptp(ends)) or 0.5
        layout[axis.replace("y", "yaxis")] = {
            "domain": [max(top - 0.88 / len(names), 0) if row < len(names) - 1 else 0, top],
            "range": [ends.min() - margin, ends.max() + margin],
            "nticks": 5,
        }
        titles.append(style.heading(f"<b>{name}</b> {wording.estimate(*table.iloc[-1])}", 0.5, top))
    return style.figure(
        lines,
        "Draw",
        height=height,
        xaxis={"range": [0, run.settings.length], "anchor": axis},
        shapes=[style.shade(0, run.settings.warmup)] * bool(run.settings.warmup),
        annotations=titles,
        **layout,
    )


def ranks(draws: Array) -> go.Figure:
    """Each chain's share of each twentieth of the pooled draws: level lines if the chains agree."""
    jitter = np.random.default_rng(0).random(draws.size)  # breaks ties in a count
    pooled = pd.Series(pd.Series(draws.ravel()).rank(method="dense") + jitter).rank().to_numpy().reshape(
        draws.shape
    ) / (draws.size + 1)
    middles = (np.arange(20) + 0.5) / 20
    lines = [
        _chain_line(chain, middles, np.histogram(each, 20, (0, 1))[0] / len(each))
        for chain, each in enumerate(pooled[:8])
    ]
    return style.figure(
        lines,
        "Rank among all chains' draws",
        "Share of the chain's draws",
        260,
        xaxis={"tickformat": ".0%"},
        yaxis={"rangemode": "tozero", "tickformat": ".0%"},
    )


def autocorrelation(draws: Array) -> go.Figure:
    varying = [(chain, each) for chain, each in enumerate(draws[:8]) if np.ptp(each) > 0]
    lags = np.arange(min(50, draws.shape[1]))
    lines = [_chain_line(chain, lags, autocovariance(each)[lags] / each.var()) for chain, each in varying]
    return style.figure(lines, "Lag, in draws", "Autocorrelation", 260)
