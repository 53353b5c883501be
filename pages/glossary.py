import streamlit as st

from doi_model.dashboard import ui
from doi_model.dashboard.glossary import TERMS

st.title("Glossary")
for (word, meaning), place in ui.grid(TERMS.items(), 2):
    place.subheader(word, anchor=ui.anchor_of(word))
    place.markdown(meaning)
