"""Columns that follow the treatment, and that would move the estimate if it were adjusted for them.

Such a column was a stratum, and belongs in the design; or treatment changed it, and it must be left alone. The numbers
cannot tell which. So a column draws a doubt only if it is a covariate or looks as if it came first. The rest, which
look like later outcomes, are named in one note.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from doi_model.base import column_names, columns
from doi_model.base.arrays import Array
from doi_model.base.findings import Finding
from doi_model.base.wording import decimals_for, listed, number
from doi_model.designs.assignment import Random
from doi_model.experiment.covariates import Covariates
from doi_model.experiment.dependence import Dependence
from doi_model.families.ordinal import Ordinal
from doi_model.population.population import Population
from doi_model.stats.least_squares import LeastSquares
from doi_model.stats.variances import demeaned, nests

_FALSE_ALARMS = 0.005  # over all the columns
_MOST_CATEGORIES, _MOST_NUMBERED, _FEWEST_IN_A_CATEGORY = 40, 12, 8
_MOST_CELLS = 20_000_000


def _encoded(cells: pd.Series) -> tuple[Array, Array | None]:
    """As indicators of its categories, with their codes; or as ranks. An id or a constant gives no rows."""
    numbers, words = columns.try_numbers(cells)
    count, nothing = cells.nunique(), (np.zeros((0, len(cells))), None)
    if not words.any() and count > _MOST_NUMBERED and not column_names.of_categories(cells.name):
        return pd.Series(numbers).rank(pct=True).fillna(0.5).to_numpy()[None], None
    if not 1 < count <= min(_MOST_CATEGORIES, _MOST_CELLS // len(cells)):
        return nothing
    codes = pd.factorize(cells, use_na_sentinel=False)[0]
    return 1.0 * (codes == np.flatnonzero(np.bincount(codes) >= _FEWEST_IN_A_CATEGORY)[:, None]), codes


def _p_value(rows: Array, luck: Array, design: Random) -> float:
    """Of their products with the treatment's random part, by the design's own variance."""
    rows = demeaned(rows, [design.eligible * 1 if design.blocks is None else design.blocks])
    values, vectors = np.linalg.eigh(design.covariance(rows))
    usable = values > 1e-8 * max(values.max(), 1e-4)
    statistic = np.sum((vectors.T @ (rows @ luck))[usable] ** 2 / values[usable])
    return float(special.chdtrc(usable.sum(), statistic)) if usable.any() else 1.0


def _came_first(cells: pd.Series, codes: Array | None, dependence: Dependence) -> bool:
    """No later outcome is sorted in runs, or the same in whole groups; and few are several names in no order."""
    if codes is None or column_names.of_what_comes_first(cells.name):
        return codes is not None
    is_named = codes.max() > 1 and columns.try_numbers(cells)[1].any() and not Ordinal.recognises(cells)
    is_sorted = np.count_nonzero(np.diff(codes)) <= codes.max()
    finest = dependence.levels[:1]
    return bool(is_named or is_sorted or any(nests(level.codes, codes) for level in finest))


def _names_the_saturation(codes: Array | None, design: Random, treated: Array) -> bool:
    """Such a column follows treatment because it is part of the draw."""
    if codes is None or design.groups is None or design.is_whole or not nests(design.groups, codes):
        return False
    agree = pd.crosstab(codes, design.mechanism.likeliest(treated)[design.groups]).max(axis=1).sum()
    return bool(agree >= 0.8 * len(codes))


def _movers(
    population: Population,
    y: Array,
    design: Random,
    covariates: Covariates,
    names: list[str],
    groups: Array | None,
) -> Iterator[tuple[str, Array | None, str]]:
    """Each such column, its codes, and the difference between the arms without it and with it."""
    used, treated = ~np.isnan(y), 1.0 * (population.treatment.values != population.treatment.control)

    def difference(controls: list[Array]) -> LeastSquares:
        blocks = [] if design.blocks is None else [design.blocks[used]]
        rows = [each[used] for each in (treated, design.chance, *controls)]
        return LeastSquares(y[used], rows, None if groups is None else groups[used], absorb=blocks)

    for name in names:
        rows, codes = _encoded(population.units[name])
        if not len(rows) or _p_value(rows, treated - design.chance, design) > _FALSE_ALARMS / len(names):
            continue
        if _names_the_saturation(codes, design, treated):
            continue
        others = [values for label, values in covariates.values.items() if covariates.sources[label] != name]
        repeats = LeastSquares(treated, rows).residuals.var() < 1e-9
        without, adjusted = difference(others).interval(0), difference([*others, *rows]).estimate(0)
        if not repeats and abs(adjusted - without.mean) > without.sd:
            decimals = decimals_for(4 * without.sd)
            yield name, codes, f"from {number(without.mean, decimals)} to {number(adjusted, decimals)}"


def report_misleading(
    population: Population,
    y: Array,
    design: Random,
    covariates: Covariates,
    dependence: Dependence,
    skip: list[str],
) -> None:
    """`skip` are the columns whose role is known."""
    units, later = population.units, []
    # To share a covariate's coefficient is to say that the arms differ on it.
    skip = [*skip, *getattr(population, "shared_covariates", ())]
    names = [name for name in units.columns[~units.columns.duplicated(keep=False)] if name not in skip]
    groups = dependence.coarsest.codes if dependence.coarsest else None
    for name, codes, move in _movers(population, y, design, covariates, names, groups):
        seen = f"Treatment goes with '{name}' beyond chance, and adjusting for it moves the estimate {move}."
        strata = (
            f"if the draw was within its values, say so in the design (`within={name!r}`, `--within {name}`)"
        )
        if name in covariates.sources.values() or name in covariates.absorbed:
            remedy = f"If treatment may have changed it, it is no covariate: take it off. But {strata}."
            population.report.find(Finding(seen, "It is adjusted for.", remedy))
        elif _came_first(units[name], codes, dependence):
            remedy = (
                f"Was it a stratum, or did treatment change it? If it changed it, all is well; but {strata}."
            )
            population.report.find(Finding(seen, "It is not used.", remedy))
        else:
            later.append(name)
    if later:
        population.report.notes.append(
            f"Of the unused columns, {listed(later, 12)} differ{'s' * (len(later) == 1)} by arm, as a later outcome "
            "would. If treatment was drawn within the values of one, name it in the design."
        )
