"""What a kind of experiment is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from doi_model.simulation.outcomes import Rng
from doi_model.simulation.process import DIRECT_AND_SPILLOVER, Process, Question

Maker = Callable[[Rng, int], Process]


@dataclass(frozen=True)
class Kind:
    """`questions` are what a study asks of its fits, by the names that their columns begin with."""

    title: str
    description: str
    process: Maker
    mu: str = "auto"
    n_units: int = 1000
    questions: Mapping[str, Question] = field(default_factory=lambda: DIRECT_AND_SPILLOVER)


DEFINED: dict[str, Kind] = {}


def kind(title: str, **details: Any) -> Callable[[Maker], Maker]:
    """Makes a function a kind of experiment, with its name as the key and its docstring as the description."""

    def define(process: Maker) -> Maker:
        DEFINED[process.__name__] = Kind(title, process.__doc__ or "", process, **details)
        return process

    return define
