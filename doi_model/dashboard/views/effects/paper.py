"""The table for a paper, with a column for each outcome of the experiment."""

import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.registry import REGISTRY
from doi_model.dashboard.widgets import ui
from doi_model.exports.methods import methods_paragraph
from doi_model.exports.paper_table import PaperTable
from doi_model.fitting import Fit
from doi_model.saved_runs.store import Card

_UNDER_WAY = ("queued", "running")


def same_study() -> list[Card]:
    """The open run and, for each other outcome of its experiment, the latest run that is or will be whole."""
    space, job = session.workspace(), session.current_job()
    if job is None or not job.card.study:
        return []
    latest = {job.card.outcome: job.card}
    for card in sorted(REGISTRY.cards(space.store), key=lambda card: -card.number):
        if card.study == job.card.study and card.state in ("finished", *_UNDER_WAY):
            latest.setdefault(card.outcome, card)
    return sorted(latest.values(), key=lambda card: card.number)


def choose_outcome() -> None:
    """With several outcomes, a row of them that opens each one's run."""
    cards, space = {card.id: card for card in same_study()}, session.workspace()
    if len(cards) > 1:
        chosen = st.pills(
            "Outcome",
            list(cards),
            default=space.run_id,
            format_func=lambda run_id: ui.plain(cards[run_id].outcome),
            required=True,
            key=f"outcome-{space.run_id}",
            label_visibility="collapsed",
        )
        if chosen and chosen != space.run_id:
            session.open_run(chosen)
            st.rerun()


def _columns(fit: Fit) -> list[Fit]:
    space, cards = session.workspace(), {card.id: card for card in same_study()}
    if len(cards) < 2:
        return [fit]
    chosen = session.kept(
        st.multiselect,
        "Columns",
        f"paper-columns-{'-'.join(cards)}",
        options=list(cards),
        default=list(cards),
        format_func=lambda run_id: f"{cards[run_id].outcome} (run {cards[run_id].number})",
    )
    jobs = [REGISTRY.get(space.store, run_id) for run_id in chosen]
    if waiting := [job for job in jobs if job.is_active]:

        @st.fragment(run_every=1)
        def wait() -> None:
            if not all(job.is_active for job in waiting):
                st.rerun()
            st.info(ui.plain(f"Still fitting: {', '.join(job.card.outcome for job in waiting)}."))

        wait()
    return [job.fit for job in jobs if job not in waiting and job.run.kept] or [fit]


@ui.section
def table(fit: Fit) -> None:
    """The table, its files, and the methods paragraph."""
    fits = _columns(fit)
    made = session.once(fit, ("paper table", *fits), lambda: PaperTable.of(fits))
    with st.container(horizontal=True):
        for label, name, write in (("LaTeX", "effects.tex", made.latex), ("Excel", "table.xlsx", made.xlsx)):
            st.download_button(
                label,
                write,
                "synthetic_" * made.synthetic + name,
                icon=":material/download:",
                on_click="ignore",
            )
    ui.table(made.frame(stacked=False), "paper-table", made.frame(), markup=made.html())
    st.caption(ui.plain(made.note))
    if (folded := st.expander("A methods paragraph", key="methods", on_change="rerun")).open:
        folded.code(session.once(fit, "methods", lambda: methods_paragraph(fit)), None, wrap_lines=True)
