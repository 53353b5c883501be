"""The runs of one experiment's several outcomes. They are chosen between, stopped and continued together."""

import streamlit as st

from doi_model.dashboard.runtime import same_study, session
from doi_model.dashboard.runtime.jobs import Job
from doi_model.dashboard.runtime.registry import REGISTRY
from doi_model.dashboard.widgets import ui


def stop(job: Job) -> None:
    # The queued first, or each would start as the one before it ends.
    for each in reversed(same_study.jobs(job)):
        each.stop()


def resume(job: Job, until_converged: bool = False) -> None:
    """Finishes those that were stopped. If there are none, it doubles this run."""
    unfinished = [each for each in same_study.jobs(job) if not each.run.is_finished and not each.is_active]
    for place, each in enumerate(unfinished or [job]):
        REGISTRY.resume(
            each, each.run.settings.draws * each.run.is_finished, until_converged, capped=not place
        )


def choose() -> None:
    """With several outcomes, a row of them that opens each one's run."""
    job = session.current_job()
    if job is None or len(cards := {card.id: card for card in same_study.cards(job)}) < 2:
        return
    chosen = st.pills(
        "Outcome",
        list(cards),
        default=job.card.id,
        format_func=lambda run_id: ui.plain(cards[run_id].outcome),
        required=True,
        key=f"outcome-{job.card.id}",
        label_visibility="collapsed",
    )
    if chosen and chosen != job.card.id:
        session.open_run(chosen)
        st.rerun()
