import io
from functools import partial

import pandas as pd
import streamlit as st

from doi_model.checks import comparison
from doi_model.checks.reweighting import EFFECTS
from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.registry import REGISTRY
from doi_model.dashboard.views import comparison_view
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.plots import effects, style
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
    return f"{list(cards).index(run_id) + 1}. {cards[run_id].name}"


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


def compare(chosen: list[str]) -> None:
    fits = {label(run_id): REGISTRY.get(space.store, run_id).fit for run_id in chosen}
    doubtful = {name for name, fit in fits.items() if fit.convergence.state == "not converged"}
    for place, (name, key) in zip(st.columns(2), EFFECTS.items(), strict=True):
        rows = pd.DataFrame(
            {
                title[:30]: fit.effect(key).figures() | {"doubtful": title in doubtful}
                for title, fit in fits.items()
            }
        ).T.infer_objects()
        with place:
            chart(effects.forest({name: rows}, name, colours=[style.EFFECT_COLOURS[name]]), f"runs-{key}")
    if not all(comparison.same_outcomes(fit, fits[label(chosen[0])]) for fit in fits.values()):
        st.caption("These runs have different outcomes, so their predictions cannot be compared.")
        return
    with st.spinner("Scoring predictions"):
        scores = {name: session.once(fit, "loo", partial(comparison.loo, fit)) for name, fit in fits.items()}
    comparison_view.ranking(scores, doubtful)


if not cards:
    st.info("There are no runs yet.")
    ui.link("fit", "Fit a model")
else:
    rows = [
        (
            label(card.id),
            card.started,
            card.state + ", open" * (card.id == space.run_id),
            card.done / (card.length or 1),
        )
        for card in cards.values()
    ]
    progress = st.column_config.ProgressColumn(min_value=0, max_value=1, format="percent", step=0.01)
    st.dataframe(
        pd.DataFrame(rows, columns=["Run", "Started", "State", "Drawn"]),
        hide_index=True,
        column_config={"Drawn": progress},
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
            compare(chosen)

with st.expander("Open a run from a file"):
    given = st.file_uploader("A file saved by doi-model", ["doi"])
    if given and st.button("Add it to the runs"):
        content = io.BytesIO(given.getvalue())
        content.name = given.name
        session.open_run(REGISTRY.adopt(space.store, archive.load(content)).card.id)
        st.rerun()
