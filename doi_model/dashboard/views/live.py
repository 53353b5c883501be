"""A run as it goes: progress, traces and a verdict."""

import streamlit as st

from doi_model.dashboard.runtime import session, warm_up
from doi_model.dashboard.runtime.jobs import Job
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.fitting import Fit
from doi_model.inference.diagnostics import judge
from doi_model.inference.run import Run
from doi_model.plots import chains

_POLL_SECONDS = 1.5
_JUDGED_DRAWS = 1000
NO_DRAWS = "No draws were kept: the run stopped during warm-up. Continue it on the Fit page, or start again."
_VERDICT_OF = {"converged": "pass", "nearly": "note", "not converged": "warning"}


def _progress(job: Job) -> None:
    run, left = job.run, job.seconds_left
    text = f"{'Sampling' if run.kept else 'Warming up'}: draw {run.done:,} of {run.settings.length:,}"
    if job.state == "queued":
        text = "Queued behind other runs"
    elif warm_up.is_compiling() and not run.done:
        text = "Compiling the sampler. This happens once, and takes about a minute."
    elif left is not None:
        text += f" · about {left / 60:.0f} min left" if left > 90 else f" · about {left + 0.5:.0f} s left"
    st.progress(min(run.done / run.settings.length, 1.0), text)


def _say_how_it_ended(job: Job) -> None:
    if job.error:
        st.error(ui.plain(job.error), icon=":material/error:")
    if job.save_error:
        st.warning(f"This run is not saved. {ui.plain(job.save_error)}", icon=":material/save:")
    if job.state == "interrupted":
        st.info("The server stopped during this run. Continue resumes it from its last checkpoint.")
    if not job.run.kept and not job.error:
        st.warning(NO_DRAWS)


def wait_for(job: Job) -> Fit | None:
    """The job's fit, or else its progress, with the page drawn again when it ends."""
    if not job.is_active:
        _say_how_it_ended(job)
        return job.fit if job.run.kept else None

    @st.fragment(run_every=0.5)
    def waiting() -> None:
        if not job.is_active:
            st.rerun()
        _progress(job)

    waiting()
    ui.link("fit", "Watch the traces")
    return None


def _verdict(run: Run, is_active: bool) -> None:
    found = session.once(
        run, ("verdict", is_active), lambda: judge(run, _JUDGED_DRAWS if is_active else None)
    )
    if is_active:
        st.caption(
            "Warm-up draws let the chains forget their start, and are not kept."
            if not run.kept
            else f"So far: {ui.plain(found.sentence)}"
        )
    elif run.kept:
        box, icon = ui.VERDICTS[_VERDICT_OF[found.state]]
        partial = f"Partial: stopped after {run.kept:,} of {run.settings.draws:,} draws. " * (
            not run.is_finished
        )
        vague = " Vague priors can keep the chains apart for good; the default priors mix far better." * (
            found.state == "not converged" and not run.model.priors.scaled
        )
        box(ui.plain(partial + found.sentence + vague), icon=icon)
        with st.container(horizontal=True):
            ui.link("effects", "See the effects")
            ui.link("clusters", "See the clusters")


def watch(job: Job) -> None:
    """Polling stops when the run ends."""
    was_active = job.is_active
    if not was_active:
        _say_how_it_ended(job)

    @st.fragment(run_every=_POLL_SECONDS if was_active else None)
    def view() -> None:
        if was_active and not job.is_active:
            st.rerun()
        run = job.run
        if was_active:
            _progress(job)
        _verdict(run, was_active)
        if was_active and st.toggle(
            "Pause the traces", key="pause", help="The sampler goes on. Pause to zoom in."
        ):
            run = st.session_state.setdefault("paused-at", run)
        else:
            st.session_state.pop("paused-at", None)
        if run.done:
            chart(session.once(run, "traces", lambda: chains.traces(run)), "traces")
            st.caption(
                f"Each colour is one {ui.term('chain')}. When they overlap like a fuzzy band, they agree, "
                f"and {ui.term('R-hat')} is near 1. {ui.term('E-ATE')} is the direct effect, "
                f"{ui.term('E-ASE')} the spillover, and {ui.term('α')} how readily clusters open."
            )

    view()
