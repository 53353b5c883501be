"""Drawing the assignment, and the file that records it."""

import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import columns, limits
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.wording import counted, listed
from doi_model.designs import Design, record
from doi_model.designs.assignment import Assignment, Random
from doi_model.designs.frame import eligible_units
from doi_model.designs.rules import as_design, bind
from doi_model.planning.setting import as_population, bound, doubts
from doi_model.population.population import Population
from doi_model.population.treatment import Treatment


def _bound(design: Design, population: Population) -> tuple[Assignment, Array]:
    """Also the name of each arm. Of several, the first is the control."""
    if len(arms := design._arms()) <= 2:
        return bound(design, population), np.arange(2)
    treatment = Treatment("categorical", np.zeros(population.n_units), tuple(map(columns.id_text, arms)))
    units = Population(population.units, population.network, treatment, population.report)
    return bind(design, units), pd.Series(arms).to_numpy()


def _drawn(population: Population, design: Design | float | str, seed: int) -> pd.DataFrame:
    """With blocks, exact counts or eligibility, units are drawn in the order of their ids and not of their rows."""
    rng = np.random.default_rng(limits.whole_number(seed, "seed", 0, 2**64))
    (assignment, arms), rows = _bound(design := as_design(design), population), np.arange(population.n_units)
    if isinstance(assignment, Random):
        if record.keywords_of(design) or len(arms) > 2:
            rows = np.argsort(columns.id_texts(population.ids).astype(str))
            assignment = replace(assignment, mechanism=assignment.mechanism.in_order(rows))
        values, rates = (each[:, 0] for each in assignment.draw_with_rates(rng, 1, False))
    else:
        values = rates = assignment.values
    table = pd.DataFrame(
        {"treatment": arms[values.astype(int)], **record.written(design, assignment, rates)}, rows
    )
    return table.sort_index().reset_index(drop=True)


def assign(
    units: Any, design: Design | float | str, network: Any = None, seed: int = 1, details: bool = False, *,
    unit_id: str | None = None,
) -> pd.Series | pd.DataFrame:  # fmt: skip
    """Draw who is treated: a Series of 0 and 1, in the units' order. The same units and seed give the same draw.

    Where the design has `within`, `exact` or `eligible`, the draw depends on the ids and not on the rows' order.
    `Levels` with several arms gives their names, and takes the first for the control.

    With `details`, a table: `treatment`, `chance`, and `cluster`, `saturation`, `block` and `eligible` where the design
    has them, and `design`. Joined to the units, those columns tell an Experiment its design.
    """
    population = as_population(units, network, unit_id)
    for doubt in doubts(population, [design]):
        warnings.warn(doubt, stacklevel=2)
    table = _drawn(population, design, seed).set_axis(
        units.index if isinstance(units, pd.DataFrame) else population.ids
    )
    return table if details else table["treatment"]


def _says_the_same(population: Population, name: str, drawn: Array) -> bool:
    """Whether the units' own column of this name can stand for the draw's."""
    if name != "eligible":
        return np.array_equal(pd.factorize(population.groups(name))[0], pd.factorize(drawn)[0])
    with suppress(InputError):
        return np.array_equal(eligible_units(population.units, name), drawn)
    return False


def assignment_file(population: Population, design: Design | float | str, seed: int) -> pd.DataFrame:
    """The units with their draw. A column of theirs whose name the draw needs is kept under another."""
    units, drawn = population.units.reset_index(drop=True), _drawn(population, design, seed)
    if population.ids.name is not None and population.ids.name not in units.columns:
        units.insert(0, population.ids.name, population.ids)
    for name in {"cluster", "block", "eligible"} & set(drawn) & set(units):
        if _says_the_same(population, name, drawn[name].to_numpy()):
            drawn = drawn.drop(columns=name)
    taken = {*units.columns, *drawn.columns}
    for name in units.columns.intersection(drawn.columns):
        other = f"earlier_{name}"
        while other in taken:
            other += "_"
        units = units.rename(columns={name: other})
    return pd.concat([units, drawn], axis=1)


def ties_file(population: Population) -> pd.DataFrame:
    """A row for each tie, which the analysis will need beside the assignment."""
    pairs = population.network.pairs()
    return pd.DataFrame({"source": population.ids[pairs.row], "target": population.ids[pairs.col]})


def described(table: pd.DataFrame) -> str:
    """An assignment file in a sentence."""
    design, treatment = record.recorded(table), table["treatment"]
    if not treatment.isin((0, 1)).all():
        counts = [f"{count:,} get '{arm}'" for arm, count in treatment.value_counts().items()]
        return f"Of {len(table):,} units, {listed(counts, 20, quote=False)}."
    text = f"{treatment.sum():,} of {len(table):,} units are treated"
    if groups := getattr(design, "column", None):
        reached = table.groupby(groups, dropna=False)["treatment"].max()
        text += f", in {reached.sum():,} of {len(reached):,} groups"
    if blocks := getattr(design, "within", None):
        text += f", drawn within {counted(table[blocks].nunique(dropna=False), 'block')}"
    return f"{text}."
