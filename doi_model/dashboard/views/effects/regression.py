"""The user's own regression: before any fit, beside the model, and the steps between the two."""

import streamlit as st

from doi_model.checks import design_based
from doi_model.dashboard.runtime import session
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
            st.markdown("**What a regression says, before the model**")
            chart(session.once(plain, "forest", lambda: plots.side_by_side(found)), "regression-alone")
            st.caption(ui.plain(f"{plain.sentence()} {experiment.outcome_coding}"))


@ui.section
def steps(fit: Fit) -> None:
    offered = {each.of.title: each for each in explanation.explainable(fit) if each.of.is_lead}
    st.markdown("**From a difference in means to the model, one thing at a time**")
    result = offered[
        ui.choice("Effect", "explained", list(offered)) if len(offered) > 1 else next(iter(offered))
    ]
    table = explanation.steps(result)
    chart(session.once(result, "steps", lambda: plots.explanation(fit.experiment, table)), "steps")
    st.markdown(
        ui.plain(
            explanation.difference(result) or "No step moves the estimate by as much as a standard error."
        )
    )
    with st.expander("What each step does"):
        ui.table(explanation.shown_steps(result), "steps", table)


def _lines(regression: Regression) -> None:
    for (language, line), tab in zip(
        regression_files.lines(regression).items(), st.tabs(["Stata", "R"]), strict=True
    ):
        tab.code(line, language.lower(), wrap_lines=True)
    st.download_button(
        "Its data, with both scripts",
        lambda: zipped(regression_files.files(regression, "regression.csv")),
        "synthetic_" * regression.experiment.synthetic + "regression.zip",
        icon=":material/download:",
        on_click="ignore",
    )


@ui.section
def coefficients(fit: Fit) -> None:
    st.markdown("**Coefficients, as papers report them**")
    plain = results_of(fit)[0].of.plain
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
        "coefficients",
    )
    st.caption(ui.plain(plain.sentence()))
    _lines(plain)
    ui.notes(design_based.reasons(fit))
