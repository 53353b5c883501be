"""Networks from listed ties: tables of pairs, graphs and matrices."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from doi_model.base import column_names, columns, limits
from doi_model.base.arrays import Array
from doi_model.base.columns import IdLookup
from doi_model.base.errors import InputError
from doi_model.base.findings import Answer, Finding
from doi_model.base.graphs import nx
from doi_model.base.report import DataReport
from doi_model.base.wording import listed
from doi_model.population.network import tie_findings
from doi_model.population.network.network import Network
from doi_model.population.network.reach import TieReach, pattern
from doi_model.population.network.specs import Ties

_EDGES_SAMPLED = 1000


def ties_of_graph(graph: nx.Graph) -> Ties:
    """A graph's edges; their attribute 'weight' is the weight, and 1 where an edge lacks it."""
    some = [values for *_, values in itertools.islice(graph.edges(data=True), _EDGES_SAMPLED)]
    keys = {key for values in some for key, value in values.items() if isinstance(value, str)}
    weight = "weight" if any("weight" in values for values in some) else _other_case(some)
    table = pd.DataFrame(list(graph.edges(data=weight)), columns=["source", "target", "weight"], dtype=object)
    weighted = table["weight"].notna().any()
    table["weight"] = table["weight"].where(table["weight"].notna(), 1.0)
    for key in sorted(keys - {weight, *table.columns}, key=str):  # one of them may name the ties' kinds
        table[key] = [value if isinstance(value, str) else None for *_, value in graph.edges(data=key)]
    return Ties(table, weight="weight" if weighted else "", directed=graph.is_directed())


def _other_case(edges: list[dict[Any, Any]]) -> Any:
    return next((key for values in edges for key in values if str(key).casefold() == "weight"), "weight")


def is_labelled_matrix(table: pd.DataFrame) -> bool:
    if table.shape[0] != table.shape[1] or len(table) < 3:
        return False
    return set(columns.id_texts(table.index)) == set(columns.id_texts(table.columns))


def _matrix_column(cells: pd.Series) -> Array:
    """A tie may be marked TRUE, yes or x."""
    if (is_text := columns.try_numbers(cells)[1]).any():
        words = pd.unique(cells[is_text])
        meanings = {word: str(word).casefold() == "x" or columns.yes_or_no(str(word)) for word in words}
        marks = {word: int(meaning) for word, meaning in meanings.items() if meaning is not None}
        cells = cells.map(lambda cell: marks.get(cell, cell))
    return columns.numbers(cells, "matrix column")


def ties_of_matrix(table: pd.DataFrame) -> Ties:
    """The non-zero cells of a matrix whose rows and columns are labelled by id. Asymmetry makes it directed."""
    row_ids, column_ids = columns.id_texts(table.index), columns.id_texts(table.columns)
    if len(set(row_ids)) != len(row_ids) or sorted(row_ids) != sorted(column_ids):
        odd = sorted(set(row_ids) ^ set(column_ids)) or row_ids[pd.Index(row_ids).duplicated()]
        raise InputError(
            f"The matrix must name each unit once in its rows and once in its columns. See {listed(odd)}."
        )
    order = pd.Index(column_ids).get_indexer(row_ids)
    cells = np.nan_to_num(np.column_stack([_matrix_column(table.iloc[:, j]) for j in order]))
    directed = not np.allclose(cells, cells.T, rtol=1e-9, atol=0)
    rows, cols = np.nonzero(cells if directed else np.triu(cells))
    pairs = pd.DataFrame({"source": row_ids[rows], "target": row_ids[cols], "weight": cells[rows, cols]})
    doubts = tie_findings.triangle_findings(rows, cols) if directed else []
    doubts += tie_findings.lone_asymmetry_findings(cells, row_ids) if directed else []
    return Ties(pairs, weight="weight", directed=directed, _findings=tuple(doubts))


def two_columns(
    table: pd.DataFrame, given: tuple[Any, Any], usual: tuple[str, str]
) -> tuple[pd.Series, pd.Series]:
    if table.shape[1] < 2:
        raise InputError(
            f"The network's table needs two columns of ids, and has {listed(table.columns) or 'none'}."
        )
    if given == (None, None):
        if not set(usual) <= {str(name).strip().casefold() for name in table.columns}:
            return table.iloc[:, 0], table.iloc[:, 1]
        given = usual
    first, second = (
        columns.find_column(table, name, f"{role} column") for name, role in zip(given, usual, strict=True)
    )
    if first == second:
        raise InputError(
            f"The column '{first}' is given as both {usual[0]} and {usual[1]}. Choose two columns."
        )
    return table[first], table[second]


