"""A network file, in whichever layout, joined to the units' ids."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from doi_model.base import column_names, columns
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.population.network import tie_findings
from doi_model.population.network.specs import Hypergraph, Ties
from doi_model.population.network.ties import ties_of_matrix
from doi_model.readers import graph_formats, matrices, tables, tie_columns
from doi_model.readers.file import File, Readable, as_file
from doi_model.readers.headers import headed
from doi_model.readers.numerals import read_numerals
from doi_model.readers.tables import Reading

LAYOUTS = {
    "edges": "Edge list: a row for each tie",
    "wide": "Named friends: a row for each unit, a column for each friend",
    "adjacency": "Adjacency matrix",
    "distance": "Distance matrix",
    "memberships": "Memberships: a row for each unit in each group",
}


@dataclass(frozen=True)
class NetworkChoices:
    """None lets the file decide, or raises a question if it cannot.

    ends: the two columns of an edge list; a wide table's id and friends; or unit, group and perhaps kind.
    weight: a column, or "" for none. radius: for a distance matrix, the furthest that counts as a tie.
    relation: the kind of tie to keep. shift: what to add to the file's ids.
    """

    layout: str | None = None
    ends: tuple[str, ...] | None = None
    weight: str | None = None
    directed: bool | None = None
    header: bool | None = None
    radius: float | None = None
    relation: str | None = None
    shift: int | None = None


@dataclass
class NetworkFile:
    """A table as read, and the choices as far as it settles them."""

    name: str
    frame: pd.DataFrame
    choices: NetworkChoices
    notes: list[str] = field(default_factory=list)
    question: str = ""
    guessed_ends: tuple[str, ...] = ()


def open_network(
    source: Readable, ids: pd.Index, choices: NetworkChoices, options: Reading | None = None
) -> NetworkFile:
    file, lookup = as_file(source), columns.IdLookup(ids)
    if choices.layout not in (None, *LAYOUTS):
        raise InputError(f"The layout '{choices.layout}' is unknown. Choose from {listed(LAYOUTS)}.")
    if graph_formats.is_graph(file):
        return _open_graph(file, ids, choices, options or Reading())
    opened = _open_table(file, lookup, choices, options or Reading())
    if not _settle_matrix(opened, lookup):
        _settle_columns(opened, lookup)
    return opened


def unused_choices(file: File, opened: NetworkFile) -> list[str]:
    """The choices that have no bearing on such a file."""
    if graph_formats.is_graph(file):
        return ["layout", "ends", "header", "radius"]
    return {
        "edges": ["radius"],
        "wide": ["radius", "weight"],
        "adjacency": ["radius", "weight", "relation"],
        "distance": ["weight", "relation"],
        "memberships": ["radius", "weight", "relation", "directed"],
    }[opened.choices.layout or "edges"]


def _open_graph(file: File, ids: pd.Index, choices: NetworkChoices, options: Reading) -> NetworkFile:
    notes: list[str] = []
    graph = graph_formats.named_like(graph_formats.read_graph(file, options.encoding, notes), ids)
    table, weight = graph_formats.ties_table(graph), choices.weight
    if weight is None:
        numeric = [
            name
            for name in table.columns
            if not columns.try_numbers(table[name])[1].any() or name == "weight"
        ]
        weight = tie_columns.weight_among(numeric, (*tie_columns.WEIGHT_NAMES, "value"))
    if weight in table:
        table[weight] = table[weight].where(table[weight].notna(), 1.0)
    is_directed = graph.is_directed() and not graph.graph.get(graph_formats.NO_DIRECTION)
    directed = is_directed if choices.directed is None else choices.directed
    settled = replace(choices, layout="edges", ends=("source", "target"), weight=weight, directed=directed)
    return NetworkFile(file.name, table, settled, notes)


def _open_table(
    file: File, lookup: columns.IdLookup, choices: NetworkChoices, options: Reading
) -> NetworkFile:
    def is_header(row: list[str]) -> bool:
        return _is_header(row, lookup) if choices.header is None else choices.header

    notes: list[str] = []
    frame = tables.typed_table(file, options)
    is_text = frame is None
    if frame is None:
        grid = tables.grid_of(file, options, notes)
        if choices.layout in (None, "adjacency", "distance") and not choices.header:
            frame = matrices.with_blank_lines(grid, len(lookup.keys))
        if frame is None:
            frame = headed(grid, file.name, is_header, notes, tie_columns.KNOWN_NAMES)
    if choices.layout in (None, "wide", "edges") and frame.shape[1] < max(len(frame), 4):
        frame, lists = tie_columns.with_lists_spread(frame, lookup)
        if lists:
            notes.append(f"In '{file.name}', each cell of {listed(lists)} lists several units.")
            ends = choices.ends and tuple(
                name
                for end in choices.ends
                for name in frame.columns
                if name == end or (end in lists and tie_columns.stem(name) == end)
            )
            choices = replace(choices, layout="wide", ends=ends)
    return NetworkFile(
        file.name,
        read_numerals(frame, options.decimal, file.name, notes) if is_text else frame,
        choices,
        notes,
    )


def _is_header(row: list[str], lookup: columns.IdLookup) -> bool:
    filled = [cell for cell in row if cell]
    known = lookup.rows(filled) >= 0
    if len(set(filled)) == len(filled) >= 3 and known[1:].mean() > 0.5:
        has_corner = not row[0] or not known[0]
        if has_corner or len(filled) == len(lookup.keys) > 3:
            return True  # a matrix's labels
    is_text = columns.try_numbers(pd.Series(filled))[1]
    return bool(is_text.any() and not known.any())


def _settle_matrix(opened: NetworkFile, lookup: columns.IdLookup) -> bool:
    """Says whether the file is a matrix, or was said to be one."""
    frame, choices = opened.frame, opened.choices
    if choices.layout not in (None, "adjacency", "distance"):
        return False
    if choices.ends or (matrix := matrices.as_matrix(frame, lookup)) is None:
        if choices.layout:
            opened.question = (
                f"'{opened.name}' is not a square matrix with the units' ids along its top and side. Choose "
                "another layout."
            )
        return bool(choices.layout)
    if matrix.shape == frame.shape and not matrix.columns.isin(frame.columns).all():
        opened.notes.append(
            f"'{opened.name}' has no labels, so its rows are taken in the order of the units."
        )
    cells = matrices.mirrored(matrices.cells_of(matrix))
    is_full = (cells > 0).sum() >= 0.95 * len(cells) * (len(cells) - 1) and np.nanmax(cells) != 1
    if choices.layout is None and is_full:
        opened.question = (
            f"Nearly every cell of '{opened.name}' is positive, so it could hold weights or distances. "
            "Choose the layout 'adjacency' or 'distance'."
        )
    opened.frame, opened.choices = matrix, replace(choices, layout=choices.layout or "adjacency")
    return True


def _settle_columns(opened: NetworkFile, lookup: columns.IdLookup) -> None:
    frame, choices = opened.frame, opened.choices
    weight = tie_columns.weight_among(frame.columns) if choices.weight is None else choices.weight
    layout, ends = choices.layout, choices.ends
    if ends is None:
        layout, ends = _guess_ends(opened, lookup, weight)
        opened.guessed_ends = ends
    layout = layout or ("wide" if len(ends) > 2 else "edges")
    typed = tie_findings.directions(frame) if layout == "edges" else None
    if layout == "edges" and choices.weight is None and not weight and frame.shape[1] == 3 and not typed:
        unused = [
            name for name in frame.columns if name not in (*ends, *tie_findings.kind_columns(frame, ends))
        ]
        opened.notes += [
            f"In '{opened.name}', '{name}' is not used. If it holds the ties' weights, name it as the weight."
            for name in unused
        ]
    directed = (
        layout == "wide" or bool(typed and typed[1].any()) if choices.directed is None else choices.directed
    )
    opened.choices = replace(choices, layout=layout, ends=ends, weight=weight, directed=directed)


def _unit_and_group(opened: NetworkFile, names: list[str], lookup: columns.IdLookup) -> tuple[str, ...]:
    """Memberships have one column of ids, and one named like a group. If that could hold ids too, the user says."""
    frame = opened.frame.loc[:, ~opened.frame.columns.duplicated()]
    groups = [name for name in names if column_names.of_gatherings(name)]
    units = [
        name
        for name in names
        if len(groups) == 1 and name not in groups and tie_columns.holds_ids(frame[name], lookup)
    ]
    if len(units) != 1:
        return ()
    (unit,), (group,) = units, groups
    if not tie_columns.holds_ids(frame[group], lookup):
        opened.notes.append(f"In '{opened.name}', units with the same '{group}' affect each other.")
    elif frame[group].nunique() < frame[unit].nunique() / 2:
        remedy = "Choose the layout 'memberships' or 'edges'."
        opened.question = f"In '{opened.name}', '{group}' could name groups or units. {remedy}"
    else:
        return ()
    return unit, group


def _guess_ends(
    opened: NetworkFile, lookup: columns.IdLookup, weight: str
) -> tuple[str | None, tuple[str, ...]]:
    frame, layout = opened.frame.loc[:, ~opened.frame.columns.duplicated()], opened.choices.layout
    names = {str(name).casefold(): name for name in frame.columns}
    for first, second in tie_columns.END_NAMES:
        if first in names and second in names:
            return layout, (names[first], names[second])
    headless = frame.columns[-1] == f"column {frame.shape[1]}"
    candidates = [name for name in frame.columns if name != weight and (headless or name != "column 1")]
    if layout == "memberships":
        return layout, tuple(candidates[:2])
    if layout is None and (pair := _unit_and_group(opened, candidates, lookup)):
        return None if opened.question else "memberships", pair
    found = [
        name for name in candidates if len(candidates) <= 2 or tie_columns.holds_ids(frame[name], lookup)
    ]
    measures = [name for name in found if tie_columns.is_a_measure(frame[name], len(lookup.keys))]
    if measures and not headless and len(found) - len(measures) >= 2:
        found = [name for name in found if name not in measures]
        opened.notes.append(
            f"In '{opened.name}', these are taken for measures and not for ids: {listed(measures)}."
        )
    if len(found) > 2 and not headless:
        named = tie_columns.nominations(found)
        found.sort(key=lambda name: name in named)  # a unit before its friends
    has_a_row_each = layout is None and bool(found) and frame[found[0]].nunique() > 0.9 * len(frame)
    if (
        not headless
        and (layout == "wide" or has_a_row_each)
        and (named := tie_columns.nominations(found[1:]))
    ):
        if others := [name for name in found[1:] if name not in named]:
            opened.notes.append(f"In '{opened.name}', these are not taken for friends: {listed(others)}.")
        return "wide", (found[0], *named)
    if layout == "wide":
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
        matrix = (
            matrices.inverse_distances(frame, choices.radius, notes)
            if choices.layout == "distance"
            else frame
        )
        ties = replace(ties_of_matrix(matrix), shift=choices.shift)
        if choices.directed is not None:
            ties = replace(ties, directed=ties.directed and choices.directed, _findings=())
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
        if choices.shift:
            frame = frame.assign(**{ends[0]: tie_findings.shifted(frame[ends[0]], choices.shift)})
        return Hypergraph(frame, *ends[:3]), notes
    pair, weight = ends, choices.weight or ""
    if choices.layout == "wide":
        frame, pair, weight = (
            _named_pairs(frame, ends, tuple(ends) == opened.guessed_ends),
            ["source", "target"],
            "",
        )
    frame = tie_columns.by_direction(frame, pair, bool(choices.directed))
    if choices.relation:
        frame, note = tie_columns.of_relation(frame, (*pair, weight), choices.relation)
        notes.append(note)
    ties = Ties(frame, pair[0], pair[1], weight, bool(choices.directed), choices.shift)
    how = (
        f"the treatment of {listed(ends[1:])} reaches '{ends[0]}'"
        if choices.directed
        else f"{listed(ends)} affect each other"
    )
    return ties, [
        *notes,
        f"In '{opened.name}', {how}" + (f", with the weight '{ties.weight}'." if ties.weight else "."),
    ]


def _named_pairs(frame: pd.DataFrame, ends: list[str], tell_relations: bool) -> pd.DataFrame:
    named = np.column_stack([columns.id_texts(frame[name]) for name in ends[1:]])
    rows, places = np.nonzero(named != "")
    pairs = pd.DataFrame({"source": columns.id_texts(frame[ends[0]])[rows], "target": named[rows, places]})
    relations = list(tie_columns.nominations(ends[1:]).values()) if tell_relations else []
    return (
        pairs.assign(relation=np.array(relations)[places])
        if len(set(relations)) > 1 and len(relations) == len(ends) - 1
        else pairs
    )
