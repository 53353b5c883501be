from collections.abc import Callable

import streamlit as st

from doi_model.dashboard.views import gates, live, live_pictures
from doi_model.dashboard.views.effects import details, estimands, headline, paper, regression, strategies
from doi_model.dashboard.widgets import ui
from doi_model.fitting import Fit

st.title("Effects")
fit = gates.need_fit(live_pictures.settling)
is_final = not live.is_provisional(fit)
with st.container():
    for warning in fit.warnings if is_final else ():
        st.warning(ui.plain(warning), icon=":material/warning:")
headline.cards(fit, is_final)

Views = dict[str, list[Callable[[Fit], None]]]
VIEWS: Views = {
    "Overview": [headline.forest, headline.context],
    "Against the regression": [regression.steps, regression.coefficients],
    "Spillover": [headline.curves, headline.by_saturation, details.form_of_mu],
    "Strategies": [strategies.compare, strategies.two_strata],
    "Explore": [estimands.choose],
    "Table": [paper.table, details.downloads],
}
NEED_A_SPLIT = ("Spillover", "Strategies")
AT_THE_END = (headline.context, regression.steps, paper.table)


@ui.section
def views(fit: Fit) -> None:
    offered = [name for name in VIEWS if name not in NEED_A_SPLIT or not fit.experiment._is_whole]
    for view in VIEWS[ui.choice("View", "effects-view", offered)]:
        if view in AT_THE_END and not is_final:
            st.info("There is more here when the run ends.")
            return
        view(fit)


views(fit)
