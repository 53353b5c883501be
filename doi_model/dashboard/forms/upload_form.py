"""Uploading units and ties, and saying what their columns are."""

from dataclasses import replace
from typing import Any

import pandas as pd
import streamlit as st

from doi_model.base import columns
from doi_model.base.report import DataReport
from doi_model.dashboard.forms import design_picker
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.population.network.specs import Coordinates, Groups
from doi_model.population.treatment import KINDS, Treatment, read_treatment
from doi_model.readers import experiment_files, graph_formats, tables
from doi_model.readers.file import File
from doi_model.readers.networks import LAYOUTS, NetworkChoices, network_of, open_network
from doi_model.readers.tables import Reading, Table

_TYPES = (*tables.SUFFIXES, *(suffix[1:] for suffix in graph_formats.KINDS))
_OBSERVED_SHARE = "Coin toss, at the observed share"


def _select(label: str, key: str, options: list[Any], guess: Any, **more: Any) -> Any:
    return session.kept(
        st.selectbox,
        label,
        key,
        options=options,
        index=options.index(guess) if guess in options else None,
        **more,
    )


def _reading(file: File, key: str) -> Reading | None:
    """None while a question is open."""
    names = session.once(file, "sheets", lambda: tables.sheets(file))
    sheet = (
        _select("Sheet", f"{key}-sheet", names, None, placeholder="This workbook has several: choose one")
        if len(names) > 1
        else None
    )
    with st.popover("Reading options", type="tertiary", icon=":material/settings:"):
        decimal = _select(
            "Decimal mark", f"{key}-decimal", [".", ","], None, placeholder="Let the file decide"
        )
        encoding = _select(
            "Encoding",
            f"{key}-encoding",
            ["utf-8", "cp1252", "cp1250", "cp1251", "mac-roman", "gb18030", "shift-jis"],
            None,
            placeholder="Let the file decide",
        )
    return None if len(names) > 1 and sheet is None else Reading(sheet, decimal, encoding)


def _roles(units: Table, key: str) -> dict[str, Any]:
    names, guess = list(dict.fromkeys(units.frame.columns)), experiment_files.guess_roles(units.frame)
    first, second, third = st.columns(3)
    with first:
        roles = {
            "outcome": _select(
                "Outcome",
                f"{key}-outcome",
                names,
                guess.outcome,
                help="With two values, effects are changes in a chance.",
            )
        }
    with second:
        roles["treatment"] = _select("Treatment", f"{key}-treatment", names, guess.treatment)
    with third:
        roles["unit_id"] = _select(
            "Unit id", f"{key}-id", names, guess.unit_id, placeholder="Find it from the ties"
        )
    others = [name for name in names if name not in roles.values()]
    roles["covariates"] = session.kept(
        st.multiselect,
        "Covariates",
        f"{key}-covariates",
        options=others,
        placeholder="Optional: what was known before treatment",
    )
    return roles


def _treatment_details(units: Table, roles: dict[str, Any], key: str) -> dict[str, Any]:
    name, key = roles["treatment"], f"{key}-{roles['treatment']}"

    def read() -> tuple[Treatment, bool]:
        report = DataReport()
        return read_treatment(units.frame[name], None, None, report), not report.doubts

    guess, is_clear = session.once(units, ("treatment", name), read)
    first, second, third = st.columns(3)
    with first:
        kind = _select("Kind of treatment", f"{key}-kind", list(KINDS), guess.kind)
    with second:
        if kind == "continuous":
            control = session.kept(
                st.number_input, "Dose that means untreated", f"{key}-zero", value=0.0, format="%g"
            )
        else:
            levels = list(guess.levels) or columns.categories(units.frame[name])[1][:100]
            control = _select(
                "Value that means untreated",
                f"{key}-control",
                levels,
                levels[0] if is_clear else None,
                placeholder="Choose one",
            )
    with third:
        how = _select(
            "How it was randomised",
            f"{key}-design",
            [_OBSERVED_SHARE, *design_picker.kinds_for(kind)],
            _OBSERVED_SHARE,
        )
        design = (
            None if how == _OBSERVED_SHARE else design_picker.pick(how, units.frame, f"{key}-design", name)
        )
    return {"treatment_type": kind, "control": control, "design": design}


