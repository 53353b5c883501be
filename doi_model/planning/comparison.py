"""Several designs for one population, and the effects on which they are compared."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.designs import Design, GraphClusters, TwoStage, WholeGroups
from doi_model.designs.clusters import find_clusters
from doi_model.experiment.dependence import ErrorsBy
from doi_model.experiment.design_hints import group_column
from doi_model.planning.candidate import DIRECT, SPILLOVER, TOTAL, Candidate
from doi_model.planning.expected import Expected
from doi_model.population.population import Population

GOALS = {"both": (DIRECT, SPILLOVER), "direct": (DIRECT,), "spillover": (SPILLOVER,), "total": (TOTAL,)}
COLUMNS = ["design", "effect", "truth", "power", "detectable", "width", "coverage"]
UNDETERMINED = "Too little varies under this design to tell the effect apart."
EXTRAPOLATED = (
    "Hardly any unit will be without treated neighbours, so this power for the spillover needs its shape to be known "
    "beforehand. The default analysis will have far less."
)
SATURATIONS = (0.0, 0.5, 0.8)
_FEWEST_UNITS = 10
_NEIGHBOURHOOD = 20


@dataclass(frozen=True)
class Comparison:
    """`errors_by` is what the analysis will be told of the groups that share shocks.

    `learns_shape` is whether it averages over shapes of spillover.
    """

    candidates: dict[str, Candidate]
    expected: Expected
    goal: str = "both"
    errors_by: ErrorsBy = None
    notes: tuple[str, ...] = ()
    learns_shape: bool = True

    def __str__(self) -> str:
        return f"{self.population.n_units:,} units · {self.expected} · {listed(self.candidates, quote=False)}"

    @property
    def population(self) -> Population:
        return next(iter(self.candidates.values())).population

    @property
    def wanted(self) -> tuple[str, ...]:
        """The effects that a recommendation rests on."""
        return (DIRECT,) if self.goal == "both" and not self.population.n_ties else GOALS[self.goal]

    def effects(self, name: str) -> tuple[str, ...]:
        return (DIRECT, SPILLOVER) + (TOTAL,) * (self.goal == "total" or self.candidates[name].is_whole)

    def rows(self) -> Iterator[dict[str, Any]]:
        """Each design and effect, with its truth, and a note if it cannot be estimated."""
        for name, candidate in self.candidates.items():
            for effect in self.effects(name):
                truth, note = (
                    candidate.truth(effect, self.expected),
                    candidate.obstacle(effect, self.expected),
                )
                yield {"design": name, "effect": effect, "truth": truth, "note": note}

    def approximate(self) -> pd.DataFrame:
        rows = list(self.rows())
        for row in rows:
            if not row["note"]:
                candidate = self.candidates[row["design"]]
                row.update(figures := candidate.approximate(row["effect"], self.expected))
                if not figures:
                    row["note"] = UNDETERMINED
                elif row["effect"] == SPILLOVER and self.learns_shape and candidate.extrapolates:
                    row["note"] = EXTRAPOLATED
        return pd.DataFrame(rows, columns=[*COLUMNS, "error", "freedom", "note"])


def usual_designs(population: Population, column: str | None = None) -> dict[str, Design | float]:
    """Those that suit the units: by the groups in `column` or the network's, or by clusters found on the ties."""
    network, found = population.network, dict[str, Design | float]({"Coins": 0.5})
    column = column or group_column(population)
    if column:
        found |= {"Whole groups": WholeGroups(column, 0.5), "Two stages": TwoStage(column, SATURATIONS)}
    if network.n_ties and network.groups is None:
        found["Graph clusters"] = GraphClusters(int(np.clip(population.n_units // 10, 2, _NEIGHBOURHOOD)))
    return found


def sharing_groups(
    population: Population, designs: Sequence[Any], errors_by: ErrorsBy, is_correlated: bool
) -> tuple[Array, ErrorsBy, tuple[str, ...]]:
    """The groups that share shocks, the same under every design; their column; and what was assumed."""
    network, alone = population.network, np.arange(population.n_units)
    if errors_by is None or errors_by is True:
        named = [group_column(population)]
        named += [design.column for design in designs if isinstance(design, TwoStage | WholeGroups)]
        errors_by = next(filter(None, named), None)
    if errors_by:
        return population.groups(errors_by), errors_by, ()  # type: ignore[arg-type]
    if not is_correlated:
        return alone, errors_by, ()
    if not network.n_ties or errors_by is False:
        raise InputError("A correlation needs groups that share it. Name their column, or set it to 0.")
    note = f"No groups are named, so neighbourhoods of about {_NEIGHBOURHOOD} units share the correlation."
    return find_clusters(population, _NEIGHBOURHOOD), None, (note,)


def compare(
    population: Population, designs: Any, expected: Expected, goal: str = "both", errors_by: ErrorsBy = None
) -> Comparison:
    if goal not in GOALS:
        raise InputError(f"The goal '{goal}' is unknown. Choose from {listed(GOALS)}.")
    if population.n_units < _FEWEST_UNITS:
        raise InputError(f"There are {population.n_units} units, and a plan needs at least {_FEWEST_UNITS}.")
    if designs is None:
        designs = usual_designs(population, errors_by if isinstance(errors_by, str) else None)
    if not isinstance(designs, Mapping):
        several = designs if isinstance(designs, list | tuple) else [designs]
        designs = {str(each) if isinstance(each, Design) else f"Coins, {each}": each for each in several}
    if not designs:
        raise InputError("There are no designs to compare. Choose at least one.")
    groups, errors_by, notes = sharing_groups(
        population, list(designs.values()), errors_by, expected.correlation > 0
    )
    # Kept on the population, so that a change of effects or noise costs no new draws.
    known = vars(population).setdefault("_candidates", {})
    if len(known) > 50:
        known.clear()
    candidates = {}
    for name, design in designs.items():
        key = repr(design), repr(errors_by), notes, expected.shape
        candidates[str(name)] = known[key] = known.get(key) or Candidate(
            population, design, groups, expected.shape
        )
    return Comparison(candidates, expected, goal, errors_by, notes)
