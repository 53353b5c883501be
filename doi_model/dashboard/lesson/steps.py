"""The lesson: each step has one idea, one thing to touch, a picture and a question."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import streamlit as st

from doi_model.checks.predictive import check_predictions
from doi_model.dashboard.forms import design_picker
from doi_model.dashboard.lesson import examples
from doi_model.dashboard.lesson import pictures as pictures
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import graph_view, ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.dashboard.widgets.ui import term
from doi_model.plots import distributions, effects, graph, style


def _interference() -> None:
    def toggle(villager: int) -> None:
        treated = set(session.workspace().widgets["villagers"])
        session.set_widget("villagers", sorted(treated ^ {examples.NAMES[villager]}))

    chosen = session.kept(
        st.pills,
        "Treated (or click them in the picture)",
        "villagers",
        options=examples.NAMES,
        selection_mode="multi",
    )
    outcomes = examples.village_outcomes(np.isin(examples.NAMES, chosen))
    left, right = st.columns(2)
    with left:
        chart(pictures.village(examples.POINTS, examples.TIES, outcomes), "village", toggle)
    with right:
        chart(pictures.outcome_parts(outcomes), "village-outcomes")


def _averages() -> None:
    share = session.kept(
        st.slider,
        "Chance that each villager is treated",
        "lesson-share",
        min_value=0.1,
        max_value=0.9,
        value=0.5,
        step=0.1,
        format="percent",
    )
    each, expected = examples.village_averages(share)
    left, right = st.columns(2)
    with left:
        figure = distributions.histogram(
            each,
            "A-CASE: the spillover of one assignment",
            "Assignments",
            style.GREEN,
            300,
            (expected["E-ASE"], f"E-ASE {expected['E-ASE']:.1f}"),
        )
        chart(figure.update_xaxes(range=[-0.2, examples.SPILLOVER + 0.2]), "a-case")
    with right:
        chart(pictures.what_a_comparison_misses(expected), "comparison")


def _exposure_map() -> None:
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


def _dirichlet_process() -> None:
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


def _sampler() -> None:
    sweeps, experiment = examples.first_sweeps(), examples.two_types()
    left, right = st.columns([4, 1], vertical_alignment="bottom")
    sweep = session.kept(
        left.slider, "Sweep", "lesson-sweep", min_value=0, max_value=len(sweeps.e_ase), value=0
    )
    right.button(
        "Next sweep",
        on_click=session.set_widget,
        args=("lesson-sweep", sweep + 1),
        disabled=sweep == len(sweeps.e_ase),
    )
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


def _wrong_mu() -> None:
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
                range=[0, 2.4]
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


def _allocation() -> None:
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


@dataclass(frozen=True)
class Step:
    title: str
    idea: str
    draw: Callable[[], None]
    question: str
    answer: str


STEPS = (
    Step(
        "Interference",
        "Treat a villager, and their own outcome rises by 3. Their neighbours gain too: up to 4, if all "
        f"*their* neighbours are treated. That is {term('interference')}.",
        _interference,
        "Treat only Dev. Who gains most from it, and why?",
        "Hana, who is not even treated: Dev is her only neighbour, so she gains 4 to his 3. An untreated "
        "unit is not an unaffected one.",
    ),
    Step(
        "Two effects",
        f"For one assignment, {term('A-CATE')} averages the effect of a unit's own treatment, and "
        f"{term('A-CASE')} that of everyone else's. Averaged over all the assignments that a coin could "
        f"give, they become {term('E-ATE')} and {term('E-ASE')}.",
        _averages,
        "A regression on own treatment finds 3. Why does treating everyone give 7?",
        "Treated and untreated villagers receive the same spillover on average, so it cancels in their "
        "difference. The difference estimates E-ATE, and misses the other 4.",
    ),
    Step(
        "Map or DoI",
        f"An {term('exposure map')} says that what a unit receives is a fixed number: one slope times its "
        f"treated share. The {term('degree of interference')} treats it as unknown, with a distribution "
        "that each unit's outcome informs.",
        _exposure_map,
        "The map's line is right on average. For how many units is it right?",
        "Almost none. There are two kinds of unit, and the line runs between them. The DoI finds both, "
        "and says how sure it is about each unit.",
    ),
    Step(
        "Clusters",
        f"How many kinds of unit are there? The {term('Dirichlet process')} leaves that open: break a "
        f"random piece off a stick, then off the rest, for ever. Each piece is a {term('cluster')}, and "
        f"{term('α')} sets how small the pieces tend to be.",
        _dirichlet_process,
        "The stick has infinitely many pieces. Why do we see only a few clusters?",
        "The pieces shrink fast, so units seldom land on the late ones. The number in use grows only like "
        "α times the log of the number of units.",
    ),
    Step(
        "The sampler",
        "The sampler starts with the units dealt at random into twenty clusters. In each sweep, every "
        "unit picks a cluster that suits its outcome, clusters may split or merge, and then each "
        "cluster's slope is drawn again.",
        _sampler,
        "Why do some units keep changing colour, however long it runs?",
        "It is not searching for one best answer. It visits each answer as often as the data support it, "
        "so a flickering unit is an uncertain one.",
    ),
    Step(
        "What goes wrong",
        "In these data one treated neighbour is enough, and more add nothing. The clusters can vary the "
        f"slope of {term('μ')}, but they cannot mend its shape.",
        _wrong_mu,
        "The wrong forms give narrow intervals. Does that make them more trustworthy?",
        "No. An interval counts only the uncertainty that the model admits. *Auto* admits doubt about the "
        "form, and the predictive check notices a form that does not fit.",
    ),
    Step(
        "Whom to treat",
        f"With one fit, any {term('allocation')} can be tried. Here each treated neighbour adds the same "
        "amount, and a few units have very many neighbours. Compare strategies by their "
        f"{term('overall effect')}.",
        _allocation,
        "Why does the best strategy's lead vanish at a budget of 100%?",
        "Then every strategy treats everyone. Choosing well matters most when treatment is scarce, since "
        "a few hubs reach much of the network.",
    ),
)
