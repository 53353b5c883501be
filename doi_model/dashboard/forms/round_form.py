"""Picking one round, where units have a row for each."""

from typing import Any

import streamlit as st

from doi_model.dashboard.forms.file_form import select
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.experiment import rounds
from doi_model.readers.tables import Table


def ask(units: Table, settings: dict[str, Any], key: str) -> dict[str, Any]:
    """Shown only if ids repeat throughout."""
    frame, unit_id = units.frame, settings["unit_id"]
    repeats = session.once(units, ("repeats", unit_id), lambda: rounds.find_repeats(frame, unit_id))
    names = (
        session.once(units, repeats, lambda: rounds.round_columns(frame, repeats.id_column))
        if repeats
        else []
    )
    if not repeats or not names:
        return {}
    with st.container(border=True):
        st.caption(ui.plain(f"{repeats.seen} Each unit needs one row, so pick a round."))
        first, second, third = st.columns(3)
        with first:
            column = select("Column of rounds", f"{key}-rounds", names, repeats.column)
        if column is None:
            return {}
        found, key = (
            session.once(units, ("rounds", column), lambda: rounds.rounds_of(frame[column])),
            f"{key}-{column}",
        )
        with second:
            chosen = select("Round of the outcome", f"{key}-round", found, found[-1]) or found[-1]
        with third:
            earlier = found[: found.index(chosen)]
            baseline = select(
                "Earlier round, as a covariate",
                f"{key}-{chosen}-baseline",
                ["", *(name for name in found if name != chosen)],
                earlier[0] if earlier else "",
                format_func=lambda name: name or "None",
                help="It should come before treatment. The other covariates are taken from it too.",
            )
    return {"round": {column: chosen}, "baseline": baseline or None}


def one_round(units: Table, settings: dict[str, Any]) -> Table:
    """The chosen round's units, from which the treatment and the design are told."""
    if not (chosen := settings.get("round")):
        return units
    given: Any = (chosen, None, settings["unit_id"], settings["outcome"], [])
    return session.once(units, repr(given), lambda: Table(rounds.pick(units.frame, *given).table))
