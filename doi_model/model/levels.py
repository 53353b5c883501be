"""The factors whose levels a model absorbs, in place of a column for each."""

from collections.abc import Sequence

import numpy as np

from doi_model.base.arrays import Array, Span
from doi_model.estimators.regression import design_blocks
from doi_model.experiment.dependence import Grouping
from doi_model.experiment.experiment import Experiment
from doi_model.model.blueprint import Regressor, Shocks
from doi_model.stats.variances import demeaned, intraclass_correlation, nests

_LEAST_LEFT = 0.05  # of a column's variance, once a category's mean of it is known


def numbered(codes: Array, used: Array) -> Array:
    """Without gaps among the units that have an outcome. The others get 0."""
    found = np.zeros(len(used), dtype=np.int64)
    found[used] = np.unique(codes[used], return_inverse=True)[1]
    return found


def is_same(first: Array, second: Array) -> bool:
    return nests(first, second) and nests(second, first)


def wanted_factors(
    experiment: Experiment, shocks: Grouping | None, absorbed: dict[str, Array], is_wide: bool
) -> list[tuple[str, str, Array]]:
    """The kind, name and codes of each. The paper's model has only the shocks, if they were asked for."""
    design, found = experiment.assignment(), [("shocks", shocks.name, shocks.codes)] if shocks else []
    if is_wide and design.blocks is not None:
        found.append(("blocks", design.blocks_name, design.blocks))
    found += [("categories", name, codes) for name, codes in absorbed.items()]
    if shocks and (is_wide or experiment.errors_by):
        found += [("groups", each.name, each.codes) for each in experiment.dependence.levels]
    return found


def find_factors(
    experiment: Experiment,
    wanted: Sequence[tuple[str, str, Array]],
    columned: Sequence[str],
    residuals: Array,
) -> tuple[list[Shocks], Array]:
    """From each one's kind, name and codes; and the residuals less the levels of all but the shocks.

    One level, or only levels of one, can show nothing. Nor can a factor that repeats an earlier one, or one of the
    covariates in `columned`.
    """
    used, found, categories = experiment.has_outcome, list[Shocks](), experiment.covariates.categories
    known = [categories[name][0][used] + 1 for name in columned if name in categories]
    rest = beside_levels = residuals
    for kind, name, given in wanted:
        codes = numbered(given, used)
        is_new = kind == "shocks" or not any(is_same(codes[used], other) for other in known)
        if is_new and 1 < codes.max() + 1 < used.sum():
            found.append(Shocks(codes, name, intraclass_correlation(rest, codes[used]), kind))
            known.append(codes[used])
            rest = demeaned(rest, [codes[used]])
            if kind != "shocks":
                beside_levels = without_levels(beside_levels, codes[used], found[-1].share)
    return found, beside_levels


def fixed_codes(experiment: Experiment, factors: list[Shocks]) -> list[Array]:
    """What a regression that stands in for the model absorbs as fixed effects."""
    return [
        *design_blocks(experiment).values(),
        *(each.codes for each in factors if each.kind == "categories"),
    ]


def without_levels(residuals: Array, codes: Array, share: float) -> Array:
    """Less each level's best guess, if `share` of their variance is common to a level."""
    pull = share / (1 - share + share * np.bincount(codes))
    return np.asarray(residuals - (pull * np.bincount(codes, residuals))[codes])


def for_categories(
    absorbed: dict[str, Array], own: list[Array], exposure: Array, known: Span, used: Array
) -> list[Regressor]:
    """Each absorbed category's mean of own treatment and of the exposure, which `known` takes in.

    A category may be a stratum that nobody named. Normal levels alone would then leave a part of its level to the
    effect; with these columns, slopes come from within categories, as with fixed effects (Mundlak, 1978).
    `exposure` has one row or none. It and `own` are over the units with an outcome.
    """
    found = []
    for name, codes in absorbed.items():
        for place, values in enumerate([*own, *exposure]):
            within, span, means = demeaned(values, [codes[used]]), known.copy(), np.zeros(len(used))
            means[used] = values - within
            is_useful = within.var() > _LEAST_LEFT * values.var() and span.add(means[used], 1e-3)
            if is_useful and all(
                span.residual(m).var() > _LEAST_LEFT * known.residual(m).var() for m in exposure
            ):
                known.add(means[used])
                label = f"mean {'treatment' if place < len(own) else 'exposure'} in '{name}'"
                found.append(Regressor(label, means, by_arm=place < len(own), kind="category_means"))
    return found
