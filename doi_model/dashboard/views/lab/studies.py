"""Starting a study behind the page."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Any

from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.jobs import Batch


def start(name: str, study: Any, stream: Callable[..., Any]) -> None:
    """The journal is named after the first task, so that the same study, or a longer one, resumes from it."""
    tasks, folder = study.tasks(), session.workspace().store.folder / "studies"
    folder.mkdir(parents=True, exist_ok=True)
    journal = folder / f"{hashlib.sha256(repr(tasks[0]).encode()).hexdigest()[:16]}.journal"
    session.start_batch(name, Batch(study, partial(stream, study, journal=journal), len(tasks)))
