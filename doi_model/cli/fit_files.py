"""The files that `doi-model fit` writes. Whatever would stop one is found before sampling."""

import re
from pathlib import Path
from typing import NamedTuple

from doi_model.cli.arguments import check_targets
from doi_model.experiment.experiment import Experiment
from doi_model.exports import kinds
from doi_model.fitting import Fit


class Planned(NamedTuple):
    """`outcome` is its number, or None for all of them side by side."""

    kind: str
    outcome: int | None
    path: Path


def plan(targets: dict[str, Path], experiments: list[Experiment], inputs: list[Path]) -> list[Planned]:
    """Runs come first, as the most dear."""
    stems = [re.sub(r"[^\w.-]+", "_", each.outcome_name) for each in experiments]
    if len({stem.casefold() for stem in stems}) < len(stems):
        stems = [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]
    planned = []
    for kind, path in sorted(targets.items(), key=lambda target: target[0] != "run"):
        if kind in kinds.SIDE_BY_SIDE:
            planned.append(Planned(kind, None, path))
            continue
        for number, stem in enumerate(stems):
            planned.append(
                Planned(kind, number, path.with_stem(f"{path.stem}-{stem}") if stems[1:] else path)
            )
    files = [(kind, experiments[outcome or 0], path) for kind, outcome, path in planned]
    check_targets([path for each in files for path in kinds.paths_of(*each)], inputs)
    for each in files:
        kinds.check(*each)
    return planned


def write(fits: list[Fit], planned: list[Planned]) -> None:
    for kind, outcome, path in planned:
        kinds.export(fits if outcome is None else fits[outcome], kind, path)
