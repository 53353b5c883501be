"""E-ATE and E-ASE in a sentence each, and as curves."""

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.estimands.definitions import ESTIMANDS
from doi_model.fitting import Fit
from doi_model.plots import effects, style
from doi_model.posterior import sentences
from doi_model.posterior.posterior import SHARES
from doi_model.posterior.support import THIN_SUPPORT


def _card(fit: Fit, key: str, title: str, sentence: str) -> None:
    effect, truth, treatment = fit.effect(key), fit.experiment.truth, fit.experiment.treatment
    whose = f", for '{style.text(treatment.levels[1])}'" if key == "e_ate" and treatment.n_arms > 2 else ""
    st.markdown(f"**{title}** ({ui.term(effect.name)})  \n{ui.plain(sentence)}")
    if np.ptp(effect.draws):
        look = (
            effects.effect_axis(fit.experiment) + whose,
            style.EFFECT_COLOURS[effect.name],
            getattr(truth, key, None),
            150,
        )
        chart(
            session.once(
                fit,
                ("density", key),
                lambda: effects.posterior(effect.draws, *look).update_xaxes(
                    tickformat=effects.tick_format(fit.experiment)
                ),
            ),
            f"density-{key}",
        )


def cards(fit: Fit) -> None:
    left, right = st.columns(2, border=True)
    with left:
        _card(fit, "e_ate", "Direct effect", sentences.direct_sentence(fit))
    with right:
        _card(fit, "e_ase", "Spillover", sentences.spillover_sentence(fit))


def curve_figure(fit: Fit, key: str) -> go.Figure:
    def make() -> go.Figure:
        truth = fit.experiment.truth
        thin = session.once(
            fit, "thin", lambda: np.array([fit.support(float(share)) < THIN_SUPPORT for share in SHARES])
        )
        known = (
            (truth.shares, getattr(truth, f"{key}_curve")) if truth and key in ("e_ate", "e_ase") else None
        )
        axis = "Share treated" if key == "overall" else effects.SHARE_AXIS
        return effects.curve(
            fit.curve(key),
            axis,
            effects.effect_axis(fit.experiment),
            known,
            thin,
            fit.experiment.assignment().chance.mean(),
        ).update_yaxes(tickformat=effects.tick_format(fit.experiment))

    return session.once(fit, ("curve", key), make)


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
        chart(session.once(fit, "doses", lambda: _dose_response(fit)), "dose-response")


def _dose_response(fit: Fit) -> go.Figure:
    found, axis = fit.dose_response(), effects.effect_axis(fit.experiment)
    if fit.experiment.treatment.is_continuous:
        return effects.curve(found, style.text(fit.experiment.treatment_name), axis)
    return effects.forest({"": found.table().set_index("treatment")[1:]}, axis)
