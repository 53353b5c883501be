"""Whether the default fit's intervals hold on experiments like real ones."""

import pandas as pd
import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import study
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.plots import effects, style
from doi_model.simulation import coverage
from doi_model.simulation.kinds import KINDS
from doi_model.simulation.runner import Study

_BATCH = "lab-kinds"


def _form() -> Study:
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
    return study.controls(
        _BATCH,
        "Run the study",
        lambda seed: coverage.CoverageStudy(chosen, repetitions, n_units or None, strength, seed=seed),
    )


def _draw(_: Study, table: pd.DataFrame) -> None:
    shown = {name: coverage.coverage_intervals(table, key) for key, name in coverage.EFFECTS.items()}
    figure = effects.forest(
        shown, "Share of 95% intervals that held the truth", colours=list(style.EFFECT_COLOURS.values())
    )
    figure.update_layout(shapes=[style.upright(0.95, label="95%")], xaxis={"tickformat": ".0%"})
    chart(figure, "lab-coverage")
    ui.table(coverage.readable(table), "coverage", table)
    st.caption(ui.plain(coverage.note(table)))


def show() -> None:
    """The form, and the results so far."""
    with st.container(border=True):
        wanted = _form()
    study.results(_BATCH, wanted, _draw)
