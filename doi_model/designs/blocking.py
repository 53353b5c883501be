"""The blocks and exact counts that the treatments point to, beyond a design."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import column_names
from doi_model.base.arrays import Array
from doi_model.designs import evidence, suggestion
from doi_model.designs.assignment import Random
from doi_model.designs.evidence import SURPRISING
from doi_model.designs.mechanism import Mechanism
from doi_model.designs.rules import Bernoulli, Design, bind
from doi_model.designs.suggestion import EVEN, UNEVEN, Suggestion
from doi_model.population.population import Population
from doi_model.stats.variances import nests

_AS_NAMED = 0.01  # the evidence needed of a column that is called a block


def _is_called_a_block(name: object) -> bool:
    return column_names.of_strata(name) or bool(re.search(r"(^|_)(pair|match)", column_names.plain(name)))


def counts_are_even(mechanism: Mechanism, treated: Array) -> float:
    """The p-value of coins, for how near each set's count is to what its rate implies."""
    counts, sizes = mechanism.count(treated), mechanism.sizes
    if mechanism.drawn is not None:
        return evidence.too_even(counts, sizes, mechanism.saturations[mechanism.drawn, None])
    return evidence.too_even(counts, sizes, mechanism.rates, mechanism.rate_chances)


def _evenness(arm: Array, blocks: Array) -> float:
    return evidence.too_even(np.bincount(blocks, arm), np.bincount(blocks), np.full((1, 1), arm.mean()))


def _in_blocks(design: Any, name: str, reason: str, exact: bool) -> Suggestion:
    """Each block's chances are left to the data."""
    figures = {"probability": None} if hasattr(design, "probability") else {}
    if isinstance(getattr(design, "saturations", None), str):
        figures = {"probabilities": None}
    return Suggestion(
        replace(design, within=name, exact=exact or design.exact, **figures),
        reason,
        EVEN if exact else UNEVEN,
    )


def _of_groups(
    design: Design, mechanism: Mechanism, units: pd.DataFrame, treated: Array
) -> Suggestion | None:
    """A column that holds whole groups, and in whose values their arms are too uneven for coins, or too even."""
    drawn = mechanism.count(treated) > 0 if mechanism.drawn is None else mechanism.drawn
    rows = np.flatnonzero(mechanism.frame.eligible)
    rows = rows[np.unique(mechanism.sets[rows], return_index=True)[1]]
    drawn, table = drawn[mechanism.sets[rows]], units.iloc[rows]
    names = [name for name in units if nests(mechanism.sets, pd.factorize(units[name])[0])]
    arms, found = [drawn == each for each in np.unique(drawn)[:6]], []
    for name, blocks in suggestion.groupings_in(table, names):
        if nests(blocks, drawn):  # it only names the arm
            continue
        needed = (_AS_NAMED if _is_called_a_block(name) else SURPRISING / len(names)) / max(len(arms) - 1, 1)
        uneven = min(evidence.differs_by_group(arm, np.full(len(arm), arm.mean()), blocks) for arm in arms)
        if (even := min(_evenness(arm, blocks) for arm in arms)) < needed:
            reason = f"Within each '{name}', the groups' arms are too even for coin tosses."
            found.append((even, _in_blocks(design, name, reason, True)))
        elif uneven < needed and suggestion.came_first(name, table[name], blocks, [], arms[0]):
            shares = np.bincount(blocks, ~arms[0]) / np.bincount(blocks)
            what = "were treated" if mechanism.is_whole else "had a higher saturation"
            reason = (
                f"By their value in '{name}', from {shares.min():.0%} to {shares.max():.0%} of groups {what}."
            )
            found.append((uneven, _in_blocks(design, name, reason, False)))
    return min(found, key=lambda entry: entry[0])[1] if found else None


def _of_units(design: Any, units: pd.DataFrame, treated: Array, groups: str | None) -> Suggestion | None:
    """The network's groups or a column that is called a block, if the counts in it are too even for coins."""
    names = [name for name in units if _is_called_a_block(name) or name == groups]
    for name, blocks in sorted(suggestion.groupings_in(units, names), key=lambda entry: -entry[1].max()):
        if _evenness(treated, blocks) < (SURPRISING if name == groups else _AS_NAMED / 10):
            # In blocks so small that many have one arm, their own shares would leave nothing to chance.
            are_small = (np.bincount(blocks, treated) % np.bincount(blocks) == 0).mean() > 0.1
            share = round(float(treated.mean()), 4) if are_small else None
            found = design if design._arms() else Bernoulli(share, eligible=design.eligible)
            reason = f"The numbers treated in each '{name}' are too even for coin tosses."
            return Suggestion(replace(found, within=name, exact=True), reason, EVEN)
    return None


def refined(
    population: Population, design: Any, skip: Collection[str | None], groups: str | None = None
) -> Suggestion | None:
    """The design with what it lacks, if it lacks anything. `groups` is the column of the network's."""
    assignment = bind(design, population)
    if not isinstance(assignment, Random) or not hasattr(design, "within"):
        return None
    mechanism, units = assignment.mechanism, population.units
    treated, found = population.treatment.values != assignment.control, None
    units = units.loc[:, ~units.columns.duplicated(keep=False) & ~units.columns.isin(list(skip))]
    units = units.iloc[:, : suggestion.MOST_COLUMNS]
    if assignment.groups is None:
        is_plain = assignment.blocks is None and np.ptp(assignment.chance[assignment.eligible]) == 0
        able = assignment.eligible
        return _of_units(design, units[able], treated[able], groups) if is_plain else None
    if assignment.blocks is None and (assignment.is_whole or mechanism.drawn is not None):
        found = _of_groups(design, mechanism, units, treated)
    if assignment.exact or assignment.is_whole:
        return found
    if counts_are_even(mechanism, treated) >= SURPRISING:
        # Saturations were dealt out, but members' coins were not: exact counts would claim too much.
        return found and replace(found, design=replace(found.design, exact=False))  # type: ignore[call-arg]
    reason = "The groups' treated counts are too even for coin tosses."
    exact = replace(found.design if found else design, exact=True)
    return (
        replace(found, design=exact, reason=f"{found.reason} {reason}")
        if found
        else Suggestion(exact, reason, EVEN)
    )


def completed(found: Suggestion, population: Population, skip: Collection[str | None]) -> Suggestion:
    """A suggestion, with its blocks and exact counts."""
    more = refined(population, found.design, skip)
    return replace(found, design=more.design, reason=f"{found.reason} {more.reason}") if more else found
