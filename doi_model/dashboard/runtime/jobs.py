"""Work that runs behind the pages. Workers never call Streamlit: they publish, and pages poll."""

import logging
import threading
import time
from collections.abc import Callable, Generator
from concurrent.futures import Executor, Future
from contextlib import closing
from dataclasses import replace
from typing import Any

from doi_model.base.errors import InputError
from doi_model.fitting import Fit
from doi_model.inference.diagnostics import sample_until_converged
from doi_model.inference.run import Run, sample
from doi_model.posterior.posterior import inside
from doi_model.saved_runs.store import Card, RunStore

_CHECKPOINT_SECONDS = 3.0
_CHECKPOINT_COST = 0.05  # the most of a run's time that saving may take


def explain(error: Exception) -> str:
    """A sentence for the user. What is not their doing goes to the server's log in full."""
    if isinstance(error, InputError):
        return str(error)
    logging.getLogger("doi_model").error("Unexpected failure", exc_info=error)
    if isinstance(error, MemoryError):
        return "The memory ran out. Use fewer chains, draws or units."
    return (
        f"Something failed unexpectedly ({type(error).__name__}). Your data and saved runs are intact; the "
        "server's log has the details."
    )


class Background:
    """`state` is "queued", "running", "finished", "stopped" or "failed"."""

    def __init__(self, state: str = "stopped") -> None:
        self.state, self.error = state, ""
        self._stopping = threading.Event()
        self._future: Future[None] | None = None

    @property
    def is_active(self) -> bool:
        return self.state in ("queued", "running")

    def submit(self, pool: Executor) -> None:
        self._stopping.clear()
        self.state, self.error = "queued", ""
        self._future = pool.submit(self._guarded)

    def stop(self, wait: bool = False) -> None:
        self._stopping.set()
        if self._future is not None and self._future.cancel():
            self._wrap_up("stopped")
            self.state = "stopped"
        elif wait and self._future is not None:
            self._future.result()

    def _guarded(self) -> None:
        self.state = "running"
        try:
            state = "finished" if self._work() else "stopped"
        except Exception as error:
            self.error, state = explain(error), "failed"
        self._wrap_up(state)
        self.state = state

    def _work(self) -> bool:
        """Returns whether it got to the end."""
        raise NotImplementedError

    def _wrap_up(self, state: str) -> None:
        pass


class Batch(Background):
    """Collects what a generator yields, such as the fits of a grid."""

    def __init__(
        self,
        about: Any,
        produce: Callable[[], Generator[Any, None, None]],
        total: int,
        stopping: threading.Event | None = None,
    ) -> None:
        """Stop sets `stopping`, so that a generator which holds it can end between two results."""
        super().__init__()
        self._stopping = stopping or self._stopping
        self.about, self.total, self._produce = about, total, produce
        self.results: list[Any] = []

    def _work(self) -> bool:
        with closing(self._produce()) as results:
            for result in results:
                self.results.append(result)
                if self._stopping.is_set():
                    return False
        return not self._stopping.is_set()


class Job(Background):
    """One run of the sampler, saved as it goes. `run` is always a whole snapshot."""

    def __init__(self, card: Card, run: Run, store: RunStore, state: str = "stopped") -> None:
        super().__init__(state)
        self.card, self.run, self.store = card, run, store
        self.until_converged, self.save_error = False, ""
        self.is_deleted = False
        self._saving = threading.Lock()
        self.seconds_left: float | None = None
        self._fit: Fit | None = None

    @property
    def fit(self) -> Fit:
        if self._fit is None or inside(self._fit).run is not self.run:
            self._fit = Fit(self.run)
        return self._fit

    def _work(self) -> bool:
        self.seconds_left, first = None, None
        due = self.checkpoint("running")
        for run in (sample_until_converged if self.until_converged else sample)(self.run):
            self.run, now = run, time.monotonic()
            first = first or (now, run.done)  # the first block may have waited for the compiler
            if run.done > first[1]:
                self.seconds_left = (
                    (now - first[0]) / (run.done - first[1]) * (run.settings.length - run.done)
                )
            if self._stopping.is_set():
                break
            if now >= due and not run.is_finished:
                due = self.checkpoint("running")
        return self.run.is_finished

    def _wrap_up(self, state: str) -> None:
        self.checkpoint(state)

    def discard(self) -> None:
        """Stop, and never save again."""
        with self._saving:
            self.is_deleted = True
        self.stop()

    def checkpoint(self, state: str) -> float:
        """Save, and return when to save next. A run that cannot be saved goes on in memory."""
        start = time.monotonic()
        try:
            with self._saving:
                if not self.is_deleted:
                    self.store.save(replace(self.card, state=state), self.run)
            self.save_error = ""
        except Exception as error:
            self.save_error = explain(error)
        return start + max(_CHECKPOINT_SECONDS, (time.monotonic() - start) / _CHECKPOINT_COST)
