"""The script behind every page: restores the visitor's run, then shows the page."""

import streamlit as st

from doi_model.dashboard import session, ui, warm_up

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
    "Case studies": [
        ("bogota", "Bogotá", "school"),
        ("insurance", "Insurance", "agriculture"),
        ("stereolithography", "Stereolithography", "deployed_code"),
    ],
    "Understand": [
        ("learn", "Learn", "lightbulb"),
        ("lab", "Simulation lab", "science"),
        ("glossary", "Glossary", "menu_book"),
    ],
}


def _put_run_in_address() -> None:
    run_id = session.workspace().run_id
    if run_id and st.query_params.get("run") != run_id:
        st.query_params["run"] = run_id
    elif not run_id and "run" in st.query_params:
        del st.query_params["run"]


@st.fragment(run_every=2)
def _compiling_note() -> None:
    if not warm_up.is_compiling():
        st.rerun()
    st.info(
        "Compiling the sampler. This happens once, and takes about a minute. Fits wait for it.",
        icon=":material/hourglass_top:",
    )


st.set_page_config("Degree of Interference", ":material/hub:", "wide", 230)
st.html(
    "<style>.stMainBlockContainer { max-width: 78rem; padding-top: 3.5rem; } .katex-display { overflow-x: "
    "auto; }</style>"
)
current = st.navigation(
    {
        heading: [
            st.Page(ui.page(name), title=title, icon=f":material/{icon}:", default=name == "home")
            for name, title, icon in pages
        ]
        for heading, pages in _PAGES.items()
    },
    expanded=True,
)
if "arrived" not in st.session_state:
    st.session_state["arrived"] = True
    if (wanted := st.query_params.get("run")) and wanted != session.workspace().run_id:
        with ui.messages():
            session.open_run(wanted)
_put_run_in_address()
if warm_up.is_compiling():
    with st.sidebar:
        _compiling_note()
with ui.messages():
    current.run()
