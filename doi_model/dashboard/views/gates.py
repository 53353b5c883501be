"""A page whose inputs are missing offers the step that supplies them."""

from collections.abc import Callable
from dataclasses import replace

import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.jobs import Job
from doi_model.dashboard.views import live
from doi_model.dashboard.views.effects import paper, regression
from doi_model.dashboard.widgets import ui
from doi_model.experiment.experiment import Experiment
from doi_model.fitting import Fit
from doi_model.inference.options import FitOptions
from doi_model.inference.run import Run
from doi_model.simulation.samples import sample

EXAMPLE_PLAN = FitOptions(thin=40)  # long enough to watch


def start_example(plan: FitOptions = EXAMPLE_PLAN) -> None:
    session.use(sample("two_types"), plan)
    session.start_fit()


def need_experiment() -> Experiment:
    experiment = session.workspace().experiment
    if experiment is None:
        st.info("There are no data yet. Open your own, or start with a synthetic example.")
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button("Fit the example", type="primary"):
                start_example(replace(EXAMPLE_PLAN, thin=None))
                st.rerun()
            ui.link("data", "Choose data")
        st.stop()
    return experiment


def say_if_outdated(job: Job) -> None:
    space, model = session.workspace(), job.run.model
    if model.experiment is not space.experiment:
        changed = f"the earlier data ({ui.plain(model.experiment.title)})"
    elif (model.given_mu, model.given_priors, model.adjust) != (
        space.plan.mu,
        space.plan.priors,
        space.plan.adjust,
    ):
        changed = "the old settings"
    else:
        return
    st.warning(
        f"These results belong to {changed}. Press Start on the Fit page to bring them up to date.",
        icon=":material/history:",
    )


def need_fit(warming_up: Callable[[Job, Run], None] | None = None) -> Fit:
    """With `warming_up`, which is shown until there are draws, a run under way gives a provisional fit.

    The regression then stands in for the model until there is one.
    """
    job = session.current_job()
    if job is None:
        ui.data_label(need_experiment())
        st.info("These data have not been fitted yet.")
        with st.container(horizontal=True, vertical_alignment="center"):
            if st.button("Fit now", type="primary"):
                session.start_fit()
                st.rerun()
            ui.link("fit", "Choose the model first")
        if warming_up:
            regression.before_the_model(need_experiment(), session.workspace().plan)
        st.stop()
    ui.run_label(job)
    paper.choose_outcome()
    fit = live.so_far(job, warming_up) if warming_up else live.wait_for(job)
    if fit is None:
        if warming_up:
            regression.before_the_model(job.run.model.experiment, FitOptions.of(job.run))
        st.stop()
    say_if_outdated(job)
    if fit.is_partial and not live.is_provisional(fit):
        st.info(
            f"Partial results, from {job.run.kept:,} of {fit.settings.draws:,} draws. Continue the run on "
            "the Fit page for the rest.",
            icon=":material/timelapse:",
        )
    return fit
