"""The runs of one experiment's several outcomes. They are chosen between, stopped and continued together."""

from functools import partial

import streamlit as st

from doi_model.base.errors import InputError
from doi_model.dashboard import origin
from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.jobs import Job
from doi_model.dashboard.runtime.registry import REGISTRY
from doi_model.dashboard.widgets import ui
from doi_model.saved_runs.store import Card


def _is_of_same_study(job: Job, card: Card) -> bool:
    try:
        other = REGISTRY.get(job.store, card.id)
    except InputError:
        return False
    return origin.same_study(job.run.model.experiment, other.run.model.experiment)


def same_study(job: Job) -> list[Card]:
    """This run and, for each other outcome of its data, the latest with its settings, else the latest whole."""
    own = job.card
    found = {own.outcome: own}
    for card in sorted(REGISTRY.cards(job.store), key=lambda card: (card.model != own.model, -card.number)):
        if (
            card.outcome not in found
            and (card.study, card.data) == (own.study or None, own.data)
            and (card.model == own.model or card.state == "finished" or card.is_under_way)
            and session.once(job, ("same study", card.id), partial(_is_of_same_study, job, card))
        ):
            found[card.outcome] = card
    return sorted(found.values(), key=lambda card: card.number)


def together(job: Job) -> list[Job]:
    """Those of `same_study` that have its settings."""
    return [REGISTRY.get(job.store, card.id) for card in same_study(job) if card.model == job.card.model]


def stop(job: Job) -> None:
    for each in reversed(together(job)):  # the queued first, or each would start as the one before it ends
        each.stop()


def resume(job: Job, until_converged: bool = False) -> None:
    """Finishes those that were stopped. If there are none, it doubles this run."""
    unfinished = [each for each in together(job) if not each.run.is_finished and not each.is_active]
    for place, each in enumerate(unfinished or [job]):
        REGISTRY.resume(
            each, each.run.settings.draws * each.run.is_finished, until_converged, capped=not place
        )


def choose() -> None:
    """With several outcomes, a row of them that opens each one's run."""
    job = session.current_job()
    if job is None or len(cards := {card.id: card for card in same_study(job)}) < 2:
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
