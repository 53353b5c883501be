"""An outcome's kind, event and order: of an upload, or of data that are already in use."""

from dataclasses import replace
from typing import Any

import streamlit as st

from doi_model.base import annotations, columns
from doi_model.dashboard.forms.file_form import select
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.experiment.experiment import Experiment
from doi_model.families import FAMILIES
from doi_model.readers.tables import Table

_MOST_ANSWERS = 30
ABOUT = (
    "Numeric suits a measurement or a score, even a rounded one. A count or an amount is skewed and often zero, "
    "as visits and spending are. Ordered suits a short scale of answers. Irregular takes any other shape, such as "
    "scores at a ceiling, or profits."
)


def kind_name(family: str) -> str:
    """As a list of choices shows it."""
    return FAMILIES[family].words.kind.capitalize()


def _answers(units: Table, outcome: str | None) -> list[str]:
    if outcome is None or list(units.frame.columns).count(outcome) > 1:
        return []
    column = units.frame[outcome]
    is_short = column.nunique() <= _MOST_ANSWERS
    return annotations.names_of(column, columns.categories(column)[1]) if is_short else []


def ask(units: Table, outcome: str | None, key: str) -> dict[str, Any]:
    """For an upload."""
    key, told = f"{key}-{outcome}", "Told from its values"
    answers = session.once(units, ("answers", outcome), lambda: _answers(units, outcome))
    first, second, third = st.columns(3)
    with first:
        family = select(
            "Kind of outcome",
            f"{key}-family",
            list(FAMILIES),
            None,
            format_func=kind_name,
            help=ABOUT,
            placeholder=told,
        )
    with second:
        about = "Of a yes-or-no outcome: the value whose chance is reported."
        event = select(
            "Event", f"{key}-event", answers, None, help=about, placeholder=told, disabled=not answers
        )
    scores = session.kept(
        third.multiselect,
        "Answers, from the lowest up",
        f"{key}-scores",
        options=answers,
        help="Of an ordered outcome. They are scored 1, 2, 3 and so on.",
        placeholder=told,
        disabled=len(answers) < 3,
    )
    return {"outcome_type": family, "event": event and {outcome: event}, "scores": scores or None}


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
