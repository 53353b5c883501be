import io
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
from doi_model.posterior.posterior import inside
from doi_model.saved_runs import archive
from doi_model.saved_runs.store import Card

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


def manage(card: Card) -> None:
    with st.container(horizontal=True):
        if st.button("Open", type="primary", icon=":material/folder_open:"):
            session.open_run(card.id)
            st.switch_page(ui.page("effects" if card.state == "finished" else "fit"))
        if card.state in ("queued", "running") and st.button("Stop", icon=":material/stop:"):
            REGISTRY.get(space.store, card.id).stop(wait=True)
            st.rerun()
        with st.popover("Rename", icon=":material/edit:"), st.form("rename", border=False):
            name = st.text_input("Name", card.name, max_chars=120, key=f"name-{card.id}").strip()
            if st.form_submit_button("Save the name") and name:
                REGISTRY.rename(space.store, card.id, name)
                st.rerun()
        with st.popover("Delete", icon=":material/delete:", key=f"delete-{card.id}"):
            st.markdown(ui.plain(f"{card.name}, started {card.started}"))
            if st.button("Delete it for good", key=f"really-delete-{card.id}"):
                REGISTRY.delete(space.store, card.id)
                st.rerun()


def compare(fits: dict[str, Fit], key: str) -> None:
    """Runs of one outcome."""
    doubtful = {name for name, fit in fits.items() if fit.convergence.state == "not converged"}
    rows: dict[str, dict[str, Any]] = {}
    for title, fit in fits.items():
        for estimand, name in inside(fit).model.shown_traces.items():
            rows.setdefault(name, {})[title] = fit.effect(estimand).figures() | {
                "doubtful": title in doubtful
            }
    tables = {name: pd.DataFrame.from_dict(each, orient="index") for name, each in rows.items()}
    forests = {
        name: effects.forest(
            {name: table.rename(lambda title: textwrap.shorten(title, 60, placeholder="…"))},
            "",
            colours=[style.EFFECT_COLOURS[name]],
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
        fit = REGISTRY.get(space.store, run_id).fit
        alike = (fits for fits in outcomes if comparison.same_outcomes(fit, next(iter(fits.values()))))
        if (fits := next(alike, None)) is None:
            outcomes.append(fits := {})
        fits[label(run_id)] = fit
    for index, fits in enumerate(outcomes, 1):
        experiment = next(iter(fits.values())).experiment
        session.mark_synthetic(experiment.synthetic)
        st.markdown(f"**Effects on {ui.plain(experiment.outcome_name)}**")
        compare(fits, str(index))
    if len(outcomes) > 1:
        st.caption("These runs have different outcomes, so their predictions cannot be compared across them.")


if not cards:
    st.info("There are no runs yet.")
    ui.link("fit", "Fit a model")
else:
    listed = cards.values()
    ui.table(
        {
            "Run": [card.label for card in listed],
            "Started": [card.started for card in listed],
            "State": [card.state + ", open" * (card.id == space.run_id) for card in listed],
            "Drawn": ui.percents(card.done / (card.length or 1) for card in listed),
        },
        "runs",
        scroll=len(cards) > 12,
    )
    with ui.messages():
        manage(cards[st.selectbox("Run", list(cards), format_func=label, key="managed-run")])
    st.subheader("Compare", anchor=False)
    finished = [card.id for card in cards.values() if card.state not in ("queued", "running")]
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
        content = io.BytesIO(given.getvalue())
        content.name = given.name
        session.open_run(REGISTRY.adopt(space.store, archive.load(content)).card.id)
        st.rerun()
