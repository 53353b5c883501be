"""The budget, the costs, who is eligible, and which way is better."""

from typing import Any

import numpy as np
import streamlit as st

from doi_model.base import columns
from doi_model.dashboard.runtime import session
from doi_model.experiment.experiment import Experiment

_MOST_VALUES = 60
_USUAL_SHARE = 0.1


def _offered(experiment: Experiment) -> tuple[dict[str, float], dict[str, list[str]]]:
    """Possible cost columns, with their totals, and possible eligibility columns, with their values."""
    costs, categories = {}, {}
    for name, column in experiment.units.items():
        if name in (experiment.outcome_name, experiment.ids.name):
            continue
        numbers, other = columns.try_numbers(column)
        if name != experiment.treatment_name and not other.any() and np.isfinite(numbers).any():
            costs[name] = float(np.abs(numbers[np.isfinite(numbers)]).sum())
        if 0 < column.nunique() <= _MOST_VALUES:
            categories[name] = sorted(
                set(columns.id_texts(column)) - {""}, key=lambda text: (len(text), text)
            )
    return costs, categories


def form(experiment: Experiment) -> dict[str, Any]:
    """The arguments of `Fit.best_allocation`."""
    costs, categories = session.once(experiment, "budget columns", lambda: _offered(experiment))
    key = f"target-{session.workspace().revision}"
    amount, price, who, direction = st.columns(4, gap="medium")
    cost = session.kept(
        price.selectbox,
        "Cost of treating a unit",
        f"{key}-cost",
        options=[None, *costs],
        format_func=lambda name: "The same for all" if name is None else name,
        placeholder="The same for all",
        help="A column of the units' table.",
    )
    if cost is None:
        usual = max(1, round(_USUAL_SHARE * experiment.n_units))
        budget = session.kept(
            amount.number_input,
            "Units to treat, at most",
            f"{key}-units",
            min_value=0,
            value=usual,
            step=max(1, usual // 10),
        )
    else:
        spend = float(f"{_USUAL_SHARE * costs[cost]:.2g}")
        budget = session.kept(
            amount.number_input,
            "Budget",
            f"{key}-budget-{cost}",
            min_value=0.0,
            value=spend,
            step=spend / 10 or 1.0,
            format="%g",
        )
    by = session.kept(
        who.selectbox,
        "Who is eligible",
        f"{key}-eligible",
        options=[None, *categories],
        format_func=lambda name: "Everyone" if name is None else f"By {name}",
        placeholder="Everyone",
    )
    eligible = None
    if by is not None:
        labels = categories[by]
        usual_values = [label for label in labels if columns.yes_or_no(label) and len(labels) <= 2] or labels[
            :1
        ]
        values = session.kept(
            who.multiselect, "With the values", f"{key}-values-{by}", options=labels, default=usual_values
        )
        eligible = {by: tuple(values)}
    better = session.kept(
        direction.selectbox, "A better outcome is", f"{key}-better", options=["Higher", "Lower"]
    )
    return {"budget": budget, "cost": cost, "eligible": eligible, "more_is_better": better == "Higher"}
