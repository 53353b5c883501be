"""Units and who can affect whom, before any outcome."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import annotations, columns, limits
from doi_model.base.arrays import Array
from doi_model.base.cached import cached_property
from doi_model.base.errors import InputError
from doi_model.base.report import DataReport
from doi_model.base.wording import listed
from doi_model.population import ids as unit_ids
from doi_model.population.network.build import build_network
from doi_model.population.network.network import Network
from doi_model.population.treatment import Treatment


class Population:
    """All that a design or an exposure needs. `units` is indexed by id."""

    def __init__(
        self, units: pd.DataFrame, network: Network, treatment: Treatment, report: DataReport
    ) -> None:
        self.units, self.network, self.treatment, self.report = units, network, treatment, report

    @property
    def ids(self) -> pd.Index:
        """The units' ids, in row order."""
        return self.units.index

    @cached_property
    def shown_ids(self) -> pd.Index:
        """The ids to show to a reader. Where `ids` only numbers the rows, an id column's values, or else "row 0"."""
        own = unit_ids.own_ids(self.units)
        return "row " + self.ids.astype(str) if own is None else own

    def unit_list(self, results: pd.DataFrame, rows: Array | None = None) -> pd.DataFrame:
        """Results for the units in `rows`, or for all, headed by their ids and followed by their own columns."""
        return unit_ids.unit_list(self.units, results, rows)

    @property
    def n_units(self) -> int:
        """How many units there are, with an outcome or without."""
        return len(self.units)

    @property
    def n_ties(self) -> int:
        """How many ties there are. An undirected tie counts once."""
        return self.network.n_ties

    @cached_property
    def _lookup(self) -> columns.IdLookup:
        return columns.IdLookup(self.ids)

    def rows(self, ids: Iterable[Any]) -> Array:
        """The row of each id."""
        wanted = list(ids)
        rows = self._lookup.rows(wanted)
        if (rows < 0).any():
            unknown = [wanted[index] for index in np.flatnonzero(rows < 0)]
            raise InputError(f"No unit has the id {listed(unknown)}. Ids look like {listed(self.ids[:3])}.")
        return rows

    def column(self, name: str) -> pd.Series:
        """A column of the units' table, by id. An unknown name is refused."""
        return self.units[columns.find_column(self.units, name)]

    def groups(self, column: str | Sequence[str] | None) -> Array:
        """A code for each unit's group in one column or several, or its component. A blank is a group of one."""
        if column is None:
            return self.network.components
        codes = columns.joint_groups(self.units, column)[0]
        return np.where(codes < 0, codes.max() + np.cumsum(codes < 0), codes)


def population_of(units: pd.DataFrame, network: Any = None, unit_id: str | None = None) -> Population:
    """The units of an experiment that is yet to be run. Without a network, nobody has ties."""
    table, report = indexed_by_id(units, unit_id), DataReport()
    report.units.read = len(table)
    annotations.report_remarks(table, report)
    ties = (
        Network.of_groups(np.full(len(table), -1))
        if network is None
        else build_network(network, table, np.ones(len(table), dtype=bool), report)
    )
    return Population(table, ties, Treatment.unassigned(len(table)), report)


def checked_table(units: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(units, pd.DataFrame):
        raise InputError(
            f"The units must be a pandas DataFrame with a row for each unit, not {type(units).__name__}."
        )
    if not len(units):
        raise InputError("The table of units is empty. Give one row for each unit.")
    limits.check_count(len(units), limits.UNITS, "units", "Analyse a part of the experiment.")
    return units.rename(columns=str)


def indexed_by_id(
    units: pd.DataFrame, unit_id: str | None, if_repeated: Callable[[], str] = str
) -> pd.DataFrame:
    """`if_repeated` may have better advice for ids that repeat."""
    table = checked_table(units)
    if unit_id is not None and (unit_id != table.index.name or unit_id in table.columns):
        table = table.set_index(columns.find_column(table, unit_id, "id column"), drop=False)
    table = annotations.with_sheet_rows(table, annotations.sheet_rows(units))
    keys = pd.Index(columns.id_texts(table.index))
    if (keys == "").any():
        row, counting = annotations.row_numbers(table, int((keys == "").argmax()))
        raise InputError(f"Row {row} of the units{counting} has no id. Give it one, or remove the row.")
    if keys.has_duplicates:
        repeated = keys[keys.duplicated()][0]
        rows, counting = annotations.row_numbers(table, np.flatnonzero(keys == repeated))
        remedy = if_repeated() or "Give each unit one row."
        raise InputError(
            f"The unit id '{repeated}' stands in rows {listed(rows, quote=False)}{counting}. {remedy}"
        )
    return table
