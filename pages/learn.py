import streamlit as st

from doi_model.dashboard.lesson.steps import STEPS
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import scroll, ui

NUMBERS = list(range(1, len(STEPS) + 1))

if "lesson-step" not in st.session_state and st.query_params.get("step") in [
    str(number) for number in NUMBERS
]:
    session.set_widget("lesson-step", int(st.query_params["step"]))
st.title("Learn")
session.mark_synthetic(True)
number = ui.choice(
    "Step", "lesson-step", NUMBERS, format_func=lambda number: f"{number} · {STEPS[number - 1].title}"
)
st.query_params["step"] = str(number)
scroll.to_top_for(f"step {number}")
step = STEPS[number - 1]

if st.session_state.get("lesson-shown") != number:
    st.session_state.update({"lesson-shown": number, "lesson-playing": False})

st.html('<style>[class*="st-key-idea"] :is(p, li) { font-size: 1.15rem; }</style>')
for place, part in enumerate(step.parts):
    st.container(key=f"idea-{place}").markdown(part.idea)
    with st.container(border=True):
        ui.section(part.draw)()
with st.expander(f"**{step.question}** Show the answer", icon=":material/help:", key=f"answer-{number}"):
    st.markdown(step.answer)

with st.container(horizontal=True, vertical_alignment="center"):
    st.button("Back", on_click=session.set_widget, args=("lesson-step", number - 1), disabled=number == 1)
    if number < len(STEPS):
        st.button("Next", type="primary", on_click=session.set_widget, args=("lesson-step", number + 1))
    else:
        ui.link("data", "Try it on data")
    st.caption(":orange-badge[synthetic data] This page's address opens this step.")
