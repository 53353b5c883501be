"""One fit's column of the table for a paper."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from doi_model.base import wording
from doi_model.base.arrays import Array, evenly_spaced
from doi_model.checks import saturations
from doi_model.estimators.saturations import trial
from doi_model.exports.design_words import design_name
from doi_model.mu.named import name_of
from doi_model.posterior.posterior import Posterior, inside
from doi_model.results.estimands import Reported
from doi_model.results.sentences import percentages
from doi_model.results.table import Result, results_of

PANELS = (
    "By the model",
    "By the model, at each saturation",
    "By regression",
    "By the design alone",
    "Sample and model",
)
_TITLES = {"e_ate": "Direct effect", "e_ase": "Spillover", "total": "Total effect"}
_AT_A_SATURATION = _TITLES | {"e_ase_treated": "Spillover on the treated"}
_CONVERGED = {"converged": "yes", "nearly": "nearly"}
_MOST_SATURATIONS = 5


@dataclass(frozen=True)
class Cell:
    """`value` is the number that `text` rounds, if it is one."""

    text: str = ""
    value: float | None = None
    interval: str = ""


def _estimate(mean: float, lower: float, upper: float) -> Cell:
    middle, low, high = (f"{each:z.{wording.decimals_for(upper - lower)}f}" for each in (mean, lower, upper))
    return Cell(middle, mean, f"[{low}, {high}]")


def _mean(values: Array) -> Cell:
    if not len(values):
        return Cell()
    return Cell(f"{values.mean():z.{wording.decimals_for(values.std() / 5)}f}", float(values.mean()))


def _count(count: int) -> Cell:
    return Cell(f"{count:,}", count)


def _row(of: Reported, method: str) -> str:
    """Unlike any other panel's, since a CSV has no panels."""
    if method == "model" and of.key == "e_ase" and (of.where is not None or not of.is_lead):
        return of.title
    if method == "model":
        return (
            of.name
            if of.key not in ("e_ate", "e_ase") or of.name == of.title
            else f"{_TITLES[of.key]}, {of.name}"
        )
    return (
        f"{of.title} {of.design.whom}".strip() + ", Hájek"
        if method == "design"
        else f"{of.title}, regression"
    )


def _by_method(results: Sequence[Result], method: str) -> dict[str, Cell]:
    answers = {_row(each.of, method): each.answers().get(method) for each in results}
    return {
        row: _estimate(*(answer.figures()[name] for name in ("mean", "lower", "upper")))
        for row, answer in answers.items()
        if answer
    }


def _by_model(fit: Posterior) -> dict[str, Cell]:
    shares = {f"{each.of.title}, in %": _estimate(*figures) for each, figures in percentages(fit).items()}
    return _by_method(results_of(fit), "model") | shares


def _by_regression(fit: Posterior) -> dict[str, Cell]:
    """Its coefficients, and the spillover that they add up to."""
    plain = results_of(fit)[0].of.plain
    figures = plain.table()[["mean", "lower", "upper"]].dropna()
    cells = _by_method([each for each in results_of(fit) if each.of.is_lead or each.of.through], "regression")
    for name, column in zip(plain.exposures, plain.forms, strict=False):
        if name in figures.index:
            cells[f"Coefficient of the {column.name}"] = _estimate(*figures.loc[name])
    return cells


def _by_saturation(fit: Posterior) -> dict[str, Cell]:
    table, treatment = saturations.saturation_effects(fit), fit.experiment.treatment
    levels = table["saturation"].unique()
    shown = table["saturation"].isin(levels[evenly_spaced(len(levels), _MOST_SATURATIONS)])
    own = f" ({treatment.label(treatment.typical)})" * (treatment.kind != "binary")
    return {
        f"{_AT_A_SATURATION[row.effect]}{own * (row.effect != 'e_ase')} at {100 * row.saturation:.3g}%"
        + f" against {100 * row.against:.3g}%" * bool(row.against > 0): _estimate(
            row.mean, row.lower, row.upper
        )
        for row in table[shown & table["effect"].isin(_AT_A_SATURATION)].itertuples()
    }


def _sample(fit: Posterior) -> dict[str, Cell]:
    experiment, used = fit.experiment, fit.experiment.has_outcome
    untreated = experiment.treatment.values == experiment.treatment.control
    cells = {"Control mean": _mean(experiment.y[used & untreated])}
    if (design := trial(experiment)) and 0 in design.saturations:
        is_pure = np.bincount(design.sets, ~untreated)[design.sets] == 0
        cells["Pure control mean"] = _mean(experiment.y[used & is_pure])
    cells["Units"] = _count(int(used.sum()))
    groups = experiment.shock_groups.codes if experiment.shock_groups else experiment.network.groups
    if groups is not None:
        cells["Groups"] = _count(len(np.unique(groups[used & (groups >= 0)])))
    if experiment.network.groups is None:
        cells["Ties"] = _count(experiment.n_ties)
    if inside(fit).model.blueprint.shocks:
        shared = fit.shared_variance().mean
        cells["Variance shared in a group"] = Cell(f"{shared:.2f}", shared)
    return cells | {
        "Design": Cell(design_name(experiment)),
        "Outcome": Cell(inside(fit).family.words.kind),
        "Form of μ": Cell(name_of(inside(fit).model.given_mu) * inside(fit).model.tells_apart),
        "Covariates": _count(sum(len(term.columns) for term in fit.specification.having("covariate"))),
        "Converged": Cell(_CONVERGED.get(fit.convergence.state, "no") + ", partial run" * fit.is_partial),
    }


def column_of(fit: Posterior) -> dict[tuple[str, str], Cell]:
    """By panel and row."""
    panels = zip(
        PANELS,
        (
            _by_model(fit),
            _by_saturation(fit),
            _by_regression(fit),
            _by_method(results_of(fit), "design"),
            _sample(fit),
        ),
        strict=True,
    )
    return {(panel, row): cell for panel, cells in panels for row, cell in cells.items()}
