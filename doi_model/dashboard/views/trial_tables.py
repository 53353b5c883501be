"""The two tables that a trial's report is expected to have."""

import pandas as pd
import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.experiment.attrition import attrition_sentences, attrition_table
from doi_model.experiment.balance import balance_sentence, balance_table
from doi_model.experiment.experiment import Experiment


def _part(name: str, title: str, table: pd.DataFrame, sentences: list[str]) -> None:
    st.markdown(f"**{title}**")
    st.caption(ui.plain(" ".join(sentences)))
    if not table.empty:
        ui.table(table, name, scroll=len(table) > 20)


@ui.section
def show(experiment: Experiment) -> None:
    balance = session.once(
        experiment, "balance", lambda: (balance_table(experiment), [balance_sentence(experiment)])
    )
    _part("balance", "Balance: were the arms alike before treatment?", *balance)
    lost = session.once(
        experiment, "attrition", lambda: (attrition_table(experiment), attrition_sentences(experiment))
    )
    _part("attrition", "Attrition: whose outcome is missing?", *lost)
