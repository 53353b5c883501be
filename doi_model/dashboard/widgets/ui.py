"""Small pieces that every page uses."""

import functools
import itertools
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from doi_model.base import folders, wording
from doi_model.checks.check import Check
from doi_model.dashboard import origin
from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.jobs import Batch, Job, explain
from doi_model.dashboard.widgets import hand_over
from doi_model.dashboard.widgets.remedies import on_a_page
from doi_model.experiment.experiment import Experiment
from doi_model.exports.formats import html_table, to_csv
from doi_model.readers.file import File

Item = TypeVar("Item")
_MARKUP = re.compile(r"([!-/:-@\[-`{-~])")
VERDICTS = {
    "pass": (st.success, ":material/check_circle:"),
    "note": (st.info, ":material/info:"),
    "warning": (st.warning, ":material/warning:"),
}


def plain(text: object) -> str:
    """Text that Markdown shows as typed. An invisible joiner keeps :shortcodes: and addresses from being converted."""
    broken = re.sub(r"(:|www|@)(?=\S)", "\\1\u2060", on_a_page(str(text)))
    return _MARKUP.sub(r"\\\1", broken).replace("\n", " ")


def anchor_of(word: str) -> str:
    return re.sub(
        r"[^a-z]+",
        "-",
        word.lower().replace("μ", "mu").replace("α", "alpha").replace("γ", "gamma").replace("á", "a"),
    ).strip("-")


def term(word: str, shown: str = "") -> str:
    """A link to the glossary."""
    return f"[{shown or word}](glossary#{anchor_of(word)})"


def page(name: str) -> Path:
    return folders.application() / "pages" / f"{name}.py"


def link(name: str, label: str, view: tuple[str, str] | None = None) -> None:
    """To a page; with `view`, a choice's key and value, to that view of it."""
    arrow: dict[str, Any] = {"icon": ":material/arrow_forward:", "icon_position": "right"}
    if view is None:
        st.page_link(page(name), label=f":primary[{label}]", **arrow)
    elif st.button(f":primary[{label}]", key=f"link-{name}", type="tertiary", **arrow):
        session.set_widget(*view)
        st.switch_page(page(name))


@contextmanager
def messages() -> Iterator[None]:
    """A failure inside becomes a message, and the page goes on below."""
    try:
        yield
    except Exception as error:
        st.error(plain(explain(error)), icon=":material/error:")


def section(function: Callable[..., None]) -> Callable[..., None]:
    """A part of a page that reruns alone when its own widgets change."""

    @functools.wraps(function)
    def guarded(*arguments: Any) -> None:
        with messages():
            function(*arguments)

    return st.fragment(guarded)


def choice(label: str, key: str, options: Sequence[Any], **more: Any) -> Any:
    """One of a few views, as a row of buttons."""
    settings = {"default": options[0], "required": True, "label_visibility": "collapsed", "wrap": True} | more
    return session.kept(st.segmented_control, label, key, options=options, **settings)


def grid(items: Iterable[Item], across: int = 3, **look: Any) -> Iterator[tuple[Item, DeltaGenerator]]:
    """Each item with a place for it, row by row."""
    places = itertools.chain.from_iterable(st.columns(across, **look) for _ in itertools.count())
    return zip(items, places, strict=False)


def table(
    shown: Mapping[str, Iterable[object]] | pd.DataFrame,
    name: str = "table",
    exact: pd.DataFrame | None = None,
    scroll: bool = False,
    markup: str = "",
    typed_key: str = "",
) -> None:
    """A table, with a button that saves it as `name`.csv; or saves `exact`, which holds the unrounded numbers.

    A short table is plain HTML, which is far quicker to draw than the sortable grid that `scroll` asks for.
    `markup` is that HTML, if it is made already. A table that follows what is typed needs a `typed_key`, which stays
    the same as the table changes.
    """
    if isinstance(shown, pd.DataFrame):
        frame = shown.reset_index(drop=True)
    else:
        frame = pd.DataFrame({title: list(cells) for title, cells in shown.items()}, dtype=object)
    synthetic, markup = session.shows_synthetic(), "" if scroll else markup or html_table(frame)
    with st.container(gap=None, horizontal_alignment="right"):
        if scroll:
            st.dataframe(frame.infer_objects(), hide_index=True, placeholder="")
        else:
            st.html(f'<div class="doi-table">{markup}</div>')
        saved = functools.partial(
            to_csv, frame if exact is None else exact, synthetic, session.shown_outcome()
        )
        look: dict[str, Any] = {"icon": None, "type": "tertiary"}
        if typed_key:
            hand_over.button("↓ CSV", saved, f"{name}.csv", f"csv-{typed_key}", **look)
        else:
            key = f"csv-{name}-{zlib.crc32(markup.encode())}"
            download("↓ CSV", saved, f"{name}.csv", mime="text/csv", key=key, **look)


