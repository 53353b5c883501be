"""Each cluster's spillover against the treated share, in the colours that the graph gives them."""

import plotly.graph_objects as go

from doi_model.plots import effects, graph, style
from doi_model.posterior.posterior import Posterior, inside


def cluster_curves(fit: Posterior) -> go.Figure:
    found, traces = inside(fit).clusters, []
    for cluster, colour in zip(range(len(found.sizes)), style.PALETTE, strict=False):
        curve = found.curve(cluster)
        table, name = curve.table(), style.text(graph.cluster_name(cluster, found.members))
        traces += [
            style.band(curve.x, table["lower"], table["upper"], colour),
            style.line(curve.x, table["mean"], colour, name),
        ]
    return style.figure(
        traces,
        effects.SHARE_AXIS,
        effects.effect_axis(fit.experiment),
        340,
        xaxis={"tickformat": ".0%", "range": [0, 1]},
        yaxis={"tickformat": effects.tick_format(fit.experiment)},
        hovermode="x",
    )
