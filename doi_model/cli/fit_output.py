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
from doi_model.posterior.effect import Effect
from doi_model.posterior.posterior import inside

_SIDE_BY_SIDE = ("latex", "table")


def _remarks(fit: Fit) -> list[str]:
    found = (sentences.percent_sentence(fit), learned.shared_sentence(fit), *learned.form_sentences(fit))
    return list(filter(None, found))


def _by_arm(fit: Fit) -> dict[str, Effect]:
    """With several treatments, each one's direct effect or, for whole groups, its total."""
    key, levels = sentences.leads(fit)[0].key, fit.experiment.treatment.levels[1:]
    return {level: fit.effect(key, treatment=level) for level in levels} if len(levels) > 1 else {}


def _headlines(fit: Fit) -> list[str]:
    lines = []
    for place, lead in enumerate(sentences.leads(fit)):
        arms = {} if place else _by_arm(fit)
        titled = {f"{lead.title} of '{level}'": effect for level, effect in arms.items()}
        lines += [f"{title}: {effect}" for title, effect in (titled or {lead.title: lead.effect}).items()]
        lines.append(f"  {lead.sentence}")
    return lines


def _warnings(fit: Fit) -> list[str]:
    """Each doubt about the data stands alone, and first, since it may explain the others."""
    others = [str(check) for check in fit.checks() if check.verdict == "warning" and check.key != "reading"]
    return fit.experiment.report.doubts + others


def _record(fit: Fit) -> dict[str, Any]:
    leads, estimates = sentences.leads(fit), {}
    effects = [fit.e_ate(), fit.e_ase()] if inside(fit).model.separates else []
    named = {effect.name: effect for effect in (*effects, *(lead.effect for lead in leads))}
    named |= {f"{effect.name} ({level})": effect for level, effect in _by_arm(fit).items()}
    for title, effect in named.items():
        figures = effect.figures() | {"rhat": effect.rhat, "ess": effect.ess, "mcse": effect.mcse}
        estimates[title] = {name: value if math.isfinite(value) else None for name, value in figures.items()}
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
        "by_design": design_based.comparison_table(fit)
        .query("source == 'design'")
        .drop(columns="source")
        .to_dict("records"),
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
    lines += _headlines(fit) + _remarks(fit) + design_based.as_lines(fit) + saturations.as_lines(fit)
    lines += [fit.describe_clusters(), fit.convergence.sentence]
    return "\n".join(
        lines + [f"Note: {note}" for note in fit.notes] + [f"Warning: {text}" for text in _warnings(fit)]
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
