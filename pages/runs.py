import textwrap
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from doi_model.checks import comparison
from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.registry import REGISTRY
from doi_model.dashboard.views import comparison_view
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.fitting import Fit
from doi_model.plots import effects, panels, style
from doi_model.results.table import leads
from doi_model.saved_runs import store
from doi_model.saved_runs.store import Card

FIRST = 8
COLOURS = {"finished": "green", "failed": "red"}

st.title("Runs")
space = session.workspace()
cards = {card.id: card for card in REGISTRY.cards(space.store)}
st.caption(
    "Every run is saved as it goes. "
    + (
        "Only this browser can see yours."
        if session.is_classroom()
        else f"They are in {ui.plain(space.store.folder)}."
    )
)


def label(run_id: str) -> str:
    return cards[run_id].label


def menu(card: Card) -> None:
    with st.form(f"rename-{card.id}", border=False):
        name = st.text_input("Name", card.name, max_chars=store.LONGEST_NAME, key=f"name-{card.id}").strip()
        if st.form_submit_button("Save the name", key=f"save-name-{card.id}") and name:
            REGISTRY.rename(space.store, card.id, name)
            st.rerun()
    st.divider()
    st.markdown(ui.plain(f"Delete {card.label}? This cannot be undone."))
    if st.button("Delete it for good", key=f"really-delete-{card.id}", icon=":material/delete:"):
        REGISTRY.delete(space.store, card.id)
        st.rerun()


def describe(card: Card) -> None:
    drawn = f", {card.done / (card.length or 1):.0%} drawn" * (card.state != "finished")
    state = f":{COLOURS.get(card.state, 'orange')}-badge[{card.state}{drawn}]"
    state += " :blue-badge[open]" * (card.id == space.run_id)
    about = " · ".join(filter(None, (card.made, card.started)))
    st.markdown(f"**{ui.plain(card.label)}** {state}")
    st.caption(ui.plain(about))


def buttons(card: Card) -> None:
    """Each belongs to one run, by its id."""
    if card.is_under_way and st.button("Stop", f"stop-{card.id}", icon=":material/stop:"):
        REGISTRY.get(space.store, card.id).stop(wait=True)
        st.rerun()
    if st.button("Open", f"open-{card.id}", icon=":material/folder_open:"):
        session.open_run(card.id)
        st.switch_page(ui.page("effects" if card.state == "finished" else "fit"))
    session.mark_synthetic(card.data.endswith(store.SYNTHETIC))
    session.mark_source(card.stem)
    ui.download(
        "Export",
        lambda: store.exported(card, REGISTRY.get(space.store, card.id).run),
        "run.doi",
        key=f"export-{card.id}",
    )
    with st.popover(
        "Edit", icon=":material/edit:", help="Rename or delete", key=f"menu-{card.id}-{card.name}"
    ):
        menu(card)


def compare(fits: dict[str, Fit], key: str) -> None:
    """Runs of one outcome."""
    doubtful = {name for name, fit in fits.items() if fit.convergence.state == "not converged"}
    rows: dict[str, dict[str, Any]] = {}
    colours = {}
    for title, fit in fits.items():
        for lead in leads(fit):
            if lead.of.key != "e_ase" or lead.of.plain.exposures:
                rows.setdefault(lead.of.name, {})[title] = lead.model.figures() | {
                    "doubtful": title in doubtful
                }
                colours[lead.of.name] = style.EFFECT_COLOURS[lead.model.name]
    tables = {name: pd.DataFrame.from_dict(each, orient="index") for name, each in rows.items()}
    forests = {
        style.text(name): effects.forest(
            {name: table.rename(lambda title: textwrap.shorten(title, 60, placeholder="…"))},
            "",
            colours=[colours[name]],
        )
        for name, table in tables.items()
    }
    same_rows = all(len(table) == len(fits) for table in tables.values())
    chart(panels.side_by_side(forests, same_rows), f"runs-{key}")
    ui.table(
        {"Run": fits}
        | {
            name: pd.Series(ui.estimates(table), table.index).reindex(list(fits))
            for name, table in tables.items()
        },
        f"runs-{key}",
        pd.concat(tables, names=["effect", "run"]),
    )
    if len(fits) > 1:
        with st.spinner("Scoring predictions"):
            scores = {
                name: session.once(fit, "loo", partial(comparison.loo, fit)) for name, fit in fits.items()
            }
        comparison_view.ranking(scores, doubtful, f"loo-{key}")


def compare_by_outcome(chosen: list[str]) -> None:
    """Each outcome has its own units, so it gets its own axes."""
    outcomes: list[dict[str, Fit]] = []
    for run_id in chosen:
        if not (job := REGISTRY.get(space.store, run_id)).run.kept:
            st.info(ui.plain(f"{label(run_id)} has no draws yet, and is left out."))
            continue
        fit = job.fit
        alike = (fits for fits in outcomes if comparison.same_outcomes(fit, next(iter(fits.values()))))
        if (fits := next(alike, None)) is None:
            outcomes.append(fits := {})
        fits[label(run_id) + " (partial)" * fit.is_partial] = fit
    for index, fits in enumerate(outcomes, 1):
        experiment = next(iter(fits.values())).experiment
        session.mark_synthetic(experiment.synthetic)
        session.mark_source(f"compared {experiment.outcome_name}", experiment._coded_label)
        st.markdown(f"**Effects on {ui.plain(experiment.outcome_label)}**")
        compare(fits, str(index))
    if len(outcomes) > 1:
        st.caption("These runs have different outcomes, so their predictions cannot be compared across them.")


if not cards:
    st.info("There are no runs yet.")
    ui.link("fit", "Fit a model")
else:
    shows_all = len(cards) <= FIRST or st.toggle(f"Show all {len(cards)} runs, and not only the last {FIRST}")
    for card in list(cards.values())[: None if shows_all else FIRST]:
        left, right = st.container(border=True, key=f"run-{card.id}").columns(
            [3, 2], vertical_alignment="center"
        )
        with left.container(gap=None):
            describe(card)
        with right.container(horizontal=True, horizontal_alignment="right", gap="xsmall"), ui.messages():
            buttons(card)
    st.subheader("Compare", anchor=False)
    finished = [card.id for card in cards.values() if not card.is_under_way]
    chosen = session.kept(
        st.multiselect,
        "Runs to compare",
        "compared-runs",
        options=finished,
        format_func=label,
        placeholder="Choose two or more",
    )
    if len(chosen) > 1:
        with ui.messages():
            compare_by_outcome(chosen)

with st.expander("Open a run from a file"):
    given = st.file_uploader("A file saved by doi-model", ["doi"])
    if given and st.button("Add it to the runs"):
        run, name = store.imported(given.getvalue(), given.name)
        session.open_run(REGISTRY.adopt(space.store, run, name).card.id)
        st.rerun()
