"""The effect of an offer on take-up, and on those who take it up because of it (docs/take-up.md).

Each is two-stage least squares with the design's weights, as in Imai, Jiang and Malani (2021).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.estimators import weighting
from doi_model.estimators.adjustments import naming_the_groups
from doi_model.estimators.regression import Regression, regression_of
from doi_model.estimators.saturations import trial
from doi_model.estimators.weighting import Side
from doi_model.experiment.experiment import Experiment
from doi_model.stats import variances
from doi_model.stats.interval import Interval
from doi_model.stats.least_squares import LeastSquares

_COLUMNS = [
    "effect", "saturation", "against", "arm", "mean", "sd", "lower", "upper", "of_offer", "of_offer_sd",
    "compliers", "compliers_sd",
]  # fmt: skip
_MOST_SATURATIONS = 12
_NO_CHANGE = 1e-10  # in take-up: only rounding error


@dataclass(frozen=True, eq=False)
class _Comparison:
    """A unit may be in `rows` twice, where its group's saturation is not known for sure.

    `label` holds its cells of the table, and `instrument` what the design changed.
    """

    label: dict[str, Any]
    rows: Array
    instrument: Array
    weights: Array


def _between(experiment: Experiment, label: dict[str, Any], sides: list[Side], units: Array) -> _Comparison:
    """The first side against the second. Each side's weights average 1, as in the regression."""
    rows = [np.flatnonzero(units & (side.weights > 1e-9)) for side in sides]
    weights = [
        side.weights[each] / side.weights[each].sum() * len(each)
        for side, each in zip(sides, rows, strict=True)
    ]
    both = np.concatenate(rows)
    counts = 1.0 if experiment.weights is None else experiment.weights[both]
    return _Comparison(
        label, both, np.repeat([1.0, 0.0], [*map(len, rows)]), np.concatenate(weights) * counts
    )


def _overall(plain: Regression, known: Array) -> Iterator[_Comparison]:
    """Each arm against the control, or the dose, over the whole experiment."""
    experiment = plain.experiment
    treatment, design = experiment.treatment, experiment.assignment()
    effect = "total" if design.is_whole or experiment._is_whole else "direct"
    weights = np.ones(experiment.n_units) if plain.weights is None else plain.weights
    for level, own in enumerate(plain.own.values(), 1):
        arm = "" if treatment.is_continuous else treatment.label(level)
        label = {"effect": effect, "saturation": design.chance[design.eligible].mean(), "arm": arm}
        if trial(experiment) and not design.is_whole:
            found = weighting.direct(experiment, level)
            yield _between(experiment, label, list(found.sides), known & found.units)
            continue
        is_compared = (own != 0) | (treatment.values == treatment.control)
        had_both = treatment.is_continuous | (design.chance < 1)
        rows = np.flatnonzero(known & is_compared & had_both & (design.chance > 0) & (weights > 0))
        yield _Comparison(label, rows, own[rows], weights[rows])


def _comparisons(plain: Regression, known: Array) -> Iterator[_Comparison]:
    experiment = plain.experiment
    design, treatment = trial(experiment), experiment.treatment
    if design is None or design.is_whole or (design.shares > 0).sum() > _MOST_SATURATIONS:
        yield from _overall(plain, known)
        return
    levels, likelier = design.saturations, weighting.saturation_weights(experiment)
    drawn = [place for place in np.argsort(levels) if design.shares[place] > 0]
    holding = {
        arm: [place for place in drawn if levels[place] != (arm == 0)] for arm in range(treatment.n_arms)
    }

    def between(effect: str, *cells: tuple[int, int]) -> _Comparison:
        """Each cell is a saturation's place, and an arm."""
        (here, arm), (there, _) = cells
        label = {"effect": effect, "saturation": levels[here], "arm": treatment.label(arm)}
        sides = [
            weighting.at_saturation(experiment, 1, likelier[place], levels[place], own)
            for place, own in cells
        ]
        units = known & design.rate_chances[design.sets][:, [here, there]].all(axis=1)
        return _between(
            experiment, label | {"against": np.nan if here == there else levels[there]}, sides, units
        )

    for arm in range(1, treatment.n_arms):
        for place in holding[arm]:
            if place in holding[0]:
                yield between("direct", (place, arm), (place, 0))
            else:
                yield between("total", (place, arm), (holding[0][0], 0))
    for arm, (lowest, *higher) in holding.items():
        yield from (between("spillover", (place, arm), (lowest, arm)) for place in higher)


