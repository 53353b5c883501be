"""All the server's runs. They queue behind a bounded pool, and each belongs to one store."""

import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from weakref import WeakSet

from doi_model.base.errors import InputError
from doi_model.dashboard import origin
from doi_model.dashboard.runtime.jobs import Background, Batch, Job
from doi_model.inference.run import Run, available_cores
from doi_model.saved_runs.store import LONGEST_NAME, Card, RunStore

WORKERS = max(2, available_cores() // 2)
_MOST_WAITING = 6
_MOST_IN_MEMORY = 40
_MOST_LABELS_IN_MEMORY = 500_000_000


def _labels_held(job: Job) -> int:
    return sum(block.labels.size for blocks in job.run.blocks for block in blocks)


class Registry:
    def __init__(self) -> None:
        self._jobs: dict[tuple[RunStore, str], Job] = {}
        self._lock = threading.RLock()
        self._fits = ThreadPoolExecutor(WORKERS, "doi-fit")
        self._batches = ThreadPoolExecutor(2, "doi-batch")  # apart, so that a long study holds up no fit
        self._submitted: WeakSet[Background] = WeakSet()

    def start(self, store: RunStore, run: Run, until_converged: bool = False, capped: bool = True) -> Job:
        """The same run, asked for again while it is under way, is not started twice.

        The further outcomes of one experiment are not `capped`, so that they start with the first or not at all.
        """
        with self._lock:
            active = [job for job in self._of(store) if job.is_active]
            if twin := next((job for job in active if _same_request(job.run, run)), None):
                return twin
            if capped:
                self._check_room(store)
            job = self._hold(Job(_card_of(run, store), run, store))
            self._queue(job, 0, until_converged)
            return job

    def resume(
        self, job: Job, more_draws: int = 0, until_converged: bool = False, capped: bool = True
    ) -> None:
        with self._lock:
            if job.is_deleted:
                raise InputError("This run was deleted. Start a new one.")
            if not job.is_active:
                if capped:
                    self._check_room(job.store)
                self._queue(job, more_draws, until_converged)

    def _check_room(self, store: RunStore) -> None:
        if (active := sum(job.is_active for job in self._of(store))) >= _MOST_WAITING:
            raise InputError(
                f"You have {active} runs under way. Wait for one to end, or stop one on the Runs page."
            )

    def _queue(self, job: Job, more_draws: int, until_converged: bool) -> None:
        job.run = job.run.lengthened(job.run.settings.draws + more_draws)
        job.until_converged = until_converged
        self._submitted.add(job)
        job.submit(self._fits)

    def submit(self, batch: Batch) -> None:
        with self._lock:
            self._submitted.add(batch)
            batch.submit(self._batches)

    def adopt(self, store: RunStore, run: Run, name: str = "") -> Job:
        """A run from an uploaded file."""
        card = _card_of(run, store)
        card = replace(card, name=name or card.name, is_renamed=name not in ("", card.name[:LONGEST_NAME]))
        job = self._hold(Job(card, run, store, "finished" if run.is_finished else "stopped"))
        job.checkpoint(job.state)
        return job

    def get(self, store: RunStore, run_id: str) -> Job:
        """From memory, or else from its file."""
        with self._lock:
            if job := self._jobs.get((store, run_id)):
                return self._hold(job)
        store.card(run_id)  # says so if there is no such run
        run = store.load(run_id)
        with self._lock:
            card = store.card(run_id)  # again, since it may have been deleted while it loaded
            origin.content_of(run.model.experiment, card.content)
            return self._hold(Job(card, run, store, "finished" if run.is_finished else _state_on_disk(card)))

    def cards(self, store: RunStore) -> list[Card]:
        """Newest first."""
        found = {card.id: replace(card, state=_state_on_disk(card)) for card in store.cards()}
        for job in self._of(store):
            found[job.card.id] = replace(
                job.card, state=job.state, done=job.run.done, length=job.run.settings.length
            )
        return sorted(found.values(), key=lambda card: (card.started, card.number), reverse=True)

    def rename(self, store: RunStore, run_id: str, name: str) -> None:
        if job := self._jobs.get((store, run_id)):
            job.card = replace(job.card, name=name, is_renamed=True)
        if job is None or not (job.is_active or job.save_error):
            store.write_card(replace(store.card(run_id), name=name, is_renamed=True))

    def delete(self, store: RunStore, run_id: str) -> None:
        with self._lock:
            if job := self._jobs.pop((store, run_id), None):
                job.discard()
            store.delete(run_id)

    def stop_all(self) -> None:
        with self._lock:
            for work in list(self._submitted):
                if work.is_active:
                    work.stop()

    def _of(self, store: RunStore) -> list[Job]:
        with self._lock:
            return [job for job in self._jobs.values() if job.store == store]

    def _hold(self, job: Job) -> Job:
        """Mark a job as just used, and let go of the longest unused that are safe on disk."""
        with self._lock:
            key = (job.store, job.card.id)
            is_new = key not in self._jobs
            self._jobs[key] = self._jobs.pop(key, job)
            idle = [
                other
                for other, held in list(self._jobs.items())[:-1]
                if not held.is_active and not held.save_error
            ]
            while (
                is_new
                and idle
                and (
                    len(self._jobs) > _MOST_IN_MEMORY
                    or sum(map(_labels_held, self._jobs.values())) > _MOST_LABELS_IN_MEMORY
                )
            ):
                del self._jobs[idle.pop(0)]
            return self._jobs[key]


def _card_of(run: Run, store: RunStore) -> Card:
    """Its line leaves out the draws, which Continue adds to."""
    made = origin.of_run(run) | origin.given(chains=f"seed {run.settings.seed}")
    model = origin.fingerprint([each.content for name, each in made.items() if name != "data"])
    content = origin.content_of(run.model.experiment)
    return replace(Card.new(run, store), made=origin.line(made), content=content, model=model)


def _state_on_disk(card: Card) -> str:
    return "interrupted" if card.state == "running" else card.state


def _same_request(first: Run, second: Run) -> bool:
    one, other = first.model, second.model
    same_model = (one.mu, one.priors, one.adjust) == (other.mu, other.priors, other.adjust)
    return one.experiment is other.experiment and same_model and first.settings == second.settings


REGISTRY = Registry()
