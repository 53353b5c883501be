"""Compiles the sampler in the background, or loads it from the cache, before anyone asks for a fit."""

import threading
import time

from doi_model.fitting import fit
from doi_model.population.network.layout import picture
from doi_model.simulation.generator import Recipe, generate

_NOTICEABLE_SECONDS = 3
_started: list[tuple[threading.Thread, float]] = []


def _compile() -> None:
    for binary in (False, True):
        experiment = generate(Recipe("erdos_renyi", 60, 4, binary=binary))
        picture(experiment.network)
        fit(experiment, "share", chains=1, warmup=1, draws=2)


def start() -> None:
    thread = threading.Thread(target=_compile, name="doi-compile", daemon=True)
    _started.append((thread, time.monotonic()))
    thread.start()


def is_compiling() -> bool:
    return any(
        thread.is_alive() and time.monotonic() - since > _NOTICEABLE_SECONDS for thread, since in _started
    )
