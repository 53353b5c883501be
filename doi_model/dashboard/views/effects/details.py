"""Effects on single units, who gains, and the form of μ."""

import numpy as np
import pandas as pd
import streamlit as st

from doi_model.base.wording import counted
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import arms
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.estimands.definitions import UNIT_ESTIMANDS
from doi_model.fitting import Fit
from doi_model.plots import effects, of_fit
from doi_model.posterior import gains, learned, spillover_curve
from doi_model.posterior.forms import typical_degree
from doi_model.posterior.posterior import inside

_ROWS_SHOWN = 2_000


@ui.section
def by_unit(fit: Fit) -> None:
    kind = session.kept(
        st.radio,
        "Effect on each unit",
        "unit-effect",
        options=list(UNIT_ESTIMANDS),
        format_func=lambda name: UNIT_ESTIMANDS[name].name,
        horizontal=True,
    )
    chosen, about = arms.chosen(fit.experiment), UNIT_ESTIMANDS[kind]
    arm = chosen if kind == "direct" else None
    table = session.once(fit, ("units", kind, arm), lambda: fit.unit_effects(kind, treatment=arm).dropna())
    which = ui.plain(f", for '{arm}'" if arm else ", at the arms that units really got" * bool(chosen))
    clear = ((table["lower"] > 0) | (table["upper"] < 0)).mean()
    st.markdown(
        f"**{about.name}**: {about.meaning}{which}. The 95% interval excludes zero for {clear:.0%} of units."
    )
    st.latex(about.latex)
    left, right = st.columns([3, 2])
    with left:
        chart(
            session.once(
                fit,
                ("ranked", kind, arm),
                lambda: effects.ranked_units(table, effects.effect_axis(fit.experiment)),
            ),
            "ranked-units",
        )
    first = table.head(_ROWS_SHOWN)
    rows = session.once(
        fit,
        ("unit rows", kind, arm),
        lambda: pd.DataFrame(
            {
                "Unit": fit.experiment.shown_ids[fit.experiment.rows(first.index)].astype(str),
                "Estimate (95% interval)": ui.estimates(first),
            }
        ),
    )
    with right:
        ui.table(
            rows,
            f"unit-{kind}",
            fit.experiment.unit_list(table, fit.experiment.rows(table.index)),
            scroll=True,
        )
    if len(table) > _ROWS_SHOWN:
        right.caption(f"The first {_ROWS_SHOWN:,} units. The CSV has them all.")


def notes_on_mu(fit: Fit) -> list[str]:
    """Forms that `auto` passed over. They say nothing against the estimates, unlike a term that the user asked for."""
    model = inside(fit).model
    return model.blueprint.left_out * model.is_auto


@ui.section
def form_of_mu(fit: Fit) -> None:
    if not inside(fit).model.columns:
        st.info("This model has no spillover.")
        return
    st.subheader("The spillover's shape", anchor=False)
    if found := session.once(fit, "form sentences", lambda: learned.form_sentences(fit)):
        st.markdown("\n".join(f"- {ui.plain(sentence)}" for sentence in found))
    left, right = st.columns([3, 2], gap="large")
    with left:
        _curve(fit)
    with right:
        if fit.mu.select:
            chart(session.once(fit, "forms", lambda: of_fit.forms(fit)), "forms")
            st.caption(
                f"Each form of {ui.term('μ')} is a way to sum up a unit's treated neighbours, such as their share or "
                "their count. Several can be in at once, and the effects average over them."
            )
            ui.notes(notes_on_mu(fit))
        else:
            st.markdown(f"The form of {ui.term('μ')} was fixed, so the intervals assume that it is right.")
            st.latex(fit.mu.latex(fit.experiment.family))


def _curve(fit: Fit) -> None:
    """By the treated share where there is one, and by the count for units of one degree."""
    model, layers = inside(fit).model, spillover_curve.layers_of(inside(fit).model)
    degrees = session.once(
        fit,
        "degrees",
        lambda: np.setdiff1d(fit.experiment.network.degree[model.rows], 0).astype(int).tolist(),
    )
    key, layer, degree = f"form-{id(fit.experiment)}", None, None
    if layers:
        layer = session.kept(st.selectbox, "Through the layer", f"{key}-layer", options=layers)
    elif degrees:
        has_shape = spillover_curve.has_shape(model)
        degree = session.kept(
            st.selectbox,
            "For a unit with",
            f"{key}-degree",
            options=[0] * has_shape + degrees,
            index=0 if has_shape else degrees.index(typical_degree(model)),
            format_func=lambda count: counted(count, "neighbour") if count else "any number of neighbours",
        )
    if degree:
        chart(session.once(fit, ("by count", degree), lambda: of_fit.by_count(fit, degree)), "by-count")
    elif spillover_curve.has_shape(model):
        chart(session.once(fit, ("shape", layer), lambda: of_fit.shape(fit, layer)), "shape")
        st.caption(
            "The line is what an untreated unit receives. Each point is the mean outcome of the units near that share, "
            f"if there are {spillover_curve.FEWEST_IN_A_BIN} or more, with their own treatment and covariates taken "
            "out. Points that stray from the band by more than their bars speak against the model."
        )


@ui.section
def who_gains(fit: Fit) -> None:
    arm = arms.chosen(fit.experiment)
    table = gains.who_gains(inside(fit), arm)
    st.markdown(
        ui.plain(learned.gains_sentence(fit, table) + f" The direct effect is that of '{arm}'." * bool(arm))
    )
    if len(table):
        chart(session.once(fit, ("gains figure", arm), lambda: of_fit.gains(fit, table)), "who-gains")
        st.caption("Hollow points could be chance. A trait that goes with a larger effect need not cause it.")
        with st.expander("As a table"):
            shown = {"Trait": table["trait"], "Comparison": table["comparison"], "Effect": table["effect"]}
            ui.table(shown | {"Difference (95% interval)": ui.estimates(table)}, "who-gains", table)
