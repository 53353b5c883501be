"""The pictures of a run under way. Each is made once for a snapshot, and redrawn only if it has changed."""

import plotly.graph_objects as go
import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.jobs import Job
from doi_model.dashboard.widgets import graph_view, ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.inference.run import Run
from doi_model.model.block_words import blocks_noun
from doi_model.plots import chains, graph
from doi_model.posterior.provisional import ClusterTracker

_HEIGHT = 400


def traces(run: Run) -> None:
    """Every chain's path."""
    chart(session.once(run, "traces", lambda: chains.traces(run, _HEIGHT)), "traces")
    st.caption(
        f"Each colour is one {ui.term('chain')}. When they overlap like a fuzzy band, they agree. "
        f"{ui.term('α')} is how readily clusters open."
    )


def settling(job: Job, run: Run) -> None:
    """The effects' estimates so far."""
    chart(session.once(run, "settling", lambda: chains.settling(run, _HEIGHT)), "settling")
    meanings = {
        "E-ATE": f"{ui.term('E-ATE')} is the direct effect",
        "E-ASE": f"{ui.term('E-ASE')} the spillover",
        "Total effect": "The direct effect and the spillover together",
    }
    meaning = ", ".join(meanings[name] for name in run.model.shown_traces.values())
    st.caption(f"{meaning}, with 95% bands." + " Dashes mark the truth." * bool(run.model.experiment.truth))


def clusters(job: Job, run: Run) -> None:
    """The graph, by the clusters so far."""
    drawn = graph_view.picture_of(run.model.experiment)

    def make() -> go.Figure:
        tracker = session.once(job, "tracker", lambda: ClusterTracker(run, drawn.rows))
        if run.kept and not job.is_active and run is job.run:
            numbers = job.fit.clusters()["cluster"]  # just as the Clusters page has them
        else:
            numbers = tracker.clusters(run)
        return graph.network(drawn, graph.cluster_labels(numbers), height=_HEIGHT, point_size=0.85)

    chart(session.once(run, ("live graph", job.is_active), make), "live-clusters")
    blocking = run.model.blueprint.blocking
    follows = f"They may follow {ui.plain(blocks_noun(blocking))}. " if blocking else ""
    st.caption(f"Units of one colour form a {ui.term('cluster')}: they respond alike. {follows}{drawn.note}")


def all_three(job: Job, run: Run) -> None:
    """On one screen. The graph comes last, since a large one takes a while to lay out."""
    left, middle, right = st.columns([6, 7, 6])
    with left:
        traces(run)
    with right:
        settling(job, run)
    with middle:
        clusters(job, run)
