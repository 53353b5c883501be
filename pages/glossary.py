import streamlit as st

from doi_model.dashboard.lesson.glossary import TERMS
from doi_model.dashboard.widgets import ui

st.title("Glossary")
for (word, meaning), place in ui.grid(TERMS.items(), 2):
    place.subheader(word, anchor=ui.anchor_of(word))
    place.markdown(meaning)
