import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.views.lab import paper, real
from doi_model.dashboard.widgets import ui

STUDIES = {"The paper's scenarios": paper.show, "Experiments like real ones": real.show}

st.title("Simulation lab")
st.markdown(
    "Generate many **synthetic** experiments whose true effects are known, and see how close the answers get: "
    "in the paper's scenarios, on its networks or yours, or with villages, counts and other features of real trials."
)
session.mark_synthetic(True)
STUDIES[ui.choice("Study", "lab-study", list(STUDIES))]()
