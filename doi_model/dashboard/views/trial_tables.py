"""What a trial's report is expected to have: its design, its balance and its attrition."""

import pandas as pd
import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.experiment.attrition import attrition_sentences, attrition_table
from doi_model.experiment.balance import balance_sentence, balance_table
from doi_model.experiment.experiment import Experiment
from doi_model.exports.design_words import design_sentence
from doi_model.plots import design


def _part(name: str, title: str, table: pd.DataFrame, sentences: list[str]) -> None:
    st.markdown(f"**{title}**")
    st.caption(ui.plain(" ".join(sentences)))
    if not table.empty:
        ui.table(table, name, scroll=len(table) > 20)


@ui.section
def show(experiment: Experiment) -> None:
    st.markdown("**Design: how was it randomised?**")
    figure, caption = session.once(experiment, "design", lambda: design.as_drawn(experiment)) or (None, "")
    st.caption(ui.plain(f"{design_sentence(experiment)} {caption}"))
    if figure is not None:
        chart(figure, "design")
    balance = session.once(
        experiment, "balance", lambda: (balance_table(experiment), [balance_sentence(experiment)])
    )
    _part("balance", "Balance: were the arms alike before treatment?", *balance)
    lost = session.once(
        experiment, "attrition", lambda: (attrition_table(experiment), attrition_sentences(experiment))
    )
    _part("attrition", "Attrition: whose outcome is missing?", *lost)
