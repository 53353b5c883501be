"""Allocation strategies compared at one budget."""

from typing import Any

import streamlit as st

from doi_model import designs
from doi_model.dashboard.forms import design_picker
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import arms
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.estimands.definitions import ESTIMANDS
from doi_model.fitting import Fit
from doi_model.plots import effects, of_fit, style
from doi_model.posterior.strategies import compare_strategies, strata_map, usual_strategies

_TARGETS = {
    "Best connected first": ("degree", True),
    "Least connected first": ("degree", False),
    "By eigenvector centrality": ("eigenvector", True),
    "By PageRank": ("pagerank", True),
}
_STRATEGIES = [
    "Coin toss",
    "Fixed number",
    "Whole groups",
    "Two-stage",
    *_TARGETS,
    "By a column",
    "A given list",
]


def _strategies(fit: Fit, names: list[str], budget: float) -> dict[str, Any]:
    units, found = fit.experiment.units, dict[str, Any]()
    groups = (
        design_picker.group_column(units, "strategy-groups")
        if {"Whole groups", "Two-stage"} & set(names) and fit.experiment.network.groups is None
        else None
    )
    swing = min(budget, 1 - budget) * 0.6
    for name in names:
        if name in _TARGETS:
            found[name] = designs.Targeted(_TARGETS[name][0], budget, highest=_TARGETS[name][1])
        elif name == "By a column":
            column = design_picker.column(
                "Highest first in", "strategy-column", design_picker.numeric_columns(units)
            )
            found[f"Highest {column} first"] = designs.Targeted(column, budget)
        elif name == "Two-stage":
            found[f"Two-stage, {budget - swing:.0%} or {budget + swing:.0%}"] = designs.TwoStage(
                groups, (budget - swing, budget + swing)
            )
        elif name == "A given list":
            found[name] = design_picker.given_list(units, "strategy-list")
        else:
            simple = {
                "Coin toss": designs.Bernoulli(budget),
                "Fixed number": designs.FixedNumber(share=budget),
                "Whole groups": designs.WholeGroups(groups, budget),
            }
            found[name] = simple[name]
    return {
        name: arms.given_to(design, fit.experiment) for name, design in found.items() if design is not None
    }


@ui.section
def compare(fit: Fit) -> None:
    left, middle, right = st.columns([3, 6, 4], gap="medium")
    with left:
        budget = design_picker.share_slider("Budget: share treated", "budget", 0.3)
    with middle:
        # Within groups everyone has as many neighbours, so the choice is how far to concentrate the treatment.
        in_groups = fit.experiment.network.groups is not None
        names = session.kept(
            st.multiselect,
            "Strategies",
            "strategies" + "-in-groups" * in_groups,
            options=_STRATEGIES,
            default=["Coin toss", "Two-stage", "Whole groups"] if in_groups else list(usual_strategies()),
        )
        strategies = _strategies(fit, names, budget)
    with right:
        directions = ["More is better", "Less is better"]
        more = ui.choice("The outcome", "better", directions, label_visibility="visible") == directions[0]
    if not strategies:
        st.info("Choose the strategies to compare.")
        return
    arm = arms.chosen(fit.experiment)
    question = (repr(strategies), more, arm)
    found = session.once(fit, question, lambda: compare_strategies(fit, strategies, more, arm))
    st.markdown(
        f"**{ui.plain(found.sentence)}** With {budget:.0%} treated.{ui.plain(arms.sentence(fit.experiment))}"
    )
    chart(
        session.once(fit, (*question, "forest"), lambda: of_fit.strategy_forests(fit, found)),
        "strategies-forest",
    )
    ui.table(
        {"Strategy": found.about.index}
        | {name: ui.estimates(table) for name, table in found.effects.items()}
        | {
            "Chance best": ui.percents(found.about["probability_best"]),
            "Treated": ui.percents(found.about["treated_share"]),
            "Support": found.about["doubtful"].map({True: "little data", False: "good"}),
        },
        f"strategies-{100 * budget:.0f}",
        found.table(),
    )
    st.caption(
        f"Estimates have 95% intervals. The best strategy has the best {ui.term('overall effect')}: "
        f"{ESTIMANDS['overall'].meaning}. Strategies that tie share the chance. Hollow points have little "
        f"{ui.term('support')}."
    )
    if fit.experiment.treatment.kind == "binary":
        ui.link("target", "Choose whom to treat")


@ui.section
def two_strata(fit: Fit) -> None:
    experiment = fit.experiment
    names = [
        name
        for name in design_picker.few_valued_columns(experiment.units, 2)
        if name not in (experiment.outcome_name, experiment.treatment_name)
    ]
    if not names:
        return
    controls, result = st.columns([1, 2], gap="large")
    column = session.kept(
        controls.selectbox,
        "Map an effect over the shares treated in two strata",
        "heat-column",
        options=names,
        index=None,
        placeholder="Choose a column",
    )
    if column:
        key = session.kept(
            controls.selectbox,
            "Effect",
            "heat-effect",
            options=["overall", "e_ase", "e_ate", "total"],
            format_func=lambda name: ESTIMANDS[name].name,
        )
        with result:
            chart(
                session.once(
                    fit,
                    ("heat", column, key, arm := arms.chosen(experiment)),
                    lambda: effects.heat_map(
                        strata_map(fit, column, key, arm), style.text(ESTIMANDS[key].name)
                    ),
                ),
                "heat-map",
            )
            ui.notes([arms.sentence(experiment)] * bool(arm))
