"""E-ATE and E-ASE in a sentence each, and as curves."""

from functools import partial

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.estimands.definitions import ESTIMANDS
from doi_model.fitting import Fit
from doi_model.plots import of_fit
from doi_model.posterior import learned, sentences


def cards(fit: Fit) -> None:
    """The effects that the results open with."""
    leads = session.once(fit, "leads", lambda: sentences.leads(fit))
    for place, lead in zip(st.columns(len(leads), border=True), leads, strict=True):
        title, bracket, name = lead.title.partition(" (")
        name = ui.plain(name).replace(ui.plain(lead.effect.name), ui.term(lead.effect.name))
        with place:
            st.markdown(f"**{ui.plain(title)}**{bracket}{name}  \n{ui.plain(lead.sentence)}")
            if np.ptp(lead.effect.draws):
                figure = session.once(fit, ("density", lead.key), partial(of_fit.lead_density, fit, lead))
                chart(figure, f"density-{lead.key}")


def context(fit: Fit) -> None:
    """What helps to read those effects. More than two notes fold away."""
    beside = session.once(
        fit, "context", lambda: (sentences.percent_sentence(fit), learned.shared_sentence(fit))
    )
    if any(beside):
        st.caption(ui.plain(" ".join(beside).strip()))
    if fit.notes:
        with (
            st.expander(f"{len(fit.notes)} notes on these estimates")
            if len(fit.notes) > 2
            else st.container()
        ):
            st.caption("  \n".join(f":material/info: {ui.plain(note)}" for note in fit.notes))


def curve_figure(fit: Fit, key: str) -> go.Figure:
    thin = session.once(fit, "thin", lambda: of_fit.thin_shares(fit))
    return session.once(fit, ("curve", key), lambda: of_fit.share_curve(fit, key, thin))


@ui.section
def curves(fit: Fit) -> None:
    pair = {
        "Spillover and direct effect": ("e_ase", "e_ate"),
        "Total and overall effect": ("total", "overall"),
    }
    chosen = session.kept(
        st.radio, "What if another share were treated?", "curve-pair", options=list(pair), horizontal=True
    )
    for side, place, key in zip(("left", "right"), st.columns(2), pair[chosen], strict=True):
        with place:
            chart(curve_figure(fit, key), f"curve-{side}")
            about, treatment = ESTIMANDS[key], fit.experiment.treatment
            own = f" Own treatment is '{ui.plain(treatment.label(treatment.typical))}'." * (
                treatment.kind != "binary" and key in ("e_ate", "total")
            )
            st.caption(f"**{about.name}**{', the' if key[:2] == 'e_' else ':'} {about.meaning}.{own}")
            st.latex(rf"\small {about.latex}")
            if key == "e_ate" and (note := sentences.flat_curve_note(fit)):
                st.caption(f":material/info: {note}")
    st.caption(
        "The dotted line is the experiment's own share. Grey marks shares with little "
        f"{ui.term('support')}: few units saw such exposures."
    )
    if fit.experiment.treatment.kind != "binary":
        st.markdown(
            "**The direct effect of each dose**"
            if fit.experiment.treatment.is_continuous
            else "**The direct effect of each level**"
        )
        chart(session.once(fit, "doses", lambda: of_fit.doses(fit)), "dose-response")
