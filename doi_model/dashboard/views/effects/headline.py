"""The main effects in a sentence each, beside the regression, and as curves."""

from functools import partial

import plotly.graph_objects as go
import streamlit as st

from doi_model.base.arrays import Array
from doi_model.checks import saturations
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views.effects import details
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.estimands.definitions import ESTIMANDS
from doi_model.fitting import Fit
from doi_model.plots import of_fit
from doi_model.posterior import learned, sentences
from doi_model.results import explanation
from doi_model.results.sentences import percent_sentence, sentence
from doi_model.results.table import leads


def cards(fit: Fit, is_final: bool) -> None:
    """The effects that the results open with. Each names the step that parts it from the regression, if one does."""
    shown = leads(fit)
    for lead, place in ui.grid(
        shown, 2 if len(shown) == 4 else min(len(shown), 3), border=True, gap="xsmall"
    ):
        name = f" ({ui.term(lead.model.name)})" * (lead.of.label != lead.of.title)
        why = session.once(lead, "difference", partial(explanation.difference, lead)) if is_final else ""
        place.markdown(
            f"**{ui.plain(lead.of.title)}**{name}  \n{ui.plain(sentence(lead))}"
            + f"  \n:small[:gray[{ui.plain(why)}]]" * bool(why)
        )


def forest(fit: Fit) -> None:
    chart(session.once(fit, "forest", lambda: of_fit.forest(fit)), "effects")
    st.caption(
        f"The {ui.term('regression')} is least squares with robust errors. The design alone is the adjusted "
        f"{ui.term('Horvitz-Thompson and Hájek', 'Hájek')} estimate, which has no model of the outcome."
    )


@ui.section
def by_saturation(fit: Fit) -> None:
    """Draws nothing but for a saturation trial."""
    table = session.once(fit, "saturations", lambda: saturations.saturation_effects(fit))
    if len(table):
        st.markdown("**At each saturation of the trial**")
        ui.table(saturations.shown_table(table), "saturations", table)
        st.caption(saturations.note(table))


def context(fit: Fit) -> None:
    """What helps to read those effects. More than two notes fold away."""
    beside = session.once(
        fit,
        "context",
        lambda: (fit.experiment.outcome_coding, percent_sentence(fit), learned.shared_sentence(fit)),
    )
    if any(beside):
        st.caption("  \n".join(map(ui.plain, filter(None, beside))))
    if notes := [note for note in fit.notes if note not in details.notes_on_mu(fit)]:
        with st.expander(f"{len(notes)} notes on these estimates") if len(notes) > 2 else st.container():
            ui.notes(notes)


def _thin(fit: Fit) -> Array:
    return session.once(fit, "thin", lambda: of_fit.thin_shares(fit))


def curve_figure(fit: Fit, key: str) -> go.Figure:
    return session.once(fit, ("curve", key), lambda: of_fit.share_curve(fit, key, _thin(fit)))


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
            own = f" Own treatment is '{ui.plain(treatment.label(treatment.typical))}'." * (
                treatment.kind != "binary" and key in ("e_ate", "total")
            )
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
