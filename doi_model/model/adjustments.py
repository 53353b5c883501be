"""Columns that the design itself calls for, beside the user's covariates."""

from dataclasses import replace

import numpy as np

from doi_model.base.arrays import Array, Span
from doi_model.experiment.experiment import Experiment
from doi_model.model.blueprint import Regressor, Shocks
from doi_model.mu.column import Column
from doi_model.stats.least_squares import LeastSquares
from doi_model.stats.variances import sums_by

_MOST_BY_ARM = 3
_NEGLIGIBLE = 10
_MOST_INFLATION, _MOST_OPTIONAL_INFLATION = 50, 0.25
_NEARLY_ALIKE, _FOLLOWS_TREATMENT = 0.1, 0.005


def for_chances(experiment: Experiment, covariates: list[Regressor], by_arm: bool) -> list[Regressor]:
    """The chance of treatment, where it varies. With a slope for each arm, E-ATE weighs all units alike.

    Strata would otherwise count by the variance of their coin. With 1/p and 1/(1 − p), least squares agrees with
    inverse-probability weighting however many strata there are (Bang and Robins, 2005).
    """
    used, chance = experiment.has_outcome, experiment.assignment().chance
    uncertain, span = (chance > 0) & (chance < 1), Span(int(used.sum()))
    inner = np.clip(
        np.where(uncertain, chance, chance[uncertain].mean() if uncertain.any() else 0.5), 0.02, 0.98
    )
    wanted = {"chance of treatment": inner, "1 / chance": 1 / inner, "1 / (1 − chance)": 1 / (1 - inner)}
    for each in covariates:
        if each.by_arm:
            span.add(each.values[used])
    found = [
        Regressor(name, values, by_arm=True, kind="chance")
        for name, values in wanted.items()
        if by_arm and span.add(values[used], 1e-3)
    ]
    for each in covariates:
        span.add(each.values[used])
    return found + [Regressor("chance of treatment", chance, kind="chance")] * span.add(chance[used], 1e-4)


def for_exposure(
    experiment: Experiment,
    columns: list[Column],
    observed: list[Array],
    expected: list[Array],
    span: Span,
    many: bool,
) -> list[Regressor]:
    """Each exposure's expectation, where they add to `span`, which takes them in.

    Among `many` candidates the expectations nearly repeat each other, and one is left out if what is new in it is
    negligible beside the exposure's own randomness.
    """
    used, found = experiment.has_outcome, []
    for column, seen, mean in zip(columns, observed, expected, strict=True):
        matters = (
            not many or np.square(span.residual(mean[used])).sum() > _NEGLIGIBLE * (seen - mean)[used].var()
        )
        if (matters or used.sum() < 100) and span.add(
            mean[used], tolerance=0.3 if many and not matters else 1e-4
        ):
            found.append(Regressor(column.name, mean, kind="expected_exposure"))
    return found


def for_weights(experiment: Experiment) -> list[Regressor]:
    """The weight, with a slope for each arm, so that effects can vary with it.

    Not where it follows the treatment, as when the arms were sampled unevenly: that slope could take the effect.
    """
    used, design, level = experiment.has_outcome, experiment.assignment(), experiment.dependence.coarsest
    if experiment.weights is None or np.ptp(experiment.weights[used]) < 1e-9:
        return []
    luck = (experiment.treatment.values != experiment.treatment.control) - design.chance
    found = LeastSquares(experiment.weights[used], [luck[used]], None if level is None else level.codes[used])
    follows = found.interval(0).p_value < _FOLLOWS_TREATMENT
    return [] if follows else [Regressor("weight", experiment.weights, by_arm=True, kind="weights")]


def for_averaging(
    experiment: Experiment,
    effects: dict[str, Array],
    regressors: list[Regressor],
    shocks: Shocks | None,
    kind: str,
    fixed: list[Array],
) -> list[Regressor]:
    """Columns that make the slopes of `effects` average over units by their weights, or else alike.

    Under shared shocks, the model left alone counts a large group little more than a small
    one. Let ℓ be weighted least squares' loadings for a slope, and Σ the model's covariance. With Σℓ among its
    columns, the model finds that slope too. The column is about the product of the treatment and the
    weight, with ℓ'column = 0: it lets effects vary with the weight, and cannot take a difference between arms.
    """
    used, treatment = experiment.has_outcome, experiment.treatment
    weights = (
        np.ones(used.sum()) if experiment.weights is None else np.maximum(experiment.weights[used], 1e-9)
    )
    arms, columns = treatment.arms(treatment.values)[used], list(effects.values())
    for each in regressors:
        centred = each.values[used] - np.average(each.values[used], weights=weights)
        columns += [centred, *(centred * (arms == arm) for arm in range(1, treatment.n_arms * each.by_arm))]
        columns += [centred * values for values in effects.values() if each.kind == "weights"]
    fit = LeastSquares(weights, columns, None, weights, [codes[used] for codes in fixed])
    loadings = np.nan_to_num(
        [fit.loadings(place) * np.sqrt(weights / weights.mean()) for place in range(len(effects))]
    )
    spread = loadings
    if shocks:
        totals = sums_by(shocks.codes[used], loadings)[:, shocks.codes[used]]
        spread = (1 - shocks.share) * loadings + shocks.share * totals
    span, found = Span(len(arms)), []
    for column in columns:
        span.add(column)
    for name, whole, products in zip(effects, spread, spread @ loadings.T, strict=True):
        if span.add(whole, _NEARLY_ALIKE):
            values = np.zeros(experiment.n_units)
            values[used] = whole - products @ columns[: len(effects)]
            found.append(Regressor(name, values / values[used].std(), kind=kind))
    return found


def by_arm(adjustments: list[Regressor]) -> list[Regressor]:
    """Where slopes may differ by arm, a direct effect that grows with degree must not pass for that."""
    return [replace(each, by_arm=place < _MOST_BY_ARM) for place, each in enumerate(adjustments)]


def within_reach(regressors: list[Regressor], used: Array, arms: Array) -> list[Regressor]:
    """The arms share a slope that one of them cannot learn, as when no unit without ties was treated.

    E-ATE needs each arm's regression at the mean of all units. A slope that would multiply its variance many times
    over leaves the interval to the prior. Those on an expected exposure, which nobody asked for, must cost far less: a
    few large groups that all drew a low saturation would otherwise set the width.
    """
    places = [place for place, each in enumerate(regressors) if each.by_arm]
    most = [
        _MOST_OPTIONAL_INFLATION if regressors[place].kind == "expected_exposure" else _MOST_INFLATION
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
