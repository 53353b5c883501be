"""The budget, the costs, who is eligible, and which way is better."""

from typing import Any

import numpy as np
import streamlit as st

from doi_model.base import columns
from doi_model.base.arrays import Array
from doi_model.dashboard.runtime import session
from doi_model.experiment.experiment import Experiment
from doi_model.targeting.budget import COMPARISONS

_FEW_VALUES, _MOST_VALUES = 8, 60
_ONE_OF = "one of"
_USUAL_SHARE = 0.1


def _offered(experiment: Experiment) -> tuple[dict[str, Array], dict[str, list[str]]]:
    """The columns of numbers, and those with few enough values to pick from."""
    measures, categories = {}, {}
    for name, column in experiment.units.items():
        if name in (experiment.outcome_name, experiment.ids.name):
            continue
        numbers, other = columns.try_numbers(column)
        if name != experiment.treatment_name and not other.any() and np.isfinite(numbers).any():
            measures[name] = numbers[np.isfinite(numbers)]
        if 0 < column.nunique() <= _MOST_VALUES:
            categories[name] = sorted(
                set(columns.id_texts(column)) - {""}, key=lambda text: (len(text), text)
            )
    return measures, categories


def _eligible(experiment: Experiment, key: str) -> Any:
    measures, categories = session.once(experiment, "budget columns", lambda: _offered(experiment))
    usual = "Everyone" if experiment.assignment().eligible.all() else "As in the experiment"
    by = session.kept(
        st.selectbox,
        "Who is eligible",
        f"{key}-eligible",
        options=[None, *(name for name in experiment.units if name in measures or name in categories)],
        format_func=lambda name: usual if name is None else f"By {name}",
        placeholder=usual,
    )
    if by is None:
        return None
    labels = categories.get(by, [])
    ways = [_ONE_OF] * bool(labels) + list(COMPARISONS) * (by in measures and len(labels) != 2)
    way = ways[0]
    if len(ways) > 1:
        is_measure = len(labels) > _FEW_VALUES
        way = session.kept(
            st.selectbox, "Whose value is", f"{key}-way-{by}", options=ways, index=int(is_measure)
        )
    if way != _ONE_OF:
        middle = float(f"{np.median(measures[by]):.2g}")
        bound = session.kept(st.number_input, "This number", f"{key}-bound-{by}", value=middle, format="%g")
        return f"{by} {way} {bound:.15g}"
    first = [label for label in labels if columns.yes_or_no(label) and len(labels) <= 2] or labels[:1]
    return {
        by: tuple(
            session.kept(
                st.multiselect, "With the values", f"{key}-values-{by}", options=labels, default=first
            )
        )
    }


def form(experiment: Experiment) -> dict[str, Any]:
    """The arguments of `Fit.best_allocation`."""
    costs, _ = session.once(experiment, "budget columns", lambda: _offered(experiment))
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
        spend = float(f"{_USUAL_SHARE * np.abs(costs[cost]).sum():.2g}")
        budget = session.kept(
            amount.number_input,
            "Budget",
            f"{key}-budget-{cost}",
            min_value=0.0,
            value=spend,
            step=spend / 10 or 1.0,
            format="%g",
        )
    with who:
        eligible = _eligible(experiment, key)
    better = session.kept(
        direction.selectbox, "A better outcome is", f"{key}-better", options=["Higher", "Lower"]
    )
    return {"budget": budget, "cost": cost, "eligible": eligible, "more_is_better": better == "Higher"}
