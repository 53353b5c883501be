"""A run as it goes: progress, pictures, a verdict, and results from the draws so far."""

import itertools
import time
from collections.abc import Callable

import streamlit as st

from doi_model.dashboard.runtime import session, warm_up
from doi_model.dashboard.runtime.jobs import Job
from doi_model.dashboard.views import live_pictures
from doi_model.dashboard.widgets import ui
from doi_model.fitting import Fit
from doi_model.inference.diagnostics import judge
from doi_model.inference.run import Run
from doi_model.posterior.posterior import inside

_POLL_SECONDS = 1.5
_JUDGED_DRAWS = 1000
_FEWEST_DRAWS = 10
# Provisional results cost the sampler time, so they are renewed only when they would visibly change.
_RENEWAL_SECONDS, _RENEWAL_GROWTH = 3.0, 1.3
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
    ui.link("fit", "Watch it run")
    return None


def so_far(job: Job, warming_up: Callable[[Job, Run], None]) -> Fit | None:
    """Like `wait_for`, but a run under way gives a provisional fit, or until it has draws shows `warming_up`."""
    if not job.is_active:
        st.session_state.pop("provisional", None)
        return wait_for(job)
    held_for, fit, made = st.session_state.get("provisional", (None, None, 0.0))
    fit = fit if held_for is job else None

    def is_due() -> bool:
        if fit is None:
            return job.run.kept >= _FEWEST_DRAWS
        has_grown = job.run.kept >= _RENEWAL_GROWTH * inside(fit).run.kept
        return has_grown and time.monotonic() - made >= _RENEWAL_SECONDS

    if is_due():
        fit, made = Fit(job.run), time.monotonic()
        st.session_state["provisional"] = (job, fit, made)
    looks = itertools.count()

    @st.fragment(run_every=_POLL_SECONDS if fit is None else 1)
    def waiting() -> None:
        # Not while the page is first drawn: a quick run would then never let it finish.
        if next(looks) and (not job.is_active or is_due()):
            st.rerun()
        _progress(job)
        if fit is not None:
            st.caption(
                f":orange-badge[Provisional] From the first {inside(fit).run.kept:,} draws of each chain, and "
                "not yet checked. This page follows the run."
            )
        elif job.run.done:
            st.caption(":orange-badge[Provisional] The chains are still warming up.")
            warming_up(job, job.run)

    waiting()
    return fit


def is_provisional(fit: Fit) -> bool:
    """Whether `so_far` made this fit from a run under way."""
    return st.session_state.get("provisional", (None, None))[1] is fit


def _ways_on() -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        ui.link("effects", "See the effects")
        ui.link("clusters", "See the clusters")
        ui.link("effects", "Get the table", ("effects-view", "Table"))


def _verdict(run: Run, is_active: bool, is_current: bool) -> None:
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
        if is_current:
            box(ui.plain(partial + found.sentence + vague), icon=icon)
        else:
            st.caption(ui.plain(f"Under the old settings: {partial}{found.sentence}"))
        _ways_on()


def rerun_when_done(jobs: list[Job]) -> None:
    """Draws the page again when one of these ends."""
    if waiting := [job for job in jobs if job.is_active]:

        @st.fragment(run_every=1)
        def wait() -> None:
            if not all(job.is_active for job in waiting):
                st.rerun()

        wait()


def watch(job: Job, is_current: bool = True) -> None:
    """Polling stops when the run ends. It `is_current` unless the settings have changed since it started."""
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
        with st.container(horizontal=was_active, vertical_alignment="center"):
            _verdict(run, was_active, is_current)
            is_paused = was_active and st.toggle(
                "Pause the pictures", key="pause", help="The sampler goes on. Pause to zoom in."
            )
        if is_paused:
            run = st.session_state.setdefault("paused-at", {}).setdefault(job.card.id, run)
        else:
            st.session_state.pop("paused-at", None)
        if run.done:
            with ui.messages():
                live_pictures.all_three(job, run)

    view()
