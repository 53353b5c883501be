"""A card for each case study."""

from functools import partial

import streamlit as st
from streamlit.navigation.page import StreamlitPage

from doi_model.case_studies.catalogue import studies
from doi_model.case_studies.study import Study
from doi_model.dashboard.views import case_study
from doi_model.dashboard.widgets import ui

# The link covers its whole card.
_STYLE = """<style>[class*="st-key-study-card-"] {
    position: relative;
    &:hover, &:focus-within { border-color: #2A86C7; box-shadow: 0 2px 12px #2A86C733; }
    :has(a) { position: static; }
    a { padding: 0; background: none !important; }
    a p { font-size: 1.1rem; }
    a::after { content: ""; position: absolute; inset: 0; z-index: 1; }
}</style>"""


def page_of(study: Study) -> StreamlitPage:
    """A study needs no file in `pages/`, but may have one."""
    file = ui.page(study.name)
    source = file if file.is_file() else partial(case_study.page, study.name)
    return st.Page(source, title=study.title, url_path=study.name, visibility="hidden")


def cards() -> None:
    st.html(_STYLE)
    for study, place in ui.grid(studies().values()):
        with place.container(border=True, height="stretch", gap="xsmall", key=f"study-card-{study.name}"):
            st.image(study.sketch(), width="stretch")
            st.page_link(page_of(study), label=f":primary[**{study.title}**]")
            st.markdown(study.question)
            st.markdown(
                ":orange-badge[synthetic] " * (not study.files)
                + " ".join(f":gray-badge[{each}]" for each in study.topics)
            )