def _fitted(plain: Regression, each: _Comparison, outcome: Array) -> LeastSquares:
    """A control that holds each side whole, such as the randomised groups themselves, would leave no comparison."""
    experiment, rows, level = plain.experiment, each.rows, plain.experiment.dependence.coarsest
    sides = np.unique(each.instrument, return_inverse=True)[1]
    is_between = level is not None and variances.nests(level.codes[rows], sides)
    aside, sources = naming_the_groups(experiment) * is_between, experiment.covariates.sources
    controls = [values[rows] for name, values in plain.covariates.items() if sources[name] not in aside]
    factors = [codes[rows] for codes in (*plain.blocks.values(), *plain.categories.values())]
    return LeastSquares(
        outcome[rows],
        [*controls, each.instrument],
        rows if level is None else level.codes[rows],
        each.weights,
        [codes for codes in factors if not variances.nests(codes, sides)],
    )


def _covariances(experiment: Experiment, each: _Comparison, fits: list[LeastSquares]) -> Iterator[Array]:
    """Of the two estimates, for each way in which units may covary."""
    dependence = experiment.dependence
    scores = np.array([np.bincount(each.rows, fit.influence(-1), experiment.n_units) for fit in fits])
    groups = dependence.coarsest.codes if dependence.coarsest else None
    yield scores @ scores.T if groups is None else variances.clustered(scores, groups)
    if dependence.ties_cross:
        scales = np.maximum(np.linalg.norm(scores, axis=1), 1e-300)
        one, other = scores / scales[:, None]
        first, second, both = (dependence.along_ties(row, groups) for row in (one, other, one + other))
        shared = (both - first - second) / 2
        yield np.array([[first, shared], [shared, second]]) * np.outer(scales, scales)


def _fieller(top: float, bottom: float, covariance: Array, quantile: float) -> tuple[float, float]:
    """The ratios r at which top − r × bottom cannot be told from zero (Fieller, 1954).

    For two-stage least squares this is the set of Anderson and Rubin (1949). Where `bottom` cannot itself be told
    from zero, it has no ends.
    """
    (of_top, of_both), (_, of_bottom) = quantile**2 * covariance
    square, linear, constant = bottom**2 - of_bottom, top * bottom - of_both, top**2 - of_top
    if not square > 0:
        return -np.inf, np.inf
    reach = np.sqrt(max(linear**2 - square * constant, 0))
    return (linear - reach) / square, (linear + reach) / square


def _has_two_sides(experiment: Experiment, each: _Comparison) -> bool:
    """Whether each side holds two of whatever was randomised."""
    groups = experiment.assignment().groups
    drawn = each.rows if groups is None else groups[each.rows]
    if experiment.treatment.is_continuous:
        return len(np.unique(drawn)) > 3
    return all(len(np.unique(drawn[each.instrument == side])) > 1 for side in (0, 1))


