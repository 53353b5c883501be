"""The design's own estimates beside the model's, and a saturation trial's effects at each saturation."""

import streamlit as st

from doi_model.checks import design_based, saturations
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.fitting import Fit


@ui.section
def second_opinion(fit: Fit) -> None:
    st.markdown(
        "The randomisation alone gives a second opinion, with no model of the outcome: the adjusted "
        f"{ui.term('Horvitz-Thompson and Hájek', 'Hájek')} estimate. "
        "Its interval is often wider, but the two should agree."
    )
    if len(shown := design_based.shown_table(fit)):
        ui.table(shown, "model_and_design", design_based.comparison_table(fit))
    ui.notes(design_based.reasons(fit))


@ui.section
def by_saturation(fit: Fit) -> None:
    """Draws nothing but for a saturation trial."""
    table = session.once(fit, "saturations", lambda: saturations.saturation_effects(fit))
    if len(table):
        st.markdown("**At each saturation of the trial**")
        ui.table(saturations.shown_table(table), "saturations", table)
        st.caption(saturations.note(table))
