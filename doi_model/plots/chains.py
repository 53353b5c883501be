"""Traces, rank plots and autocorrelation."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
from arviz_stats.base import array_stats
from scipy import stats

from doi_model.base.arrays import Array, evenly_spaced
from doi_model.inference.diagnostics import TRACES
from doi_model.inference.run import Run
from doi_model.plots import style

_POINTS = 200
_SETTLING = 0.05


def _chain_line(chain: int, x: Array, y: Array, named: bool = True, **more: Any) -> dict[str, Any]:
    return style.line(
        x, y, style.PALETTE[chain % len(style.PALETTE)], f"chain {chain + 1}" * named, width=1.2, **more
    )


def traces(run: Run) -> go.Figure:
    """All five traces in one figure, thinned, on an axis as long as the run will be."""
    shown = evenly_spaced(run.done, max(_POINTS * run.done // run.settings.length, 2))
    lines, shapes, layout = [], [], dict[str, Any]()
    for row, (key, name) in enumerate(TRACES.items()):
        values, axis = run.traces[key][:8, shown].astype(np.float32), f"y{row + 1}" if row else "y"
        lines += [
            _chain_line(chain, shown + 1, each, row == 0, yaxis=axis, hoverinfo="y")
            for chain, each in enumerate(values)
        ]
        settled = values[:, int(_SETTLING * len(shown)) + 1 :] if len(shown) > 2 else values
        margin = 0.15 * float(np.ptp(settled)) or 0.5
        top = 1 - row / len(TRACES)
        layout[axis.replace("y", "yaxis")] = {
            "domain": [max(top - 0.17, 0), top],
            "title": {"text": name.replace("Number of c", "C"), "font": {"size": 12}},
            "range": [float(settled.min()) - margin, float(settled.max()) + margin],
            "nticks": 4,
            "zeroline": False,
        }
    if run.settings.warmup:
        shapes.append(style.shade(0, run.settings.warmup, "warm-up"))
    across = {"range": [0, run.settings.length], "anchor": f"y{len(TRACES)}"}
    return style.figure(
        lines, "Draw", height=560, xaxis=across, shapes=shapes, uirevision=run.settings.length, **layout
    )


def ranks(draws: Array) -> go.Figure:
    """Each chain's share of each twentieth of the pooled draws: level lines if the chains agree."""
    jitter = np.random.default_rng(0).random(draws.size)  # breaks ties in a count
    pooled = stats.rankdata(stats.rankdata(draws, "dense") + jitter).reshape(draws.shape) / (draws.size + 1)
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
    lines = [
        _chain_line(chain, lags, array_stats.autocorr(each.astype(float))[lags]) for chain, each in varying
    ]
    return style.figure(lines, "Lag, in draws", "Autocorrelation", 260)
