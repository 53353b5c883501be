"""What each way of choosing achieves as the budget grows."""

import pandas as pd
import plotly.graph_objects as go

from doi_model.experiment.experiment import Experiment
from doi_model.plots import effects, style
from doi_model.targeting.choice import AT_RANDOM, CHEAPEST, CHOSEN, RULES

_RULE_COLOURS = dict(
    zip((*RULES, CHEAPEST), (style.BLUE, style.GREEN, style.ORANGE, style.GREY), strict=True)
)


def gain_by_budget(curve: pd.DataFrame, experiment: Experiment, budget: float, axis: str) -> go.Figure:
    """`curve` is that of a `Choice`, and `budget` the one that it was made for."""
    rules = dict(list(curve.groupby("strategy", sort=False)))
    chosen, random = rules.pop(CHOSEN), rules.pop(AT_RANDOM)
    traces = [
        style.band(chosen["budget"], chosen["lower"], chosen["upper"], style.PINK),
        style.line(chosen["budget"], chosen["mean"], style.PINK, CHOSEN, width=3.5),
        *(
            style.line(rows["budget"], rows["mean"], _RULE_COLOURS[name], name, width=1.5)
            for name, rows in rules.items()
        ),
        style.line(random["budget"], random["mean"], style.GREY, AT_RANDOM, "dash"),
    ]
    return style.figure(
        traces,
        axis,
        effects.effect_axis(experiment),
        420,
        shapes=[style.upright(min(budget, curve["budget"].max()), dash="dot")],
        yaxis={"tickformat": effects.tick_format(experiment)},
        hovermode="x",
    ).update_layout(legend_itemsizing="trace")
