"""The script behind every page: restores the visitor's run, then shows the page."""

from pathlib import Path

import streamlit as st

from doi_model.case_studies.catalogue import studies
from doi_model.dashboard.runtime import session, visitor, warm_up
from doi_model.dashboard.views import gallery
from doi_model.dashboard.widgets import address, ui

# A named icon would be fetched from Google's servers.
_ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 32 32"><path d="M7 24 16 7l9 17z" fill="none" '
    'stroke="#8C939D" stroke-width="2"/><circle cx="16" cy="7" r="6" fill="#E69F00"/><g fill="#2A86C7">'
    '<circle cx="7" cy="24" r="6"/><circle cx="25" cy="24" r="6"/></g></svg>'
)
_PAGES = {
    "": [("home", "Home", "home")],
    "Analyse": [
        ("data", "Data", "hub"),
        ("fit", "Fit", "play_circle"),
        ("effects", "Effects", "insights"),
        ("clusters", "Clusters", "bubble_chart"),
        ("checks", "Checks", "fact_check"),
        ("sensitivity", "Sensitivity", "tune"),
        ("runs", "Runs", "history"),
    ],
    "Decide": [
        ("target", "Whom to treat", "my_location"),
        ("plan", "Plan", "architecture"),
    ],
    "Understand": [
        ("gallery", "Case studies", "collections_bookmark"),
        ("bogota", "Bogotá", "school"),
        ("insurance", "Insurance", "agriculture"),
        ("stereolithography", "Stereolithography", "deployed_code"),
        ("learn", "Learn", "lightbulb"),
        ("lab", "Simulation lab", "science"),
        ("glossary", "Glossary", "menu_book"),
    ],
}


@st.fragment(run_every=2)
def _compiling_note() -> None:
    if not warm_up.is_compiling():
        st.rerun()
    st.info(
        "Compiling the sampler. This happens once, and takes about a minute. Fits wait for it.",
        icon=":material/hourglass_top:",
    )


st.set_page_config("Degree of Interference", _ICON, "wide", 230)
st.html(Path(__file__).with_name("style.css"))
cases = studies()  # the gallery leads to them, so the sidebar does not
listed = {
    heading: [
        st.Page(
            ui.page(name),
            title=title,
            icon=f":material/{icon}:",
            default=name == "home",
            visibility="hidden" if name in cases else "visible",
        )
        for name, title, icon in pages
    ]
    for heading, pages in _PAGES.items()
}
listed[""] += [gallery.page_of(study) for name, study in cases.items() if not ui.page(name).is_file()]
current = st.navigation(listed, expanded=True)
visitor.wait_for_token()
if "arrived" not in st.session_state:
    st.session_state["arrived"] = True
    if (wanted := st.query_params.get("run")) and wanted != session.workspace().run_id:
        with ui.messages():
            session.open_run(wanted)
address.show_run(session.workspace().run_id)
if warm_up.is_compiling():
    with st.sidebar:
        _compiling_note()
session.mark_synthetic(False)
with ui.messages():
    current.run()
