"""Findings about uploaded data, put as plain questions. An answer builds the experiment again."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from doi_model.base.findings import Finding
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.designs.suggestion import Suggestion
from doi_model.experiment import missing
from doi_model.experiment.experiment import Experiment

Settings = Mapping[str, Any]


def joined(settings: Settings, more: Settings) -> dict[str, Any]:
    """Codes, events and categories add up; any other setting replaces the earlier one."""
    result = {**settings, **more}
    if "missing" in more:
        result["missing"] = missing.joined(settings.get("missing"), more["missing"])
    if "event" in more:
        result["event"] = {**(settings.get("event") or {}), **more["event"]}
    if "categorical" in more:
        result["categorical"] = list(
            dict.fromkeys([*(settings.get("categorical") or ()), *more["categorical"]])
        )
    return result


def accepted_designs(key: str) -> list[Suggestion]:
    """Those that the user said yes to. The form's own box then holds the last, and the question goes."""
    found: list[Suggestion] = session.workspace().widgets.setdefault(f"{key}-accepted-designs", [])
    return found


def _reply(finding: Finding, key: str) -> int | None:
    """The number of an answer; one past the last is for leaving things as they are."""
    labels = [answer.label for answer in finding.answers] + [finding.keep]
    with st.container(border=True, gap="xsmall"):
        st.markdown(f":orange[:material/help:] **{ui.plain(finding.question)}**")
        st.caption(ui.plain(f"{finding.seen} {finding.assumed}"))
        label = session.kept(
            st.radio,
            ui.plain(finding.question),
            f"{key}-{finding.question}",
            options=labels,
            index=None,
            format_func=ui.plain,
            horizontal=True,
            label_visibility="collapsed",
        )
    return None if label is None else labels.index(label)


def ask(
    build: Callable[[Settings], list[Experiment]], settings: Settings, key: str
) -> tuple[list[Experiment], set[str]]:
    """The experiments under the answers so far, and the questions to which the user said that all is as assumed."""
    experiments, asked, confirmed = build(settings), set[str](), set[str]()
    while waiting := [
        f for each in experiments for f in each.report.findings if f.question and f.question not in asked
    ]:
        finding = waiting[0]
        asked.add(finding.question)
        is_of_design = any("design" in answer.settings for answer in finding.answers)
        reply = _reply(finding, key + f"-{len(accepted_designs(key))}" * is_of_design)
        if reply == len(finding.answers):
            confirmed.add(finding.question)
        elif reply is not None and (design := finding.answers[reply].settings.get("design")):
            accepted_designs(key).append(Suggestion(design, finding.seen))
            st.rerun()
        elif reply is not None:
            settings = joined(settings, finding.answers[reply].settings)
            experiments = build(settings)
    for text in dict.fromkeys(str(f) for each in experiments for f in each.report.findings if not f.question):
        st.warning(ui.plain(text), icon=":material/warning:")
    return experiments, confirmed
