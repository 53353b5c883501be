"""Choosing μ: a named form, or terms combined."""

from dataclasses import replace
from typing import Any

import streamlit as st

from doi_model import mu
from doi_model.base import columns
from doi_model.dashboard.forms import design_picker
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.estimators.adjustments import ADJUSTMENTS, checked, is_on
from doi_model.experiment.experiment import Experiment
from doi_model.inference.options import FitOptions
from doi_model.model.model import Model
from doi_model.mu.named import NAMED, name_of
from doi_model.plots import distributions, style
from doi_model.population.network.centrality import MEASURES

FORMS = {
    "auto": "Let the data choose (auto)",
    "share": "Share of neighbours treated",
    "damped_share": "Damped share: count over degree + 1",
    "count": "Count of neighbours treated",
    "root_count": "Root of the count",
    "any": "Any neighbour treated",
    "majority": "At least half treated",
    "fading": "Count, with each further neighbour adding less",
    "travel": "Share, travelling beyond neighbours",
    "bogota": "Bogotá: share, and the gap in grade",
    "none": "No interference",
}
_SUGGESTED, _COMBINE = "suggested", "combine"
_SUMS = {"Share": mu.Share, "Damped share": mu.DampedShare, "Count": mu.Count}
_PLAIN = {
    "Root of count": mu.RootCount,
    "Any": mu.AnyTreated,
    "Majority": mu.Majority,
    "Fading count": mu.Fading,
    "S-curve": mu.SCurve,
    "Travelling share": mu.Travel,
    "Hyperedges": mu.Hyperedges,
}
_TERMS = [
    *_SUMS,
    *_PLAIN,
    "Threshold",
    "Share within a group",
    "Shares by order",
    "Importance with decay",
    "Linear in means",
    "Gap in a covariate",
]


def _optional(label: str, key: str, options: list[str]) -> str | None:
    chosen: str | None = session.kept(
        st.selectbox, label, key, options=options, index=None, placeholder="None"
    )
    return chosen


def _steps(label: str, key: str, value: int) -> int:
    return int(session.kept(st.number_input, label, key, min_value=1, max_value=8, value=value))


def _sum_options(experiment: Experiment, key: str) -> dict[str, Any]:
    units, options = experiment.units, dict[str, Any]()
    before_treatment = units.drop(columns=[experiment.outcome_name, experiment.treatment_name])
    if experiment.network.weights is not None:
        options["weighted"] = session.kept(st.toggle, "Use the ties' weights", f"{key}-weighted", value=True)
        options["within"] = (
            session.kept(
                st.number_input,
                "Only within distance",
                f"{key}-within",
                value=None,
                min_value=0.0,
                format="%g",
                help="Where weights are inverse distances.",
            )
            or None
        )
    options["weight_by"] = _optional(
        "Weigh neighbours by", f"{key}-by", design_picker.numeric_columns(before_treatment)
    )
    if name := _optional(
        "Count only some neighbours, by",
        f"{key}-among",
        design_picker.few_valued_columns(before_treatment, 50),
    ):
        value = _optional(
            "With the value (none: the unit's own)",
            f"{key}-{name}",
            sorted(set(columns.id_texts(units[name]))),
        )
        options |= {"same": name} if value is None else {"among": (name, value)}
    return options


def _term(kind: str, experiment: Experiment, key: str) -> mu.Term:
    numeric = [
        name
        for name in design_picker.numeric_columns(experiment.units)
        if name not in (experiment.outcome_name, experiment.treatment_name)
    ]
    if kind in _SUMS:
        return _SUMS[kind](**_sum_options(experiment, key))
    if kind == "Threshold":
        if ui.choice("Of", f"{key}-of", ["count", "share"]) == "share":
            return mu.Threshold(share=design_picker.share_slider("At least", f"{key}-share"))
        return mu.Threshold(
            session.kept(st.number_input, "At least", f"{key}-count", min_value=1, max_value=10_000, value=2)
        )
    if kind == "Share within a group":
        return mu.GroupShare(design_picker.group_column(experiment.units, key))
    if kind == "Shares by order":
        return mu.OrderShares(_steps("Up to distance", key, 2))
    if kind == "Importance with decay":
        return mu.Decay(
            design_picker.column("Importance", key, [*MEASURES, *numeric]),
            _steps("Up to distance", f"{key}-steps", 3),
        )
    if kind == "Linear in means":
        return mu.LinearInMeans(_steps("Powers", key, 3))
    return (
        mu.Gap(design_picker.column("Covariate", key, numeric))
        if kind == "Gap in a covariate"
        else _PLAIN[kind]()
    )


