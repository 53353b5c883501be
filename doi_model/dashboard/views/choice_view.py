"""The chosen on the graph, what they gain, and why each was chosen."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from doi_model.base import wording
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import graph_view, hand_over, ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.exports.formats import to_csv
from doi_model.fitting import Fit
from doi_model.plots import graph, style, targeting
from doi_model.posterior.posterior import inside
from doi_model.targeting import advice
from doi_model.targeting.choice import Choice


def _on_the_graph(fit: Fit, choice: Choice) -> go.Figure:
    experiment, drawn = fit.experiment, graph_view.picture_of(fit.experiment)
    chosen = np.isin(np.arange(experiment.n_units), experiment.rows(choice.ids))
    labels = pd.Series(pd.Categorical.from_codes(chosen.astype(int), ["not chosen", "chosen"]))
    hover = session.once(experiment, "hover", lambda: graph.hover_texts(experiment, drawn.rows))
    figure = graph.network(drawn, labels, hover, 420, (style.faint(style.GREY, 0.55), style.PINK))
    return figure.update_traces(marker_size=figure.data[0].marker.size * 1.5, selector={"name": "chosen"})


def summary(fit: Fit, choice: Choice, wanted: dict[str, Any]) -> None:
    """What was asked and spent, and the list as a file. `wanted` holds the arguments that made the choice."""
    budget, eligible = wording.rounded(choice.budget, 7), wanted["eligible"]
    if isinstance(eligible, dict):
        eligible = " and ".join(f"{name} is {' or '.join(values)}" for name, values in eligible.items())
    spent = (
        f"**{wording.counted(len(choice.ids), 'unit')}** for **{wording.rounded(choice.spent, 7)}** of a budget of "
        f"{budget}, at the costs in {ui.plain(repr(wanted['cost']))}"
        if choice.is_priced
        else f"**{wording.counted(len(choice.ids), 'unit')}** of at most {budget}"
    )
    left, right = st.columns([3, 1], vertical_alignment="center")
    left.markdown(f"The list has {spent}" + f". Eligible: {ui.plain(eligible)}" * bool(eligible) + ".")
    with right, st.container(horizontal_alignment="right", gap=None):
        hand_over.button(
            "Download the list",
            lambda: to_csv(
                session.once(choice, "table", choice.table), fit.experiment.synthetic, session.shown_outcome()
            ),
            f"whom_to_treat_budget_{choice.budget:.15g}.csv",
            "whom_to_treat",
            type="primary",
        )


def _measure(fit: Fit) -> str:
    words, name = inside(fit).family.words, f"'{fit.experiment.outcome_label}'"
    return ui.plain(
        f"{words.unit.strip()} of {words.subject.format(name)}" if words.unit else f"the units of {name}"
    )


def pictures(fit: Fit, choice: Choice, axis: str) -> None:
    """`axis` names the budget's measure."""
    left, right = st.columns(2, gap="large")
    with left:
        st.subheader("The chosen", anchor=False)
        chart(session.once(choice, "graph", lambda: _on_the_graph(fit, choice)), "chosen-units")
        st.caption(graph_view.picture_of(fit.experiment).note)
    if not choice.spent:  # the chosen cost nothing, so there is no budget to vary
        return
    with right:
        st.subheader("What the budget buys", anchor=False)
        figure = session.once(
            choice,
            "curve",
            lambda: targeting.gain_by_budget(choice.curve(), fit.experiment, choice.budget, axis),
        )
        chart(figure, "gain-by-budget")
        st.caption("Averaged over all units, against treating nobody. The band is a 95% interval.")


def reasons(fit: Fit, choice: Choice) -> None:
    """The list, with what each unit adds."""
    st.subheader("Who, and why", anchor=False)
    table, words = session.once(choice, "table", choice.table), inside(fit).family.words
    effects = words.factor * table[["own_effect", "passed_on"]]
    effects = effects.round(max(0, 2 - int(np.floor(np.log10(effects.abs().to_numpy().max() or 1)))))
    names = fit.experiment.shown_ids[fit.experiment.rows(choice.ids)]
    shown = {
        "Rank": table["rank"],
        "Unit": names.astype(str),
        "Own effect": effects["own_effect"],
        "Passed on": effects["passed_on"],
        "Neighbours": table["reaches"],
    } | ({"Cost": table["cost"]} if choice.is_priced else {})
    st.dataframe({title: list(cells) for title, cells in shown.items()}, hide_index=True)
    st.caption(
        "What treating the unit adds to its own outcome, and to all the others' together, when the rest of the "
        f"list is treated too. Effects are in {_measure(fit)}."
    )


def rivals(fit: Fit, choice: Choice) -> None:
    """The rules of thumb, on the same budget."""
    st.subheader("Beside rules of thumb", anchor=False)
    table = session.once(choice, "compare", choice.compare)
    gains = [advice.figure(fit, *row) for row in table[["mean", "lower", "upper"]].to_numpy()]
    ui.table(
        {"Strategy": table.index, "Units": table["units"], "Against chance (95% interval)": gains},
        f"strategies_budget_{choice.budget:.15g}",
        table,
        typed_key="rules-of-thumb",
    )
    st.caption(
        "Each spends the same budget on the eligible, and is set against spending it at random: the change for the "
        f"average unit, in {_measure(fit)}. {'Higher' if choice.more_is_better else 'Lower'} is better. "
        "The rules of thumb rank units once. A rule that ranks them all alike is left out."
    )
