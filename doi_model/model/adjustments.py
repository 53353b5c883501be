"""Columns that the design itself calls for, beside the user's covariates."""

from dataclasses import replace

import numpy as np

from doi_model.base.arrays import Array, Span
from doi_model.experiment.experiment import Experiment
from doi_model.model.blueprint import Regressor
from doi_model.mu.column import Column

_FEWEST_GROUPS_FOR_SIZE = 20
_UNEVEN_SIZES = 0.25
_MOST_BY_ARM = 3
_NEGLIGIBLE = 10
_MOST_INFLATION, _MOST_OPTIONAL_INFLATION = 50, 0.25
_SIZE = "size of group"
_CLEARLY, _LEAST_EXCESS = 1.645, 0.15
UNEVEN = "direct effects that differ between groups"


def for_weighting(
    experiment: Experiment, covariates: list[Regressor], groups: Array | None
) -> list[Regressor]:
    """Columns with a slope for each arm, so that E-ATE weighs all units alike.

    Without them, strata count by the variance of their coin, and groups hardly by their size. With 1/p and 1/(1 − p),
    least squares agrees with inverse-probability weighting however many strata there are (Bang and Robins, 2005).
    """
    used, chance = experiment.has_outcome, experiment.assignment().chance
    uncertain = (chance > 0) & (chance < 1)
    inner = np.clip(
        np.where(uncertain, chance, chance[uncertain].mean() if uncertain.any() else 0.5), 0.02, 0.98
    )
    wanted = {"chance of treatment": inner, "1 / chance": 1 / inner, "1 / (1 − chance)": 1 / (1 - inner)}
    if groups is not None:
        sizes = np.bincount(groups[used], minlength=groups.max() + 1)
        seen = sizes[sizes > 0]
        if len(seen) >= _FEWEST_GROUPS_FOR_SIZE and seen.std() > _UNEVEN_SIZES * seen.mean():
            wanted[_SIZE] = np.sqrt(np.maximum(sizes[groups], 1))
    span = Span(int(used.sum()))
    for each in covariates:
        if each.by_arm:
            span.add(each.values[used])
    return [
        Regressor(name, values, by_arm=True)
        for name, values in wanted.items()
        if span.add(values[used], 1e-3)
    ]


def for_exposure(
    experiment: Experiment, columns: list[Column], observed: Array, expected: Array, span: Span, many: bool
) -> list[Regressor]:
    """The chance of treatment and each exposure's expectation, where they add to `span`, which takes them in.

    Among `many` candidates the expectations nearly repeat each other, and one is left out if what is new in it is
    negligible beside the exposure's own randomness.
    """
    used, found = experiment.has_outcome, []
    if span.add(experiment.assignment().chance[used], tolerance=1e-4):
        found.append(Regressor("chance of treatment", experiment.assignment().chance))
    for column, seen, mean in zip(columns, observed, expected, strict=True):
        matters = (
            not many or np.square(span.residual(mean[used])).sum() > _NEGLIGIBLE * (seen - mean)[used].var()
        )
        if (matters or used.sum() < 100) and span.add(
            mean[used], tolerance=0.3 if many and not matters else 1e-4
        ):
            found.append(Regressor(f"expected {column.name}", mean))
    return found


def for_uneven_effects(residuals: Array, arms: Array, groups: Array, used: Array) -> list[Regressor]:
    """Noise that widens the direct effect where it differs between groups, as a cluster-robust interval would.

    Each group's contrast of residuals is set against its variance with the arms shuffled inside the group. Where
    they are clearly larger, the arm less its group's mean joins the model, with a prior that adds the excess to the
    variance of the slope. Like any covariate, it does not change with an allocation.
    """
    sizes, found = np.bincount(groups), []

    def within(values: Array) -> Array:
        return values - (np.bincount(groups, values) / sizes)[groups]

    spreads = np.bincount(groups, within(residuals) ** 2) / np.maximum(sizes - 1, 1)
    for arm in range(1, int(arms.max()) + 1):
        luck, column = within(1.0 * (arms == arm)), np.zeros(len(used))
        shuffled = spreads * np.bincount(groups, luck**2)
        excess = np.square(np.bincount(groups, luck * residuals)).sum() - shuffled.sum()
        if excess > max(_CLEARLY * np.sqrt(2 * np.square(shuffled).sum()), _LEAST_EXCESS * shuffled.sum()):
            column[used] = luck
            found.append(Regressor(UNEVEN, column, prior_sd=float(np.sqrt(excess) / np.square(luck).sum())))
    return found


def by_arm(adjustments: list[Regressor]) -> list[Regressor]:
    """Where slopes may differ by arm, a direct effect that grows with degree must not pass for that."""
    return [replace(each, by_arm=place < _MOST_BY_ARM) for place, each in enumerate(adjustments)]


def within_reach(regressors: list[Regressor], n_covariates: int, used: Array, arms: Array) -> list[Regressor]:
    """The arms share a slope that one of them cannot learn, as when no unit without ties was treated.

    E-ATE needs each arm's regression at the mean of all units. A slope that would multiply its variance many times
    over leaves the interval to the prior. Those on a group's size or an expected exposure, which nobody asked for, must
    cost far less: a few large groups that all drew a low saturation would otherwise set the width.
    """
    places = [place for place, each in enumerate(regressors) if each.by_arm]
    most = [
        _MOST_OPTIONAL_INFLATION
        if place >= n_covariates and regressors[place].name.startswith((_SIZE, "expected "))
        else _MOST_INFLATION
        for place in places
    ]
    values = [regressors[place].values[used] for place in places]
    columns = np.array([np.ones(len(arms)), *((each - each.mean()) / (each.std() or 1) for each in values)])
    members = [columns[:, arms == arm] for arm in np.unique(arms)]
    # For each arm: its columns' products, over a row of their means among all units.
    left = np.array([np.vstack([each @ each.T, columns.mean(axis=1)]) for each in members])
    sizes, result = left[:, 0, 0].copy(), list(regressors)
    for j in range(len(columns)):
        squares, gaps = left[:, j, j], left[:, -1, j]
        if j and (squares < np.maximum(1e-9 * sizes, sizes * gaps**2 / most[j - 1])).any():
            result[places[j - 1]] = replace(regressors[places[j - 1]], by_arm=False)
        else:
            left -= left[:, :, j, None] * left[:, None, j] / squares[:, None, None]
    return result
