"""Whether the default fit's intervals hold on experiments like real ones."""

from typing import Any

import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.views.lab.studies import start
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.plots import effects, style
from doi_model.simulation import coverage
from doi_model.simulation.kinds import KINDS

_BATCH = "lab-kinds"


def _form() -> None:
    left, right = st.columns(2, gap="large")
    with left:
        chosen = session.kept(
            st.multiselect,
            "Kinds of experiment",
            "lab-kinds-chosen",
            options=list(KINDS),
            default=["plain", "villages", "visits"],
            format_func=lambda key: KINDS[key].title,
        )
        for key in chosen[:6]:
            st.caption(f"**{KINDS[key].title}.** {ui.plain(KINDS[key].description)}")
    with right:
        repetitions = session.kept(
            st.select_slider,
            "Data sets of each kind",
            "lab-kinds-repetitions",
            options=[5, 10, 20, 50, 100, 200, 500],
            value=20,
        )
        n_units = session.kept(
            st.selectbox,
            "Units",
            "lab-kinds-units",
            options=[0, 100, 300, 500, 2000, 3000],
            format_func=lambda size: f"{size:,}" if size else "The kind's own (1,000 for most)",
        )
        strength = session.kept(
            st.select_slider,
            "Strength of the effects",
            "lab-kinds-strength",
            options=[0, 0.25, 0.5, 1, 2, 4],
            value=1,
            help="Multiplies the direct effect and the spillover. At 0 the treatment does nothing.",
        )
    if st.button(
        "Run the study",
        type="primary",
        icon=":material/play_arrow:",
        help="A stopped study resumes where it was.",
    ):
        start(_BATCH, coverage.CoverageStudy(chosen, repetitions, n_units or None, strength), coverage.stream)


def _draw(results: list[Any]) -> None:
    table = coverage.performance(results)
    shown = {name: coverage.coverage_intervals(table, key) for key, name in coverage.EFFECTS.items()}
    figure = effects.forest(
        shown, "Share of 95% intervals that held the truth", colours=list(style.EFFECT_COLOURS.values())
    )
    figure.update_layout(shapes=[style.upright(0.95, label="95%")], xaxis={"tickformat": ".0%"})
    chart(figure, "lab-coverage")
    ui.table(coverage.readable(table), "coverage", table)
    st.caption(ui.plain(coverage.note(table)) + " The chart's bars are 95% intervals for the coverage.")


def show() -> None:
    """The form, and the results so far."""
    with st.container(border=True):
        _form()
    if batch := session.workspace().batches.get(_BATCH):
        ui.follow(batch, _BATCH, "fits", _draw)
