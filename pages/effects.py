from collections.abc import Callable

import streamlit as st

from doi_model.dashboard.views import arms, gates, live, live_pictures, verdicts
from doi_model.dashboard.views.effects import (
    details,
    estimands,
    headline,
    overview,
    paper,
    regression,
    strategies,
    take_up,
)
from doi_model.dashboard.widgets import ui
from doi_model.fitting import Fit

VIEWS: dict[str, list[Callable[[Fit], None]]] = {
    "Overview": [overview.show],
    "Against the regression": [regression.steps, regression.coefficients],
    "Spillover": [headline.layers, headline.curves, headline.by_saturation, details.form_of_mu],
    "Strategies": [strategies.compare, strategies.two_strata],
    "Take-up": [take_up.show],
    "Explore": [estimands.choose],
    "Table": [paper.show],
}
NEED_A_SPLIT = ("Spillover", "Strategies")
AT_THE_END = (regression.steps, paper.show)

st.title("Effects")
fit = gates.need_fit(live_pictures.settling)
is_final = not live.is_provisional(fit)
with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"):
    lacking = NEED_A_SPLIT * fit.experiment._is_whole + ("Take-up",) * (fit.experiment.take_up is None)
    offered = [name for name in VIEWS if name not in lacking]
    chosen = ui.choice("View", "effects-view", offered)
    if chosen != "Table":  # which holds every arm
        arms.choose(fit.experiment)
with st.container():
    if is_final:
        (verdicts.warnings if chosen in ("Overview", "Table") else verdicts.reminder)(fit)
with st.container(key=f"view-{offered.index(chosen)}"):
    for view in VIEWS[chosen]:
        if view in AT_THE_END and not is_final:
            st.info("There is more here when the run ends.")
        else:
            view(fit)
