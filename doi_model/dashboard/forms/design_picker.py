"""Widgets that describe how treatment is assigned."""

import re
from collections.abc import Sequence

import pandas as pd
import streamlit as st

from doi_model import designs
from doi_model.base import columns
from doi_model.base.errors import InputError
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.population.network.centrality import MEASURES
from doi_model.readers import tables
from doi_model.readers.file import File

RANDOM = (
    "Coin toss",
    "By stratum",
    "Chances in a column",
    "Fixed number",
    "Whole groups",
    "Two-stage",
    "Graph clusters",
)
FIXED = ("Targeted", "A given list")
COMPONENTS = "(connected components)"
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


def _chance(label: str, key: str, value: float = 0.5) -> float:
    return float(
        session.kept(
            st.number_input, label, key, min_value=0.0, max_value=1.0, value=value, step=0.05, format="%.3f"
        )
    )


def column(label: str, key: str, options: Sequence[str], guess: object = None) -> str:
    if not options:
        raise InputError("The units have no column that suits this choice. Choose another.")
    first = options.index(guess) if guess in options else 0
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


def saturations(key: str, usual: str = "25, 75", often: str = "") -> tuple[list[float], list[float] | None]:
    """Any number of saturations, and how often each is drawn."""
    levels = session.kept(st.text_input, "Saturations, in percent", f"{key}-levels", value=usual)
    shares = session.kept(
        st.text_input, "Percent of groups at each", f"{key}-shares", value=often, placeholder="Evenly"
    )
    found = _percents(levels, "saturations")
    if found and 0 < max(found) <= 0.01:
        raise InputError("Write the saturations in percent, such as 0, 30, 70.")
    return found, _percents(shares, "shares of groups") or None


def cluster_size(key: str) -> int:
    return int(
        session.kept(
            st.number_input, "Units in a cluster", f"{key}-size", min_value=2, max_value=10_000, value=20
        )
    )


def pick(kind: str, units: pd.DataFrame, key: str, treatment: str | None = None) -> designs.Design | None:
    """The widgets of one kind of design. None until it has what it needs."""
    key = f"{key}-{kind}"
    if kind == "Coin toss":
        return designs.Bernoulli(_chance("Chance of treatment", key))
    if kind == "Chances in a column":
        return designs.Bernoulli(column("Column of chances", key, numeric_columns(units)))
    if kind == "By stratum":
        name = column("Strata", key, [name for name in few_valued_columns(units) if name != treatment])
        strata = sorted(set(columns.id_texts(units[name])))[: 4 * _MOST_STRATA]
        return designs.Stratified(
            name,
            {value: _chance(f"Chance in '{ui.plain(value)}'", f"{key}-{name}-{value}") for value in strata},
        )
    if kind == "Fixed number":
        return designs.FixedNumber(
            session.kept(
                st.number_input,
                "Units treated",
                key,
                min_value=0,
                max_value=len(units),
                value=len(units) // 2,
            )
        )
    if kind == "Whole groups":
        return designs.WholeGroups(
            group_column(units, key), _chance("Chance that a group is treated", f"{key}-chance")
        )
    if kind == "Two-stage":
        return designs.TwoStage(group_column(units, key), *saturations(key))
    if kind == "Graph clusters":
        return designs.GraphClusters(
            cluster_size(key), _chance("Chance that a cluster is treated", f"{key}-chance")
        )
    if kind == "Targeted":
        by = column("Rank units by", key, [*MEASURES, *numeric_columns(units)])
        highest = session.kept(st.toggle, "Highest first", f"{key}-highest", value=True)
        return designs.Targeted(by, share_slider("Share treated", f"{key}-share", 0.3), highest=highest)
    if kind == "Chance of each level":
        levels = columns.categories(units[treatment])[1][: 2 * _MOST_STRATA]
        return designs.Levels(
            {
                level: _chance(f"Chance of '{ui.plain(level)}'", f"{key}-{level}", 1 / len(levels))
                for level in levels
            }
        )
    if kind in ("Uniform doses", "Normal doses"):
        labels = (
            ("Lowest dose", "Highest dose") if kind == "Uniform doses" else ("Mean dose", "SD of the dose")
        )
        first, second = (
            session.kept(st.number_input, label, f"{key}-{label}", value=value, format="%g")
            for label, value in zip(labels, (0.0, 1.0), strict=True)
        )
        return (
            designs.UniformDoses(first, second)
            if kind == "Uniform doses"
            else designs.NormalDoses(first, second)
        )
    return given_list(units, key)


def kinds_for(treatment_kind: str) -> tuple[str, ...]:
    """The random designs that suit a kind of treatment."""
    return RANDOM + {
        "categorical": ("Chance of each level",),
        "continuous": ("Uniform doses", "Normal doses"),
    }.get(treatment_kind, ())
