"""Asking who the units of a planned experiment are, what is expected of it, and which designs to compare."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from doi_model import designs
from doi_model.base import columns
from doi_model.dashboard.forms import design_picker
from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.jobs import Job
from doi_model.dashboard.widgets import ui
from doi_model.experiment.design_hints import group_column
from doi_model.planning import setting
from doi_model.planning.comparison import SATURATIONS
from doi_model.planning.expected import MOST_CORRELATION, SHAPES, Expected
from doi_model.population.network import generators
from doi_model.population.population import Population
from doi_model.readers import experiment_files, graph_formats, tables

_TYPES = (*tables.SUFFIXES, *(suffix[1:] for suffix in graph_formats.KINDS))
_SHAPES = dict(
    zip(SHAPES, ("In step with the treated share", "The first few do most", "One is enough"), strict=True)
)
_OUTCOMES = ("A number", "Yes or no")
_DESIGNS = """
- **Coins:** a coin is tossed for each unit.
- **Whole groups:** a coin is tossed for each group.
- **Two stages:** each group draws a saturation, which is then its members' chance of treatment.
- **Graph clusters:** the network is cut into clusters, and a coin is tossed for each.
- **Fixed number:** so many units are drawn by lot.
- **Strata:** coins, with another chance for each value of a column.
"""
_MOST_STRATA = 12


def _whole(place: Any, label: str, key: str, lowest: int, highest: int, value: int, step: int = 1) -> int:
    bounds = {"min_value": lowest, "max_value": highest, "value": value, "step": step}
    return int(session.kept(place.number_input, label, f"plan-{key}", **bounds))


def _remembered(key: tuple[Any, ...], make: Callable[[], Population]) -> Population:
    """Only the latest, since a population may be large."""
    memory = vars(session.workspace())
    if memory.get("_planned", (None,))[0] != key:
        memory["_planned"] = key, make()
    found: Population = memory["_planned"][1]
    return found


def _uploaded() -> Population | None:
    left, right = st.columns(2)
    with left:
        units = ui.upload("Units: one row each, with no outcome needed", "plan-units", _TYPES)
    with right:
        ties = ui.upload("Ties, unless a column of the units names groups", "plan-ties", _TYPES)
    group = None
    if units and not ties and not graph_formats.is_graph(units):
        table = session.once(units, "table", lambda: experiment_files.read_units(units))
        names, guess = list(table.columns), experiment_files.guess_roles(table).group
        group = session.kept(
            left.selectbox,
            "Units with the same value affect each other",
            f"plan-group-{units.name}",
            options=names,
            index=names.index(guess) if guess else None,
            placeholder="No groups",
        )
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
        return _remembered(sizes, lambda: setting.as_population(sizes))
    kinds = generators.KINDS
    recipe = (
        session.kept(
            first.selectbox, "Kind", "plan-kind", options=list(kinds), index=3, format_func=kinds.get
        ),
        _whole(second, "Units", "units-count", 40, 100_000, 800, 100),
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


def expected(can_share: bool) -> Expected:
    """`can_share` is whether there are groups or ties for a correlation."""
    job = session.current_job()
    if (
        job
        and not job.is_active
        and job.run.kept
        and session.kept(st.toggle, "As the current fit found", "plan-like")
    ):
        return _found(job)
    is_chance = ui.choice("Outcome", "plan-outcome", _OUTCOMES) == _OUTCOMES[1]
    full = "The effect on a unit of having every neighbour treated."
    noise, baseline = 1.0, None
    if is_chance:
        baseline = _slider(
            "Chance of a yes with nobody treated", "baseline", (0.01, 0.99), 0.3, format="percent"
        )
        direct = _slider("Direct effect, in points", "direct-chance", (-0.5, 0.5), 0.1, format="percent")
        spillover = _slider(
            "Spillover, in points", "spillover-chance", (-0.5, 0.5), 0.15, format="percent", help=full
        )
    else:
        noise = session.kept(
            st.number_input, "SD of the outcome", "plan-noise", min_value=0.0, value=1.0, format="%g"
        )
        direct = noise * _slider("Direct effect, in SDs", "direct", (-2.0, 2.0), 0.3)
        spillover = noise * _slider("Spillover, in SDs", "spillover", (-2.0, 2.0), 0.5, help=full)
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
    return Expected(direct, spillover, noise, correlation, baseline, shape)


def _groups(people: Population) -> str | None:
    if known := group_column(people):
        return known
    names = design_picker.few_valued_columns(people.units, people.n_units // 2)
    guess = experiment_files.guess_roles(people.units).group
    if not names:
        return None
    offer = {"options": names, "index": names.index(guess) if guess in names else None, "placeholder": "None"}
    chosen: str | None = session.kept(
        st.selectbox, "Groups to randomise", f"plan-randomised-{guess}", **offer
    )
    return chosen


def _strata(people: Population, names: list[str]) -> designs.Design:
    name = design_picker.column("Strata", "plan-strata", names)
    values = sorted(set(columns.id_texts(people.units[name])))
    chances = {
        value: _slider(
            f"Chance in '{ui.plain(value)}'", f"stratum-{name}-{value}", (0.05, 0.95), 0.5, format="percent"
        )
        for value in values
    }
    return designs.Stratified(name, chances)


def candidates(people: Population) -> dict[str, designs.Design]:
    column, network = _groups(people), people.network
    strata = design_picker.few_valued_columns(people.units, _MOST_STRATA)
    usual = ["Coins"] + ["Whole groups", "Two stages"] * bool(column)
    usual += ["Graph clusters"] * (network.n_ties > 0 and network.groups is None)
    options = [*usual, "Fixed number"] + ["Strata"] * bool(strata)
    chosen = session.kept(
        st.multiselect, "Designs", f"plan-designs-{options}", options=options, default=usual, help=_DESIGNS
    )
    chance = _slider("Chance of treatment", "chance", (0.05, 0.95), 0.5, format="percent", step=0.05)
    typed = ", ".join(f"{100 * level:g}" for level in SATURATIONS)
    makers = {
        "Coins": lambda: designs.Bernoulli(chance),
        "Fixed number": lambda: designs.FixedNumber(share=chance),
        "Whole groups": lambda: designs.WholeGroups(column, chance),
        "Two stages": lambda: designs.TwoStage(column, *design_picker.saturations("plan-two", typed)),
        "Graph clusters": lambda: designs.GraphClusters(design_picker.cluster_size("plan-clusters"), chance),
        "Strata": lambda: _strata(people, strata),
    }
    return {name: makers[name]() for name in chosen}
