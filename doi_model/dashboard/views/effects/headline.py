"""The effects through each layer, at each saturation, and as curves over the share treated."""

from contextlib import suppress

import plotly.graph_objects as go
import streamlit as st

from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.checks import saturations
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import arms
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.estimands.definitions import ESTIMANDS
from doi_model.fitting import Fit
from doi_model.plots import of_fit
from doi_model.posterior import sentences


def layers(fit: Fit) -> None:
    """Draws nothing but for a network of several layers, or of rings."""
    network = fit.experiment.network
    with suppress(InputError):
        if network.layers:
            chart(session.once(fit, "layers", lambda: of_fit.layers(fit)), "layers")
    if network.layers and network.positions is not None:
        st.markdown("**The spillover that each unit received**")
        chart(session.once(fit, "map", lambda: of_fit.KINDS["spillover"](fit)), "spillover-map")


@ui.section
def by_saturation(fit: Fit) -> None:
    """Draws nothing but for a saturation trial."""
    treatment, arm = fit.experiment.treatment, arms.chosen(fit.experiment)
    if len(table := saturations.saturation_effects(fit, arm)):
        st.markdown("**At each saturation of the trial**")
        ui.table(saturations.shown_table(table), "saturations", table)
        own = f" The treated unit has '{arm or treatment.label(1)}', and the others the design's mix."
        st.caption(ui.plain(saturations.note(table) + own * (treatment.kind != "binary")))


def _thin(fit: Fit) -> Array:
    return session.once(fit, "thin", lambda: of_fit.thin_shares(fit))


def curve_figure(fit: Fit, key: str) -> go.Figure:
    arm = arms.chosen(fit.experiment)
    return session.once(fit, ("curve", key, arm), lambda: of_fit.over_shares(fit, [key], _thin(fit), arm)[0])


@ui.section
def curves(fit: Fit) -> None:
    pair = {
        "Direct effect and spillover": ("e_ate", "e_ase"),
        "Total and overall effect": ("total", "overall"),
    }
    chosen = session.kept(
        st.radio, "What if another share were treated?", "curve-pair", options=list(pair), horizontal=True
    )
    for side, place, key in zip(("left", "right"), st.columns(2), pair[chosen], strict=True):
        with place:
            chart(curve_figure(fit, key), f"curve-{side}")
            about, treatment = ESTIMANDS[key], fit.experiment.treatment
            own = f" The unit's own dose is {treatment.label(treatment.typical)}." * (
                treatment.is_continuous and key in ("e_ate", "total")
            ) + ui.plain(arms.sentence(fit.experiment))
            st.caption(f"**{about.name}**{', the' if key[:2] == 'e_' else ':'} {about.meaning}.{own}")
            st.latex(rf"\small {about.latex}")
            if key == "e_ate" and (note := sentences.flat_curve_note(fit)):
                st.caption(f":material/info: {note}")
    st.caption(
        "The dotted line is the experiment's own share."
        + f" Grey marks shares with little {ui.term('support')}: few units saw such exposures."
        * bool(_thin(fit).any())
    )
    if fit.experiment.treatment.kind != "binary":
        st.markdown(
            "**The direct effect of each dose**"
            if fit.experiment.treatment.is_continuous
            else "**The direct effect of each level**"
        )
        chart(session.once(fit, "doses", lambda: of_fit.doses(fit)), "dose-response")