def _combined(experiment: Experiment, key: str) -> mu.Mu:
    count = session.kept(
        st.number_input, "Terms", f"{key}-terms", min_value=1, max_value=6, value=2, width=160
    )
    terms = []
    for index, place in ui.grid(range(count)):
        with place.container(border=True):
            kind = session.kept(
                st.selectbox,
                f"Term {index + 1}",
                f"{key}-term{index}",
                options=_TERMS,
                index=(0, 4, 2, 3, 5, 1)[index],
            )
            term = _term(kind, experiment, f"{key}-term{index}-{kind}")
            if experiment.treatment.kind == "categorical":
                term = replace(
                    term, dose=session.kept(st.toggle, "Sum the levels as doses", f"{key}-dose{index}")
                )
            terms.append(term)
    return mu.Mu(
        terms,
        select=session.kept(st.toggle, "Let the data choose one or two of these terms", f"{key}-select"),
    )


def _by_layer(experiment: Experiment, suggested: mu.Mu, key: str) -> list[tuple[str, mu.Mu]]:
    """The layers that are given a form of their own."""
    found, start = [], dict(suggested.layers)
    for (name, layer), place in ui.grid(experiment.network.layers.items()):
        offered = ["auto", "share", "count", *["root_count", "any", "majority"] * layer.has_ties, "none"]
        forms = {FORMS[each]: NAMED[each] for each in offered}
        if name in start and start[name] not in forms.values():
            forms[f"As given: {name_of(start[name])}"] = start[name]
        index = list(forms.values()).index(start[name]) if name in start else None
        label = ui.plain(f"Through '{name}'")
        options = {"options": list(forms), "index": index, "placeholder": "As above"}
        if chosen := session.kept(place.selectbox, label, f"{key}-mu-{name}", **options):
            found.append((name, forms[chosen]))
    return found


def choose(experiment: Experiment, plan: FitOptions, suggested: FitOptions, key: str) -> FitOptions:
    given = replace(suggested.mu, by_arm=False, intercept=None, layers=())
    labels = {name: label for name, label in FORMS.items() if name != "bogota" or "grade" in experiment.units}
    start = next((name for name in labels if NAMED[name] == given), _SUGGESTED)
    labels |= {_SUGGESTED: f"As given: {name_of(given)}"} if start == _SUGGESTED else {}
    labels[_COMBINE] = "Combine terms…"
    left, right = st.columns([3, 2], vertical_alignment="bottom")
    name = session.kept(
        left.selectbox,
        "How do the others' treatments reach a unit?",
        f"{key}-mu",
        options=list(labels),
        index=list(labels).index(start),
        format_func=labels.get,
    )
    with right.popover("More options"):
        by_arm = session.kept(
            st.toggle,
            "Spillover differs by own treatment",
            f"{key}-arm",
            value=suggested.mu.by_arm,
            help="Then E-ATE can vary with the allocation.",
        )
        level = session.kept(
            st.toggle,
            "Clusters differ in level",
            f"{key}-level",
            value=suggested.mu.has_intercept(experiment.family),
        )
        adjust = {
            kind: session.kept(
                st.toggle, f"Adjust for {words}", f"{key}-{kind}", value=is_on(suggested.adjust, kind)
            )
            for kind, words in ADJUSTMENTS.items()
        }
    chosen = _combined(experiment, key) if name == _COMBINE else given if name == _SUGGESTED else NAMED[name]
    if len(experiment.network.layers) > 1:
        chosen = replace(chosen, layers=_by_layer(experiment, suggested.mu, key))
    intercept = suggested.mu.intercept if level == suggested.mu.has_intercept(experiment.family) else level
    return replace(plan, mu=replace(chosen, by_arm=by_arm, intercept=intercept), adjust=checked(adjust))


def describe(model: Model) -> None:
    """The formula, and each term's distribution on these data."""
    outcome = model.family.words.latex
    st.latex(rf"{outcome}, \qquad G_i \sim N(\mu_i,\ \sigma_k^2)")
    st.latex(model.mu.latex(model.experiment.family))
    switches = " The switches *s* keep one or two terms in, and the data choose which." * model.mu.select
    st.caption(
        f"*G* is unit *i*'s {ui.term('degree of interference')}, and *k* its {ui.term('cluster')}. *A* "
        f"marks ties, *Z* is treatment, and *x* holds covariates.{switches}"
    )
    ui.notes(model.notes)
    if model.columns and session.kept(st.toggle, "Show each term on these data", "show-terms"):
        for (column, values), place in ui.grid(zip(model.columns[:12], model.observed, strict=False)):
            with place:
                chart(
                    distributions.histogram(values, column.name, colour=style.GREEN, height=170),
                    f"term-{column.name}",
                )
