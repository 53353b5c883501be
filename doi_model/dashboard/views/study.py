"""A study behind a page: starting it, and showing its results with what made them."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from doi_model.dashboard import origin
from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.jobs import Batch
from doi_model.dashboard.widgets import ui
from doi_model.simulation.runner import Study, stream, table_of


def _start(name: str, study: Study, resumes: bool) -> None:
    """The journal is named after the study's settings, so that the same study, or a longer one, resumes from it."""
    tasks, journal = study.tasks(), None
    if resumes:
        (folder := session.workspace().store.folder / "studies").mkdir(parents=True, exist_ok=True)
        journal = folder / f"{hashlib.sha256(tasks[0].settings.encode()).hexdigest()[:16]}.journal"
    session.start_batch(name, Batch(study, partial(stream, study, journal=journal), len(tasks)))


def controls(name: str, label: str, make: Callable[[int], Study], resumes: bool = True) -> Study:
    """Buttons that run the study which `make` gives for a seed, or run it on fresh data sets."""
    memory, key = session.workspace().widgets, f"{name}-study-seed"
    with st.container(horizontal=True):
        hint = "A stopped study resumes where it was." if resumes else None
        is_run = st.button(label, f"{name}-run", hint, type="primary", icon=":material/play_arrow:")
        is_again = st.button(
            "Draw again", f"{name}-again", "The same study on other data sets, to see how much is luck.",
            icon=":material/casino:",
        )  # fmt: skip
    memory[key] = memory.get(key, 1) + is_again
    study = make(memory[key])
    if is_run or is_again:
        _start(name, study, resumes)
    return study


def results(name: str, wanted: Study, draw: Callable[[Any, pd.DataFrame], None]) -> None:
    """The last study's table so far, marked as out of date if the form now describes another."""
    if (batch := session.workspace().batches.get(name)) is None:
        return
    study = batch.about
    made, asked = (origin.given(**{"the form above": each}) for each in (study, wanted))
    ui.made_by(made, asked)
    ui.follow(
        batch,
        name,
        "data sets",
        lambda found: draw(study, session.once(batch, len(found), lambda: table_of(study, found))),
    )
