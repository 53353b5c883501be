"""The design that a table of units records, or that its treatments point to."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from doi_model.base import column_names, columns
from doi_model.base.arrays import Array
from doi_model.base.wording import counted, listed
from doi_model.designs import evidence
from doi_model.designs.evidence import SURPRISING
from doi_model.designs.rules import Bernoulli, Design, FixedNumber, Stratified, TwoStage, WholeGroups

_CHANCE_NAME = re.compile(
    r"p|pi|prob.*|.*_prob(ability)?|chance|propensity.*|p_?score|sat.*|.*_sat.*|.*intensity"
)
_MOST_STRATA = 12
_MOST_COLUMNS = 60


@dataclass(frozen=True)
class Suggestion:
    """`reason` is a sentence about the data; `how` is the design in Python and on the command line."""

    design: Design
    reason: str
    how: str = ""


def recorded_design(units: pd.DataFrame) -> Suggestion | None:
    """What the columns of a drawn assignment say: `design`, `chance`, `cluster` and `saturation`."""
    if not {"design", "chance"} <= set(units.columns) or not units.columns.is_unique:
        return None
    kinds, chance = units["design"].unique(), columns.try_numbers(units["chance"])[0]
    if len(kinds) != 1 or not ((chance >= 0) & (chance <= 1)).all():
        return None
    designs: dict[str, Design] = {
        "coins": Bernoulli("chance" if np.ptp(chance) else float(chance[0])),
        "fixed number": FixedNumber(),
    }
    if "cluster" in units.columns:
        designs["whole groups"] = WholeGroups("cluster", float(chance[0]))
        if "saturation" in units.columns:
            designs["two-stage"] = TwoStage("cluster", "saturation")
    found = designs.get(str(kinds[0]))
    return (
        None
        if found is None
        else Suggestion(found, f"The column 'design' records how treatment was drawn: {kinds[0]}.")
    )


def _groupings(units: pd.DataFrame, names: Collection[str]) -> Iterator[tuple[str, Array]]:
    for name in names:
        if 2 <= units[name].nunique() <= len(units) / 1.5:
            numbers = columns.try_numbers(units[name])[0]
            if not (numbers[np.isfinite(numbers)] % 1).any():
                codes = columns.group_codes(units[name])[0]
                if (codes < 0).mean() < 0.1:  # what was randomised is known for nearly everyone
                    yield name, np.where(codes < 0, codes.max() + np.cumsum(codes < 0), codes)


def chance_columns(units: pd.DataFrame, treated: Array) -> dict[str, Array]:
    """Columns named like a chance or a saturation, which vary, and which the treatments bear out."""
    found, coin = {}, np.full(len(treated), treated.mean())
    for name, cells in units.items():
        if _CHANCE_NAME.fullmatch(str(name).casefold()):
            values = columns.try_numbers(cells)[0]
            values = values / (100 if values.max() > 1 else 1)
            fits = ((values >= 0) & (values <= 1)).all() and abs(values.mean() - treated.mean()) < 0.1
            if (
                fits
                and (values != treated).any()
                and evidence.follows_values(treated, coin, values) < SURPRISING
            ):
                found[str(name)] = values
    return found


def _is_constant_within(values: Array, groups: Array) -> bool:
    of_group = np.zeros(groups.max() + 1)
    of_group[groups] = values
    return bool((of_group[groups] == values).all())


def for_groups(name: str | None, groups: Array, treated: Array, chances: dict[str, Array]) -> Suggestion:
    """For groups whose treated shares differ by more than coins would."""
    count, option = len(np.unique(groups)), f" --design-group {name}" * bool(name)
    which = counted(count, "group") + (f" in '{name}'" if name else "")
    if _is_constant_within(treated, groups):
        return Suggestion(
            WholeGroups(name),
            f"Each of the {which} was treated whole or not at all.",
            f"doi.WholeGroups({name!r}), or --design whole-groups{option}",
        )
    reason = f"The treated shares of the {which} differ by more than coins would make them"
    for column, values in chances.items():
        if _is_constant_within(values, groups) and len(np.unique(values)) <= count / 2:
            return Suggestion(
                TwoStage(name, column),
                f"{reason}, and follow '{column}'.",
                f"doi.TwoStage({name!r}, {column!r}), or --saturations {column}{option}",
            )
    fitted = evidence.fitted_saturations(treated, groups)
    levels = fitted.saturations.round(2).tolist()
    return Suggestion(
        TwoStage(name, levels, fitted.shares.round(3).tolist()),
        f"{reason}, as if their saturations were about {listed([f'{level:.0%}' for level in levels], quote=False)}.",
        f"doi.TwoStage({name!r}, {levels}), or --saturations {','.join(map(str, levels))}{option}",
    )


def for_strata(name: str, groups: Array, treated: Array) -> Suggestion:
    shares = np.bincount(groups, treated) / np.bincount(groups)
    return Suggestion(
        Stratified(name),
        f"Treatment depends on '{name}': from {shares.min():.0%} to {shares.max():.0%} were treated, by its value.",
        f"doi.Stratified({name!r}), or --strata {name}",
    )


def for_chances(name: str) -> Suggestion:
    return Suggestion(
        Bernoulli(name),
        f"The column '{name}' looks like each unit's chance of treatment, and the treatments follow it.",
        f"doi.Bernoulli({name!r}), or --probability {name}",
    )


def _came_first(name: str, cells: pd.Series, groups: Array, others: list[Array], treated: Array) -> bool:
    """Treated shares differ by an outcome's values too. But no outcome is sorted in runs, or alike in whole groups."""
    count, numbers = groups.max() + 1, columns.try_numbers(cells)[0]
    if column_names.of_what_comes_first(name) or np.count_nonzero(np.diff(groups)) < 2 * count:
        return True
    if any(other.max() > groups.max() and _is_constant_within(groups, other) for other in others):
        return True
    coin = np.full(len(treated), treated.mean())
    return bool(
        count >= _MOST_STRATA - 4 and evidence.follows_values(treated, coin, np.nan_to_num(numbers)) > 0.01
    )


