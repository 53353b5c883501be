"""The two tables that a trial's report is expected to have."""

import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.experiment.attrition import attrition_sentences, attrition_table
from doi_model.experiment.balance import balance_sentence, balance_table
from doi_model.experiment.experiment import Experiment


@ui.section
def show(experiment: Experiment) -> None:
    for name, title, table_of, sentences_of in (
        (
            "balance",
            "Balance: were the arms alike before treatment?",
            balance_table,
            lambda each: [balance_sentence(each)],
        ),
        ("attrition", "Attrition: whose outcome is missing?", attrition_table, attrition_sentences),
    ):
        st.markdown(f"**{title}**")
        table, sentences = session.once(
            experiment, name, lambda: (table_of(experiment), sentences_of(experiment))
        )  # noqa: B023
        st.caption(ui.plain(" ".join(sentences)))
        if not table.empty:
            ui.table(table, name, scroll=len(table) > 20)
