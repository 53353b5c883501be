"""What the case studies share: getting the data, fitting on one click, and the shape of a story."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import streamlit as st

from doi_model.base.errors import InputError
from doi_model.case_studies import bogota, sources
from doi_model.case_studies.sources import Source
from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.jobs import Job
from doi_model.dashboard.runtime.registry import REGISTRY
from doi_model.dashboard.views import live
from doi_model.dashboard.widgets import graph_view, ui
from doi_model.experiment.experiment import Experiment
from doi_model.fitting import Fit
from doi_model.inference.options import FitOptions
from doi_model.model.priors import as_priors
from doi_model.mu.named import as_mu
from doi_model.readers.file import Readable

_ONWARD = {
    "effects": "Explore the effects",
    "clusters": "See the clusters",
    "sensitivity": "Change the priors",
}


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
def _shared(name: str, _build: Callable[..., Experiment], *arguments: Any, **options: Any) -> Experiment:
    return _build(*arguments, **options)


def built(build: Callable[..., Experiment], *arguments: Any, **options: Any) -> Experiment:
    """Built once: for everyone, or for one visitor if it comes from their upload."""
    uploaded = [each for each in arguments if each in session.workspace().uploads.values()]
    if uploaded:
        return session.once(uploaded[0], (*arguments, *options.items()), lambda: build(*arguments, **options))
    return _shared(f"{build.__module__}.{build.__name__}", build, *arguments, **options)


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


def _identity(experiment: Experiment) -> tuple[str, int]:
    return experiment.title, hash(experiment.y.tobytes())


@dataclass(frozen=True)
class Study:
    """A fit that a page tells of. A refit of its data stands in for it, though only with its μ if it is `about_mu`."""

    experiment: Experiment
    plan: FitOptions
    about_mu: bool = False

    @property
    def _key(self) -> str:
        return f"study {_identity(self.experiment)} {as_mu(self.plan.mu) if self.about_mu else ''}"

    def start(self) -> None:
        """The other pages take the experiment over."""
        session.use(self.experiment, self.plan)
        session.start_fit()
        session.workspace().widgets[self._key] = session.workspace().run_id

    def job(self) -> Job | None:
        """The visitor's latest run of this study, even if they have since turned to other data."""
        space, current = session.workspace(), session.current_job()
        if current and self._is_refitted_by(current):
            space.widgets[self._key] = space.run_id
        try:
            return REGISTRY.get(space.store, space.widgets[self._key])
        except (KeyError, InputError):
            return None

    def _is_refitted_by(self, job: Job) -> bool:
        model = job.run.model
        same_data = _identity(model.experiment) == _identity(self.experiment)
        return same_data and (not self.about_mu or model.given_mu == as_mu(self.plan.mu))

    def _is_as_planned(self, job: Job) -> bool:
        model, plan = job.run.model, self.plan
        return (model.given_mu, model.given_priors, model.adjust) == (
            as_mu(plan.mu),
            as_priors(plan.priors),
            plan.adjust,
        )

    def is_wanting(self) -> bool:
        """Whether the study's own fit is neither under way nor done."""
        job = self.job()
        return job is None or not (job.is_active or (job.run.is_finished and self._is_as_planned(job)))

    def fit(self) -> Fit | None:
        """The fit, or else its progress."""
        job = self.job()
        fit = live.wait_for(job) if job else None
        if job and fit and not self._is_as_planned(job):
            st.info("These results are from your own settings. *Fit this study* goes back to the study's.")
        return fit

    def _open(self) -> None:
        if (job := self.job()) and job is not session.current_job():
            session.open_run(job.card.id)

    def hand_over(
        self, pages: Iterable[str] = ("effects", "clusters", "sensitivity"), note: str = ""
    ) -> None:
        """Buttons to the other pages, which then show this fit."""
        with st.container(horizontal=True, width="content"):
            for name in pages:
                label = f":primary[{_ONWARD[name]}{note}] :material/arrow_forward:"
                if st.button(label, type="tertiary", on_click=self._open):
                    st.switch_page(ui.page(name))


def fit_on_click(*studies: Study) -> list[Fit] | None:
    """One button for all the studies of a page, and then their fits."""
    wanting = [study for study in studies if study.is_wanting()]
    if wanting and st.button("Fit this study", type="primary", icon=":material/play_arrow:"):
        for study in wanting:
            study.start()
        st.rerun()
    fits = []
    for study in studies:
        if (fit := study.fit()) is None:
            return None
        fits.append(fit)
    return fits


def warn(fit: Fit, about: str = "") -> None:
    for warning in fit.warnings:
        st.warning(about + ui.plain(warning), icon=":material/warning:")


def heading(text: str) -> None:
    st.subheader(text, anchor=False)


def cards(answers: Mapping[str, str]) -> None:
    for (title, sentence), place in zip(answers.items(), st.columns(len(answers), border=True), strict=True):
        place.caption(title)
        place.markdown(sentence)


def bullets(sentences: Iterable[str]) -> None:
    st.markdown("\n".join(f"- {sentence}" for sentence in sentences))


def the_data(experiment: Experiment) -> None:
    """Folded away, and drawn only when opened."""
    if (
        folded := st.expander("The data, and how they were cleaned", key="study-data", on_change="rerun")
    ).open:
        with folded:
            graph_view.overview(experiment)