def _rows(plain: Regression, each: _Comparison, taken: Array) -> Iterator[dict[str, Any]]:
    """The effect on take-up, where a unit's own offer is compared, and the ratio. They lack what cannot be had."""
    experiment, first, ratio = plain.experiment, {}, {}
    fits = [_fitted(plain, each, y) for y in (experiment.y, taken) if _has_two_sides(experiment, each)]
    if fits and not np.isnan(freedom := fits[0].variance(-1)[1]):
        means, covariances = [fit.estimate(-1) for fit in fits], list(_covariances(experiment, each, fits))

        def widest(mean: float, along: list[float]) -> Interval:
            return Interval.widest(mean, [(float(along @ found @ along), freedom) for found in covariances])

        offer, compliers = widest(means[0], [1, 0]), widest(means[1], [0, 1])
        first, ratio = compliers.figures(), {"lower": -np.inf, "upper": np.inf}
        ratio |= {"of_offer": offer.mean, "of_offer_sd": offer.sd}
        ratio |= {"compliers": compliers.mean, "compliers_sd": compliers.sd}
        if abs(compliers.mean) * np.ptp(each.instrument) > _NO_CHANGE:
            mean, quantile = offer.mean / compliers.mean, Interval(0, 1, freedom).margin()
            ends = [_fieller(offer.mean, compliers.mean, found, quantile) for found in covariances]
            sd = widest(mean, [1 / compliers.mean, -mean / compliers.mean]).sd
            ratio |= {"mean": mean, "sd": sd, "lower": np.min(ends), "upper": np.max(ends)}
    if each.label["effect"] != "spillover":
        yield each.label | {"effect": "take_up"} | first
    yield each.label | ratio


def _assumptions(experiment: Experiment, effects: set[str]) -> list[str]:
    said = {
        "direct": "The direct effect needs more: where a unit's own offer would not change its take-up, that offer "
        "does not reach its outcome by way of others' take-up either.",
        "total": "Whole groups were offered it, so the effect is a total, and it is all credited to compliers. If "
        "their take-up also reaches those who decline, it overstates what a complier gets.",
        "spillover": "The spillover on compliers needs most: a higher saturation never puts a unit off, and changes "
        "the outcome only of units whose own take-up it changes. If others' take-up reaches everyone, read the "
        "spillover of the offer instead.",
    }
    if experiment.assignment().exact and experiment.assignment().groups is not None:
        said["direct"] += " Counts were exact, so it includes having one neighbour fewer with an offer."
    return [
        "Offers change outcomes only by changing who takes it up (the exclusion restriction).",
        "Nobody would take it up without an offer but decline it with one (monotonicity).",
        *(sentence for effect, sentence in said.items() if effect in effects),
        "Compliers are those whose take-up the comparison changes. They are other units in each row, and need not be "
        "like the rest.",
    ]


def _method(plain: Regression) -> str:
    experiment, level = plain.experiment, plain.experiment.dependence.coarsest
    return (
        "Two-stage least squares with the design's blocks and weights"
        + ", and the covariates" * bool(experiment.covariate_names)
        + (f". Errors are clustered in the {level} (CR2)" if level else ". Errors are robust (HC2)")
        + ", or allow for shared neighbours where that is wider" * experiment.dependence.ties_cross
        + ". Intervals for compliers are Anderson and Rubin's, which stay valid when take-up hardly moves."
    )


def complier_effects(experiment: Experiment) -> pd.DataFrame:
    """What the offer does to take-up, and to those who take it up because of it. It needs `took_up`, and no sampler.

    The column `effect` is "take_up"; "direct" for the compliers, or "total" where whole groups had the offer; and,
    in a trial of several saturations, "spillover" for those in `arm` whose take-up a saturation changes `against` the
    lowest. A complier effect is `of_offer`, the effect on everyone, over `compliers`, the change in take-up.

    `sd` is that of two-stage least squares. `lower` and `upper` are Anderson and Rubin's, and infinite where take-up
    is not clearly moved. A row with too few groups is NaN. `attrs` holds the "method" and the "assumptions" in words.
    """
    plain = regression_of(experiment, "none")
    if experiment.take_up is None:
        raise InputError("Nothing says who took up the offer. Name that column (`took_up=`, `--took-up`).")
    taken = experiment.take_up.values
    known = experiment.has_outcome & ~np.isnan(taken) & experiment.assignment().eligible
    known &= experiment.weights is None or experiment.weights > 0
    rows = [row for each in _comparisons(plain, known) for row in _rows(plain, each, taken)]
    table = pd.DataFrame(sorted(rows, key=lambda row: row["effect"] != "take_up"), columns=_COLUMNS)
    table.attrs = {"method": _method(plain), "assumptions": _assumptions(experiment, set(table["effect"]))}
    return experiment._headed(table)
