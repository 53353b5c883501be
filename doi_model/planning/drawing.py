"""Drawing the assignment, and the file that records it."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import limits
from doi_model.designs import Design
from doi_model.designs.assignment import Complete, Grouped, Random
from doi_model.planning.setting import as_population, bound
from doi_model.population.population import Population


def _drawn(population: Population, design: Design | float | str, seed: int) -> pd.DataFrame:
    """`designs.suggestion.recorded_design` reads these columns back."""
    rng = np.random.default_rng(limits.whole_number(seed, "seed", 0, 2**64))
    assignment = bound(design, population)
    more: dict[str, Any]
    if not isinstance(assignment, Random):
        treated, more = assignment.values, {"design": "not random"}
    elif isinstance(mechanism := assignment.mechanism, Grouped):
        groups = mechanism.groups
        saturation = rng.choice(mechanism.saturations, groups.max() + 1, p=mechanism.shares)[groups]
        treated = rng.random(len(groups)) < saturation
        kind = (
            {"design": "whole groups"}
            if mechanism.is_whole
            else {"saturation": saturation, "design": "two-stage"}
        )
        more = {"cluster": groups + 1, **kind}
    else:
        treated = assignment.draw(rng, 1)[:, 0]
        more = {"design": "fixed number" if isinstance(mechanism, Complete) else "coins"}
    return pd.DataFrame({"treatment": treated.astype(int), "chance": assignment.chance.round(12), **more})


def assign(
    units: Any, design: Design | float | str, network: Any = None, seed: int = 1, details: bool = False, *,
    unit_id: str | None = None,
) -> pd.Series | pd.DataFrame:  # fmt: skip
    """Draw who is treated: a Series of 0 and 1, in the units' order. The same units and seed give the same draw.

    With `details`, a table: `treatment`, `chance`, `cluster` and `saturation` where the design has them, and
    `design`. Joined to the units, those columns tell an Experiment its design.
    """
    population = as_population(units, network, unit_id)
    for doubt in population.report.doubts:
        warnings.warn(doubt, stacklevel=2)
    table = _drawn(population, design, seed).set_axis(
        units.index if isinstance(units, pd.DataFrame) else population.ids
    )
    return table if details else table["treatment"]


def assignment_file(population: Population, design: Design | float | str, seed: int) -> pd.DataFrame:
    """The units with their draw. A column of theirs whose name the draw needs is kept under another."""
    units, drawn = population.units.reset_index(drop=True), _drawn(population, design, seed)
    if population.ids.name is not None and population.ids.name not in units.columns:
        units.insert(0, population.ids.name, population.ids)
    if (
        "cluster" in drawn
        and "cluster" in units
        and (population.groups("cluster") + 1 == drawn["cluster"]).all()
    ):
        drawn = drawn.drop(columns="cluster")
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
    text = f"{table['treatment'].sum():,} of {len(table):,} units are treated"
    if table["design"].iloc[0] in ("whole groups", "two-stage"):
        reached = table.groupby("cluster", dropna=False)["treatment"].max()
        text += f", in {reached.sum():,} of {len(reached):,} groups"
    return f"{text}."
