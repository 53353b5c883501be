"""One fit's column of the table for a paper."""

from dataclasses import dataclass

import numpy as np

from doi_model.base import wording
from doi_model.base.arrays import Array, evenly_spaced
from doi_model.checks import design_based, saturations
from doi_model.estimators.saturations import trial
from doi_model.exports.design_words import design_name
from doi_model.exports.result_tables import design_effects
from doi_model.mu.named import name_of
from doi_model.posterior.posterior import Posterior, inside

PANELS = ("Effects under the design", "Effects by saturation", "By the design alone", "Sample and model")
_TITLES = {"e_ate": "Direct effect", "e_ase": "Spillover", "total": "Total effect"}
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


def _under_design(fit: Posterior) -> dict[str, Cell]:
    cells = {
        (f"{_TITLES[key]}, {name}" if key in ("e_ate", "e_ase") else name): _estimate(
            effect.mean, *effect.interval()
        )
        for name, (key, effect) in design_effects(fit).items()
    }
    if inside(fit).has_percentages and fit.experiment.treatment.kind == "binary":
        for key in inside(fit).model.shown_traces if inside(fit).model.tells_apart else ["total"]:
            share = fit.percent(fit.effect(key))
            cells[f"{_TITLES[key]}, in %"] = _estimate(share.mean, *share.interval())
    return cells


def _by_saturation(fit: Posterior) -> dict[str, Cell]:
    table, treatment = saturations.saturation_effects(fit), fit.experiment.treatment
    levels = table["saturation"].unique()
    shown = table["saturation"].isin(levels[evenly_spaced(len(levels), _MOST_SATURATIONS)])
    own = f" ({treatment.label(treatment.typical)})" * (treatment.kind != "binary")
    return {
        f"{_TITLES[row.effect]}{own * (row.effect != 'e_ase')} at {100 * row.saturation:.3g}%"
        + f" against {100 * row.against:.3g}%" * bool(row.against > 0): _estimate(
            row.mean, row.lower, row.upper
        )
        for row in table[shown & table["effect"].isin(_TITLES)].itertuples()
    }


def _by_design(fit: Posterior) -> dict[str, Cell]:
    treatment, cells = fit.experiment.treatment, {}
    for each in design_based.opinions(fit):
        if each.design:
            own = f" ({treatment.levels[1]})" if each.key != "e_ase" and treatment.n_arms > 2 else ""
            found = each.design.figures()
            cells[f"{each.title.capitalize()}{own}, Hájek"] = _estimate(
                found["mean"], found["lower"], found["upper"]
            )
    return cells


def _sample(fit: Posterior) -> dict[str, Cell]:
    experiment, used = fit.experiment, fit.experiment.has_outcome
    untreated = experiment.treatment.values == experiment.treatment.control
    cells = {"Control mean": _mean(experiment.y[used & untreated])}
    if (design := trial(experiment)) and 0 in design.saturations:
        is_pure = np.bincount(design.groups, ~untreated)[design.groups] == 0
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
        PANELS, (_under_design(fit), _by_saturation(fit), _by_design(fit), _sample(fit)), strict=True
    )
    return {(panel, row): cell for panel, cells in panels for row, cell in cells.items()}
