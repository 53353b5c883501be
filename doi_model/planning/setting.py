"""The units and ties of an experiment that is yet to be run."""

import numbers
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from doi_model.base import columns, limits
from doi_model.base.errors import InputError
from doi_model.base.findings import Finding
from doi_model.base.report import DataReport
from doi_model.base.wording import counted, listed
from doi_model.designs import Design
from doi_model.designs.assignment import Assignment
from doi_model.designs.rules import as_design, bind, grouping_columns
from doi_model.experiment import rounds
from doi_model.experiment.spellings import reconciled
from doi_model.population import ids as unit_ids
from doi_model.population.network import generators, group_findings
from doi_model.population.network.specs import Groups, Ties
from doi_model.population.population import Population, population_of
from doi_model.readers import experiment_files, graph_formats
from doi_model.readers.file import Readable, as_file


def as_population(units: Any, network: Any = None, unit_id: str | None = None) -> Population:
    """From a table, a graph, a number of units, (groups, size of each), or an experiment's units."""
    if isinstance(units, nx.Graph):
        table = pd.DataFrame([each for _, each in units.nodes(data=True)]).assign(id=list(units))
        return population_of(table, units if network is None else network, "id")
    if isinstance(units, Population):
        own = units.network.describe(units.ids) if units.n_ties else None
        return population_of(units.units, own if network is None else network)
    if isinstance(units, tuple) and len(units) == 2:
        count = limits.whole_number(units[0], "The number of groups", 1, limits.UNITS)
        size = limits.whole_number(units[1], "The size of a group", 1, limits.UNITS // count)
        table = _numbered(count * size).assign(group=np.repeat(np.arange(count) + 1, size))
        return population_of(table, Groups("group") if network is None else network, "id")
    if isinstance(units, numbers.Integral):
        count = limits.whole_number(units, "The number of units", 2, limits.UNITS)
        return population_of(pd.DataFrame({"id": np.arange(count)}), network, "id")
    if not isinstance(units, pd.DataFrame):
        raise InputError(
            f"The units are a {type(units).__name__}. Give a DataFrame with a row for each, a NetworkX graph, a "
            "number of units, or the tuple (groups, size of each)."
        )
    return _of_table(units, network, unit_id)


def _of_table(units: pd.DataFrame, network: Any, unit_id: str | None) -> Population:
    """Unless the id column is named, ties are matched to the index or, if that goes badly, to a column like 'id'."""
    guess = None if unit_id or network is None else experiment_files.guess_roles(units).unit_id
    for candidate in (None, guess) if guess else ():
        with suppress(InputError):
            if not (found := population_of(units, network, candidate)).report.doubts:
                return found
    return population_of(units, network, unit_id)


def bound(design: Design | float | str, population: Population) -> Assignment:
    """A design's distribution over the units, for a treatment that is given or not."""
    design = as_design(design)
    if len(design._arms()) > 2 or not hasattr(design, "within"):  # doses are the one kind without blocks
        raise InputError(
            "Plans and assignments are for a treatment that is given or not. Take one level or dose against the "
            "control, with coins or another such design."
        )
    return bind(design, population)


def doubts(population: Population, designs: Iterable[object]) -> list[str]:
    """What is better mended before the draw: ids that repeat, and groups or blocks that are blank or misspelt."""
    table, report = population.units, DataReport(doubts=list(population.report.doubts))
    named = [getattr(population.network.spec, "column", None)]
    named += [each for design in designs for each in grouping_columns(design)]
    names = list(dict.fromkeys(name for each in named for name in columns.find_columns(table, each)))
    if unit_ids.are_row_numbers(table.index):
        report.find(*rounds.repeat_findings(table, names))
    reconciled(table, names, [], None, report)
    for name in names:
        codes, labels = columns.group_codes(table[name])
        group_findings.doubt_missing_groups(name, codes, labels, report)
        if (blank := codes < 0).any():
            seen = f"'{name}' is blank for {counted(blank.sum(), 'unit')}: {listed(population.shown_ids[blank])}."
            report.find(Finding(seen, "They are drawn apart from those that they belong with."))
    # The findings' own remedies are options of an analysis, and a draw takes the file as it is.
    mended = {
        str(each): f"{each.seen} {each.assumed} Mend the file before you draw." for each in report.findings
    }
    return [mended.get(doubt, doubt) for doubt in report.doubts]


def _numbered(count: int) -> pd.DataFrame:
    return pd.DataFrame({"id": np.arange(count) + 1})


def generated(kind: str, n_units: int, degree: float, seed: int = 1) -> Population:
    """A synthetic network, with its blocks or households in the column 'group'."""
    units = _numbered(limits.whole_number(n_units, "The number of units", 20, limits.UNITS))
    rng = np.random.default_rng(seed)
    ties, groups = generators.generate(kind, n_units, degree, rng, blocks=max(n_units // 40, 2))
    return population_of(units if groups is None else units.assign(group=groups + 1), ties, "id")


def _from_ties_alone(ties: Readable, directed: bool | None) -> Population:
    cells = experiment_files.read_units(ties).iloc[:, :2]
    network = experiment_files.read_network(ties, cells.to_numpy().ravel(), directed=directed)
    if not isinstance(network, Ties):
        raise InputError("This file does not say who the units are. Add a file with a row for each unit.")
    ends = network.table[[network.source or "source", network.target or "target"]].to_numpy().ravel()
    ids = pd.unique(columns.id_texts(ends))
    return population_of(pd.DataFrame({"id": ids[ids != ""]}), network, "id")


def from_files(
    units: Readable | None,
    ties: Readable | None = None,
    group: str | tuple[str, ...] | None = None,
    unit_id: str | None = None,
    directed: bool | None = None,
) -> Population:
    """Units with a group column or a file of ties; or a list of ties, or a graph file, alone."""
    if units is None and ties is not None and not graph_formats.is_graph(as_file(ties)):
        return _from_ties_alone(ties, directed)
    if (units := units or ties) is None:
        raise InputError(
            "No units are given. Name a file of units or of ties, or a number and size of groups."
        )
    table = experiment_files.open_units(units).frame
    unit_id = unit_id or experiment_files.guess_roles(table).unit_id
    ties = ties or (units if graph_formats.is_graph(as_file(units)) else None)
    if group or ties is None:
        return population_of(
            table,
            Groups(group) if group else None,
            unit_id or unit_ids.id_column(table, columns.find_columns(table, group)),
        )
    if (unit_id := unit_id or experiment_files.find_id_column(table, ties)) is None:
        raise InputError("No column of the units holds the ids that the ties use. Add one, or name it.")
    ids = table[columns.find_column(table, unit_id, "id column")]
    return population_of(table, experiment_files.read_network(ties, ids, directed=directed), unit_id)
