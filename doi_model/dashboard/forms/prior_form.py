"""Choosing priors, and seeing what they mean."""

from dataclasses import replace

import streamlit as st

from doi_model.checks.predictive import check_prior, observed_sample, prior_replicates
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.experiment.experiment import Experiment
from doi_model.inference.options import FitOptions
from doi_model.model.model import Model
from doi_model.model.priors import LABELS, PRESETS
from doi_model.plots import distributions

_NAMES = {
    "auto": "Scaled to the data (default)",
    "paper": "The paper's simulations",
    "paper_bogota": "The paper's Bogotá study",
    **{f"paper_bogota_{number}": f"The paper's Bogotá sensitivity prior {number}" for number in range(1, 5)},
    "paper_stereolithography": "The paper's stereolithography (in inches)",
}


def choose(experiment: Experiment, plan: FitOptions, suggested: FitOptions, key: str) -> FitOptions:
    start = next((name for name, priors in PRESETS.items() if priors == suggested.priors), "given")
    labels = _NAMES | ({"given": "As given"} if start == "given" else {})
    left, right = st.columns([3, 2], vertical_alignment="bottom")
    name = session.kept(
        left.selectbox,
        "Priors",
        f"{key}-priors",
        options=list(labels),
        index=list(labels).index(start),
        format_func=labels.get,
    )
    priors = PRESETS.get(name, suggested.priors)
    usual, changes = priors.completed(experiment.family).numbers(), {}
    with right.popover("Set hyperparameters"):
        st.caption("In units of the data's own spread." if priors.scaled else "In the data's raw units.")
        places = st.columns(2)
        fields = {
            field: label for field, label in LABELS.items() if field != "shock_sd" or experiment.shock_groups
        }
        for index, (field, label) in enumerate(fields.items()):
            value = session.kept(
                places[index % 2].number_input,
                label,
                f"{key}-{name}-{field}",
                value=usual.get(field),
                step=0.1,
                format="%g",
                placeholder="From the data",
            )
            if value is not None and value != usual.get(field):
                changes[field] = value
    return replace(plan, priors=priors.replace(**changes))


def describe(model: Model) -> None:
    densities = session.once(model, "densities", lambda: distributions.prior_densities(model))
    for (title, (formula, figure)), place in ui.grid(densities.items()):
        with place:
            st.markdown(f"{title}  \n${formula}$")
            chart(figure, f"prior-{title}")
    if session.kept(st.toggle, "Show data drawn from these priors", "show-prior-predictive"):
        predictive(model)


def predictive(model: Model) -> None:
    ui.verdict(session.once(model, "prior check", lambda: check_prior(model)))
    name = model.experiment.outcome_name
    figure = session.once(
        model,
        "prior figure",
        lambda: distributions.against_replicates(
            observed_sample(model), prior_replicates(model, 100), name, model.family
        ),
    )
    chart(figure, "prior-predictive")


def model_of(experiment: Experiment, plan: FitOptions) -> Model:
    memory = vars(experiment).setdefault("_last_model", {})  # one at a time: a model holds its data again
    found: Model = memory.get(key := (plan.mu, plan.priors, repr(plan.adjust))) or Model(
        experiment, plan.mu, plan.priors, plan.adjust
    )
    memory.clear()
    memory[key] = found
    return found
