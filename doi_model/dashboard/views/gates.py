"""A page whose inputs are missing offers the step that supplies them."""

from collections.abc import Callable
from dataclasses import replace

import streamlit as st

from doi_model.dashboard import origin
from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.jobs import Job
from doi_model.dashboard.views import live, outcomes
from doi_model.dashboard.views.effects import regression
from doi_model.dashboard.widgets import ui
from doi_model.experiment.experiment import Experiment
from doi_model.fitting import Fit
from doi_model.inference.options import FitOptions
from doi_model.inference.run import Run
from doi_model.simulation.samples import EXAMPLE, sample

EXAMPLE_PLAN = FitOptions(thin=15)  # long enough to watch


def start_example(plan: FitOptions = EXAMPLE_PLAN) -> None:
    session.use(sample(EXAMPLE), plan)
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


def fitted_job() -> Job | None:
    """The open run, unless other data have been put in use since."""
    job, experiment = session.current_job(), session.workspace().experiment
    return (
        job
        if job and (experiment is None or origin.same_data(job.run.model.experiment, experiment))
        else None
    )


def wanted(job: Job) -> origin.Origin:
    """What the Fit page's form says. A run that was continued has more draws than that, and is none the worse."""
    space, settings = session.workspace(), job.run.settings
    plan = replace(
        space.plan, draws=max(space.plan.draws, settings.draws), thin=space.plan.thin or settings.thin
    )
    return origin.of_plan(plan) if space.experiment else {}


def say_if_outdated(job: Job) -> None:
    if not origin.differences(made := origin.of_run(job.run), asked := wanted(job)):
        return
    message, button = ui.with_remedy()
    with message:
        ui.is_outdated(made, asked)
    if button.button("Fit again", icon=":material/play_arrow:"):
        session.start_fit()
        st.rerun()


def say_if_partial(job: Job) -> None:
    if job.is_active or job.run.is_finished or not job.run.kept:
        return
    message, button = ui.with_remedy()
    message.info(
        f"Partial results, from {job.run.kept:,} of {job.run.settings.draws:,} draws.",
        icon=":material/timelapse:",
    )
    if button.button("Continue the run", f"continue-{job.card.id}", icon=":material/resume:"):
        outcomes.resume(job)
        st.rerun()


def _offer_to_fit(experiment: Experiment) -> None:
    ui.data_label(experiment)
    earlier = session.current_job()
    aside = f" {earlier.card.short} is of earlier data, and stays on the Runs page." if earlier else ""
    st.info(f"These data have not been fitted yet.{ui.plain(aside)}")
    with st.container(horizontal=True, vertical_alignment="center"):
        if st.button("Fit now", type="primary"):
            session.start_fit()
            st.rerun()
        ui.link("fit", "Choose the model first")


def need_fit(warming_up: Callable[[Job, Run], None] | None = None) -> Fit:
    """With `warming_up`, which is shown until there are draws, a run under way gives a provisional fit.

    The regression then stands in for the model until there is one.
    """
    if (job := fitted_job()) is None:
        _offer_to_fit(experiment := need_experiment())
        if warming_up:
            regression.before_the_model(experiment, session.workspace().plan)
        st.stop()
    with st.container():  # so that what follows keeps its place as these come and go
        ui.run_label(job)
        outcomes.choose()
        say_if_outdated(job)
        say_if_partial(job)
        fit = live.so_far(job, warming_up) if warming_up else live.wait_for(job)
    if fit is None:
        if warming_up:
            regression.before_the_model(job.run.model.experiment, FitOptions.of(job.run))
        st.stop()
    return fit
