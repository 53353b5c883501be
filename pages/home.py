import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import case_study, gates
from doi_model.dashboard.widgets import graph_view, ui
from doi_model.simulation.samples import EXAMPLE, sample

st.title("Degree of Interference")
words, picture = st.columns([2, 3], gap="large", vertical_alignment="center")
with words:
    st.markdown(
        "In many experiments units affect each other: treat a child, and a sibling changes too.\n"
        "\n"
        "This tool estimates the **direct effect** of a treatment and its **spillover**, and finds kinds "
        "of unit that receive spillover differently.\n"
        "\n"
        "It then shows how far to trust the answer, what treating another share would do, and whom to treat."
    )
    if st.button("Run an example", type="primary", icon=":material/play_arrow:"):
        gates.start_example()
        st.switch_page(ui.page("fit"))
with picture:
    session.mark_synthetic(True)
    example = case_study.built(sample, EXAMPLE)
    graph_view.show(example, "True type", graph_view.colourings(example)["True type"], "home-graph", 380)
    st.caption(
        ":orange-badge[synthetic data] Only the orange communities receive spillover, and no column names "
        "them. The example finds them from noisy outcomes alone."
    )

ways = (
    (
        "Your experiment",
        "Upload a table of units, with ties or a column of groups.",
        "data",
        "Upload your data",
    ),
    (
        "A real study",
        "Six experiments, from cash transfers in Bogotá to voter rolls in Ghana.",
        "gallery",
        "Browse the case studies",
    ),
    ("Not run yet?", "See how large it must be, and how to randomise it.", "plan", "Plan an experiment"),
    ("New to this?", "A short lesson, for anyone who knows regression.", "learn", "Take the lesson"),
)
for place, (title, about, name, label) in zip(st.columns(len(ways), border=True), ways, strict=True):
    with place:
        st.markdown(f"**{title}**  \n{about}")
        ui.link(name, label, ("data-source", "Upload") if name == "data" else None)
st.caption("The method is that of Ohnishi, Karmakar and Sabbaghi, arXiv:2210.17516.")
