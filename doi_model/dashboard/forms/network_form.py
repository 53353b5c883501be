"""Saying who can affect whom: a file of ties, group columns, or coordinates."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import streamlit as st

from doi_model.dashboard.forms import design_picker
from doi_model.dashboard.forms.file_form import FILE_TYPES, reading_options, select
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.designs.frame import named
from doi_model.population.network import geography
from doi_model.population.network.distances import ring_words
from doi_model.population.network.specs import Coordinates, Exposure, Groups
from doi_model.readers import experiment_files, graph_formats, graph_nodes
from doi_model.readers.file import File
from doi_model.readers.layouts import LAYOUTS, NetworkChoices, NetworkFile
from doi_model.readers.networks import network_of, open_network
from doi_model.readers.roles import Roles
from doi_model.readers.tables import Reading, Table

_SAME_FILE, _FILE, _GROUPS, _COORDINATES, _EXPOSURE = (
    "The same graph file",
    "A file of ties",
    "A group column",
    "Coordinates",
    "An exposure column",
)
_ENDS = {
    "edges": "The two ends of a tie",
    "wide": "The unit, then its friends",
    "memberships": "Unit, group, and perhaps kind of group",
}


@dataclass(frozen=True)
class Chosen:
    """`make` takes further NetworkChoices by name, and gives the network and its notes. `key` tells choices apart.

    `name` is what to call it as a layer.
    """

    key: Hashable
    make: Callable[..., tuple[Any, list[str]]]
    unit_id: str | None
    name: str = ""


def ask(
    units: Table, units_file: File, own: Reading, guess: Roles, unit_id: str | None, key: str, layer: int = 0
) -> Chosen | None:
    """None until it has what it needs. `own` is how the units' file was read. `layer` counts from 0."""
    sources = [_SAME_FILE] * graph_formats.is_graph(units_file) + [_FILE, _GROUPS, _COORDINATES, _EXPOSURE]
    axes = geography.named_axes(units.frame.columns)
    likely = _GROUPS if guess.group and not layer else _COORDINATES if axes else _FILE
    source = ui.choice(
        "Network", f"{key}-network", sources, default=_SAME_FILE if _SAME_FILE in sources else likely
    )
    if source == _GROUPS:
        groups = _groups(units, guess, key)
        return Chosen(groups, lambda: (groups, []), unit_id, named(groups.column)) if groups else None
    if source == _COORDINATES:
        ring = _coordinates(units, axes, key)
        return (
            Chosen(ring, lambda: (ring, []), unit_id, ring_words(ring.radius, ring.beyond)) if ring else None
        )
    if source == _EXPOSURE:
        counts = _exposure(units, key)
        return Chosen(counts, lambda: (counts, []), unit_id, counts.column) if counts else None
    label = "Ties: an edge list, named friends, distances, a matrix, memberships or a graph file"
    first = session.workspace().uploads.get("ties") if layer else None
    if first and session.kept(st.toggle, ui.plain(f"Use {first.name} again"), f"{key}-again", value=True):
        file: File | None = first
    else:
        file = (
            units_file
            if source == _SAME_FILE
            else ui.upload(label, "ties" + f"-{layer}" * bool(layer), FILE_TYPES, of=units_file)
        )
    if file is None:
        return None
    key = f"{key}-{file.name}"
    if (reading := own if source == _SAME_FILE else reading_options(file, key)) is None:
        return None
    if unit_id is None:
        unit_id = session.once(
            units,
            ("id column", file, reading),
            lambda: experiment_files.find_id_column(units.frame, file, reading),
        )
        found = f"the column '{unit_id}'" if unit_id else "row numbers, as no column matches"
        st.caption(ui.plain(f"The ties are joined to the units by {found}."))
    opened = _opened(file, units, unit_id, reading, f"{key}-{unit_id}")
    return Chosen(
        (file, reading, opened.choices),
        lambda **more: network_of(replace(opened, choices=replace(opened.choices, **more))),
        unit_id,
        ring_words(radius, opened.choices.beyond)
        if (radius := opened.choices.radius)
        else Path(file.name).stem,
    )


def _groups(units: Table, guess: Roles, key: str) -> Groups | None:
    names = session.kept(
        st.multiselect,
        "Units with the same value affect each other",
        f"{key}-group",
        options=list(dict.fromkeys(units.frame.columns)),
        default=[name for name in (guess.outer_group, guess.group) if name],
        help="Choose several columns if they name a group together, as a school and a class number do.",
    )
    return Groups(names[0] if len(names) == 1 else tuple(names)) if names else None


