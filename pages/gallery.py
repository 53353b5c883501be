import streamlit as st

from doi_model.dashboard.views import gallery

st.title("Case studies")
st.markdown(
    "Published experiments: what each concluded, what a plain regression says, and what the model adds."
)
gallery.cards()
st.caption(
    "The pictures are sketches: :blue[●] treated, :green[●] within reach of spillover, :gray[●] out of its reach, "
    "○ not eligible."
)
