"""Allocation strategies compared at one budget."""

from typing import Any

import streamlit as st

from doi_model import designs
from doi_model.dashboard.forms import design_picker
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.estimands.definitions import ESTIMANDS
from doi_model.fitting import Fit
from doi_model.plots import effects, style
from doi_model.posterior.posterior import inside
from doi_model.posterior.support import THIN_SUPPORT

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
        if {"Whole groups", "Two-stage"} & set(names)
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
    return {name: design for name, design in found.items() if design is not None}


@ui.section
def compare(fit: Fit) -> None:
    controls, result = st.columns([1, 2], gap="large")
    with controls:
        budget = design_picker.share_slider("Budget: share of units treated", "budget", 0.3)
        more = ui.choice("The outcome", "better", ["More is better", "Less is better"]) == "More is better"
        names = session.kept(
            st.multiselect,
            "Strategies",
            "strategies",
            options=_STRATEGIES,
            default=["Coin toss", "Best connected first", "Least connected first"],
        )
        strategies = _strategies(fit, names, budget)
    with result:
        table = session.once(
            fit,
            (repr(strategies), more),
            lambda: fit.compare_allocations(strategies, more, draws=inside(fit).curve_draws),
        )
        best, thin = table["probability_best"].idxmax(), table["supporting_units"] < THIN_SUPPORT
        st.markdown(
            f"**{ui.plain(best)}** is the likeliest to be best, with probability "
            f"{table['probability_best'][best]:.0%}."
        )
        chart(
            effects.forest(
                {"": table.assign(doubtful=thin)},
                f"Overall effect: {effects.effect_axis(fit.experiment).lower()}",
            ),
            "strategies-forest",
        )
        ui.table(
            {
                "Strategy": table.index,
                "Overall effect (95% interval)": ui.estimates(table),
                "Chance best": ui.percents(table["probability_best"]),
                "Treated": ui.percents(table["treated_share"]),
                "Support": thin.map({True: "little data", False: "good"}),
            }
        )
        st.caption(
            f"The {ui.term('overall effect')} is {ESTIMANDS['overall'].meaning}. Hollow points have little "
            f"{ui.term('support')}. A strategy can be surely best and still win by little."
        )
        st.latex(rf"\small {ESTIMANDS['overall'].latex}")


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
        "A chance for each of two strata",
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
                    ("heat", column, key),
                    lambda: effects.heat_map(fit.heat_map(column, key), style.text(ESTIMANDS[key].name)),
                ),
                "heat-map",
            )