def refuse_unmatched(units: pd.DataFrame, *ends: pd.Series) -> InputError:
    if empty := [end.name for end in ends if (columns.id_texts(end) == "").all()]:
        return InputError(f"The network's column '{empty[0]}' is empty. Fill it in, or name other columns.")
    theirs = [text for end in ends for text in columns.id_texts(end.head(3))]
    return InputError(
        f"No tie joins two known units. Unit ids look like {listed(units.index[:4])}, and the network's "
        f"ids like {listed(dict.fromkeys(theirs))}. Choose the id column that the network refers to."
    )


def doubt_the_index(units: pd.DataFrame, named: pd.Series, report: DataReport) -> None:
    """Ids 1 to N match row numbers well enough to join every tie to the wrong units."""
    found = columns.id_columns(units, named, units.index) if units.index.name is None else []
    if not found:
        return
    by_index, by_column = (IdLookup(ids).rows(named) for ids in (units.index, units[found[0]]))
    if (by_column >= 0).sum() >= (by_index >= 0).sum() and not np.array_equal(by_index, by_column):
        report.find(
            Finding(
                f"The column '{found[0]}' matches the ids in the network.",
                "The network is joined to the units by their index, which matches too.",
                "If that column holds the ids, name it as the unit id.",
                f"Does '{found[0]}' hold the ids that the ties use?",
                (Answer("Yes", {"unit_id": found[0]}),),
            )
        )


def _weights(ties: Ties, ends: list[Any], report: DataReport) -> Array:
    name = ties.weight
    if name is None and (others := [column for column in ties.table.columns if column not in ends]):
        name = next((column for column in others if str(column).strip().casefold() == "weight"), None)
        weighted = f"with the weight '{name}'" if name else f"without weights; {listed(others)} is not used"
        report.notes.append(f"Ties join {listed(ends)}, {weighted}.")
    if name is None or name == "":
        return np.ones(len(ties.table))
    weights = columns.numbers(ties.table[columns.find_column(ties.table, name, "weight")], "weight")
    empty, remedy = np.isnan(weights), "Fill it in, or use no weights (`weight=''`, `--weight ''`)."
    if len(empty) and empty.all():
        report.find(Finding(f"The weight column '{name}' is empty.", "Every tie has the weight 1.", remedy))
        return np.ones(len(weights))
    if (weightless := empty | (weights == 0)).any() and (weightless.all() or empty.mean() > 0.25):
        seen = f"The weight '{name}' is empty or 0 for {weightless.sum():,} of {len(weights):,} ties."
        answer = Answer("Yes, use no weights", {"weight": ""})
        report.find(Finding(seen, "They are dropped.", remedy, "Are those real ties?", (answer,)))
    report.find(*tie_findings.weight_findings(name, weights))
    return weights


def distance_column(table: pd.DataFrame, ends: Iterable[Any]) -> Any:
    """The column that is named like a distance and holds numbers, if there is one."""
    table = table.loc[:, ~table.columns.duplicated() & ~table.columns.isin(list(ends))]
    named = (name for name in table.columns if column_names.of_distances(name))
    return next((name for name in named if not columns.try_numbers(table[name])[1].any()), None)


def _distance_findings(ties: Ties, ends: list[Any]) -> list[Finding]:
    if (name := distance_column(ties.table, ends)) is None:
        return []
    is_weight = str(name) == ties.weight
    return [
        Finding(
            f"The network is a list of pairs with a distance, '{name}'.",
            "Every pair is taken for a tie, "
            + ("and the furthest weigh most." if is_weight else "however far apart."),
            "Give the furthest distance that is a tie (`radius=`, `--radius`).",
        )
    ]


