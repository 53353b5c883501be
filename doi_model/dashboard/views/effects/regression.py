"""The user's own regression: before any fit, beside the model, and the steps between the two."""

import streamlit as st

from doi_model.checks import design_based
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import arms
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.estimators.regression import Regression, regression_of
from doi_model.experiment.experiment import Experiment
from doi_model.exports import regression_files
from doi_model.exports.kinds import zipped
from doi_model.fitting import Fit
from doi_model.inference.options import FitOptions
from doi_model.plots import results as plots
from doi_model.results import explanation, sentences
from doi_model.results.estimands import reported
from doi_model.results.table import Result, results_of

_EXPOSURES = {"share": "Share of neighbours treated", "count": "Number of neighbours treated"}


def before_the_model(experiment: Experiment, plan: FitOptions) -> None:
    """It needs no sampler, so it is there as soon as the data are."""
    with ui.messages():
        found = [Result(each) for each in reported(experiment, plan.mu, plan.adjust) if each.is_lead]
        if found := [each for each in found if each.answers()]:
            plain = found[0].of.plain
            st.markdown(f"**A first answer for {ui.plain(experiment.outcome_label)}, without the model**")
            chart(session.once(plain, "forest", lambda: plots.side_by_side(found)), "regression-alone")
            st.caption(ui.plain(f"{plain.sentence()} {experiment.outcome_coding}"))


@ui.section
def steps(fit: Fit) -> None:
    shown = arms.of_the_arm(explanation.explainable(fit))
    offered = {each.of.effect: each for each in shown if each.of.is_lead or each.of.through}
    with st.container(horizontal=True, vertical_alignment="center", horizontal_alignment="distribute"):
        st.markdown("**From a difference in means to the model, one thing at a time**")
        titles = {effect: ui.plain(each.of.title) for effect, each in offered.items()}
        result = offered[
            session.kept(
                st.radio, "Effect", "explained", options=list(offered), format_func=titles.get, horizontal=True,
                label_visibility="collapsed",
            )
        ]  # fmt: skip
    table = explanation.steps(result)
    name = f"steps-{result.of.effect}"
    chart(session.once(result, "steps", lambda: plots.explanation(fit.experiment, table)), "steps")
    st.markdown(
        ui.plain(
            explanation.difference(result) or "No step moves the estimate by as much as a standard error."
        )
    )
    with st.expander("What each step does"):
        ui.table(explanation.shown_steps(result), name, table)


def _lines(regression: Regression, name: str) -> None:
    for (language, line), tab in zip(
        regression_files.lines(regression).items(), st.tabs(["Stata", "R"]), strict=True
    ):
        tab.code(line, language.lower(), wrap_lines=True)
    ui.download(
        "Its data, with both scripts",
        lambda: zipped(regression_files.files(regression, "regression.csv")),
        f"regression-{name}.zip",
    )


@ui.section
def coefficients(fit: Fit) -> None:
    st.markdown("**Coefficients, as papers report them**")
    plain = results_of(fit)[0].of.plain
    name = "own"
    if plain.forms:
        own = {"own": "As in μ"} if not fit.mu.select and fit.mu.terms else {}
        labels = own | _EXPOSURES
        name = ui.choice("Exposure", "coefficient-of", list(labels), format_func=labels.get)
        if name in _EXPOSURES:
            plain = session.once(
                fit, ("regression", name), lambda: regression_of(fit.experiment, name, fit.adjust)
            )
    ui.table(
        session.once(plain, ("coefficients", fit), lambda: sentences.coefficient_table(fit, plain)),
        f"coefficients-{name}",
    )
    st.caption(ui.plain(plain.sentence()))
    with st.expander("The same regression in Stata and R"):
        _lines(plain, name)
    ui.notes(design_based.reasons(fit))
