"""The one choice of arm that governs a page, where a treatment has several."""

from dataclasses import replace
from typing import Any

import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.experiment.experiment import Experiment
from doi_model.results.table import Result


def _offered(experiment: Experiment) -> list[str]:
    levels = list(experiment.treatment.levels[1:])
    return levels if len(levels) > 1 else []


def _key(experiment: Experiment) -> str:
    return f"arm-{experiment.treatment_name}"


def chosen(experiment: Experiment) -> str | None:
    """For `treatment=` and a design's `level=`. None if there is nothing to choose."""
    offered, key = _offered(experiment), _key(experiment)
    # The widget's own state comes first, since it may be drawn further down the page.
    arm = st.session_state.get(key) or session.workspace().widgets.get(key)
    return arm if arm in offered else next(iter(offered), None)


def choose(experiment: Experiment) -> None:
    """What is saved from below it is named after the arm."""
    if offered := _offered(experiment):
        with st.container(horizontal=True, vertical_alignment="center", width="content"):
            st.caption("Arm", width="content")
            arm = ui.choice("Arm", _key(experiment), offered, format_func=ui.plain)
        session.mark_source(f"{session.shown_source()} {arm}")


def sentence(experiment: Experiment) -> str:
    """To follow another. Empty if there is nothing to choose."""
    return f" All who are treated get '{arm}'." if (arm := chosen(experiment)) else ""


def given_to(design: Any, experiment: Experiment) -> Any:
    """A design that only picks the treated then gives them the chosen arm."""
    arm = chosen(experiment)
    return replace(design, level=arm) if arm and hasattr(design, "level") else design


def of_the_arm(results: list[Result]) -> list[Result]:
    """Those of the chosen arm, and those that belong to none."""
    experiment = results[0].of.experiment
    arm, control = chosen(experiment), experiment.treatment.control
    return [each for each in results if arm is None or each.of.arm in (arm, "") or each.of.level == control]
