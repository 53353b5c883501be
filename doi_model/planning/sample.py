"""What all the designs of a plan share: the units, who shares shocks, the weights and an earlier outcome."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pandas as pd

from doi_model.base import columns
from doi_model.base.arrays import Array, ratio
from doi_model.base.errors import InputError
from doi_model.base.wording import counted
from doi_model.designs import Design
from doi_model.designs.assignment import Random
from doi_model.designs.clusters import find_clusters
from doi_model.experiment.dependence import ErrorsBy
from doi_model.experiment.weights import Weights, read_weights
from doi_model.population.population import Population

NEIGHBOURHOOD = 20
_LARGEST_BLOCK = 12


@dataclass(frozen=True, eq=False)
class Sample:
    """`groups` share shocks, and the analysis is told so by `errors_by`.

    `scores` is the column `earlier`, with mean 0 and SD 1. `notes` say what was assumed.
    """

    population: Population
    groups: Array
    errors_by: ErrorsBy
    weights: Array
    weighted_by: Weights
    scores: Array
    earlier: str | None
    notes: tuple[str, ...]

    @property
    def n_groups(self) -> int | None:
        """Where the user has named some."""
        return len(np.unique(self.groups)) if self.errors_by else None

    def __str__(self) -> str:
        return counted(self.population.n_units, "unit") + (
            f" in {self.n_groups:,} groups" if self.n_groups else ""
        )

    def matched(self, design: Design, assignment: Random) -> tuple["Sample", Design]:
        """The design with exact counts, in the smallest blocks that allow them, of those whose scores are nearest.

        The sample that comes with it has the blocks in a new column. They lie within any that the design has.
        """
        people, is_grouped = self.population, assignment.groups is not None
        sets = np.arange(people.n_units) if assignment.groups is None else assignment.groups
        shares = (
            assignment.mechanism.shares if is_grouped else [np.median(assignment.chance[assignment.eligible])]
        )
        size = np.lcm.reduce(
            [Fraction(each).limit_denominator(_LARGEST_BLOCK).denominator for each in shares]
        )
        size = int(np.clip(size, 2, _LARGEST_BLOCK))
        table = pd.DataFrame({"block": assignment.mechanism.frame.blocks, "score": self.scores})
        table["id"] = np.unique(columns.id_texts(people.ids), return_inverse=True)[
            1
        ]  # ties ignore the rows' order
        table = table[assignment.eligible].groupby(sets[assignment.eligible])
        line = (
            table.agg({"block": "first", "score": "mean", "id": "min"}).round(9).sort_values(["score", "id"])
        )
        blocks = line.groupby("block")
        # Those left over join the last full block.
        line["place"] = np.minimum(
            blocks.cumcount() // size, np.maximum(blocks["id"].transform("size") // size - 1, 0)
        )
        codes = (
            (line.groupby(["block", "place"], sort=False).ngroup() + 1).reindex(sets, fill_value=0).to_numpy()
        )
        name = ("group_" if is_grouped else "unit_") + ("pair" if size == 2 else f"block_of_{size}")
        while name in people.units:
            name += "_"
        paired = Population(
            people.units.assign(**{name: codes}), people.network, people.treatment, people.report
        )
        return replace(self, population=paired), replace(design, within=name, exact=True)  # type: ignore[call-arg]


def _scores(population: Population, name: str, notes: list[str]) -> Array:
    values = columns.numbers(population.column(name), "earlier outcome")
    if len(np.unique(values[known := np.isfinite(values)])) < 2:
        raise InputError(
            f"The earlier outcome '{name}' does not vary, so it predicts nothing. Choose another column."
        )
    if not known.all():
        notes.append(
            f"'{name}' is empty for {counted((~known).sum(), 'unit')}, which are taken to be at its mean."
        )
    centred = np.where(known, values - values[known].mean(), 0)
    return ratio(centred, centred.std())


def sample_of(
    population: Population, errors_by: ErrorsBy, is_correlated: bool, weights: Weights, earlier: str | None
) -> Sample:
    n_units, notes = population.n_units, list[str]()
    groups = population.groups(errors_by) if errors_by else np.arange(n_units)  # type: ignore[arg-type]
    if is_correlated and not errors_by:
        if not population.n_ties or errors_by is False:
            raise InputError("A correlation needs groups that share it. Name their column, or set it to 0.")
        groups = find_clusters(population, NEIGHBOURHOOD)
        notes.append(
            f"No groups are named, so neighbourhoods of about {NEIGHBOURHOOD} units share the correlation."
        )
    counts = read_weights(population, weights, np.ones(n_units, dtype=bool))
    scores = np.zeros(n_units) if earlier is None else _scores(population, earlier, notes)
    counts = np.ones(n_units) if counts is None else counts
    return Sample(population, groups, errors_by, counts, weights, scores, earlier, tuple(notes))
