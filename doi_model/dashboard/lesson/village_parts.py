"""The parts of the lesson that build the model on the eight villagers. Who is treated carries over."""

from collections.abc import Callable

import numpy as np
import streamlit as st

from doi_model.base.arrays import Array
from doi_model.base.wording import rounded
from doi_model.dashboard.lesson import village
from doi_model.dashboard.lesson import village_pictures as pictures
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart

_TREATED, _SECOND_CLUSTER = "villagers", "lesson-second-cluster"
_TREATED_AT_FIRST = ["Ben", "Cai", "Eva"]
_FORMS = {"count": "γ × their number", "any": "γ if there are any", "share": "γ × their share"}


def _pick(label: str, key: str, default: list[str]) -> Array:
    chosen = session.kept(
        st.pills, label, key, options=village.NAMES, selection_mode="multi", default=default, wrap=True
    )
    return np.isin(village.NAMES, chosen).astype(int)


def _treated() -> Array:
    return _pick("Treated (or click them in the picture)", _TREATED, _TREATED_AT_FIRST)


def _toggle(key: str) -> Callable[[int], None]:
    def toggle(villager: int) -> None:
        session.set_widget(key, sorted(set(session.workspace().widgets[key]) ^ {village.NAMES[villager]}))

    return toggle


def _slider(
    label: str, key: str, low: float, high: float, value: float, step: float, shown: str = "%g"
) -> float:
    return float(
        session.kept(
            st.slider, label, key, min_value=low, max_value=high, value=value, step=step, format=shown
        )
    )


def degree_of_interference() -> None:
    left, right = st.columns([3, 1])
    with left:
        villagers = village.villagers(_treated())
    name = session.kept(right.selectbox, "Work it out for", "lesson-villager", options=village.NAMES, index=3)
    left, right = st.columns(2)
    with left:
        chart(pictures.network(villagers), "village", _toggle(_TREATED))
    with right:
        chart(pictures.outcome_parts(villagers), "village-outcomes")
    one = villagers.loc[name]
    doi = rounded(one["doi"], 3)
    st.markdown(
        f"{name} has {one['count']:.0f} of {one['neighbours']:.0f} neighbours treated, so "
        f":green[**G = {village.SPILLOVER} × {one['count']:.0f}/{one['neighbours']:.0f} = {doi}**]. "
        f"{name}'s outcome is {village.BASELINE} + :blue[**{one['direct']:.0f}**] + :green[**{doi}**] = "
        f"{rounded(one['outcome'])}. Switch {name}'s own treatment, and {name}'s G stays as it is."
    )


def two_effects() -> None:
    left, middle, right = st.columns([6, 3, 2], vertical_alignment="bottom")
    with left:
        villagers = village.villagers(_treated())
    with middle:
        share = _slider("A coin's chance of treating", "lesson-share", 0.1, 0.9, 0.5, 0.1, "percent")
    right.button("Toss the coins", on_click=lambda: session.set_widget(_TREATED, village.toss(share)))
    a_case, e_ase = villagers["doi"].mean(), village.e_ase(share)
    left, right = st.columns(2)
    with left:
        chart(pictures.network(villagers), "village", _toggle(_TREATED))
    with right:
        chart(pictures.a_cases(village.a_case_chances(share), a_case, e_ase), "a-case")
    st.markdown(
        f"Your eight G average {a_case:.2f}: that is this assignment's A-CASE. Over all that the coins could "
        f"give, it averages :green[**E-ASE = {e_ase:.2f}**]. Own treatment adds {village.DIRECT} whatever G is, "
        f"so :blue[**E-ATE = {village.DIRECT}**]. A treated villager gains both, {village.DIRECT + e_ase:.2f}: "
        f"the {ui.term('total effect')}."
    )


def formula() -> None:
    left, right = st.columns(2)
    with left:
        treated = _treated()
        form = ui.choice(
            "Your μ, from the treated neighbours",
            "lesson-form",
            list(_FORMS),
            format_func=_FORMS.get,
            label_visibility="visible",
        )
    with right:
        slope = _slider("γ, the slope", "lesson-slope", 0.0, 6.0, 1.0, 0.5)
        sd = _slider("σ, how far G may lie from μ", "lesson-sd", 0.0, 1.5, 0.25, 0.25)
    truth, mu = village.villagers(treated), village.villagers(treated, slope, form)["doi"]
    left, right = st.columns(2)
    with left:
        chart(pictures.network(truth), "village", _toggle(_TREATED))
    with right:
        chart(pictures.model_against_truth(truth["doi"], mu, sd), "village-mu")
    misses = (truth["doi"] - mu).abs().round(9)
    st.markdown(
        f"Your μ misses G by **{misses.mean():.2f}** on average, and **{(misses <= 2 * sd).sum()} of "
        f"{len(misses)}** villagers lie within 2σ of it. "
        + (
            "Does it stay right when you treat others?"
            if not misses.any()
            else "Can you bring the miss to 0?"
        )
    )


def two_clusters() -> None:
    left, right = st.columns([3, 2])
    with left:
        cluster = _pick("In cluster 2 (or click them in the picture)", _SECOND_CLUSTER, ["Ana", "Dev", "Gus"])
    with right:
        slopes = village.SPILLOVER, _slider("Cluster 2's γ", "lesson-second-slope", -4.0, 10.0, 9.0, 1.0)
    treated = np.isin(village.NAMES, session.workspace().widgets.get(_TREATED) or _TREATED_AT_FIRST).astype(
        int
    )
    each = np.array(slopes)[cluster]
    villagers = village.villagers(treated, each)
    left, right = st.columns(2)
    with left:
        rings = [pictures.CLUSTER_COLOURS[index] for index in cluster]
        chart(pictures.network(villagers, rings), "village-clusters", _toggle(_SECOND_CLUSTER))
    with right:
        chart(pictures.slopes_by_cluster(villagers, cluster, slopes), "village-slopes")
    st.markdown(
        f"With fair coins, E-ASE is now **{village.e_ase(0.5, each):z.2f}**: {village.e_ase(0.5, slopes[0]):z.2f} "
        f"for each of the {(cluster == 0).sum()} in cluster 1, and {village.e_ase(0.5, slopes[1]):z.2f} for each "
        f"of the {cluster.sum()} in cluster 2."
    )
