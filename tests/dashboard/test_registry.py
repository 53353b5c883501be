"""Runs that are stopped, deleted or continued at awkward moments."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import doi_model as doi
from doi_model.dashboard.runtime.registry import Registry
from doi_model.inference.options import FitOptions
from doi_model.saved_runs.store import RunStore


@pytest.fixture
def queue(units, tmp_path):
    """A registry whose one worker is busy, so that every run waits; its store; and a way to start one."""
    registry, store, release = Registry(), RunStore(tmp_path), threading.Event()
    registry._fits = ThreadPoolExecutor(1)
    registry._fits.submit(release.wait)
    experiment = doi.Experiment(units, "y", "z", network=doi.Groups("home"))
    yield (
        registry,
        store,
        lambda seed: registry.start(store, FitOptions("share", chains=1, seed=seed).start(experiment)),
    )
    registry._fits.shutdown(wait=False, cancel_futures=True)
    release.set()


def test_a_run_stopped_in_the_queue_is_saved_and_cannot_jump_the_cap(queue):
    registry, store, start = queue
    (stopped := start(0)).stop()
    assert [(card.id, card.state) for card in store.cards()] == [(stopped.card.id, "stopped")]
    for seed in range(1, 7):
        start(seed)
    with pytest.raises(doi.InputError, match="6 runs under way"):
        registry.resume(stopped)


def test_a_run_deleted_while_it_is_polled_stays_gone(queue, monkeypatch):
    registry, store, start = queue
    (job := start(0)).stop()
    other, load = Registry(), RunStore.load

    def load_then_lose(self, run_id):
        run = load(self, run_id)
        registry.delete(store, run_id)
        return run

    monkeypatch.setattr(RunStore, "load", load_then_lose)
    with pytest.raises(doi.InputError, match="deleted"):
        other.get(store, job.card.id)
    job.checkpoint("running")
    with pytest.raises(doi.InputError, match="deleted"):
        registry.resume(job)
    assert registry.cards(store) == other.cards(store) == []
