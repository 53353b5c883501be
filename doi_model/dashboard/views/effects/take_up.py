"""Who took up the offer, and what it did for them."""

import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.estimators.compliers import complier_effects
from doi_model.experiment.experiment import Experiment
from doi_model.fitting import Fit
from doi_model.results import take_up


def table(experiment: Experiment) -> None:
    found = session.once(experiment, "compliers", lambda: complier_effects(experiment))
    figures, words = st.columns([3, 2], gap="large")
    with figures:
        ui.table(take_up.shown_table(experiment, found), "complier-effects", found)
        ui.notes([*take_up.cautions(found), found.attrs["method"]])
    words.markdown(
        "All other effects are those of the *offer* (intention to treat). These are for *compliers*, who take it up "
        "only because it is offered. They come from the design, without the model."
    )
    words.expander("What they assume").markdown("\n".join(f"- {each}" for each in found.attrs["assumptions"]))


def show(fit: Fit) -> None:
    table(fit.experiment)
