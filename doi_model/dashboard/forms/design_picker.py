"""Widgets that describe how treatment is assigned, made from the designs' fields."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from doi_model import designs
from doi_model.base import columns
from doi_model.base.errors import InputError
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.designs import fields
from doi_model.designs.fields import Field, Holds
from doi_model.population.network.centrality import MEASURES
from doi_model.readers import tables
from doi_model.readers.file import File

FIXED = ("Targeted", "A given list")
COMPONENTS = "(connected components)"
_TYPED = "(type them in)"
_MOST_STRATA = 12


def numeric_columns(units: pd.DataFrame) -> list[str]:
    return [name for name in units.columns if not columns.try_numbers(units[name].head(500))[1].any()]


def few_valued_columns(units: pd.DataFrame, most: int = _MOST_STRATA) -> list[str]:
    return [name for name in units.columns if 2 <= units[name].head(20_000).nunique() <= most]


def share_slider(label: str, key: str, value: float = 0.5) -> float:
    return float(
        session.kept(
            st.slider, label, key, min_value=0.0, max_value=1.0, value=value, step=0.05, format="percent"
        )
    )


def column(label: str, key: str, options: Sequence[str], guess: object = None) -> str:
    if not options:
        raise InputError("The units have no column that suits this choice. Choose another.")
    first = options.index(guess) if isinstance(guess, str) and guess in options else 0
    return str(session.kept(st.selectbox, label, key, options=list(options), index=first))


def group_column(units: pd.DataFrame, key: str, guess: object = None) -> str | None:
    chosen = column("Groups", key, [COMPONENTS, *units.columns], guess)
    return None if chosen == COMPONENTS else chosen


def listed_units(file: File, ids: pd.Index) -> designs.Given:
    """From a file of the ids to treat, or of ids and their treatments."""
    known = columns.IdLookup(ids)
    table = tables.read_table(file, is_header=lambda row: known.rows(row[:1])[0] < 0).frame
    return designs.Given(
        table.iloc[:, 0].tolist()
        if table.shape[1] == 1
        else table.iloc[:, 1].set_axis(pd.Index(table.iloc[:, 0]))
    )


def given_list(units: pd.DataFrame, key: str) -> designs.Given | None:
    file = ui.upload("Ids to treat, or ids and their treatments", key, tables.SUFFIXES)
    return listed_units(file, units.index) if file else None


def _percents(text: str, what: str) -> list[float]:
    try:
        return [float(part) / 100 for part in re.split(r"[\s,;%]+", text) if part]
    except ValueError:
        raise InputError(f"Write the {what} as percentages with commas between, such as 0, 30, 70.") from None


def _typed_percents(label: str, key: str, usual: Sequence[float] | None, **more: Any) -> list[float] | None:
    shown = ", ".join(f"{100 * value:.3g}" for value in usual or ())
    found = _percents(session.kept(st.text_input, label, key, value=shown, **more), "figures")
    if found and 0 < max(found) <= 0.01:
        raise InputError("Write the figures in percent, such as 0, 30, 70.")
    return found or None


@dataclass(frozen=True, eq=False)
class Form:
    """Asks for fields of a design. `usual` holds values to start from, by name.

    If the experiment `is_done`, figures that its data can supply may be left out. `treatment` is never offered.
    """

    units: pd.DataFrame
    key: str
    usual: Mapping[str, Any] = field(default_factory=dict)
    treatment: str | None = None
    is_done: bool = False

    def ask(self, wanted: Sequence[Field]) -> dict[str, Any]:
        """The values by name, for `Kind.make`."""
        found: dict[str, Any] = {}
        for each in sorted(wanted, key=lambda each: each.holds is not Holds.GROUPS):
            found[each.name] = self._one(each, f"{self.key}-{each.name}", self.usual.get(each.name), found)
        return found

    @property
    def _others(self) -> pd.DataFrame:
        return self.units.loc[:, (self.units.columns != self.treatment) & ~self.units.columns.duplicated()]

    def _one(self, wanted: Field, key: str, usual: Any, so_far: Mapping[str, Any]) -> Any:
        label, units = wanted.label, self._others
        match wanted.holds:
            case Holds.GROUPS:
                return group_column(units, key, usual)
            case Holds.STRATA:
                most = max(len(units) // 4, 2) if self.is_done else _MOST_STRATA
                return column(label, key, few_valued_columns(units, most), usual)
            case Holds.COLUMN | Holds.RANKING:
                measures = list(MEASURES) * (wanted.holds is Holds.RANKING)
                return column(label, key, [*measures, *numeric_columns(units)], usual)
            case Holds.BLOCKS:
                return self._blocks(label, key, usual)
            case Holds.ELIGIBILITY:
                return self._eligibility(label, key, usual)
            case Holds.SWITCH:
                about = wanted.about.capitalize() + "." if wanted.about else None
                return session.kept(
                    st.toggle, label, key, value=wanted.usual if usual is None else usual, help=about
                )
            case Holds.SATURATIONS:
                return self._saturations(label, key, usual)
            case Holds.SHARES:
                is_recorded = isinstance(so_far["saturations"], str)
                return None if is_recorded else _typed_percents(label, key, usual, placeholder="Evenly")
            case Holds.CHANCE_BY_VALUE:
                return self._chances(label, key, so_far.get("column", self.treatment))
        return self._number(wanted, key, usual)

    def _number(self, wanted: Field, key: str, usual: Any) -> Any:
        settings: dict[str, Any] = {"value": wanted.usual, "format": "%g"}
        if wanted.holds is Holds.CHANCE:
            settings |= {"min_value": 0.0, "max_value": 1.0, "step": 0.05}
        elif wanted.holds is Holds.COUNT:
            most = 10_000 if wanted.usual else len(self.units)
            settings = {"value": wanted.usual or most // 2, "min_value": 0, "max_value": most}
        if self.is_done and wanted.in_data:
            settings |= {"value": None, "placeholder": "As observed"}
        if isinstance(usual, int | float):
            settings["value"] = usual
        return session.kept(st.number_input, wanted.label, key, **settings)

    def _blocks(self, label: str, key: str, usual: Any) -> str | list[str] | None:
        about = (
            "Strata, blocks or matched pairs: the draw was made in each. Several columns name them together."
        )
        options = few_valued_columns(self._others, max(int(len(self.units) / 1.5), 2))
        chosen = session.kept(
            st.multiselect,
            label,
            key,
            options=options,
            default=[name for name in options if name in np.atleast_1d(usual)],
            placeholder="None",
            help=about,
        )
        return chosen[0] if len(chosen) == 1 else chosen or None

    def _eligibility(self, label: str, key: str, usual: Any) -> dict[str, list[str]] | None:
        name, value = next(iter(usual.items())) if isinstance(usual, Mapping) else (usual, None)
        options, about = (
            few_valued_columns(self._others, 4 * _MOST_STRATA),
            "The others can only get spillover.",
        )
        first = options.index(name) if name in options else None
        name = session.kept(
            st.selectbox, label, key, options=options, index=first, placeholder="Everyone", help=about
        )
        if name is None:
            return None
        values = columns.categories(self.units[name])[1]
        likely = [each for each in values if each in np.atleast_1d(value or [])] or [
            each for each in values if columns.yes_or_no(each)
        ]
        chosen = session.kept(
            st.multiselect, "Those whose value is", f"{key}-{name}", options=values, default=likely
        )
        if not chosen:
            raise InputError(f"Choose the values of '{name}' that made a unit eligible.")
        return {name: chosen}

    def _saturations(self, label: str, key: str, usual: Any) -> str | list[float]:
        if self.is_done:
            source = column("Column of saturations", f"{key}-column", [_TYPED, *self._others.columns], usual)
            if source != _TYPED:
                return source
        return _typed_percents(label, key, usual if isinstance(usual, list | tuple) else (0.25, 0.75)) or []

    def _chances(self, label: str, key: str, name: str) -> dict[str, float] | None:
        if self.is_done and not session.kept(st.toggle, "Type in the chances", f"{key}-typed"):
            return None
        is_arm = name == self.treatment
        values = (
            columns.categories(self.units[name])[1]
            if is_arm
            else sorted(set(columns.id_texts(self.units[name])))
        )
        settings = {
            "min_value": 0.0,
            "max_value": 1.0,
            "value": 1 / len(values) if is_arm else 0.5,
            "step": 0.05,
        }
        return {
            value: session.kept(
                st.number_input, f"{label} '{ui.plain(value)}'", f"{key}-{name}-{value}", **settings
            )
            for value in values[: 4 * _MOST_STRATA]
        }


def pick(title: str, units: pd.DataFrame, key: str, treatment: str | None = None) -> designs.Design | None:
    """The widgets of one kind of allocation. None until it has what it needs."""
    if (kind := fields.BY_TITLE.get(title)) is None:
        return given_list(units, f"{key}-{title}")
    return kind.make(Form(units, f"{key}-{title}", treatment=treatment).ask(kind.fields), planned=True)


def kinds_for(treatment_kind: str) -> tuple[str, ...]:
    """The random designs that suit a kind of treatment."""
    return tuple(kind.title for kind in fields.RANDOM if kind.treatments in ("", treatment_kind))
