import streamlit as st

from doi_model.dashboard.views import arms, gates, sensitivity_views, verdicts
from doi_model.dashboard.widgets import ui

st.title("Sensitivity")
fit = gates.need_fit()
treatment, arm = fit.experiment.treatment, arms.chosen(fit.experiment)
own = f" A treated unit here has '{arm or treatment.label(treatment.typical)}'." * (
    treatment.kind != "binary"
)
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
with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"):
    view = VIEWS[ui.choice("View", "sensitivity-view", list(VIEWS))]
    arms.choose(fit.experiment)
view(fit)
if view is not sensitivity_views.grid:  # a grid draws its own conclusion
    st.divider()
    sensitivity_views.influence(fit)
