import streamlit as st

from doi_model.case_studies import insurance, sources
from doi_model.dashboard.views import case_study
from doi_model.dashboard.views.effects import headline
from doi_model.dashboard.widgets import graph_view, ui

st.title("Weather insurance among friends")
st.markdown(
    "Rice farmers in China were offered a new weather insurance, and some were invited at random to an "
    "intensive meeting about it. **Did the meeting make them buy, and did it reach those who call them a "
    "friend?** Each household named up to five friends, so the ties have a direction. The data are those "
    "of Cai, de Janvry and Sadoulet (2015)."
)
found = case_study.files([sources.INSURANCE_SURVEY, sources.INSURANCE_FRIENDS])
experiment = case_study.built(insurance.insurance, *found) if found else case_study.built(insurance.twin)
ui.data_label(experiment)

if fit := case_study.fit_on_click(experiment, insurance.PLAN):
    headline.cards(fit)
    case_study.hand_over()
    if not experiment.synthetic:
        st.markdown(
            "For comparison, least squares with village, degree and round as controls gives a direct "
            "effect of 15.2 points (SE 2.0) and no clear spillover. The study's own spillover estimate is "
            "for a subgroup of second-round households; this page averages over all of them, and does not "
            "try to reproduce it."
        )

st.subheader("The data", anchor=False)
graph_view.overview(experiment)
