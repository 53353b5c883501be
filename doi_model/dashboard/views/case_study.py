"""What the case studies share: getting the data, and fitting on one click."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from doi_model.case_studies import bogota, sources
from doi_model.case_studies.sources import Source
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import live
from doi_model.dashboard.widgets import ui
from doi_model.experiment.experiment import Experiment
from doi_model.fitting import Fit
from doi_model.inference.options import FitOptions
from doi_model.readers.file import Readable


def files(needed: Sequence[Source]) -> list[Readable] | None:
    """From the data folder, an earlier download or an upload. Otherwise it offers those, and returns None."""
    uploads = session.workspace().uploads
    found = [sources.find(source) or uploads.get(source.name) for source in needed]
    if all(source.name not in uploads for source in needed) and all(found):
        return found  # type: ignore[return-value]
    with st.expander("The study's public data", expanded=not all(found)):
        st.markdown(
            "They are not bundled. Download or upload them; until then, a **synthetic twin** of the same "
            "shape stands in."
        )
        if st.button("Download", icon=":material/download:", disabled=all(found)):
            with ui.messages(), st.spinner("Downloading"):
                for source in needed:
                    sources.download(source)
                st.rerun()
        for source in needed:
            ui.upload(ui.plain(source.name), source.name, ["dta"])
    return found if all(found) else None  # type: ignore[return-value]


@st.cache_resource(max_entries=8, show_spinner="Reading the data")
def _shared(name: str, _build: Callable[..., Experiment], *arguments: Any) -> Experiment:
    return _build(*arguments)


def built(build: Callable[..., Experiment], *arguments: Any) -> Experiment:
    """Built once: for everyone, or for one visitor if it comes from their upload."""
    uploaded = [each for each in arguments if each in session.workspace().uploads.values()]
    if uploaded:
        return session.once(uploaded[0], arguments, lambda: build(*arguments))
    return _shared(f"{build.__module__}.{build.__name__}", build, *arguments)


def bogota_experiment() -> Experiment:
    found = files([sources.BOGOTA])
    if found is None:
        return built(bogota.twin)
    rule = ui.choice(
        "Attendance counts if it is",
        "bogota-rule",
        ["at least 80%", "over 80%"],
        label_visibility="visible",
        help="The paper says both, and 92 students are at exactly 80%.",
    )
    return built(bogota.bogota, *found, rule == "at least 80%")


def fit_on_click(experiment: Experiment, plan: FitOptions) -> Fit | None:
    """The button, and then the fit. The other pages take the experiment over."""
    if st.button("Fit this study", type="primary", icon=":material/play_arrow:"):
        session.use(experiment, plan)
        session.start_fit()
        st.rerun()
    job = session.current_job()
    if job is None:
        return None
    fitted = job.run.model.experiment
    if (fitted.title, fitted.y.tobytes()) != (experiment.title, experiment.y.tobytes()):
        return None
    fit = live.wait_for(job)
    if fit is not None:
        for warning in fit.warnings:
            st.warning(ui.plain(warning), icon=":material/warning:")
    return fit


def hand_over() -> None:
    with st.container(horizontal=True):
        ui.link("effects", "Explore the effects")
        ui.link("clusters", "See the clusters")
        ui.link("sensitivity", "Change the priors")
