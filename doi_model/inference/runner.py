"""Many independent fits, on local cores or on a Dask cluster, with a journal to resume from."""

import json
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, TypeVar

from doi_model.base import limits
from doi_model.base.errors import InputError
from doi_model.inference.run import available_cores

Task = TypeVar("Task")
_WAIT_SECONDS = 30


def run_tasks(
    work: Callable[[Any, Task], Any],
    shared: Any,
    tasks: Sequence[Task],
    workers: int | None = None,
    scheduler: str | None = None,
    journal: Path | None = None,
) -> Generator[tuple[int, Any], None, None]:
    """Yield (index, work(shared, task)) as tasks finish. Closing the generator cancels the rest.

    A task carries its own seed, so results do not depend on where or when it runs. With a journal, results
    must be JSON, and a task's repr must say all that its result depends on.
    """
    known = _read_journal(journal) if journal else {}
    yield from ((index, known[repr(task)]) for index, task in enumerate(tasks) if repr(task) in known)
    left = {index: task for index, task in enumerate(tasks) if repr(task) not in known}
    if not left:
        return
    results = (
        _on_cluster(work, shared, left, scheduler) if scheduler else _on_threads(work, shared, left, workers)
    )
    with closing(results):
        for index, result in results:
            if journal:
                _append(journal, json.dumps([repr(tasks[index]), result]))
            yield index, result


def _read_journal(journal: Path) -> dict[str, Any]:
    known = {}
    with suppress(FileNotFoundError), journal.open(encoding="utf-8", errors="replace") as lines:
        for line in lines:
            with suppress(ValueError, TypeError):  # a line cut short by a crash is done again
                key, result = json.loads(line)
                known[key] = result
    return known


def _append(journal: Path, line: str) -> None:
    try:
        with journal.open("a", encoding="utf-8") as stream:
            stream.write(f"\n{line}")
    except OSError as error:
        raise InputError(
            f"'{journal}' could not be written: {error.strerror}. Results so far are kept; mend that and "
            "run again."
        ) from error


def _on_threads(
    work: Callable[[Any, Task], Any], shared: Any, tasks: dict[int, Task], workers: int | None
) -> Generator[tuple[int, Any], None, None]:
    """Threads are enough, since the sampler releases the GIL."""
    pool = ThreadPoolExecutor(
        available_cores() if workers is None else limits.whole_number(workers, "workers", 1, 1024)
    )
    try:
        futures = {pool.submit(work, shared, task): index for index, task in tasks.items()}
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(
    work: Callable[[Any, Task], Any], shared: Any, tasks: dict[int, Task], address: str
) -> Generator[tuple[int, Any], None, None]:
    try:
        import dask
        import distributed
    except ImportError as error:
        raise InputError(
            "A cluster needs Dask. Install this project with its extra: pip install '.[cluster]'."
        ) from error
    try:
        client = distributed.Client(address, timeout=_WAIT_SECONDS / 3, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{address}'. Start one with `dask scheduler`, and check the "
            "address."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_SECONDS)
            # A task and not scattered data, so that it is made again if its worker dies.
            common = client.compute(dask.delayed(shared, traverse=False))
            futures = {client.submit(work, common, task, pure=False): index for index, task in tasks.items()}
            finished: Iterator[Any] = distributed.as_completed(futures, loop=client.loop)
            yield from ((futures[future], future.result()) for future in finished)
        except (OSError, distributed.KilledWorker, distributed.CancelledError) as error:
            raise InputError(
                f"The cluster at '{address}' has no working workers ({error}). Start some, and run again "
                "to resume."
            ) from error
