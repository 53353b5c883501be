"""What `doi-model fit` prints and writes."""

import json
import math
import re
from pathlib import Path
from typing import Any

from doi_model.checks import design_based, saturations
from doi_model.exports.kinds import export
from doi_model.fitting import Fit
from doi_model.posterior import learned, sentences

_SIDE_BY_SIDE = ("latex", "table")


def _remarks(fit: Fit) -> list[str]:
    found = (sentences.percent_sentence(fit), learned.shared_sentence(fit), *learned.form_sentences(fit))
    return list(filter(None, found))


def _record(fit: Fit) -> dict[str, Any]:
    leads, estimates = sentences.leads(fit), {}
    for effect in (lead.effect for lead in leads):
        figures = effect.figures() | {"rhat": effect.rhat, "ess": effect.ess, "mcse": effect.mcse}
        estimates[effect.name] = {
            name: value if math.isfinite(value) else None for name, value in figures.items()
        }
    experiment = fit.experiment
    return {
        "n_units": experiment.n_units,
        "n_ties": experiment.n_ties,
        "outcome": experiment.outcome_name,
        "outcome_type": experiment.family,
        "warnings": fit.warnings,
        "notes": experiment.report.sentences() + fit.notes,
        "estimates": estimates,
        "sentences": [lead.sentence for lead in leads] + _remarks(fit),
        "saturations": saturations.as_records(fit),
    }


def as_json(fits: list[Fit]) -> str:
    """Several outcomes each get one outcome's record, under "outcomes"."""
    records = [_record(fit) for fit in fits]
    if len(records) == 1:
        return json.dumps(records[0])
    shared = {key: records[0][key] for key in ("n_units", "n_ties")}
    return json.dumps(shared | {"outcomes": {record["outcome"]: record for record in records}})


def as_text(fit: Fit) -> str:
    lines = ["These data are synthetic."] * fit.experiment.synthetic
    lines += [f"{lead.title}: {lead.effect}\n  {lead.sentence}" for lead in sentences.leads(fit)]
    lines += _remarks(fit) + design_based.as_lines(fit) + saturations.as_lines(fit)
    lines += [fit.describe_clusters(), fit.convergence.sentence]
    return "\n".join(
        lines + [f"Note: {note}" for note in fit.notes] + [f"Warning: {text}" for text in fit.warnings]
    )


def files(targets: dict[str, Path], outcomes: list[str]) -> list[tuple[str, int | None, Path]]:
    """Each file's kind, the number of its outcome (None for all), and its path. Runs come first, as the most dear."""
    stems = [re.sub(r"[^\w.-]+", "_", name) for name in outcomes]
    if len({stem.casefold() for stem in stems}) < len(stems):
        stems = [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]
    found: list[tuple[str, int | None, Path]] = []
    for kind, path in sorted(targets.items(), key=lambda target: target[0] != "run"):
        if len(outcomes) == 1 or kind in _SIDE_BY_SIDE:
            found.append((kind, None if kind in _SIDE_BY_SIDE else 0, path))
        else:
            found += [
                (kind, number, path.with_stem(f"{path.stem}-{stem}")) for number, stem in enumerate(stems)
            ]
    return found


def write(fits: list[Fit], planned: list[tuple[str, int | None, Path]]) -> None:
    for kind, number, path in planned:
        export(fits if number is None else fits[number], kind, path)
