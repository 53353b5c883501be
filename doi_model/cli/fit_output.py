"""What `doi-model fit` prints."""

import json
import math
from typing import Any

from doi_model.checks import design_based, saturations
from doi_model.estimators.adjustments import Adjust
from doi_model.estimators.compliers import complier_effects
from doi_model.experiment.experiment import Experiment
from doi_model.fitting import Fit
from doi_model.mu.terms import Mu
from doi_model.posterior import learned
from doi_model.posterior.posterior import inside
from doi_model.results import explanation, sentences, take_up
from doi_model.results.estimands import reported
from doi_model.results.table import Result, leads, results_of


def _remarks(fit: Fit) -> list[str]:
    found = (sentences.percent_sentence(fit), learned.shared_sentence(fit), *learned.form_sentences(fit))
    return list(filter(None, found))


def while_waiting(experiment: Experiment, mu: Mu, adjust: Adjust) -> str:
    """The regression, which needs no sampler."""
    found = reported(experiment, mu, adjust)
    lines = [f"  {each.title}: {each.regression}" for each in found if each.is_lead and each.regression]
    return "\n".join([f"By regression, while the model is fitted. {found[0].plain.sentence()}", *lines])


def _headline(result: Result) -> list[str]:
    said = [sentences.sentence(result)] if result.of.is_lead else []
    below = [*said, " ".join(sentences.beside(result)), explanation.difference(result) if said else ""]
    return [f"{result.of.label}: {result.model}", *(f"  {line}" for line in below if line)]


def _coefficients(fit: Fit) -> list[str]:
    shown = sentences.coefficient_table(fit, results_of(fit)[0].of.plain)
    rows = [f"  Of {row[0]}: regression {row[1]}, model {row[2]}" for row in shown.to_numpy()]
    return ["As coefficients:", *rows] * (len(rows) > len(results_of(fit)[0].of.plain.own))


def _steps(fit: Fit) -> list[str]:
    lines = []
    for each in (each for each in explanation.explainable(fit) if each.of.is_lead):
        shown = explanation.shown_steps(each).to_numpy()
        lines += [
            f"{each.of.title}, step by step:",
            *(f"  {step}: {found}; {does}" for step, found, does in shown),
        ]
    return lines


def _warnings(fit: Fit) -> list[str]:
    """Each doubt about the data stands alone, and first, since it may explain the others."""
    others = [str(check) for check in fit.checks() if check.verdict == "warning" and check.key != "reading"]
    return fit.experiment.report.doubts + others


def _records(table: Any) -> list[dict[str, Any]]:
    """With None for NaN, as JSON needs."""
    return list(json.loads(table.to_json(orient="records", double_precision=15)))


def _record(fit: Fit) -> dict[str, Any]:
    experiment, first, estimates = fit.experiment, leads(fit), {}
    traced = [fit.e_ate(), fit.e_ase()] if inside(fit).model.separates else []
    named = {each.name: each for each in (*(lead.model for lead in reversed(first)), *traced)}
    for title, effect in (named | {lead.of.name: lead.model for lead in first}).items():
        figures = effect.figures() | {"rhat": effect.rhat, "ess": effect.ess, "mcse": effect.mcse}
        estimates[title] = {name: value if math.isfinite(value) else None for name, value in figures.items()}
    return {
        "n_units": experiment.n_units,
        "n_ties": experiment.n_ties,
        "outcome": experiment.outcome_name,
        "outcome_type": experiment.family,
        "outcome_coding": experiment.outcome_coding,
        "warnings": fit.warnings,
        "notes": experiment.report.sentences() + fit.notes,
        "estimates": estimates,
        "results": _records(fit.results()),
        "regression": _records(first[0].of.plain.table().reset_index(names="row")),
        "steps": {
            each.of.name: _records(explanation.steps(each).reset_index())
            for each in explanation.explainable(fit)
            if each.of.is_lead
        },
        "sentences": [
            *map(sentences.sentence, first),
            *filter(None, map(explanation.difference, first)),
            *_remarks(fit),
        ],
        "by_design": [{"effect": each.title} | each.design.figures() for each in design_based.opinions(fit)],
        "compliers": _records(complier_effects(experiment)) if experiment.take_up else [],
        "saturations": saturations.as_records(fit),
    }


def as_json(fits: list[Fit]) -> str:
    """Several outcomes each get one outcome's record, under "outcomes"."""
    records = [_record(fit) for fit in fits]
    if len(records) == 1:
        return json.dumps(records[0])
    shared = {key: records[0][key] for key in ("n_units", "n_ties")}
    return json.dumps(shared | {"outcomes": {record["outcome"]: record for record in records}})


def as_text(fit: Fit, explains: bool = False) -> str:
    lines = ["These data are synthetic." * fit.experiment.synthetic, fit.experiment.outcome_coding]
    shown = [each for each in results_of(fit) if each.of.is_lead or each.of.asks_design or each.of.through]
    lines += [line for each in shown for line in _headline(each)] + _coefficients(fit)
    lines += (
        _remarks(fit)
        + design_based.reasons(fit)
        + saturations.as_lines(fit)
        + take_up.as_lines(fit.experiment)
    )
    lines += [*_steps(fit), "The model:", str(fit.specification)] if explains else []
    lines += [fit.describe_clusters(), fit.convergence.sentence]
    lines += [f"Note: {note}" for note in fit.notes] + [f"Warning: {text}" for text in _warnings(fit)]
    return "\n".join(filter(None, lines))
