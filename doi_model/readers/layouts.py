"""Which layout a network's table has, and which of its columns are the ends of a tie."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from doi_model.base import column_names, columns
from doi_model.base.wording import listed
from doi_model.population.network import tie_findings
from doi_model.population.network.ties import distance_column
from doi_model.readers import matrices, tie_columns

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
    weight: a column, or "" for none. radius, beyond: for distances, the furthest and nearest that are ties.
    relation: the kind of tie to keep. shift: what to add to the file's ids.
    node_names: what holds the ids in a graph file: "label", "name", "id" or "key".
    """

    layout: str | None = None
    ends: tuple[str, ...] | None = None
    weight: str | None = None
    directed: bool | None = None
    header: bool | None = None
    radius: float | None = None
    relation: str | None = None
    shift: int | None = None
    node_names: str | None = None
    beyond: float | None = None


@dataclass
class NetworkFile:
    """A table as read, and the choices as far as it settles them."""

    name: str
    frame: pd.DataFrame
    choices: NetworkChoices
    notes: list[str] = field(default_factory=list)
    question: str = ""
    guessed_ends: tuple[str, ...] = ()

    @property
    def distance(self) -> str | None:
        """In a list of pairs, the column of distances: one so named or, given a radius, the only other."""
        ends = self.choices.ends or ()
        if self.choices.layout != "edges":
            return None
        others = [name for name in self.frame.columns if name not in (*ends, self.choices.weight)]
        is_lone = (
            self.choices.radius is not None and len(others) == 1 and self.frame[others[0]].dtype.kind in "fiu"
        )
        return distance_column(self.frame, ends) or (others[0] if is_lone else None)


def looks_like_header(row: list[str], lookup: columns.IdLookup) -> bool:
    filled = [cell for cell in row if cell]
    known = lookup.rows(filled) >= 0
    if len(set(filled)) == len(filled) >= 3 and known[1:].mean() > 0.5:
        has_corner = not row[0] or not known[0]
        if has_corner or len(filled) == len(lookup.keys) > 3:
            return True  # a matrix's labels
    is_text = columns.try_numbers(pd.Series(filled))[1]
    return bool(is_text.any() and not known.any())


def settle_matrix(opened: NetworkFile, lookup: columns.IdLookup) -> bool:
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
    if matrix.shape == frame.shape and not matrix.columns.isin(frame.columns).any():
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


def settle_columns(opened: NetworkFile, lookup: columns.IdLookup) -> None:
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
            if choices.radius is None and distance_column(frame, ends) is None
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
    distance = distance_column(frame, ()) if frame.shape[1] > 2 else None
    headless = frame.columns[-1] == f"column {frame.shape[1]}"
    candidates = [
        name for name in frame.columns if name not in (weight, distance) and (headless or name != "column 1")
    ]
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
