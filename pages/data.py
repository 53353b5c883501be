import streamlit as st

from doi_model.case_studies import bogota
from doi_model.dashboard.forms import generate_form, upload_form
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import case_study, gates, outcomes, trial_tables
from doi_model.dashboard.views.effects import regression
from doi_model.dashboard.widgets import graph_view, ui
from doi_model.simulation.samples import SAMPLES, sample

st.title("Data")
with ui.messages():
    generate_form.open_from_address()
if st.query_params.pop("source", None) == "upload":
    session.set_widget("data-source", "Upload")
sources = ["Samples", "Generate", "Bogotá study", "Upload"] + ["In use"] * bool(
    session.workspace().experiment
)
source = ui.choice("Source", "data-source", sources)

with st.container(border=source not in ("Samples", "In use")), ui.messages():
    if source == "Samples":
        for (name, about), place in ui.grid(SAMPLES.items(), 4, border=True):
            place.markdown(f"**{about.title}** :orange-badge[synthetic]  \n{about.story}")
            if place.button("Open", key=f"sample-{name}"):
                session.use(sample(name))
    elif source == "Generate":
        generate_form.form()
    elif source == "Bogotá study":
        st.markdown(
            "Cash transfers to students in Bogotá, and whether they reach siblings (Barrera-Osorio and "
            "colleagues, 2011)."
        )
        study = case_study.bogota_experiment()
        if st.button("Open the synthetic twin" if study.synthetic else "Open the study", type="primary"):
            session.use(study, bogota.PLAN)
    elif source == "Upload":
        upload_form.form()

if experiment := session.workspace().experiment:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.subheader("The data in use", anchor=False)
        ui.link("fit", "Next: fit the model")
    ui.data_label(experiment)
    if gates.fitted_job():
        outcomes.choose()
    graph_view.overview(experiment)
    regression.before_the_model(experiment, session.workspace().plan)
    trial_tables.show(experiment)
