"""Several designs for one population, and the effects on which they are compared."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.designs import Design, GraphClusters, TwoStage, WholeGroups
from doi_model.experiment.dependence import ErrorsBy
from doi_model.experiment.design_hints import group_column
from doi_model.experiment.weights import Weights, weights_words
from doi_model.planning.candidate import DIRECT, SPILLOVER, TOTAL, Candidate
from doi_model.planning.expected import Expected
from doi_model.planning.sample import NEIGHBOURHOOD, Sample, sample_of
from doi_model.planning.setting import bound, doubts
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
MATCHED = " (matched)"


@dataclass(frozen=True)
class Comparison:
    """`doubts` are about the units' file. `learns_shape` is whether the analysis averages over shapes of spillover."""

    sample: Sample
    candidates: dict[str, Candidate]
    expected: Expected
    goal: str = "both"
    doubts: tuple[str, ...] = ()
    learns_shape: bool = True

    def __str__(self) -> str:
        return " · ".join([self.assumptions, *(str(each.design) for each in self.candidates.values())])

    @property
    def assumptions(self) -> str:
        sample, parts = self.sample, [str(self.sample), str(self.expected)]
        parts += [f"a correlation of {self.expected.persistence:g} with '{sample.earlier}'"] * bool(
            sample.earlier
        )
        return " · ".join(
            parts + [f"weighted {weights_words(sample.weighted_by)}"] * bool(sample.weighted_by)
        )

    @property
    def population(self) -> Population:
        return self.sample.population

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
        found["Graph clusters"] = GraphClusters(int(np.clip(population.n_units // 10, 2, NEIGHBOURHOOD)))
    return found


def _sharing(population: Population, designs: Mapping[str, Any], errors_by: ErrorsBy) -> ErrorsBy:
    """The column of the groups that share shocks, which are the same under every design."""
    if errors_by is not None and errors_by is not True:
        return errors_by
    named = (
        design.column for design in designs.values() if getattr(bound(design, population), "groups_name", "")
    )
    return group_column(population) or next(named, None)


def compare(
    population: Population, designs: Any, expected: Expected, goal: str = "both", errors_by: ErrorsBy = None,
    weights: Weights = None, earlier: str | None = None,
) -> Comparison:  # fmt: skip
    """With an `earlier` outcome, each design is joined by its twin in blocks that are matched on it."""
    if goal not in GOALS:
        raise InputError(f"The goal '{goal}' is unknown. Choose from {listed(GOALS)}.")
    if population.network.layers or not population.network.has_ties:
        raise InputError(
            "A plan draws outcomes from one spillover along one network's ties, and layers or an exposure column do "
            "not give that. Plan with the layer that matters most as the network."
        )
    if population.n_units < _FEWEST_UNITS:
        raise InputError(f"There are {population.n_units} units, and a plan needs at least {_FEWEST_UNITS}.")
    if designs is None:
        designs = usual_designs(population, errors_by if isinstance(errors_by, str) else None)
    if not isinstance(designs, Mapping):
        several = designs if isinstance(designs, list | tuple) else [designs]
        designs = {str(each) if isinstance(each, Design) else f"Coins, {each}": each for each in several}
    if not designs:
        raise InputError("There are no designs to compare. Choose at least one.")
    # Kept on the population, so that a change of effects or noise costs no new draws.
    known = vars(population).setdefault("_planned", {})
    if len(known) > 60:
        known.clear()

    def once(make: Callable[..., Any], *arguments: Any) -> Any:
        key = (
            make.__name__,
            *(each if each is population or isinstance(each, Sample) else repr(each) for each in arguments),
        )
        return known[key] if key in known else known.setdefault(key, make(*arguments))

    sharing = once(_sharing, population, designs, errors_by)
    sample, candidates = once(sample_of, population, sharing, expected.correlation > 0, weights, earlier), {}
    for name, design in designs.items():
        candidate = candidates[str(name)] = once(Candidate.of, sample, design, expected.shape)
        if earlier is not None and candidate.matched:
            candidates[f"{name}{MATCHED}"] = candidate.matched
    return Comparison(sample, candidates, expected, goal, tuple(doubts(population, designs.values())))