def _exposure(units: Table, key: str) -> Exposure | None:
    first, second = st.columns(2)
    options = design_picker.numeric_columns(units.frame)
    with first:
        treated = select("Number of treated neighbours", f"{key}-exposure", options, None)
    with second:
        total = select("Out of", f"{key}-exposure-of", options, None, placeholder="None: it is a share")
    return Exposure(treated, total) if treated else None


def _ring(key: str, unit: str = "") -> tuple[float | None, float | None]:
    """The furthest distance that is a tie, and the nearest."""
    number: dict[str, Any] = {"value": None, "min_value": 0.0, "format": "%g"}
    with st.container(horizontal=True):
        radius = session.kept(st.number_input, f"Tie units within{unit}", key, **number)
        beyond = session.kept(st.number_input, "but beyond", f"{key}-beyond", placeholder="0", **number)
    return radius or None, beyond or None


def _coordinates(units: Table, axes: list[str], key: str) -> Coordinates | None:
    first, second, third = st.columns(3)
    options = design_picker.numeric_columns(units.frame)
    usual = [name for name in axes if name in options]
    names = session.kept(
        first.multiselect, "Coordinate columns", f"{key}-axes", options=options, default=usual
    )
    kinds = ["Flat, in the columns' own units", "Latitude and longitude", "An angle in radians"]
    with second:
        kind = kinds.index(select("What they are", f"{key}-space", kinds, kinds[bool(usual)]) or kinds[0])
    with third:
        radius, beyond = _ring(f"{key}-reach-{kind}", " (km)" * (kind == 1))
    return (
        Coordinates(tuple(names), radius, None, kind == 2, kind == 1 or None, beyond)
        if names and radius
        else None
    )


def _opened(file: File, units: Table, unit_id: str | None, reading: Reading, key: str) -> NetworkFile:
    first, second, third = st.columns(3)
    layout = header = node_names = None
    open_choice = "Let the file decide"
    if graph_formats.is_graph(file):
        with first:
            ways = [*graph_nodes.NAME_ATTRIBUTES, graph_nodes.KEY]
            node_names = select(
                "What holds the nodes' ids", f"{key}-nodes", ways, None, placeholder=open_choice
            )
    else:
        with first:
            layout = select(
                "Layout",
                f"{key}-layout",
                list(LAYOUTS),
                None,
                format_func=LAYOUTS.get,
                placeholder=open_choice,
            )
            first_rows = {True: "Names the columns", False: "Is data"}
            header = select(
                "First row",
                f"{key}-header",
                list(first_rows),
                None,
                format_func=first_rows.get,
                placeholder=open_choice,
            )
    asked = NetworkChoices(layout, header=header, node_names=node_names)
    opened = session.once(
        units,
        (file, unit_id, asked, reading),
        lambda: open_network(file, experiment_files.ids_of(units.frame, unit_id), asked, reading),
    )
    found, key, names = opened.choices, f"{key}-{layout}-{header}", list(dict.fromkeys(opened.frame.columns))
    if found.layout == "distance" or (opened.distance and not opened.question):
        with second:
            radius, beyond = _ring(f"{key}-radius", f" ({ui.plain(opened.distance)})" * bool(opened.distance))
        return replace(opened, choices=replace(found, radius=radius, beyond=beyond))
    if found.layout == "adjacency":
        return opened
    with second:
        usual = () if opened.question else found.ends
        ends = session.kept(
            st.multiselect, _ENDS[found.layout or "edges"], f"{key}-ends", options=names, default=usual
        )
        weight = (
            select(
                "Weight", f"{key}-weight", ["", *names], found.weight, format_func=lambda name: name or "None"
            )
            if found.layout == "edges"
            else ""
        )
    directed = session.kept(
        third.toggle,
        "Directed",
        f"{key}-directed",
        value=bool(found.directed),
        help="The second end's treatment reaches the first, as when the first names the second as a friend.",
    )
    choices = replace(found, ends=tuple(ends), weight=weight or "", directed=directed)
    notes = [note for note in opened.notes if not (weight and "name it as the weight" in note)]
    return replace(opened, choices=choices, notes=notes, question="" if ends else opened.question)
