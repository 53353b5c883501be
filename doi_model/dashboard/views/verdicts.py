"""A fit's failed checks, each with the button that leads to its remedy."""

import streamlit as st

from doi_model.base.wording import counted
from doi_model.checks.check import Check
from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.registry import REGISTRY
from doi_model.dashboard.widgets import ui
from doi_model.fitting import Fit

_MODEL = ("fit", "Change the form of μ", ("fit-part", "Form of μ"))
_REMEDIES = {
    "reading": ("data", "Go back to the data", ("data-source", "In use")),
    "outcome": ("fit", "Change its kind", ("fit-part", "Kind of outcome")),
    "shocks": ("fit", "Change the priors", ("fit-part", "Priors")),
    "predictive": _MODEL,
    "feedback": _MODEL,
    "randomisation": _MODEL,
    "design": ("effects", "See the steps", ("effects-view", "Against the regression")),
}


def remedy(key: str) -> None:
    """For one of the open run's checks. Nothing, if no control mends it."""
    job = session.current_job()
    if key == "convergence" and job is not None:
        if st.button("Run until converged", "remedy-convergence", icon=":material/resume:"):
            REGISTRY.resume(job, job.run.settings.draws * job.run.is_finished, until_converged=True)
            st.rerun()
    elif key in _REMEDIES:
        page, label, view = _REMEDIES[key]
        if page == "data" and "units" in session.workspace().uploads:
            view = (view[0], "Upload")
        if st.button(label, f"remedy-{key}"):
            session.set_widget(*view)
            session.set_widget("fit-settings", page == "fit")
            st.switch_page(ui.page(page))


def failed(fit: Fit) -> list[Check]:
    return [check for check in fit.checks() if check.verdict == "warning"]


def warnings(fit: Fit) -> None:
    for check in failed(fit):
        has_remedy = check.key in ("convergence", *_REMEDIES)
        message, button = ui.with_remedy() if has_remedy else [st.container()] * 2
        message.warning(ui.plain(check), icon=":material/warning:")
        with button:
            remedy(check.key)


def reminder(fit: Fit) -> None:
    """Of `warnings`, in a line."""
    if titles := [check.title.lower() for check in failed(fit)]:
        st.warning(
            f"{counted(len(titles), 'check')} failed: {ui.plain('; '.join(titles))}. The Overview says why.",
            icon=":material/warning:",
        )
