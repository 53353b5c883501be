import streamlit as st

from doi_model.base.errors import InputError
from doi_model.dashboard.forms import budget_form
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import choice_view, gates, verdicts
from doi_model.dashboard.widgets import ui
from doi_model.fitting import Fit
from doi_model.targeting.choice import check_can_choose

st.title("Whom to treat")
fit = gates.need_fit()
try:
    check_can_choose(fit)
except InputError as reason:
    st.info(ui.plain(reason))
    ui.link("effects", "See the effects")
    st.stop()

st.markdown(
    "If you can treat only some of these units next time, choose those who do most good, counting their own "
    f"effect and the {ui.term('Interference', 'spillover')} that they pass on."
)
verdicts.warnings(fit)


@ui.section
def choose(fit: Fit) -> None:
    with st.container(border=True):
        wanted = budget_form.form(fit.experiment)
    with st.spinner("Choosing"):
        choice = session.once(fit, ("choice", repr(wanted)), lambda: fit.best_allocation(**wanted))
    choice_view.summary(fit, choice, wanted)
    (st.success if choice.beats_chance else st.info)(ui.plain(choice))
    ui.notes(choice.notes)
    if not choice.ids:
        return
    choice_view.pictures(fit, choice, "Units treated" if wanted["cost"] is None else "Budget")
    left, right = st.columns(2, gap="large")
    with left:
        choice_view.reasons(fit, choice)
    with right:
        choice_view.rivals(fit, choice)


choose(fit)
