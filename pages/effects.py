import streamlit as st

from doi_model.dashboard.views import gates
from doi_model.dashboard.views.effects import details, estimands, headline, strategies
from doi_model.dashboard.widgets import ui
from doi_model.fitting import Fit

st.title("Effects")
fit = gates.need_fit()
for warning in fit.warnings:
    st.warning(ui.plain(warning), icon=":material/warning:")
headline.cards(fit)
if fit.notes:
    st.caption("  \n".join(f":material/info: {ui.plain(note)}" for note in fit.notes))

VIEWS = {
    "Curves": [headline.curves],
    "Strategies": [strategies.compare, strategies.two_strata],
    "Any estimand": [estimands.explore],
    "Units": [details.by_unit],
    "Form of μ": [details.form_of_mu],
    "Export": [details.downloads],
}


@ui.section
def views(fit: Fit) -> None:
    for view in VIEWS[ui.choice("View", "effects-view", list(VIEWS))]:
        view(fit)


views(fit)
