"""A case study's data and runs: getting the files, choosing a version, and finding its fit."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import streamlit as st

from doi_model.base.errors import InputError
from doi_model.case_studies import sources
from doi_model.case_studies.sources import Source
from doi_model.case_studies.study import Study
from doi_model.dashboard import origin
from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.jobs import Job
from doi_model.dashboard.runtime.registry import REGISTRY
from doi_model.dashboard.widgets import ui
from doi_model.experiment.experiment import Experiment
from doi_model.inference.options import FitOptions
from doi_model.mu.named import as_mu
from doi_model.readers.file import Readable


def _files(needed: Sequence[Source]) -> Sequence[Readable] | None:
    """From the data folder, an earlier download or an upload. Otherwise it offers those, and returns None."""
    uploads = session.workspace().uploads
    found = [file for source in needed if (file := sources.find(source) or uploads.get(source.name))]
    is_whole = len(found) == len(needed)
    if is_whole and all(source.name not in uploads for source in needed):
        return found
    with st.container(border=True):
        with st.container(horizontal=True, vertical_alignment="center"):
            is_asked = not is_whole and st.button("Download", icon=":material/download:")
            st.markdown(
                "These are the files that you uploaded."
                if is_whole
                else "The study's public data are not bundled. Until you have them, a **synthetic twin** stands in."
            )
        if is_asked:
            with ui.messages(), st.spinner("Downloading"):
                for source in needed:
                    sources.download(source)
                st.rerun()
        with st.expander("Upload the files yourself", expanded=bool(found)):
            for source in needed:
                ui.upload(f"[{ui.plain(source.name)}]({source.url})", source.name, [Path(source.name).suffix])
    return found if is_whole else None


@st.cache_resource(max_entries=16, show_spinner="Reading the data")
def _shared(name: str, _build: Callable[..., Experiment], *arguments: Any, **options: Any) -> Experiment:
    return _build(*arguments, **options)


def built(build: Callable[..., Experiment], *arguments: Any, **options: Any) -> Experiment:
    """Built once: for everyone, or for one visitor if it comes from their upload."""
    uploaded = [each for each in arguments if each in session.workspace().uploads.values()]
    if uploaded:
        return session.once(uploaded[0], (*arguments, *options.items()), lambda: build(*arguments, **options))
    return _shared(f"{build.__module__}.{build.__name__}", build, *arguments, **options)


@dataclass(frozen=True)
class Reading:
    """One version of a study, on the data at hand. Any refit of those data stands in for its own fit; but only with
    its μ, if that is all that tells it from another version (`is_about_mu`)."""

    experiment: Experiment
    plan: FitOptions
    is_about_mu: bool

    def is_of(self, job: Job) -> bool:
        model = job.run.model
        has_its_mu = not self.is_about_mu or model.given_mu == as_mu(self.plan.mu)
        return has_its_mu and origin.same_data(model.experiment, self.experiment)

    def job(self) -> Job | None:
        """The open run, if it is of this; or else the latest that is, even from before the server was started."""
        if (current := session.current_job()) and self.is_of(current):
            return current
        store, content = session.workspace().store, origin.content_of(self.experiment)
        for card in REGISTRY.cards(store):
            with suppress(InputError):  # a damaged file is for the Runs page to speak of
                if card.content == content and self.is_of(job := REGISTRY.get(store, card.id)):
                    return job
        return None

    def is_as_planned(self, job: Job) -> bool:
        changed = origin.differences(origin.of_plan(self.plan), origin.of_plan(FitOptions.of(job.run)))
        return set(changed) <= {"chains"}

    def is_wanting(self) -> bool:
        """Whether the study's own fit is neither under way nor done."""
        job = self.job()
        return job is None or not (job.is_active or (job.run.is_finished and self.is_as_planned(job)))

    def start(self) -> None:
        session.use(self.experiment, self.plan)
        session.start_fit()

    def open(self) -> None:
        """The other pages take it over, and show no run of other data."""
        if job := self.job():
            session.open_run(job.card.id)
        else:
            session.use(self.experiment, self.plan)
            session.workspace().run_id = None


def choice_key(study: Study) -> str:
    return f"{study.name}-version"


def _chosen(study: Study, found: dict[str, Reading]) -> str:
    """While the open run is one of this study's, it and the choice follow each other."""
    space, key, current = session.workspace(), choice_key(study), session.current_job()
    of_run = next((name for name, each in found.items() if current and each.is_of(current)), None)
    if of_run and space.widgets.get(f"{key}-run") != space.run_id:
        session.set_widget(key, of_run)
    space.widgets[f"{key}-run"] = space.run_id

    def follow() -> None:
        if any(origin.same_data(each.experiment, space.experiment) for each in found.values()):
            with ui.messages():
                found[st.session_state[key]].open()

    return str(ui.choice(study.choice, key, list(found), label_visibility="visible", on_change=follow))


def readings(study: Study) -> tuple[dict[str, Reading], list[str]]:
    """Every version by name, and the names of those in use."""
    given = _files(study.files)
    build = study.twin if given is None and study.twin else study.build
    options = [each.options for each in study.versions.values()]
    found = {
        name: Reading(built(build, *given or (), **each.options), each.plan, options.count(each.options) > 1)
        for name, each in study.versions.items()
    }
    return found, [_chosen(study, found)] if study.choice else list(found)
