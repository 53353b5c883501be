"""What a visitor is working on. It is kept under their browser's cookie, so a reload loses nothing."""

import hashlib
import re
import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import streamlit as st

from doi_model.base import folders
from doi_model.base.errors import InputError
from doi_model.dashboard.origin import same_data
from doi_model.dashboard.runtime import visitor
from doi_model.dashboard.runtime.hosts import is_classroom as is_classroom
from doi_model.dashboard.runtime.jobs import Batch, Job
from doi_model.dashboard.runtime.registry import REGISTRY
from doi_model.experiment.experiment import Experiment
from doi_model.inference.options import FitOptions
from doi_model.model.priors import as_priors
from doi_model.mu.named import as_mu
from doi_model.readers.file import File
from doi_model.saved_runs.store import RunStore

Value = TypeVar("Value")
_MOST_WORKSPACES = 200
_MOST_REMEMBERED = 80


@dataclass
class Workspace:
    """`suggested` is the plan that came with the data; `revision` changes with it, and resets their widgets.

    `others` are the same experiment with further outcomes, which are fitted along with it.
    """

    store: RunStore
    experiment: Experiment | None = None
    others: tuple[Experiment, ...] = ()
    plan: FitOptions = field(default_factory=FitOptions)
    suggested: FitOptions = field(default_factory=FitOptions)
    revision: int = 0
    run_id: str | None = None
    widgets: dict[str, Any] = field(default_factory=dict)
    uploads: dict[str, File] = field(default_factory=dict)
    batches: dict[str, Batch] = field(default_factory=dict)


_workspaces: dict[tuple[str, RunStore], Workspace] = {}
_lock = threading.Lock()


def workspace() -> Workspace:
    if "workspace" not in st.session_state:
        token, folder = visitor.token(), folders.home() / "runs"
        if is_classroom():  # hashed, so that a folder's name is no key to it
            folder = folders.home() / "visitors" / hashlib.sha256(token.encode()).hexdigest()[:32]
        with _lock:
            key = (token, RunStore(folder))
            st.session_state["workspace"] = _workspaces[key] = _workspaces.pop(key, Workspace(key[1]))
            if len(_workspaces) > _MOST_WORKSPACES:
                del _workspaces[next(iter(_workspaces))]
    found: Workspace = st.session_state["workspace"]
    return found


def use(experiment: Experiment, plan: FitOptions | None = None, others: Sequence[Experiment] = ()) -> None:
    space, plan = workspace(), plan or FitOptions()
    space.experiment, space.others = experiment, tuple(others)
    space.plan = space.suggested = replace(plan, mu=as_mu(plan.mu), priors=as_priors(plan.priors))
    space.revision += 1


def start_fit(until_converged: bool = False) -> None:
    space = workspace()
    assert space.experiment is not None
    first, *others = (space.plan.start(each) for each in (space.experiment, *space.others))
    space.run_id = REGISTRY.start(space.store, first, until_converged).card.id
    for run in others:
        REGISTRY.start(space.store, run, until_converged, capped=False)


def open_run(run_id: str) -> None:
    space = workspace()
    run = REGISTRY.get(space.store, run_id).run
    together = [each for each in (space.experiment, *space.others) if each is not None]
    others = [each for each in together if not same_data(run.model.experiment, each)]
    use(run.model.experiment, FitOptions.of(run), others if len(others) < len(together) else ())
    space.run_id = run_id


def current_job() -> Job | None:
    space = workspace()
    try:
        return REGISTRY.get(space.store, space.run_id) if space.run_id else None
    except InputError:
        space.run_id = None
        return None


def start_batch(name: str, batch: Batch) -> None:
    """A visitor has one batch of each name; a new one stops the last."""
    if earlier := workspace().batches.get(name):
        earlier.stop()
    workspace().batches[name] = batch
    REGISTRY.submit(batch)


def kept(widget: Callable[..., Any], label: str, key: str, **options: Any) -> Any:
    """A widget whose value outlasts a page change and a reload, as long as it is still on offer."""
    saved = workspace().widgets
    if "format_func" in options and _is_relabelled(key, options):
        st.session_state.pop(key, None)
    if widget.__name__ == "multiselect":
        options["wrap"] = True
    if key not in st.session_state and key in saved and _on_offer(saved[key], options):
        st.session_state[key] = saved[key]
    saved[key] = widget(label, key=key, **options)
    return saved[key]


def _is_relabelled(key: str, options: dict[str, Any]) -> bool:
    """The browser knows a choice by its label, so when an option is renamed the value must be sent again."""
    labels = {option: options["format_func"](option) for option in options["options"]}
    before, st.session_state[f"{key}-labels"] = st.session_state.get(f"{key}-labels", {}), labels
    return any(before.get(option, label) != label for option, label in labels.items())


def _on_offer(value: Any, options: dict[str, Any]) -> bool:
    if "options" in options:
        return all(item in options["options"] for item in (value if isinstance(value, list) else [value]))
    return (
        value is None or "max_value" not in options or options["min_value"] <= value <= options["max_value"]
    )


def set_widget(key: str, value: Any) -> None:
    """For callbacks, and for widgets that this run has not drawn yet."""
    st.session_state[key] = workspace().widgets[key] = value


def mark_synthetic(is_synthetic: bool) -> None:
    """Say whether this page shows synthetic data, so that what is saved from it says so too."""
    st.session_state["shows-synthetic"], st.session_state["shows-source"] = is_synthetic, ""


def shows_synthetic() -> bool:
    """What the page last told `mark_synthetic`."""
    return bool(st.session_state.get("shows-synthetic"))


def mark_source(name: str) -> None:
    """Say whose results this page shows, so that files from different runs get different names."""
    st.session_state["shows-source"] = name


def shown_source() -> str:
    return str(st.session_state.get("shows-source", ""))


def file_name(name: str) -> str:
    """For a download from this page."""
    source = re.sub(r"\W+", "_", shown_source())[:80].strip("_")
    return "synthetic_" * shows_synthetic() + f"{source}_" * bool(source) + name


def once(owner: object, key: Hashable, make: Callable[[], Value]) -> Value:
    """Compute something once for a fit or an experiment. It is kept on its owner, and goes when that does."""
    memory = vars(owner).setdefault("_remembered", {})
    value: Value = memory.pop(key) if key in memory else make()
    memory[key] = value
    if len(memory) > _MOST_REMEMBERED:
        memory.pop(next(iter(memory)), None)
    return value
