"""A network file, in whichever layout, joined to the units' ids."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from doi_model.base import columns, limits
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.population.network.specs import Hypergraph, Ties
from doi_model.population.network.ties import ties_of_graph, ties_of_matrix
from doi_model.readers import graph_formats
from doi_model.readers.file import Readable, as_file
from doi_model.readers.tables import Reading, read_table

LAYOUTS = {
    "edges": "Edge list: a row for each tie",
    "wide": "Named friends: a row for each unit, a column for each friend",
    "adjacency": "Adjacency matrix",
    "distance": "Distance matrix",
    "memberships": "Memberships: a row for each unit in each group",
}
_END_NAMES = (
    ("source", "target"),
    ("from", "to"),
    ("ego", "alter"),
    ("src", "dst"),
    ("sender", "receiver"),
    ("i", "j"),
    ("u", "v"),
)
_WEIGHT_NAMES = ("weight", "weights", "w", "strength")


@dataclass(frozen=True)
class NetworkChoices:
    """None lets the file decide, or raises a question if it cannot.

    ends: the two columns of an edge list; a wide table's id and friends; or unit, group and perhaps kind.
    weight: a column, or "" for none. radius: for a distance matrix, the furthest that counts as a tie.
    """

    layout: str | None = None
    ends: tuple[str, ...] | None = None
    weight: str | None = None
    directed: bool | None = None
    header: bool | None = None
    radius: float | None = None


@dataclass
class NetworkFile:
    """A table as read, and the choices as far as it settles them."""

    name: str
    frame: pd.DataFrame
    choices: NetworkChoices
    notes: list[str] = field(default_factory=list)
    question: str = ""


def open_network(
    source: Readable, ids: pd.Index, choices: NetworkChoices, options: Reading | None = None
) -> NetworkFile:
    file, lookup = as_file(source), columns.IdLookup(ids)
    if choices.layout not in (None, *LAYOUTS):
        raise InputError(f"The layout '{choices.layout}' is unknown. Choose from {listed(LAYOUTS)}.")
    if graph_formats.is_graph(file):
        notes: list[str] = []
        ties = ties_of_graph(
            graph_formats.named_like(
                graph_formats.read_graph(file, (options or Reading()).encoding, notes), ids
            )
        )
        weight = ties.weight or "" if choices.weight is None else choices.weight
        directed = ties.directed if choices.directed is None else choices.directed
        return NetworkFile(
            file.name, ties.table, NetworkChoices("edges", ("source", "target"), weight, directed), notes
        )
    table = read_table(
        file, options, lambda row: _is_header(row, lookup) if choices.header is None else choices.header
    )
    opened = NetworkFile(file.name, table.frame, choices, table.notes)
    _settle(opened, lookup)
    return opened


def _is_header(row: list[str], lookup: columns.IdLookup) -> bool:
    filled = [cell for cell in row if cell]
    known = lookup.rows(filled) >= 0
    if len(set(filled)) == len(filled) >= 3 and known[1:].mean() > 0.5:
        has_corner = not row[0] or not known[0]
        if has_corner or len(filled) == len(lookup.keys) > 3:
            return True  # a matrix's labels
    is_text = columns.try_numbers(pd.Series(filled))[1]
    return bool(is_text.any() and not known.any())


def _as_matrix(frame: pd.DataFrame, lookup: columns.IdLookup) -> pd.DataFrame | None:
    """Labelled by id on both sides, if the table is a square matrix."""
    n_rows, n_columns = frame.shape
    if n_columns == n_rows + 1 and set(columns.id_texts(frame.iloc[:, 0])) & set(
        columns.id_texts(frame.columns[1:])
    ):
        return frame.iloc[:, 1:].set_axis(pd.Index(frame.iloc[:, 0]))
    if n_columns == n_rows and (lookup.rows(frame.columns) >= 0).all():
        return frame.set_axis(frame.columns)
    if n_columns == n_rows == len(lookup.keys) > 3 and frame.columns[-1] == f"column {n_columns}":
        return frame.set_axis(lookup.keys).set_axis(lookup.keys, axis=1)
    return None


def _settle(opened: NetworkFile, lookup: columns.IdLookup) -> None:
    frame, choices = opened.frame, opened.choices
    matrix = (
        _as_matrix(frame, lookup)
        if choices.layout in (None, "adjacency", "distance") and not choices.ends
        else None
    )
    if matrix is not None:
        if list(matrix.columns) != list(frame.columns[-len(matrix) :]):
            opened.notes.append(
                f"'{opened.name}' has no labels, so its rows are taken in the order of the units."
            )
        cells = np.column_stack([columns.try_numbers(matrix.iloc[:, j])[0] for j in range(len(matrix))])
        if (
            choices.layout is None
            and (cells > 0).sum() >= 0.95 * len(cells) * (len(cells) - 1)
            and np.nanmax(cells) != 1
        ):
            opened.question = (
                f"Nearly every cell of '{opened.name}' is positive, so it could hold weights or distances. "
                "Choose the layout 'adjacency' or 'distance'."
            )
        opened.frame, opened.choices = matrix, replace(choices, layout=choices.layout or "adjacency")
        return
    if choices.layout in ("adjacency", "distance"):
        opened.question = (
            f"'{opened.name}' is not a square matrix with the units' ids along its top and side. Choose "
            "another layout."
        )
        return
    names = {str(name).casefold(): name for name in frame.columns}
    weight = (
        next((names[name] for name in _WEIGHT_NAMES if name in names), "")
        if choices.weight is None
        else choices.weight
    )
    layout, ends = choices.layout, choices.ends
    if ends is None:
        layout, ends = _guess_ends(opened, lookup, weight, names)
    layout = layout or ("wide" if len(ends) > 2 else "edges")
    if layout == "edges" and choices.weight is None and not weight and frame.shape[1] == 3:
        unused = listed(name for name in frame.columns if name not in ends)
        opened.notes.append(
            f"In '{opened.name}', {unused} is not used. If it holds the ties' weights, name it as the weight."
        )
    directed = layout == "wide" if choices.directed is None else choices.directed
    opened.choices = replace(choices, layout=layout, ends=ends, weight=weight, directed=directed)


def _guess_ends(
    opened: NetworkFile, lookup: columns.IdLookup, weight: str, names: dict[str, str]
) -> tuple[str | None, tuple[str, ...]]:
    frame, layout = opened.frame, opened.choices.layout
    for first, second in _END_NAMES:
        if first in names and second in names:
            return layout, (names[first], names[second])

    def holds_ids(name: str) -> bool:
        try:
            rows = lookup.rows(frame.iloc[:5000, list(frame.columns).index(name)])
        except InputError:
            return False
        rows = rows[rows != columns.IdLookup.BLANK]
        return bool(len(rows) and (rows >= 0).mean() > 0.3)

    headless = frame.columns[-1] == f"column {frame.shape[1]}"
    candidates = [name for name in frame.columns if name != weight and (headless or name != "column 1")]
    found = [name for name in candidates if holds_ids(name)] if len(candidates) > 2 else candidates
    found.sort(key=lambda name: len(found) > 2 and name[-1].isdigit())  # a unit before its numbered friends
    stems = [re.sub(r"[\W_]*\d+$", "", name) for name in found]
    if layout == "memberships":
        return layout, tuple(candidates[:2])
    if layout == "wide" or (len(found) > 2 and not headless and len(set(stems[1:])) == 1):
        return "wide", tuple(found)
    if len(found) > 2 and not (headless and frame.shape[1] == 3):
        opened.question = (
            f"In '{opened.name}', the columns {listed(found)} could all hold unit ids. Name the two ends "
            "of a tie, or choose the layout 'wide'."
        )
    elif len(found) == 1 and len(candidates) > 1:
        opened.question = (
            f"In '{opened.name}', only '{found[0]}' holds unit ids such as {listed(lookup.keys[:3])}. Name "
            "the two ends of a tie."
        )
    return layout, tuple(found[:2] if len(found) > 1 else candidates[:2])


def network_of(opened: NetworkFile) -> tuple[Ties | Hypergraph, list[str]]:
    """What `Experiment` takes, and a sentence for each choice made."""
    if opened.question:
        raise InputError(opened.question)
    frame, choices, notes = opened.frame, opened.choices, list(opened.notes)
    if choices.layout in ("adjacency", "distance"):
        ties = ties_of_matrix(
            _inverse_distances(frame, choices.radius, notes) if choices.layout == "distance" else frame
        )
        ties = replace(ties, directed=ties.directed and choices.directed is not False)
        return ties, notes + [
            f"'{opened.name}' is not symmetric: a cell says that the column's treatment reaches the row."
        ] * ties.directed
    ends = [columns.find_column(frame, name, "network column") for name in choices.ends or ()]
    if len(ends) < 2 or (choices.layout == "edges" and len(ends) > 2):
        raise InputError(
            f"'{opened.name}' needs two columns of ids, and {listed(ends) or 'none'} is given or found. "
            "Name two."
        )
    if choices.layout == "memberships":
        return Hypergraph(frame, *ends[:3]), notes
    if choices.layout == "wide":
        named = np.column_stack([columns.id_texts(frame[name]) for name in ends[1:]])
        rows, places = np.nonzero(named != "")
        pairs = pd.DataFrame(
            {"source": columns.id_texts(frame[ends[0]])[rows], "target": named[rows, places]}
        )
        ties = Ties(pairs, directed=bool(choices.directed))
    else:
        ties = Ties(frame, ends[0], ends[1], choices.weight or "", bool(choices.directed))
    how = (
        f"the treatment of {listed(ends[1:])} reaches '{ends[0]}'"
        if choices.directed
        else f"{listed(ends)} affect each other"
    )
    return ties, [
        *notes,
        f"In '{opened.name}', {how}" + (f", with the weight '{ties.weight}'." if ties.weight else "."),
    ]


def _inverse_distances(matrix: pd.DataFrame, radius: float | None, notes: list[str]) -> pd.DataFrame:
    distances = np.column_stack([columns.try_numbers(matrix.iloc[:, j])[0] for j in range(len(matrix))])
    if (distances < 0).any() or not (distances > 0).any():
        raise InputError(
            "A distance matrix needs positive distances. Correct it, or read it as an adjacency matrix."
        )
    furthest = np.inf if radius is None else limits.finite_number(radius, "The radius", 0)
    floor = distances[distances > 0].min()
    itself = columns.id_texts(matrix.index)[:, None] == columns.id_texts(matrix.columns)
    within = "All units" if radius is None else f"Units within {radius:g}"
    notes.append(f"{within} are tied, with weight 1 / max(distance, {floor:.4g}). An empty cell is no tie.")
    return pd.DataFrame(
        np.where((distances <= furthest) & ~itself, 1 / np.fmax(distances, floor), 0),
        matrix.index,
        matrix.columns,
    )