def from_ties(ties: Ties, units: pd.DataFrame, all_ids: pd.Index, report: DataReport) -> Network:
    limits.check_count(len(ties.table), limits.TIES, "ties", "Analyse a part of the network.")
    sources, targets = two_columns(ties.table, (ties.source, ties.target), ("source", "target"))
    if ties.shift is not None and (shift := limits.whole_number(ties.shift, "The shift", -(10**9), 10**9)):
        sources, targets = (tie_findings.shifted(end, shift) for end in (sources, targets))
        report.notes.append(f"The ids in the ties are shifted by {shift}.")
    lookup = IdLookup(units.index)
    rows, cols = lookup.rows(sources), lookup.rows(targets)
    weights = _weights(ties, [sources.name, targets.name], report)
    blank = (rows == IdLookup.BLANK) | (cols == IdLookup.BLANK)
    known = (rows >= 0) & (cols >= 0)
    if len(rows) and not known.any():
        raise refuse_unmatched(units, sources, targets)
    doubt_the_index(units, pd.concat([sources, targets]), report)
    if ties.shift is None and not known.all():
        report.find(*tie_findings.shift_findings(pd.concat([sources, targets]), all_ids))
    report.find(
        *ties._findings, *tie_findings.kind_findings(ties.table, (sources.name, targets.name, ties.weight))
    )
    report.find(*_distance_findings(ties, [sources.name, targets.name]))
    if not ties.directed:
        report.find(*tie_findings.direction_findings(ties.table))
    report.find(*tie_findings.code_findings(targets[known]))
    if not known.all():
        everyone = IdLookup(all_ids)  # units that were dropped are no strangers
        ends = pd.concat([sources[~blank], targets[~blank]])
        is_stranger = everyone.rows(ends) < 0
        lost = is_stranger.reshape(2, -1).any(axis=0)
        report.find(
            *tie_findings.near_miss_findings(ends[is_stranger], all_ids)
            or tie_findings.stranger_findings(lost.sum(), lost.size, all_ids)
        )
    report.ties.read = len(rows)
    report.ties.drop("with a blank end", blank.sum())
    report.ties.drop("with an unknown end", (~known & ~blank).sum())
    return _from_rows(rows[known], cols[known], weights[known], len(units), ties.directed, report)


def from_matrix(source: Any, kept: Array, report: DataReport) -> Network:
    if source.shape != (len(kept), len(kept)):
        raise InputError(
            f"The network matrix has shape {source.shape}, and there are {len(kept):,} units. "
            "Give a square matrix in the units' row order, or a DataFrame of id pairs."
        )
    matrix = sparse.csr_array(source, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    limits.check_count(matrix.nnz, 2 * limits.TIES, "matrix entries", "Analyse a part of the network.")
    if not np.isfinite(matrix.data).all():
        raise InputError("The network matrix holds NaN or infinite entries. Use 0 where there is no tie.")
    directed = bool(matrix.nnz and abs(matrix - matrix.T).max() > 1e-12 * abs(matrix).max())
    pairs = sparse.coo_array(matrix if directed else sparse.triu(matrix))
    if directed:
        report.find(*tie_findings.triangle_findings(pairs.row, pairs.col))
    known = kept[pairs.row] & kept[pairs.col]
    report.ties.read = pairs.nnz
    report.ties.drop("with an unknown end", (~known).sum())
    row_of = np.cumsum(kept) - 1
    return _from_rows(
        row_of[pairs.row[known]],
        row_of[pairs.col[known]],
        pairs.data[known],
        int(kept.sum()),
        directed,
        report,
    )


def _from_rows(
    rows: Array, cols: Array, weights: Array, n_units: int, directed: bool, report: DataReport
) -> Network:
    if (weights < 0).any():
        raise InputError(
            f"A tie has the negative weight {weights[weights < 0][0]:g}. Weights must be zero or more."
        )
    loop = rows == cols
    weightless = ~loop & ~(weights > 0)
    report.ties.drop("from a unit to itself", loop.sum())
    report.ties.drop("with a zero or empty weight", weightless.sum())
    rows, cols, weights = (values[~loop & ~weightless] for values in (rows, cols, weights))
    if not directed:
        rows, cols = np.minimum(rows, cols), np.maximum(rows, cols)
    _, pair = np.unique(rows.astype(np.int64) * n_units + cols, return_inverse=True)
    repeats = np.bincount(pair)
    report.ties.drop("repeated", len(rows) - len(repeats))
    merged = np.bincount(pair, weights) / repeats
    if not np.allclose(merged[pair], weights):
        report.notes.append("Some repeated ties differ in weight. Each such tie has the mean of its weights.")
    example = np.empty(len(repeats), dtype=np.int64)
    example[pair] = np.arange(len(pair))
    matrix = sparse.csr_array((merged, (rows[example], cols[example])), shape=(n_units, n_units))
    matrix = matrix if directed else sparse.csr_array(matrix + matrix.T)
    return Network(TieReach(pattern(matrix)), TieReach(matrix) if (merged != 1).any() else None, directed)
