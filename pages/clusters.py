from functools import partial

import numpy as np
import streamlit as st

from doi_model import wording
from doi_model.dashboard import gates, graph_view, session, ui
from doi_model.dashboard.chart import chart
from doi_model.fitting import Fit
from doi_model.plots import effects, graph, style

st.title("Clusters")
fit = gates.need_fit()
st.markdown(ui.plain(session.once(fit, "cluster sentence", fit.describe_clusters)))

MEANINGS = {
    "Cluster": f"Units in one {ui.term('cluster')} respond to their neighbours by the same rule.",
    "Spillover": "How much the others' treatments changed each unit's outcome.",
    "DoI": f"Each unit's {ui.term('degree of interference')}, against the average unit's.",
    "Certainty": "The share of draws in which a unit sits with its cluster.",
}


def one_unit(fit: Fit, row: int) -> None:
    experiment, unit = fit.experiment, fit.experiment.ids[row]
    draws = session.once(fit, ("unit", row), lambda: fit.unit_posterior(unit))
    own = graph.treatment_labels(experiment).iloc[row]
    st.markdown(
        f"**Unit {ui.plain(unit)}**  \n"
        f"{ui.plain(own)} · outcome {wording.rounded(experiment.y[row])} · {experiment.network.degree[row]:.0f} "
        "neighbours"
    )
    chances = draws["cluster"].value_counts(normalize=True).sort_index()
    if len(fit._clusters.sizes) > 1:
        st.markdown(", ".join(f"{chance:.0%} in cluster {cluster}" for cluster, chance in chances.items()))
    if np.ptp(draws["spillover"]):
        chart(
            effects.posterior(draws["spillover"].to_numpy(), "Spillover received", style.GREEN, height=140),
            "unit-spillover",
        )
    else:
        st.caption("It received no spillover.")
    chart(effects.posterior(draws["doi"].to_numpy(), "DoI, centred", style.GREY, height=140), "unit-doi")


@ui.section
def on_the_graph(fit: Fit) -> None:
    colourings = {
        "Cluster": lambda: graph.cluster_labels(fit.clusters()["cluster"]),
        "Spillover": lambda: fit.clusters()["spillover"],
        "DoI": lambda: fit.clusters()["doi"].rename("DoI"),
        "Certainty": lambda: fit.clusters()["certainty"],
    } | graph_view.colourings(fit.experiment)
    single = len(fit._clusters.sizes) == 1
    name = ui.choice(
        "Colour by",
        f"cluster-colour-{single}",
        list(colourings),
        default="Spillover" if single else "Cluster",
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

st.subheader("What sets each cluster apart", anchor=False)
table = session.once(fit, "cluster table", fit.cluster_summary)
decimals = wording.decimals_for(table["noise_sd"].min() / 2)
ui.table(
    {
        "Cluster": table.index,
        "Units": table["units"].map("{:,}".format),
        "What sets it apart": table["sets_it_apart"],
        "Full spillover (95% interval)": ui.estimates(
            table.rename(columns={"full_spillover": "full_spillover_mean"}), "full_spillover_"
        ),
        "Level": [wording.number(level, decimals) for level in table["level"]],
        "Noise SD": [wording.number(sd, decimals) for sd in table["noise_sd"]],
        "Certainty": ui.percents(table["certainty"]),
    }
)
st.caption(
    "*Full spillover* is what a typical unit gets when all the others are treated. *Level* is its outcome with "
    "nobody treated, against the average unit's."
    + " These are on the probit scale, and not chances."
    * (fit.experiment.family == "probit")
)
