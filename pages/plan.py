import streamlit as st

from doi_model.dashboard.forms import plan_form
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import planning
from doi_model.dashboard.widgets import ui
from doi_model.planning.comparison import compare
from doi_model.planning.plan import Plan

GOALS = {
    "both": "The direct effect and the spillover",
    "direct": "The direct effect",
    "spillover": "The spillover",
    "total": "Treating everyone, against nobody",
}

st.title("Plan an experiment")
st.markdown(
    "Say who could take part and what you expect. See which design would find it, then draw the assignment."
)

with st.container(border=True):
    st.markdown("**1. Who could take part**")
    population = plan_form.population()
    session.save_forms()
    if population is not None:
        badge = ":orange-badge[synthetic data] " * session.shows_synthetic()
        groups = plan_form.randomised_groups(population)
        named = f" in {population.groups(groups).max() + 1:,} groups" if groups else ""
        st.caption(f"{badge}{population.n_units:,} units{named} · {population.n_ties:,} ties")
        findings = st.container()

if population is not None:
    left, right = st.columns([1, 2], gap="medium")
    with left.container(border=True):
        st.markdown("**2. What you expect**")
        expected, earlier = plan_form.expected(population, can_share=bool(population.n_ties or groups))
    with left.container(border=True):
        st.markdown("**3. Designs to compare**")
        designs, weights = plan_form.candidates(population, groups)
        goal = session.kept(
            st.selectbox,
            "What you most want to learn",
            "plan-goal",
            options=list(GOALS),
            format_func=GOALS.get,
        )
    session.save_forms()
    comparison = compare(population, designs, expected, goal, groups, weights, earlier)
    found = Plan(comparison)
    for doubt in comparison.doubts:
        findings.warning(ui.plain(doubt))

    with right:  # beside the sliders, so that it is seen to move
        planning.approximate(found, comparison)
    st.subheader("Rehearse it")
    st.markdown(
        "The figures to quote: each design is drawn many times, and each draw gets the real analysis."
    )
    planning.simulation(comparison)
    st.subheader("Draw the assignment")
    planning.assignment(comparison, found.recommended)
