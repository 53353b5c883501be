import streamlit as st

from doi_model.dashboard.views import gates, sensitivity_views
from doi_model.dashboard.widgets import ui

st.title("Sensitivity")
fit = gates.need_fit()
st.markdown(f"Would other {ui.term('prior', 'priors')} change the answer?")
if fit.convergence.state == "not converged":
    st.warning("This fit has not converged, so it supports no conclusion. Continue it on the Fit page.")

VIEWS = {
    "Move a prior": sensitivity_views.sliders,
    "A grid of fits": sensitivity_views.grid,
    "Prior against posterior": sensitivity_views.prior_against_posterior,
}
view = VIEWS[ui.choice("View", "sensitivity-view", list(VIEWS))]
view(fit)
if view is not sensitivity_views.grid:  # a grid draws its own conclusion
    st.divider()
    sensitivity_views.influence(fit)