def with_remedy() -> Sequence[DeltaGenerator]:
    """Places for a message, and for its button beside it."""
    return st.columns([4, 1], vertical_alignment="center")


def notes(texts: Iterable[str]) -> None:
    """Asides, one to a line."""
    if lines := [f":material/info: {plain(text)}" for text in texts]:
        st.caption("  \n".join(lines))


def percents(values: Iterable[float]) -> list[str]:
    return [f"{value:.0%}" for value in values]


def made_by(
    made: origin.Origin,
    wanted: origin.Origin | None = None,
    remedy: str = "Run it again to bring them up to date.",
    is_of_data: bool = True,
) -> bool:
    """A line that says what made the results below. If the form now says `wanted` instead, they are marked as out
    of date, and it returns True."""
    st.caption(
        ":orange-badge[synthetic data] " * (is_of_data and session.shows_synthetic())
        + plain(origin.line(made))
    )
    return is_outdated(made, wanted or {}, remedy)


def is_outdated(made: origin.Origin, wanted: origin.Origin, remedy: str = "") -> bool:
    """Warns if so."""
    if changed := origin.differences(made, wanted):
        st.warning(
            "**Out of date.** These results belong to the old settings. "
            + plain(f"Changed since: {wording.listed(changed, quote=False)}. {remedy}"),
            icon=":material/history:",
        )
    return bool(changed)


def data_label(experiment: Experiment) -> None:
    session.mark_synthetic(experiment.synthetic)
    made_by(origin.of_data(experiment))


def run_label(job: Job) -> None:
    """What made a run. The files that are saved from below it are named after it."""
    experiment, card = job.run.model.experiment, job.card
    session.mark_synthetic(experiment.synthetic)
    session.mark_source(card.stem, experiment._coded_label)
    made_by(origin.given(run=card.short) | origin.of_run(job.run))


def download(label: str, content: Callable[[], bytes], name: str, **options: Any) -> None:
    """The file is made when it is asked for."""
    settings: dict[str, Any] = {"icon": ":material/download:", "on_click": "ignore"} | options
    st.download_button(label, content, session.file_name(name), **settings)


def verdict(check: Check) -> None:
    box, icon = VERDICTS[check.verdict]
    box(
        plain(check.reason) + f"  \n**What to do:** {plain(check.advice)}" * (check.verdict != "pass"),
        icon=icon,
    )


def estimates(table: pd.DataFrame) -> list[str]:
    return [wording.estimate(*row) for row in table[["mean", "lower", "upper"]].to_numpy()]


def upload(label: str, key: str, types: Sequence[str], of: File | None = None, **options: Any) -> File | None:
    """An upload that outlasts a page change and a reload, which Streamlit's own does not.

    One that is `of` another file, as ties are of units, is not used with a new such file unless the user says so.
    """
    uploads, memory = session.workspace().uploads, session.workspace().widgets

    def store() -> None:
        uploads.pop(key, None)
        memory.pop(f"{key}-of", None)
        if (given := st.session_state.get(f"{key}-file")) is not None:
            with messages():
                uploads[key] = File(given.name, given.getvalue())

    if (
        st.file_uploader(label, list(types), key=f"{key}-file", on_change=store, **options) is None
        and key in uploads
    ):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(f"Using {plain(uploads[key].name)}")
            st.button(
                "Remove", key=f"{key}-remove", type="tertiary", on_click=uploads.__delitem__, args=(key,)
            )
    if of and key in uploads and (earlier := memory.setdefault(f"{key}-of", of)).content != of.content:
        st.info(
            plain(
                f"'{uploads[key].name}' was given with the earlier '{earlier.name}', so it is not used yet."
            )
        )
        st.button(
            "Use it with these units too", f"{key}-again", on_click=memory.pop, args=(f"{key}-of", None)
        )
        return None
    return uploads.get(key)


def follow(batch: Batch, key: str, what: str, draw: Callable[[list[Any]], None]) -> None:
    """Draw a batch's results so far, and again every second and a half until it ends."""
    was_active = batch.is_active

    @st.fragment(run_every=1.5 if was_active else None)
    def view() -> None:
        if was_active and not batch.is_active:
            st.rerun()
        results = list(batch.results)
        if batch.is_active:
            with st.container(horizontal=True, vertical_alignment="center"):
                st.progress(
                    min(len(results) / batch.total, 1.0),
                    "Waiting for a free worker"
                    if batch.state == "queued"
                    else f"{len(results):,} of {batch.total:,} {what}",
                )
                st.button("Stop", key=f"{key}-stop", on_click=batch.stop)
        elif batch.error:
            st.error(plain(batch.error))
        elif batch.state == "stopped":
            st.info(f"Stopped after {len(results):,} of {batch.total:,} {what}.")
        if results:
            with messages():
                draw(results)

    view()
