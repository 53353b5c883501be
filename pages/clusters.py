from functools import partial

import numpy as np
import streamlit as st

from doi_model.base import wording
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import gates, live_pictures
from doi_model.dashboard.widgets import graph_view, ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.fitting import Fit
from doi_model.plots import effects, graph, style
from doi_model.plots.cluster_curves import cluster_curves
from doi_model.posterior import sentences
from doi_model.posterior.posterior import inside

st.title("Clusters")
fit = gates.need_fit(live_pictures.clusters)
st.markdown(ui.plain(session.once(fit, "cluster sentence", fit.describe_clusters)))

MEANINGS = {
    "Cluster": f"Units in one {ui.term('cluster')} respond to treatment, their own and others', by one rule.",
    "Spillover": "How much the others' treatments changed each unit's outcome.",
    "DoI": f"Each unit's {ui.term('degree of interference')}, against the average unit's.",
    "Certainty": "The share of draws in which a unit sits with its cluster.",
}


def one_unit(fit: Fit, row: int) -> None:
    experiment, unit = fit.experiment, fit.experiment.ids[row]
    own = graph.treatment_labels(experiment).iloc[row]
    st.markdown(
        f"**Unit {ui.plain(experiment.shown_ids[row])}**  \n"
        f"{ui.plain(own)} · {graph.outcome_words(experiment.y[row])} · "
        + wording.counted(int(experiment.network.degree[row]), "neighbour")
    )
    if not experiment.has_outcome[row]:
        st.caption(
            "Without one it has no cluster or spillover of its own. Its treatment still reaches its neighbours."
        )
        return
    draws = session.once(fit, ("unit", row), lambda: fit.unit_posterior(unit))
    chances = draws["cluster"].value_counts(normalize=True).sort_index()
    if len(inside(fit).clusters.sizes) > 1:
        st.markdown(", ".join(f"{chance:.0%} in cluster {cluster}" for cluster, chance in chances.items()))
    if np.ptp(draws["spillover"].to_numpy()) > 1e-12 * np.nanstd(experiment.y):  # not mere rounding
        chart(
            effects.posterior(draws["spillover"].to_numpy(), "Spillover received", style.GREEN, height=140),
            "unit-spillover",
        )
    elif inside(fit).model.tells_apart:
        st.caption("It received no spillover.")
    chart(effects.posterior(draws["doi"].to_numpy(), "DoI, centred", style.GREY, height=140), "unit-doi")


@ui.section
def on_the_graph(fit: Fit) -> None:
    colourings = {
        "Cluster": lambda: graph.cluster_labels(fit.clusters()["cluster"], inside(fit).clusters.members),
        "Spillover": lambda: fit.clusters()["spillover"],
        "DoI": lambda: fit.clusters()["doi"].rename("DoI"),
        "Certainty": lambda: fit.clusters()["certainty"],
    } | graph_view.colourings(fit.experiment)
    single, separates = len(inside(fit).clusters.sizes) == 1, inside(fit).model.tells_apart
    if not separates:
        del colourings["Spillover"]
    name = ui.choice(
        "Colour by",
        f"cluster-colour-{single}",
        list(colourings),
        default="Spillover" if single and separates else "Cluster",
    )
    memory = f"clicked-{session.workspace().run_id}"
    row = session.workspace().widgets.get(memory)
    left, right = st.columns([5, 2])
    with left:
        remember = partial(session.set_widget, memory)
        graph_view.show(fit, name, colourings[name], "cluster-graph", on_click=remember, marked=row)
        st.caption(MEANINGS.get(name, ""))
    with right:
        if row is not None:
            one_unit(fit, row)
        else:
            st.info("Click a unit to see its posterior.", icon=":material/ads_click:")


on_the_graph(fit)

table = session.once(fit, "cluster table", partial(sentences.cluster_table, fit))
st.subheader("What sets each cluster apart" if len(table) > 1 else "The one cluster", anchor=False)
ui.table(
    {"Cluster": table.index, **table},
    "clusters",
    session.once(fit, "summary of clusters", fit.cluster_summary),
)
st.caption(ui.plain(sentences.cluster_table_note(fit)))

if len(table) > 1 and inside(fit).model.columns:
    st.subheader("The spillover that each receives", anchor=False)
    chart(session.once(fit, "cluster curves", partial(cluster_curves, fit)), "cluster-curves")
    st.caption(
        "On an untreated unit, against nobody else being treated, with 95% bands. Each curve is for the "
        "cluster's surer members."
    )
