"""The distribution of each unit's exposures under an allocation.

It is exact through the number of treated neighbours, or by listing small neighbourhoods.
Of spillover that travels, what comes from beyond the neighbours is then held at its expectation. What is left is
averaged over a fixed, balanced sample of whole assignments.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from doi_model.base.arrays import Array, ratio, stacked
from doi_model.designs.assignment import Assignment, Random
from doi_model.mu.column import Column, evaluate
from doi_model.mu.counts import FEWEST_KNOTS, count_law, knots
from doi_model.mu.walks import WalkReach
from doi_model.population.network.reach import Reach
from doi_model.population.treatment import Fixed, Treatment

_FEW_UNITS = 14  # whose assignments can all be listed
_MOST_PATTERNS = 256
_KNOTS = 50  # about as many as stand for any number of counts
_SAMPLED_ATOMS = 100_000
_SAMPLED_CELLS = 4_000_000


@dataclass(frozen=True, eq=False)
class Law:
    """Atoms: with probability `weight`, `unit` has the exposures `values` (columns by atoms) and treatment `own`."""

    unit: Array
    values: Array
    weight: Array
    own: Array

    def take(self, chosen: Array) -> "Law":
        if chosen.dtype == bool and chosen.all():
            return self
        return Law(self.unit[chosen], self.values[:, chosen], self.weight[chosen], self.own[chosen])


def join(laws: list[Law]) -> Law:
    parts = ([getattr(law, name) for law in laws] for name in ("unit", "values", "weight", "own"))
    return Law(*(np.concatenate(part, axis=-1) for part in parts))


def expectation(columns: list[Column], treatment: Treatment, assignment: Assignment) -> Array:
    """Each column's expectation for each unit, columns by units."""
    if isinstance(assignment, Fixed):
        return evaluate(columns, treatment, assignment.values)
    n_units = len(assignment.chance)
    result = np.empty((len(columns), n_units))
    for row, column in enumerate(columns):
        if column.is_linear:
            signal = assignment.mean_of(treatment.signal(assignment.support, column.level))
            result[row] = column.of_signal(signal[:, None])[:, 0]
    for layer in {column.layer for column in columns if not column.is_linear}:
        curved = [row for row, column in enumerate(columns) if not column.is_linear and column.layer == layer]
        result[curved] = _curved_expectation([columns[row] for row in curved], treatment, assignment)
    return result


def _curved_expectation(columns: list[Column], treatment: Treatment, assignment: Random) -> Array:
    n_units, reach = len(assignment.chance), _counted(columns, treatment)
    if reach is not None and (counts := count_law(reach, assignment.mechanism)) is not None:
        values = [column.finish(counts.count, counts.example[counts.kind]) for column in columns]
        return np.array(
            [np.bincount(counts.kind, counts.weight * one)[counts.kind_of_unit] for one in values]
        )
    law = exposure_law(columns, treatment, assignment, atoms=_SAMPLED_CELLS)
    return np.array([np.bincount(law.unit, law.weight * values, n_units) for values in law.values])


def _counted(columns: list[Column], treatment: Treatment) -> Reach | None:
    """The neighbours whose treated count every column follows, if there are such."""
    reaches = {each.reach.neighbours if isinstance(each.reach, WalkReach) else each.reach for each in columns}
    if len(reaches) != 1 or treatment.kind != "binary" or any(each.source is not None for each in columns):
        return None
    reach = reaches.pop()
    return reach if reach is not None and reach.is_plain else None


def exposure_law(
    columns: list[Column],
    treatment: Treatment,
    assignment: Assignment,
    joint: bool = False,
    atoms: int = _SAMPLED_ATOMS,
    thin: bool = False,
    known: dict[bytes, Array] | None = None,
) -> Law:
    """The law of the exposures. Its `own` is meaningful only if `joint`; `atoms` bounds the sampled part.

    With `thin`, many possible counts are stood for by a few: see `knots`. Allocations that differ only in their
    chances have the same exposures at each count, which are kept in `known`.
    """
    if isinstance(assignment, Random):
        exact = _by_count(
            columns, treatment, assignment, joint, thin, {} if known is None else known
        ) or _by_pattern(columns, treatment, assignment, joint, atoms)
        if exact is not None:
            return exact
    sampled = _by_scenario(columns, treatment, assignment, atoms)
    if isinstance(assignment, Fixed) or atoms > _SAMPLED_ATOMS or (joint and treatment.is_continuous):
        return sampled
    return _merged(sampled, assignment.support if joint else None)


def _merged(law: Law, own: Array | None) -> Law:
    """A unit's equal atoms as one: with few neighbours, most of a sample are repeats.

    Each of the `own` treatments gets the same atoms, so that worlds can share their evaluations.
    """
    marks = pd.factorize(
        np.einsum("c,ca->a", np.random.default_rng(0).normal(size=len(law.values)), law.values)
    )[0]
    kinds, distinct = pd.factorize(law.unit * len(marks) + marks)
    example = np.empty(len(distinct), dtype=np.int64)
    example[kinds] = np.arange(len(kinds))
    atoms = law.take(example)
    if own is None:
        return replace(atoms, weight=np.bincount(kinds, law.weight))
    weights = {each: np.bincount(kinds, law.weight * (law.own == each)) for each in own}
    return join([replace(atoms, weight=weights[each], own=0 * atoms.own + each) for each in weights])


