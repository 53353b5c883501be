"""Changing the kind of outcome of data that are already in use."""

from dataclasses import replace
from typing import Any

import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.experiment.experiment import Experiment
from doi_model.families import FAMILIES

ABOUT = (
    "Numeric suits a measurement or a score, even a rounded one. A count or an amount is skewed and often zero, "
    "as visits and spending are. Ordered suits a short scale of answers. Irregular takes any other shape, such as "
    "scores at a ceiling, or profits."
)


def kind_name(family: str) -> str:
    """As a list of choices shows it."""
    return FAMILIES[family].words.kind.capitalize()


def read_as(experiment: Experiment, family: str) -> Experiment:
    """With another kind of outcome. It keeps its report of what was dropped and confirmed on the way in."""
    arguments: dict[str, Any] = {**experiment.arguments(), "outcome_type": family, "_guessed": None}
    changed = Experiment(**arguments)
    old, new = experiment._outcome.notes, changed._outcome.notes
    notes = [note for note in experiment.report.notes if note not in old]
    changed.report = replace(experiment.report, notes=[*notes, *new])
    return changed


def choose(key: str) -> None:
    """A choice for each outcome. A change puts new data in use, under the same settings."""
    space = session.workspace()
    assert space.experiment is not None
    experiments = [space.experiment, *space.others]
    chosen = [
        session.kept(
            place.selectbox,
            ui.plain(f"Kind of outcome: {each.outcome_name}"),
            f"{key}-family-{each.outcome_name}",
            options=list(FAMILIES),
            index=list(FAMILIES).index(each.family),
            format_func=kind_name,
        )
        for each, place in ui.grid(experiments)
    ]
    st.caption(f"{ABOUT} Effects are always on the outcome's own mean.")
    if chosen != [each.family for each in experiments]:
        first, *others = (
            each if family == each.family else read_as(each, family)
            for each, family in zip(experiments, chosen, strict=True)
        )
        session.use(first, space.plan, others)
        st.rerun()
