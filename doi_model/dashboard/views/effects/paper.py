"""The table and figure for a paper, with a column for each outcome of the experiment; and the other files."""

from functools import partial

import streamlit as st

from doi_model.base.wording import listed
from doi_model.dashboard import origin
from doi_model.dashboard.runtime import same_study, session
from doi_model.dashboard.runtime.jobs import Job
from doi_model.dashboard.runtime.registry import REGISTRY
from doi_model.dashboard.views import live, verdicts
from doi_model.dashboard.views.effects import overview
from doi_model.dashboard.widgets import ui
from doi_model.exports.kinds import EXPORTS, SIDE_BY_SIDE
from doi_model.exports.methods import methods_paragraph
from doi_model.exports.paper_table import PaperTable
from doi_model.fitting import Fit
from doi_model.saved_runs import store


def _columns(job: Job) -> list[Job]:
    cards = {card.id: card for card in same_study.cards(job)}
    if len(cards) < 2:
        return [job]
    chosen = session.kept(
        st.multiselect,
        "Columns",
        f"paper-columns-{'-'.join(cards)}",
        options=list(cards),
        default=list(cards),
        format_func=lambda run_id: f"{cards[run_id].outcome} (run {cards[run_id].number})",
    )
    jobs = [REGISTRY.get(job.store, run_id) for run_id in chosen]
    if waiting := [each for each in jobs if each.is_active]:
        st.info(ui.plain(f"Still fitting: {listed((each.card.outcome for each in waiting), 12)}."))
        live.rerun_when_done(waiting)
    if empty := [each.card.outcome for each in jobs if each not in waiting and not each.run.kept]:
        st.info(ui.plain(f"Stopped before any draws: {listed(empty, 12)}. Press Continue on the Fit page."))
    return [each for each in jobs if each not in waiting and each.run.kept] or [job]


def _table(job: Job, jobs: list[Job]) -> None:
    fits = [each.fit for each in jobs]
    made = session.once(job.fit, ("paper table", *fits), lambda: PaperTable.of(fits))
    for each in jobs:  # the open run's stand above
        for check in verdicts.failed(each.fit) if each is not job else ():
            st.warning(f"**{ui.plain(each.card.outcome)}:** {ui.plain(check)}", icon=":material/warning:")
    several = "runs " + " ".join(str(each.card.number) for each in jobs)
    session.mark_source(several if len(jobs) > 1 else jobs[0].card.stem, outcome="")  # its columns name them
    with st.container(horizontal=True):
        ui.download("LaTeX", made.latex, "table.tex", type="primary")
        ui.download("Excel", made.xlsx, "table.xlsx")
    ui.table(made.frame(stacked=False), "table", made.frame(), markup=made.html())
    session.mark_source(job.card.stem, job.fit.experiment._coded_label)
    st.caption(ui.plain(made.note))
    if jobs != [job]:
        lines = (origin.line(origin.given(run=each.card.short) | origin.of_run(each.run)) for each in jobs)
        st.caption("  \n".join(ui.plain(f"({place}) {line}") for place, line in enumerate(lines, 1)))


def _files(job: Job, fit: Fit) -> None:
    st.markdown("**Other files**")
    for kind, export in EXPORTS.items():
        if export.suits(fit) and kind not in SIDE_BY_SIDE:
            make = (
                partial(store.exported, job.card, job.run) if kind == "run" else partial(export.content, fit)
            )
            ui.download(export.label, make, export.file_name, key=f"export-{kind}", type="tertiary")


def show(fit: Fit) -> None:
    job = session.current_job()
    assert job is not None
    jobs = _columns(job)
    table, rest = st.columns([5, 6], gap="medium") if len(jobs) == 1 else (st.container(), st.container())
    with table:
        _table(job, jobs)
    with rest:
        overview.forest(fit)
        if (folded := st.expander("A methods paragraph", key="methods", on_change="rerun")).open:
            folded.code(session.once(fit, "methods", lambda: methods_paragraph(fit)), None, wrap_lines=True)
        with st.container(gap=None):
            _files(job, fit)