def _by_scenario(columns: list[Column], treatment: Treatment, assignment: Assignment, atoms: int) -> Law:
    n_units = len(assignment.chance)
    scenarios, weights = assignment.scenarios(int(np.clip(atoms // n_units, 8, 2000)))
    values = evaluate(columns, treatment, scenarios).reshape(len(columns), scenarios.size)
    return Law(
        np.repeat(np.arange(n_units), len(weights)), values, np.tile(weights, n_units), scenarios.ravel()
    )


def _atom_budget(n_units: int) -> int:
    return max(30 * n_units, 300_000)


def _by_count(
    columns: list[Column],
    treatment: Treatment,
    assignment: Random,
    joint: bool,
    thin: bool,
    known: dict[bytes, Array],
) -> Law | None:
    reach = _counted(columns, treatment)
    thin = thin and not any(column.travels for column in columns)
    if reach is None or reach.sizes.clip(0, _KNOTS if thin else None).sum() > _atom_budget(len(reach.sizes)):
        return None
    if len(reach.sizes) <= _FEW_UNITS and any(column.travels for column in columns):
        return None
    if (counts := count_law(reach, assignment.mechanism, joint)) is None:
        return None
    if thin and reach.sizes.max() >= 2 * FEWEST_KNOTS:
        counts = counts.at(knots(counts, columns))
    unit, count, place = counts.by_unit()
    saturation = None if counts.saturation is None else counts.saturation[place]

    if (key := counts.count.tobytes() + counts.kind_of_unit.tobytes()) not in known:
        near = (
            ratio(count, reach.sizes[unit]) if each.travels else each.finish(count, unit) for each in columns
        )
        known[key] = stacked(near, (len(columns), len(unit)))
    walks = {row: each.reach for row, each in enumerate(columns) if isinstance(each.reach, WalkReach)}
    values, weight = known[key].copy() if walks else known[key], counts.weight[place]
    for row, walk in walks.items():
        sent = assignment.chance if saturation is None else 1.0 * assignment.eligible
        further = (walk.apply(sent) - ratio(reach.apply(sent), reach.sizes))[unit]
        values[row] += further if saturation is None else further * saturation
    law = Law(unit, values, weight, np.zeros(len(unit)))
    if not joint:
        return law
    treated = counts.treated[place]
    return join(
        [replace(law, weight=weight * (1 - treated)), replace(law, weight=weight * treated, own=law.own + 1)]
    )


def _by_pattern(
    columns: list[Column], treatment: Treatment, assignment: Random, joint: bool, atoms: int
) -> Law | None:
    """List every pattern of treatments in the neighbourhoods that are small, and sample the others."""
    n_units, support = len(assignment.chance), assignment.support
    reaches = [
        column.reach
        for column in columns
        if column.reach is not None and not (column.travels or column.is_recorded)
    ]
    listable = assignment.is_independent and len(reaches) == len(columns) and len(support) <= 21
    if not listable or sum(reach.sizes.sum() for reach in set(reaches)) > _atom_budget(n_units):
        return None
    union = sum((reach.matrix for reach in set(reaches)), sparse.csr_array((n_units, n_units)))
    union.sort_indices()
    sizes = np.diff(union.indptr)
    most_patterns = min(_MOST_PATTERNS, max(32, 2 * atoms // n_units))
    small = sizes <= np.log(most_patterns + 0.5) / np.log(len(support))
    laws = []
    for size in np.unique(sizes[small]):
        units = np.flatnonzero(sizes == size)
        others = union.indices[union.indptr[units, None] + np.arange(size)]
        laws.append(_patterns(columns, treatment, assignment, units, others))
    if joint:
        laws = [
            replace(law, weight=law.weight * assignment.marginals(law.unit)[:, code], own=law.own + value)
            for law in laws
            for code, value in enumerate(support)
        ]
    if not small.all():
        sampled = _by_scenario(columns, treatment, assignment, atoms)
        laws.append(sampled.take(~small[sampled.unit]))
    return join(laws)


def _patterns(
    columns: list[Column], treatment: Treatment, assignment: Random, units: Array, others: Array
) -> Law:
    size, support = others.shape[1], assignment.support
    codes = np.array(list(itertools.product(range(len(support)), repeat=size)), dtype=np.int64)
    weight = np.ones((len(units), len(codes)))
    for place in range(size):
        weight *= assignment.marginals(others[:, place])[:, codes[:, place]]
    values = np.empty((len(columns), weight.size))
    for row, column in enumerate(columns):
        assert column.reach is not None
        ties = (
            column.reach.matrix[np.repeat(units, size), others.ravel()].reshape(others.shape)
            if size
            else others
        )
        ties = ties if column.source is None else ties * column.source[others]
        totals = np.einsum("us,ps->up", ties, treatment.signal(support[codes], column.level))
        values[row] = column.finish(totals, units).ravel()
    return Law(np.repeat(units, len(codes)), values, weight.ravel(), np.zeros(weight.size))
