"""The design that a table of units records, or that its treatments point to."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from doi_model.base import column_names, columns
from doi_model.base.arrays import Array
from doi_model.base.wording import counted, listed
from doi_model.designs import evidence, fields, record
from doi_model.designs.evidence import SURPRISING
from doi_model.designs.rules import Bernoulli, Design, Stratified, TwoStage, WholeGroups
from doi_model.stats.variances import nests

_CHANCE_NAME = re.compile(
    r"p|pi|prob.*|.*_prob(ability)?|chance|propensity.*|p_?score|sat.*|.*_sat.*|.*intensity"
)
_MOST_STRATA = 12
MOST_COLUMNS = 60
ALONE = (
    "The analysis takes each unit to have been drawn alone, so its effects may be those of another design."
)
UNEVEN = "The design does not allow for that, so the effects may be biased."
EVEN = "The design does not allow for that, so intervals may be too wide, and estimates from the design alone wrong."


@dataclass(frozen=True)
class Suggestion:
    """`reason` is a sentence about the data, and `harm` says what ignoring it does.

    `is_sure` is False where a result of treatment would look the same.
    """

    design: Design
    reason: str
    harm: str = ALONE
    is_recorded: bool = False
    is_sure: bool = True

    @property
    def how(self) -> str:
        """The design in Python and on the command line."""
        return f"(`{fields.as_python(self.design)}`, or `{fields.as_flags(self.design)}`)"


def recorded_design(units: pd.DataFrame) -> Suggestion | None:
    if (found := record.recorded(units)) is None:
        return None
    return Suggestion(
        found,
        f"The column 'design' records how treatment was drawn: {units['design'].iloc[0]}.",
        is_recorded=True,
    )


def groupings_in(units: pd.DataFrame, names: Collection[str]) -> Iterator[tuple[str, Array]]:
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


def _whole_among_the_eligible(units: pd.DataFrame, groups: Array, treated: Array) -> tuple[str, str] | None:
    """A column and its value, if all the treated have that, and the units that have it were treated by whole groups."""
    for name in units.columns[~units.columns.duplicated(keep=False)][:MOST_COLUMNS]:
        cells = units[name]
        if cells[treated].nunique() == 1 and cells[treated].notna().all():
            has = cells.isin([cells[treated].iloc[0]]).to_numpy()
            if len(np.unique(groups[has & ~treated])) >= 3 and nests(groups[has], treated[has]):
                return str(name), columns.id_text(cells[treated].iloc[0])
    return None


def saturation_column(groups: Array, chances: dict[str, Array]) -> str | None:
    count = len(np.unique(groups))
    fitting = (
        name for name, each in chances.items() if nests(groups, each) and len(np.unique(each)) <= count / 2
    )
    return next(fitting, None)


def for_groups(name: str | None, groups: Array, treated: Array, units: pd.DataFrame) -> Suggestion:
    """For groups whose treated shares differ from those of coins."""
    which = counted(len(np.unique(groups)), "group") + (f" in '{name}'" if name else "")
    if nests(groups, treated):
        return Suggestion(WholeGroups(name), f"Each of the {which} was treated whole or not at all.")
    if rule := _whole_among_the_eligible(units, groups, treated):
        reason = f"Each of the {which} was treated whole or not at all, but only those with '{rule[1]}' in '{rule[0]}'."
        return Suggestion(WholeGroups(name, eligible=dict([rule])), reason)
    if column := saturation_column(groups, chance_columns(units, treated)):
        return Suggestion(TwoStage(name, column), f"The treated shares of the {which} follow '{column}'.")
    fitted = evidence.fitted_saturations(treated, groups)
    levels = fitted.saturations.round(2).tolist()
    return Suggestion(
        TwoStage(name, levels, fitted.shares.round(3).tolist()),
        f"The treated shares of the {which} differ by more than coins would make them, as if their saturations were "
        f"about {listed([f'{level:.0%}' for level in levels], quote=False)}.",
    )


def for_strata(name: str, groups: Array, treated: Array) -> Suggestion:
    shares = np.bincount(groups, treated) / np.bincount(groups)
    reason = f"Treatment depends on '{name}': from {shares.min():.0%} to {shares.max():.0%} were treated, by its value."
    return Suggestion(Stratified(name), reason, UNEVEN, is_sure=column_names.of_what_comes_first(name))


def for_chances(name: str) -> Suggestion:
    reason = f"The column '{name}' looks like each unit's chance of treatment, and the treatments follow it."
    return Suggestion(Bernoulli(name), reason, UNEVEN)


def came_first(name: str, cells: pd.Series, groups: Array, others: list[Array], treated: Array) -> bool:
    """Treated shares differ by an outcome's values too. But no outcome is sorted in runs, or alike in whole groups."""
    count, numbers = groups.max() + 1, columns.try_numbers(cells)[0]
    if column_names.of_what_comes_first(name) or np.count_nonzero(np.diff(groups)) < 2 * count:
        return True
    if any(other.max() > groups.max() and nests(other, groups) for other in others):
        return True
    coin = np.full(len(treated), treated.mean())
    return bool(
        count >= _MOST_STRATA - 4 and evidence.follows_values(treated, coin, np.nan_to_num(numbers)) > 0.01
    )


def suggest(units: pd.DataFrame, treated: Array, skip: Collection[str | None] = ()) -> Suggestion | None:
    """From any column but those in `skip`. None if nothing speaks against one coin for all."""
    units = units.loc[:, ~units.columns.duplicated() & ~units.columns.isin(list(skip))]
    coin, chances = np.full(len(treated), treated.mean()), chance_columns(units, treated)
    names = [name for name in units.columns if name not in chances][:MOST_COLUMNS]
    groupings = dict(groupings_in(units, names))
    uneven = [
        (name, groups)
        for name, groups in groupings.items()
        if evidence.differs_by_group(treated, coin, groups) < SURPRISING / len(names)
        and (
            (groups.max() >= 5 and nests(groups, treated))
            or came_first(name, units[name], groups, list(groupings.values()), treated)
        )
    ]
    # The coarsest first: households in a village that was treated whole were treated whole too.
    uneven.sort(key=lambda entry: entry[1].max())
    for name, groups in uneven:
        if groups.max() >= 5 and nests(groups, treated):
            return for_groups(name, groups, treated, units)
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
            if any(nests(other, groups) for other in left):
                continue  # finer groups within these were randomised
            return for_groups(name, groups, treated, units)
    for name, groups in groupings.items():  # exact counts hide saturations from the test above
        if groups.max() >= _MOST_STRATA and saturation_column(groups, chances):
            return for_groups(name, groups, treated, units)
    return next(
        (for_chances(name) for name in chances if columns.try_numbers(units[name])[0].max() <= 1), None
    )
