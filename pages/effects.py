from collections.abc import Callable

import streamlit as st

from doi_model.dashboard.views import gates, live, live_pictures
from doi_model.dashboard.views.effects import by_design, details, estimands, headline, paper, strategies
from doi_model.dashboard.widgets import ui
from doi_model.fitting import Fit
from doi_model.posterior.posterior import inside

st.title("Effects")
fit = gates.need_fit(live_pictures.settling)
is_final = not live.is_provisional(fit)
with st.container():
    for warning in fit.warnings if is_final else ():
        st.warning(ui.plain(warning), icon=":material/warning:")
headline.cards(fit, is_final)
with st.container():
    if is_final:
        headline.context(fit)

Views = dict[str, list[Callable[[Fit], None]]]
VIEWS: Views = {
    "Overview": [headline.posteriors, headline.curves],
    "Table": [paper.table],
    "Second opinion": [by_design.second_opinion, by_design.by_saturation],
    "Strategies": [strategies.compare, strategies.two_strata],
    "Who gains": [details.who_gains],
    "Any estimand": [estimands.explore],
    "Units": [details.by_unit],
    "Form of μ": [details.form_of_mu],
    "Export": [details.downloads],
}
FOR_WHOLE_GROUPS: Views = {
    "Overview": [headline.posteriors, by_design.second_opinion],
    **{name: VIEWS[name] for name in ("Table", "Who gains", "Any estimand", "Export")},
}
AT_THE_END = (paper.table, by_design.second_opinion, details.downloads)


@ui.section
def views(fit: Fit) -> None:
    offered = VIEWS if inside(fit).model.tells_apart else FOR_WHOLE_GROUPS
    for view in offered[ui.choice("View", "effects-view", list(offered))]:
        if view in AT_THE_END and not is_final:
            st.info("There is more here when the run ends.")
            return
        view(fit)


views(fit)
