"""The network picture, laid out once for each experiment."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.experiment.experiment import Experiment
from doi_model.fitting import Fit
from doi_model.plots import graph, style
from doi_model.population.network.layout import Picture, picture

_TREATMENT_COLOURS = (style.GREY, style.PINK, style.GREEN, style.SKY, style.RED, style.YELLOW)


def picture_of(experiment: Experiment) -> Picture:
    return session.once(experiment, "picture", lambda: picture(experiment.network))


def colourings(experiment: Experiment) -> dict[str, Callable[[], pd.Series]]:
    """What the data alone offer to colour by."""
    found = {
        "Treatment": lambda: graph.treatment_labels(experiment),
        "Outcome": lambda: graph.outcome_values(experiment),
    }
    if experiment.synthetic and "true_type" in experiment.units:
        found["True type"] = lambda: experiment.units["true_type"].map("Type {}".format).astype("category")
    return found


def show(
    source: Experiment | Fit,
    name: str,
    values: Callable[[], pd.Series],
    key: str,
    height: int = 500,
    on_click: Callable[[int], None] | None = None,
    marked: int | None = None,
) -> None:
    """`on_click` gets a unit's row, and `marked` is one."""
    experiment = source.experiment if isinstance(source, Fit) else source
    drawn = picture_of(experiment)
    hover = session.once(
        source,
        "hover",
        lambda: graph.hover_texts(
            experiment, drawn.rows, source.clusters() if isinstance(source, Fit) else None
        ),
    )
    colours = _TREATMENT_COLOURS if name in ("Treatment", "Outcome") else style.PALETTE
    figure = session.once(
        source, ("graph", name, height), lambda: graph.network(drawn, values(), hover, height, colours)
    )
    chart(figure, key, on_click, drawn.points[drawn.rows == marked].ravel().tolist() or None)
    if drawn.note:
        st.caption(drawn.note)


@ui.section
def _coloured(experiment: Experiment) -> None:
    options = colourings(experiment)
    name = ui.choice("Colour by", "data-colour", list(options))
    show(experiment, name, options[name], "data-graph", 440)


def overview(experiment: Experiment) -> None:
    """The graph, and what was read."""
    left, right = st.columns([3, 2], gap="large")
    with left:
        _coloured(experiment)
    with right:
        st.markdown("**What was read**")
        covariates = ", ".join(experiment.covariate_names) or "none"
        treated = (experiment.treatment.values != experiment.treatment.control).mean()
        degree = experiment.network.degree
        facts = [
            *experiment.report.sentences()[:2],
            f"Outcome: {experiment.outcome_name}. Treatment: {experiment.treatment_name} ({treated:.0%} "
            f"treated). Covariates: {covariates}.",
            f"A unit has {degree.mean():,.1f} neighbours on average; units with none: "
            f"{(degree == 0).sum():,}.",
            *experiment.report.sentences()[2:],
        ]
        st.markdown("\n".join(f"- {ui.plain(fact)}" for fact in facts))
    if (rows := st.expander("The first rows", key="first-rows", on_change="rerun")).open:
        with rows:
            ui.table(experiment.units.head(100).astype(str), "first-rows", scroll=True)
