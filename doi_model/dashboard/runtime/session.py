"""What a visitor is working on. It is kept under their browser's cookie, so a reload loses nothing."""

import hashlib
import re
import threading
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import streamlit as st

from doi_model.base import folders
from doi_model.base.errors import InputError
from doi_model.dashboard.origin import same_data
from doi_model.dashboard.runtime import same_study, saved_forms, visitor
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
        folder = folders.home() / "visitors" / _visitor_name() if is_classroom() else folders.home() / "runs"
        with _lock:
            key = (visitor.token(), RunStore(folder))
            known = _workspaces.pop(key, None) or Workspace(key[1], widgets=saved_forms.read(_forms_file()))
            st.session_state["workspace"] = _workspaces[key] = known
            if len(_workspaces) > _MOST_WORKSPACES:
                del _workspaces[next(iter(_workspaces))]
    found: Workspace = st.session_state["workspace"]
    return found


def _visitor_name() -> str:
    """Hashed, so that the name of a file or folder is no key to it."""
    return hashlib.sha256(visitor.token().encode()).hexdigest()[:32]


def _forms_file() -> Path:
    return folders.home() / "forms" / f"{_visitor_name()}.json"


def save_forms() -> None:
    saved_forms.write(_forms_file(), workspace().widgets)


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
    job = REGISTRY.get(space.store, run_id)
    experiment = job.run.model.experiment
    together = [each for each in (space.experiment, *space.others) if each is not None]
    if not any(same_data(experiment, each) for each in together):
        together = [each.run.model.experiment for each in same_study.jobs(job)]
    use(experiment, FitOptions.of(job.run), [each for each in together if not same_data(experiment, each)])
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
    st.session_state["shows-synthetic"] = is_synthetic
    mark_source("", outcome="")


def shows_synthetic() -> bool:
    """What the page last told `mark_synthetic`."""
    return bool(st.session_state.get("shows-synthetic"))


def mark_source(name: str, outcome: str | None = None) -> None:
    """Say whose results this page shows, so that files from different runs get different names.

    `outcome` is the event or the scores, which the tables and figures that are saved then name.
    """
    st.session_state["shows-source"] = name
    if outcome is not None:
        st.session_state["shows-outcome"] = outcome


def shown_source() -> str:
    return str(st.session_state.get("shows-source", ""))


def shown_outcome() -> str:
    return str(st.session_state.get("shows-outcome", ""))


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
