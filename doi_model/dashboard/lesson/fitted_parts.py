"""The parts of the lesson that use a fit or a simulation."""

import numpy as np
import pandas as pd
import streamlit as st

from doi_model.checks.predictive import check_predictions
from doi_model.dashboard.forms import design_picker
from doi_model.dashboard.lesson import examples, pictures, shocks
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import graph_view, ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.plots import effects, graph, style

_SECONDS_A_SWEEP = 1.0


def exposure_map() -> None:
    fit, units = examples.two_type_fit(), examples.received_by_share()
    row = (
        session.kept(st.slider, "Look at unit", "lesson-unit", min_value=1, max_value=len(units), value=1) - 1
    )
    draws = session.once(fit, ("unit", row), lambda: fit.unit_posterior(row + 1))["spillover"].to_numpy()
    left, right = st.columns(2)
    with left:
        chart(pictures.map_against_doi(units, row), "map")
    with right:
        if np.ptp(draws):
            chart(
                effects.posterior(
                    draws,
                    f"Spillover on unit {row + 1}",
                    style.GREEN,
                    units["mapped"].iloc[row],
                    340,
                    "exposure map",
                ),
                "one-unit",
            )
        else:
            st.info("No neighbour of this unit is treated, so both say that it received nothing.")


def dirichlet_process() -> None:
    left, right = st.columns([4, 1], vertical_alignment="bottom")
    alpha = session.kept(
        left.select_slider, "α", "lesson-alpha", options=[0.1, 0.2, 0.5, 1, 2, 5, 10], value=1
    )
    st.session_state["stick"] = st.session_state.get("stick", 0) + right.button("Break it again")
    pieces, labels = examples.break_stick(alpha, st.session_state["stick"])
    chart(pictures.stick(pieces), "stick-pieces")
    st.markdown(
        f"{len(labels)} units each land on a random spot of the stick, and fall into "
        f"**{len(set(labels))}** of its pieces."
    )
    chart(pictures.crowd(labels), "crowd")


def sampler() -> None:
    last, playing = len(examples.first_sweeps().e_ase), st.session_state.get("lesson-playing", False)

    # Only a run of the whole page starts or stops the timer.
    @st.fragment(run_every=_SECONDS_A_SWEEP if playing else None)
    def player() -> None:
        sweep = st.session_state.get("lesson-sweep", session.workspace().widgets.get("lesson-sweep", 0))
        with st.container(horizontal=True, vertical_alignment="bottom"):
            pressed = st.button(
                "Pause" if playing else "Play",
                type="primary",
                icon=":material/pause:" if playing else ":material/play_arrow:",
                key="lesson-play",
            )
            if pressed or (playing and sweep == last):
                st.session_state["lesson-playing"] = not playing
                session.set_widget("lesson-sweep", sweep if playing else sweep % last)
                st.rerun()
            if playing:
                session.set_widget("lesson-sweep", sweep + 1)
            sweep = session.kept(
                st.slider, "Sweep", "lesson-sweep", min_value=0, max_value=last, value=0, disabled=playing
            )
            st.button(
                "Next sweep",
                on_click=session.set_widget,
                args=("lesson-sweep", sweep + 1),
                disabled=playing or sweep == last,
            )
        _draw_sweep(sweep)

    player()


def _draw_sweep(sweep: int) -> None:
    sweeps, experiment = examples.first_sweeps(), examples.two_types()
    left, right = st.columns([3, 2])
    with left:
        labels = graph.cluster_labels(pd.Series(sweeps.labels[sweep].astype(int) + 1))
        chart(
            graph.network(
                graph_view.picture_of(experiment), labels, height=400, colours=4 * style.PALETTE
            ).update_layout(showlegend=False),
            "sweep-graph",
        )
    with right:
        chart(pictures.so_far(sweeps.n_clusters, 0, sweep, "Clusters", style.BLUE), "sweep-count")
        chart(
            pictures.so_far(
                sweeps.e_ase, 1, sweep, "E-ASE", style.GREEN, getattr(experiment.truth, "e_ase", None)
            ),
            "sweep-effect",
        )


def wrong_mu() -> None:
    forms = {"count": "The count", "share": "The share", "auto": "Let the data choose (auto)"}
    name = ui.choice(
        "Assume that spillover follows",
        "lesson-mu",
        list(forms),
        format_func=forms.get,
        label_visibility="visible",
    )
    fit, truth = examples.fit_with(name), examples.any_is_enough().truth
    assert truth is not None
    st.markdown(f"E-ASE is estimated at **{ui.plain(fit.e_ase())}**, and the truth is **{truth.e_ase:.2f}**.")
    left, right = st.columns(2)
    with left:
        chart(
            effects.posterior(fit.e_ase().draws, "E-ASE", style.GREEN, truth.e_ase, 340).update_xaxes(
                range=[0, 1]
            ),
            "wrong-posterior",
        )
    with right:
        chart(
            session.once(
                fit,
                "curve",
                lambda: effects.curve(
                    fit.curve(), effects.SHARE_AXIS, "Spillover", (truth.shares, truth.e_ase_curve)
                ),
            ),
            "wrong-curve",
        )
    ui.verdict(session.once(fit, "check", lambda: check_predictions(fit)))


def allocation() -> None:
    fit, budget = (
        examples.hub_fit(),
        design_picker.share_slider("Budget: share of units treated", "lesson-budget", 0.1),
    )
    strategies = examples.strategies(budget)
    table = fit.compare_allocations(strategies, draws=400)
    chosen = fit.experiment.assignment(next(iter(strategies.values()))).chance.astype(int)
    left, right = st.columns(2)
    with left:
        treated = pd.Series(pd.Categorical.from_codes(chosen, ["untreated", "treated: the best connected"]))
        chart(
            graph.network(
                graph_view.picture_of(fit.experiment), treated, height=380, colours=(style.GREY, style.PINK)
            ),
            "hubs",
        )
    with right:
        chart(effects.forest({"": table}, "Overall effect"), "budget-effects")
        chart(effects.probabilities(table["probability_best"], "Probability of being best"), "budget-best")


def shared_shocks() -> None:
    left, right = st.columns([4, 1], vertical_alignment="bottom")
    shared = session.kept(
        left.slider,
        "Share of the outcome's variance that a village has in common",
        "lesson-shared",
        min_value=0.0,
        max_value=0.5,
        value=0.2,
        step=0.05,
        format="percent",
    )
    st.session_state["trials"] = st.session_state.get("trials", 0) + right.button("Run them again")
    trials = shocks.outcomes(shared, st.session_state["trials"])
    left, right = st.columns(2)
    with left:
        chart(pictures.one_trial(trials[0], shocks.IN_PROGRAMME), "one-trial")
    ways = {
        "people": f"As {shocks.VILLAGES * shocks.PEOPLE} independent people",
        "villages": f"As {shocks.VILLAGES} independent villages",
    }
    for key, way in ways.items():
        found = shocks.intervals(trials, by_village=key == "villages")
        with right:
            st.markdown(f"{way}: **{found['fooled'].mean():.0%}** of trials are fooled.")
            chart(pictures.many_intervals(found), f"intervals-{key}")
    st.caption(
        f"Each bar is the 95% interval of one of {shocks.TRIALS} trials. The red ones leave out the truth, "
        "zero, and so report a spillover. An honest interval does so about 5% of the time."
    )
