"""The page of a case study."""

from collections.abc import Iterable, Mapping
from functools import partial

import streamlit as st

from doi_model.case_studies import story_parts
from doi_model.case_studies.catalogue import studies
from doi_model.case_studies.study import Plain, Refits, Section, Story, Study, Table
from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.jobs import Batch, Job
from doi_model.dashboard.views import gates, live, study_data
from doi_model.dashboard.views.effects import take_up
from doi_model.dashboard.views.study_data import Reading
from doi_model.dashboard.views.study_data import built as built
from doi_model.dashboard.widgets import graph_view, ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.experiment.experiment import Experiment
from doi_model.plots import design, effects, style

_ONWARD = {
    "effects": "Explore the effects",
    "clusters": "See the clusters",
    "sensitivity": "Change the priors",
}


def bogota_experiment() -> Experiment:
    found, (name,) = study_data.readings(studies()["bogota"])
    return found[name].experiment


def _heading(text: str) -> None:
    st.subheader(text, anchor=False)


def _bullets(sentences: Iterable[str]) -> None:
    st.markdown("\n".join(f"- {sentence}" for sentence in sentences))


def _hand_over(used: Mapping[str, Reading], pages: Mapping[str, str]) -> None:
    """Buttons to other pages, which then show this study. Of several versions, each gets only the first."""
    with st.container(horizontal=True):
        for name, reading in used.items():
            for target, words in list(pages.items())[: 1 if len(used) > 1 else None]:
                label = f":primary[{words}{f': {name.lower()}' * (len(used) > 1)}] :material/arrow_forward:"
                if st.button(label, type="tertiary"):
                    reading.open()
                    st.switch_page(ui.page(target))


def _design(study: Study, experiment: Experiment) -> None:
    drawn = session.once(
        experiment,
        "study design",
        lambda: (study.design(experiment), "") if study.design else design.as_drawn(experiment),
    )
    if drawn:
        chart(drawn[0], f"{study.name}-design")
        if drawn[1]:
            st.caption(f"{drawn[1]} A group is a {experiment.assignment().groups_name}.")


def _before_the_model(study: Study, plain: Plain, experiment: Experiment) -> None:
    theirs, ours = st.columns([2, 3], border=True)
    with theirs:
        st.markdown(f"**What the study concluded**\n\n{study.paper.found}")
        st.caption(f"[{study.paper.authors}]({study.paper.url})")
    with ours:
        st.markdown(
            "**What a plain regression says**" + " :orange-badge[synthetic data]" * experiment.synthetic
        )
        rows = plain.table[["mean", "lower", "upper"]] * (100 if plain.in_points else 1)
        title = "In percentage points" if plain.in_points else "Estimate"
        shown = {
            f"Change in {plain.outcome}": plain.table.index,
            f"{title} (95% interval)": ui.estimates(rows),
        }
        ui.table(shown, f"{study.name}-regression", plain.table.rename_axis("effect"))
        st.caption(f"This one is ours, not the study's. {plain.words}")


def _start(readings: Iterable[Reading]) -> None:
    with ui.messages():
        for reading in [each for each in readings if each.is_wanting()]:
            reading.start()


def _finished(used: Mapping[str, Reading]) -> dict[str, Job] | None:
    """One button for all the versions in use, then their progress, and then their runs."""
    if any(each.is_wanting() for each in used.values()):
        st.button(
            "Fit this study",
            type="primary",
            icon=":material/play_arrow:",
            on_click=_start,
            args=[used.values()],
        )
    jobs = {}
    for name, reading in used.items():
        if (job := reading.job()) is None or live.wait_for(job) is None:
            return None
        jobs[name] = job
    return jobs


def _what_made_it(story: Story, used: Mapping[str, Reading], jobs: Mapping[str, Job]) -> None:
    for name, job in jobs.items():
        ui.run_label(job)
        gates.say_if_partial(job)
        if not used[name].is_as_planned(job):
            st.info("These results are from your own settings. *Fit this study* goes back to the study's.")
        for check in job.fit.checks() if story.lesson is None else ():
            if check.verdict == "warning" and check.key not in story.not_its_checks:
                st.warning(f"**{name}.** " * (len(jobs) > 1) + ui.plain(check), icon=":material/warning:")
    if story.lesson:
        st.warning(story.lesson, icon=":material/school:")