def _from_file(file: File, ids: pd.Index, reading: Reading, key: str) -> tuple[Any, list[str]]:
    first, second, third = st.columns(3)
    with first:
        layout = (
            None
            if graph_formats.is_graph(file)
            else _select(
                "Layout",
                f"{key}-layout",
                list(LAYOUTS),
                None,
                format_func=LAYOUTS.get,
                placeholder="Let the file decide",
            )
        )
        header = (
            None
            if graph_formats.is_graph(file)
            else _select(
                "First row",
                f"{key}-header",
                [True, False],
                None,
                format_func={True: "Names the columns", False: "Is data"}.get,
                placeholder="Let the file decide",
            )
        )
    asked = NetworkChoices(layout, header=header)
    opened = session.once(
        file, (key, asked, reading, *ids[:100], len(ids)), lambda: open_network(file, ids, asked, reading)
    )
    found, key, names = opened.choices, f"{key}-{layout}-{header}", list(dict.fromkeys(opened.frame.columns))
    if found.layout == "distance":
        radius = session.kept(
            second.number_input,
            "Furthest distance that is a tie",
            f"{key}-radius",
            value=None,
            min_value=0.0,
            placeholder="Any",
        )
        return network_of(replace(opened, choices=replace(found, radius=radius)))
    if found.layout == "adjacency":
        return network_of(opened)
    with second:
        label = {
            "edges": "The two ends of a tie",
            "wide": "The unit, then its friends",
            "memberships": "Unit, group, and perhaps kind of group",
        }[found.layout or "edges"]
        ends = session.kept(
            st.multiselect, label, f"{key}-ends", options=names, default=[] if opened.question else found.ends
        )
        weight = (
            _select("Weight", f"{key}-weight", names, found.weight, placeholder="None")
            if found.layout == "edges"
            else None
        )
    with third:
        directed = session.kept(
            st.toggle,
            "Directed",
            f"{key}-directed",
            value=bool(found.directed),
            help="The second end's treatment reaches the first, as when the first names the second as a "
            "friend.",
        )
    choices = replace(found, ends=tuple(ends), weight=weight or "", directed=directed)
    notes = [note for note in opened.notes if not (weight and "name it as the weight" in note)]
    settled = replace(opened, choices=choices, notes=notes, question="" if ends else opened.question)
    return session.once(file, (key, choices, reading, id(opened)), lambda: network_of(settled))


def _network(units: Table, units_file: File, roles: dict[str, Any], key: str) -> tuple[Any, list[str]] | None:
    """It fills in the id column among the roles, if that is left to the ties."""
    guess = experiment_files.guess_roles(units.frame)
    sources = ["The same graph file"] * graph_formats.is_graph(units_file) + [
        "A file of ties",
        "A group column",
        "Coordinates",
    ]
    source = ui.choice("Network", f"{key}-network", sources)
    if source == "A group column":
        name = _select(
            "Units with the same value affect each other",
            f"{key}-group",
            list(units.frame.columns),
            guess.group,
        )
        return name and (Groups(name), [])
    if source == "Coordinates":
        first, second, third = st.columns(3, vertical_alignment="bottom")
        names = session.kept(
            first.multiselect,
            "Coordinate columns",
            f"{key}-axes",
            options=design_picker.numeric_columns(units.frame),
        )
        radius = session.kept(
            second.number_input,
            "Furthest distance that is a tie",
            f"{key}-reach",
            value=None,
            min_value=0.0,
            format="%g",
        )
        circular = session.kept(third.toggle, "An angle in radians", f"{key}-circular")
        return (Coordinates(tuple(names), radius, circular=circular), []) if names and radius else None
    file = (
        units_file
        if source == "The same graph file"
        else ui.upload(
            "Ties: an edge list, named friends, a matrix, memberships or a graph file", "ties", _TYPES
        )
    )
    if file is None:
        return None
    key = f"{key}-{file.name}"
    if (reading := Reading() if graph_formats.is_graph(file) else _reading(file, key)) is None:
        return None
    if roles["unit_id"] is None:
        roles["unit_id"] = session.once(
            units,
            ("id column", file, reading),
            lambda: experiment_files.find_id_column(units.frame, file, reading),
        )
        found = (
            f"the column '{roles['unit_id']}'" if roles["unit_id"] else "row numbers, as no column matches"
        )
        st.caption(ui.plain(f"The ties are joined to the units by {found}."))
    unit_id = roles["unit_id"]
    ids = session.once(units, ("ids", unit_id), lambda: experiment_files.ids_of(units.frame, unit_id))
    return _from_file(file, ids, reading, f"{key}-{unit_id}")


def form() -> None:
    st.markdown("**1. Units**")
    file = ui.upload(
        "One row for each unit: CSV, Excel, Stata, Parquet, or a graph file with node attributes",
        "units",
        _TYPES,
    )
    if file is None or (reading := _reading(file, f"upload-{file.name}")) is None:
        return
    units = session.once(file, reading, lambda: experiment_files.open_units(file, reading))
    key = f"upload-{file.name}-{reading.sheet}"
    st.dataframe(units.frame.head(3).astype(str).loc[:, ~units.frame.columns.duplicated()], hide_index=True)
    roles = _roles(units, key)
    if roles["treatment"]:
        roles |= _treatment_details(units, roles, key)
    st.markdown("**2. Who can affect whom**")
    network = _network(units, file, roles, key)
    lacking = [
        name
        for name, value in (
            ("outcome", roles["outcome"]),
            ("treatment", roles["treatment"]),
            ("value that means untreated", roles.get("control", "") is not None),
            ("network", network),
        )
        if not value
    ]
    if st.button("Use these data", type="primary", disabled=bool(lacking)) and network:
        session.use(
            experiment_files.assemble(
                units, *network, title=file.name, synthetic=file.name.startswith("synthetic_"), **roles
            )
        )
        st.rerun()
    if lacking:
        st.caption(f"Still needed: the {' and the '.join(lacking)}.")
