"""The main effects in a sentence each, as posteriors and as curves."""

from functools import partial

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from doi_model.base import wording
from doi_model.base.arrays import Array
from doi_model.checks import design_based
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views.effects import details
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.estimands.definitions import ESTIMANDS
from doi_model.fitting import Fit
from doi_model.plots import of_fit
from doi_model.posterior import learned, sentences
from doi_model.posterior.posterior import inside


def _leads(fit: Fit) -> list[sentences.Lead]:
    return session.once(fit, "leads", lambda: sentences.leads(fit))


def _by_design(fit: Fit, key: str) -> str:
    """The design's own estimate of an effect, in the units of the sentence above it."""
    opinion = next((each for each in design_based.opinions(fit) if each.key == key), None)
    if opinion is None or opinion.design is None:
        return ""
    words, found = inside(fit).family.words, opinion.design.figures()
    figures = wording.estimate(*(words.factor * found[name] for name in ("mean", "lower", "upper")))
    among = opinion.title.removeprefix(design_based.NAMES[key])
    level = (
        f", for '{levels[1]}'"
        if key != "e_ase" and len(levels := fit.experiment.treatment.levels) > 2
        else ""
    )
    caveat = ", without what travels further than one tie" * bool(opinion.caveat())
    return f"By the design alone{among}{level}{caveat}: {figures}{words.unit}."


def cards(fit: Fit, is_final: bool) -> None:
    """The effects that the results open with."""
    leads = _leads(fit)
    for place, lead in zip(st.columns(len(leads), border=True, gap="xsmall"), leads, strict=True):
        title, bracket, name = lead.title.partition(" (")
        name = ui.plain(name).replace(ui.plain(lead.effect.name), ui.term(lead.effect.name))
        beside = _by_design(fit, lead.key) if is_final else ""
        place.markdown(
            f"**{ui.plain(title)}**{bracket}{name}  \n{ui.plain(lead.sentence)}"
            + f"  \n:small[:gray[{ui.plain(beside)}]]" * bool(beside)
        )


def posteriors(fit: Fit) -> None:
    """Each of those effects, under its card."""
    leads = _leads(fit)
    for place, lead in zip(st.columns(len(leads)), leads, strict=True):
        if np.ptp(lead.effect.draws):
            figure = session.once(fit, ("density", lead.key), partial(of_fit.titled_density, fit, lead))
            with place:
                chart(figure, f"density-{lead.key}")


def context(fit: Fit) -> None:
    """What helps to read those effects. More than two notes fold away."""
    beside = session.once(
        fit, "context", lambda: (sentences.percent_sentence(fit), learned.shared_sentence(fit))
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
