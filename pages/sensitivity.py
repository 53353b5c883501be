import streamlit as st

from doi_model.dashboard.views import gates, sensitivity_views, verdicts
from doi_model.dashboard.widgets import ui

st.title("Sensitivity")
fit = gates.need_fit()
treatment = fit.experiment.treatment
own = f" A treated unit here has '{treatment.label(treatment.typical)}'." * (treatment.kind != "binary")
st.markdown(f"Would other {ui.term('prior', 'priors')} change the answer?{ui.plain(own)}")
if fit.convergence.state == "not converged":
    message, button = ui.with_remedy()
    message.warning("This fit has not converged, so it supports no conclusion.")
    with button:
        verdicts.remedy("convergence")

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