def _answer(study: Study, story: Story, plain: Plain) -> None:
    for (title, sentence), place in ui.grid(story.answer.items(), len(story.answer), border=True):
        place.caption(title)
        place.markdown(sentence)
    if story.effects is None:
        _bullets(story.meaning)
        return
    words, figure = st.columns(2, gap="large")
    with words:
        _bullets([story_parts.agreement(story.effects, plain.table), *story.meaning])
    tables, axis = {"the model": story.effects, "the regression": plain.table}, f"Change in {plain.outcome}"
    with figure:
        draw = partial(effects.forest, tables, axis, colours=[style.BLUE, style.ORANGE])
        ticks = ".0%" if plain.in_points else ""
        chart(
            session.once(story, "forest", lambda: draw().update_xaxes(tickformat=ticks)),
            f"{study.name}-forest",
        )


def _table(table: Table, name: str) -> None:
    with st.expander(table.title) if table.title else st.container():
        ui.table(table.shown, name, table.exact)
        st.markdown(table.note)


def _refits(refits: Refits, name: str) -> None:
    batch = session.workspace().batches.get(name)
    if (batch is None or batch.state in ("stopped", "failed")) and st.button(refits.button):
        session.start_batch(name, Batch(None, refits.produce, refits.count))
        st.rerun()
    if batch:
        ui.follow(batch, name, "short fits", lambda rows: _table(refits.table(rows), name))


def _section(section: Section, name: str) -> None:
    """One figure stands beside the words, and several below them."""
    _heading(section.heading)
    is_beside = len(section.figures) == 1
    words, figures = st.columns([2, 3], gap="large") if is_beside else (st.container(), st.container())
    words.markdown(section.words)
    with figures:
        for (number, (caption, figure)), place in ui.grid(
            enumerate(section.figures.items(), 1), max(len(section.figures), 1)
        ):
            with place:
                st.caption(caption)
                chart(figure, name + f"-{number}" * (not is_beside))
    if section.note:
        st.caption(section.note)
    if section.table:
        _table(section.table, name)
    if section.refits:
        _refits(section.refits, name)


def _the_model(study: Study, found: Mapping[str, Reading], used: Mapping[str, Reading], plain: Plain) -> None:
    _heading("What the model adds")
    if (jobs := _finished(used)) is None:
        return
    fits = {name: job.fit for name, job in jobs.items()}
    first, *others = fits.values()
    with st.spinner("Reading the draws"):
        story = session.once(first, ("story", *others), partial(study.tell, fits))
    _what_made_it(story, used, jobs)
    _answer(study, story, plain)
    if story.onward:
        label, version = story.onward

        def go_on() -> None:
            session.set_widget(study_data.choice_key(study), version)
            found[version].open()
            _start([found[version]])

        st.button(label, type="primary", icon=":material/build:", on_click=go_on)
    _hand_over(used, _ONWARD)
    for section in story.sections:
        _section(section, f"{study.name}-{section.name}")


def page(name: str) -> None:
    study = studies()[name]
    st.title(study.title)
    words, picture = st.columns(2, gap="large")
    words.markdown(f"**{study.question}**\n\n{study.story}")
    with words:
        found, names = study_data.readings(study)
    used = {each: found[each] for each in names}
    experiments = {each: reading.experiment for each, reading in used.items()}
    experiment, *others = experiments.values()
    ui.data_label(experiment)
    with picture:
        _design(study, experiment)
    with words:
        _hand_over(used, {"fit": "Open in the workspace"})
    plain = session.once(experiment, ("study regression", *others), partial(study.regress, experiments))
    _before_the_model(study, plain, experiment)
    with ui.messages():
        _the_model(study, found, used, plain)
    session.mark_source("", outcome="")
    if experiment.take_up:
        _heading("Who took it up")
        st.markdown(study.take_up)
        take_up.table(experiment)
    _heading("What to be wary of")
    _bullets(study.wary)
    if (
        folded := st.expander("The data, and how they were cleaned", key="study-data", on_change="rerun")
    ).open:
        with folded:
            graph_view.overview(experiment)
    st.page_link(ui.page("gallery"), label="All case studies", icon=":material/arrow_back:")
