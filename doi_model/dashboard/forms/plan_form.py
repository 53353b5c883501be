"""Asking who the units of a planned experiment are, what is expected of it, and which designs to compare."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from doi_model import designs
from doi_model.base import columns, limits
from doi_model.dashboard.forms import design_picker
from doi_model.dashboard.forms.generate_form import most_units
from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.jobs import Job
from doi_model.dashboard.widgets import ui
from doi_model.designs.fields import BY_KEY, SHARED, Holds
from doi_model.experiment.design_hints import group_column
from doi_model.experiment.weights import Weights
from doi_model.planning import setting
from doi_model.planning.comparison import SATURATIONS
from doi_model.planning.expected import MOST_CORRELATION, SHAPES, Expected
from doi_model.population.network import generators
from doi_model.population.network.specs import Groups
from doi_model.population.population import Population
from doi_model.readers import experiment_files, graph_formats, tables

_TYPES = (*tables.SUFFIXES, *(suffix[1:] for suffix in graph_formats.KINDS))
_SHAPES = dict(
    zip(SHAPES, ("In step with the treated share", "The first few do most", "One is enough"), strict=True)
)
_OUTCOMES = ("A number", "Yes or no")
_DESIGNS = """
- **Individuals:** each unit is drawn alone.
- **Whole groups:** each group is drawn as a whole (cluster-randomised).
- **Two stages:** each group draws a saturation, which is then its members' chance of treatment.
- **Graph clusters:** the network is cut into clusters, and each is drawn as a whole.
- **Fixed number:** so many units are drawn by lot, as individuals are under exact counts.
- **Strata:** individuals, with another chance for each value of a column.
"""
_KINDS = {
    "Individuals": "coins",
    "Whole groups": "whole-groups",
    "Two stages": "two-stage",
    "Graph clusters": "graph-clusters",
    "Strata": "strata",
}
_MOST_STRATA = 12


def _whole(place: Any, label: str, key: str, lowest: int, highest: int, value: int, step: int = 1) -> int:
    bounds = {"min_value": lowest, "max_value": highest, "value": value, "step": step}
    return int(session.kept(place.number_input, label, f"plan-{key}", **bounds))


def _within_limit(n_units: int) -> None:
    if session.is_classroom():
        limits.check_count(n_units, most_units(), "units", "In this classroom, plan with fewer.")


def _remembered(key: tuple[Any, ...], make: Callable[[], Population]) -> Population:
    """Only the latest, since a population may be large."""
    memory = vars(session.workspace())
    if memory.get("_planned", (None,))[0] != key:
        memory["_planned"] = key, make()
    found: Population = memory["_planned"][1]
    _within_limit(found.n_units)
    return found


def _one_or_several(names: list[str]) -> Any:
    return names[0] if len(names) == 1 else tuple(names) or None


def _uploaded() -> Population | None:
    left, right = st.columns(2)
    with left:
        units = ui.upload("Units: one row each, with no outcome needed", "plan-units", _TYPES)
    with right:
        ties = ui.upload("Ties, unless a column of the units names groups", "plan-ties", _TYPES, of=units)
    group = None
    if units and not ties and not graph_formats.is_graph(units):
        table = session.once(units, "table", lambda: experiment_files.read_units(units))
        names, guess = list(table.columns), experiment_files.guess_roles(table).group
        _within_limit(len(table))
        chosen = session.kept(
            left.multiselect,
            "Units with the same value affect each other",
            f"plan-group-{units.name}",
            options=names,
            default=[guess] if guess else [],
            placeholder="No groups",
            help="Choose several columns where groups are numbered afresh, such as district and village.",
        )
        group = _one_or_several(chosen)
    if not units and not ties:
        return None
    return _remembered((units, ties, group), lambda: setting.from_files(units, ties, group))


def population() -> Population | None:
    """None until a file is there."""
    experiment = session.workspace().experiment
    sources = ["Groups", "A generated network", "My files"] + ["The data in use"] * (experiment is not None)
    source = ui.choice("Units", "plan-source", sources)
    in_use = experiment if source == "The data in use" else None
    session.mark_synthetic(source == "A generated network" or bool(in_use and in_use.synthetic))
    if source == "My files":
        return _uploaded()
    if in_use:
        return _remembered((in_use,), lambda: setting.as_population(in_use))
    first, second, third = st.columns(3)
    if source == "Groups":
        sizes = (
            _whole(first, "Groups", "groups", 2, 5000, 40, 5),
            _whole(second, "Units in each", "size", 1, 500, 20),
        )
        _within_limit(sizes[0] * sizes[1])
        return _remembered(sizes, lambda: setting.as_population(sizes))
    kinds = generators.KINDS
    recipe = (
        session.kept(
            first.selectbox, "Kind", "plan-kind", options=list(kinds), index=3, format_func=kinds.get
        ),
        _whole(second, "Units", "units-count", 40, min(100_000, most_units()), 800, 100),
        _whole(third, "Ties for each unit", "degree", 1, 20, 4),
    )
    return _remembered(recipe, lambda: setting.generated(*recipe))


def _slider(label: str, key: str, span: tuple[float, float], value: float, **more: Any) -> float:
    bounds = {"min_value": span[0], "max_value": span[1], "value": value, "step": 0.01}
    return float(session.kept(st.slider, label, f"plan-{key}", **bounds | more))


def _found(job: Job) -> Expected:
    found = session.once(job.fit, "expected", lambda: Expected.found_by(job.fit))
    rest = (
        f"noise of SD {found.noise:.3g}" if found.baseline is None else f"a baseline of {found.baseline:.0%}"
    )
    st.caption(
        f"A direct effect of {found.direct:.3g}, a spillover of {found.spillover:.3g} with every neighbour treated, "
        f"{rest}, and {found.correlation:.0%} of the variance shared."
    )
    return found


def _effect(label: str, key: str, usual: float, baseline: float | None, **more: Any) -> float:
    """In SDs or, for a yes-or-no outcome, in points. It keeps its size in SDs when the kind of outcome changes."""
    memory, sd = session.workspace().widgets, 1.0 if baseline is None else (baseline * (1 - baseline)) ** 0.5
    shown, reach = (f"{key}-chance", 0.5) if baseline else (key, 2.0)
    last, size = memory.get(f"plan-{key}-size", (shown, usual))
    carried = round(min(max(size * sd, -reach), reach), 2)
    if last != shown:
        session.set_widget(f"plan-{shown}", carried)
    more |= {"format": "percent"} if baseline else {}
    value = _slider(f"{label}, in {'points' if baseline else 'SDs'}", shown, (-reach, reach), usual, **more)
    memory[f"plan-{key}-size"] = shown, size if value == carried else value / sd
    return value


def _stated(can_share: bool) -> Expected:
    noise, baseline = 1.0, None
    if ui.choice("Outcome", "plan-outcome", _OUTCOMES) == _OUTCOMES[1]:
        baseline = _slider(
            "Chance of a yes with nobody treated", "baseline", (0.01, 0.99), 0.3, format="percent"
        )
    else:
        noise = session.kept(
            st.number_input, "SD of the outcome", "plan-noise", min_value=0.0, value=1.0, format="%g"
        )
    direct = _effect("Direct effect", "direct", 0.3, baseline)
    spillover = _effect(
        "Spillover", "spillover", 0.5, baseline, help="The effect of having every neighbour treated."
    )
    correlation = can_share * _slider(
        "Variance shared within a group",
        "correlation",
        (0.0, MOST_CORRELATION),
        0.1,
        format="percent",
        disabled=not can_share,
        help="The intraclass correlation.",
    )
    shape = session.kept(
        st.selectbox, "How spillover grows", "plan-shape", options=list(SHAPES), format_func=_SHAPES.get
    )
    return Expected(noise * direct, noise * spillover, noise, correlation, baseline, shape)


def _measures(people: Population) -> list[str]:
    """The numeric columns, other than the ids and the groups."""
    taken = (people.ids.name, *columns.find_columns(people.units, group_column(people)))
    return [name for name in design_picker.numeric_columns(people.units) if name not in taken]


def expected(people: Population, can_share: bool) -> tuple[Expected, str | None]:
    """Also the column of an earlier outcome. `can_share` is whether there are groups or ties for a correlation."""
    job = session.current_job()
    has_fit = job and not job.is_active and job.run.kept
    is_like = has_fit and session.kept(st.toggle, "As the current fit found", "plan-like")
    found = _found(job) if job and is_like else _stated(can_share)
    earlier = (names := _measures(people)) and session.kept(
        st.selectbox, "Match on an earlier outcome", "plan-earlier", options=names, index=None, placeholder="None",
        help="A baseline measure. Each design is then also tried in pairs, or small blocks, that are alike on it.",
    )  # fmt: skip
    if not earlier:
        return found, None
    persistence = _slider("Its correlation with the outcome", "persistence", (0.0, MOST_CORRELATION), 0.5)
    return replace(found, persistence=persistence), earlier


def randomised_groups(people: Population) -> Any:
    """The column or columns of the network's groups, or else of any that the user would randomise."""
    names = design_picker.few_valued_columns(people.units, people.n_units // 2)
    if (known := group_column(people)) or not names:
        return known
    guess = experiment_files.guess_roles(people.units).group
    offer = {"options": names, "default": [guess] * (guess in names), "placeholder": "None"}
    return _one_or_several(
        session.kept(st.multiselect, "Groups to randomise", f"plan-randomised-{guess}", **offer)
    )


def _design(name: str, form: design_picker.Form, groups: Any, chance: float) -> Any:
    """The groups and the chance are those of all the designs. Whatever else it has is asked for."""
    if name == "Fixed number":
        return designs.FixedNumber(share=chance)
    kind = BY_KEY[_KINDS[name]]
    own = [each for each in kind.fields if each.holds not in (Holds.GROUPS, Holds.CHANCE)]
    asked = replace(form, key=f"plan-{kind.key}").ask(own)
    return kind.make({"column": groups, "probability": chance} | asked, planned=True)


def _weights(people: Population, groups: Any) -> Weights:
    equal = ["Each group counts equally"] * bool(groups)
    chosen = session.kept(
        st.selectbox, "Weights in the analysis", "plan-weights", options=equal + _measures(people), index=None,
        placeholder="None",
    )  # fmt: skip
    return Groups(groups) if chosen in equal else chosen


def candidates(people: Population, groups: Any) -> tuple[dict[str, designs.Design], Weights]:
    network, strata = people.network, design_picker.few_valued_columns(people.units, _MOST_STRATA)
    usual = ["Individuals"] + ["Whole groups", "Two stages"] * bool(groups)
    usual += ["Graph clusters"] * (network.n_ties > 0 and network.groups is None)
    options = [*usual, "Fixed number"] + ["Strata"] * bool(strata)
    chosen = session.kept(
        st.multiselect, "Designs", f"plan-designs-{options}", options=options, default=usual, help=_DESIGNS
    )
    chance = _slider("Chance of treatment", "chance", (0.05, 0.95), 0.5, format="percent", step=0.05)
    form = design_picker.Form(people.units, "plan", {"saturations": list(SATURATIONS), "exact": True})
    plain = {name: _design(name, form, groups, chance) for name in chosen}
    frame = form.ask([each for each in SHARED if each.holds is Holds.SWITCH])
    with st.expander("Blocks, eligibility and weights"):
        frame |= form.ask([each for each in SHARED if each.name not in frame])
        weights = _weights(people, groups)
    return {name: replace(design, **frame) for name, design in plain.items()}, weights