def suggest(units: pd.DataFrame, treated: Array, skip: Collection[str | None] = ()) -> Suggestion | None:
    """From any column but those in `skip`. None if nothing speaks against one coin for all."""
    if recorded := recorded_design(units):
        return recorded
    units = units.loc[:, ~units.columns.duplicated() & ~units.columns.isin(list(skip))]
    coin, chances = np.full(len(treated), treated.mean()), chance_columns(units, treated)
    names = [name for name in units.columns if name not in chances][:_MOST_COLUMNS]
    groupings = dict(_groupings(units, names))
    uneven = [
        (name, groups)
        for name, groups in groupings.items()
        if evidence.differs_by_group(treated, coin, groups) < SURPRISING / len(names)
        and (
            (groups.max() >= 5 and _is_constant_within(treated, groups))
            or _came_first(name, units[name], groups, list(groupings.values()), treated)
        )
    ]
    # The coarsest first: households in a village that was treated whole were treated whole too.
    uneven.sort(key=lambda entry: entry[1].max())
    for name, groups in uneven:
        if groups.max() >= 5 and _is_constant_within(treated, groups):
            return for_groups(name, groups, treated, chances)
    for name, groups in uneven:
        shares = (np.bincount(groups, treated) / np.bincount(groups))[groups]
        left = [
            other
            for _, other in uneven
            if other.max() > groups.max() and evidence.differs_by_group(treated, shares, other) < SURPRISING
        ]
        if not left and shares.min() > 0 and shares.max() < 1 and groups.max() < _MOST_STRATA:
            return for_strata(name, groups, treated)
        if groups.max() >= _MOST_STRATA - 1 or (groups.max() >= 5 and not left):
            if any(_is_constant_within(groups, other) for other in left):
                continue  # finer groups within these were randomised
            return for_groups(name, groups, treated, chances)
    return next(
        (for_chances(name) for name in chances if columns.try_numbers(units[name])[0].max() <= 1), None
    )
