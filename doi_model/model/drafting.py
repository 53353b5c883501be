"""What the data decide before sampling: which columns can be learned, and the scales of the priors."""

import itertools
from dataclasses import replace

import numpy as np

from doi_model.base.arrays import Array, Span
from doi_model.experiment.experiment import Experiment
from doi_model.families import FAMILIES
from doi_model.model.blueprint import NONE, Blueprint, DosePowers, Feature, Part, Regressor
from doi_model.model.estimable import check_comparable, informative
from doi_model.mu import law
from doi_model.mu.column import Column, evaluate
from doi_model.mu.terms import Mu

_MOST_DOSE_POWERS = 3


def draft(experiment: Experiment, mu: Mu, columns: list[Column], scaled: bool, adjust: bool) -> Blueprint:
    used, treatment, covariates = experiment.has_outcome, experiment.treatment, experiment.covariates
    y, arms = experiment.y[used], treatment.arms(treatment.values)[used]
    check_comparable(experiment, arms, bool(columns))
    observed = evaluate(columns, treatment, treatment.values)
    expected = law.expectation(columns, treatment, experiment.assignment())
    regressors = [
        Regressor(name, values, by_arm=name not in covariates.shared)
        for name, values in covariates.values.items()
    ]
    doses, powers = dose_powers(experiment, scaled)

    span = Span(len(y))
    for column in (
        *(arms == arm for arm in range(1, treatment.n_arms)),
        *(r.values[used] for r in regressors),
        *powers,
    ):
        span.add(column)
    if adjust:
        adjustments = [Regressor("chance of treatment", experiment.assignment().chance)]
        adjustments += [
            Regressor(f"expected {c.name}", row) for c, row in zip(columns, expected, strict=True)
        ]
        regressors += [each for each in adjustments if span.add(each.values[used], tolerance=1e-4)]
    notes: list[str] = []
    kept = informative(columns, observed[:, used], span, mu.select, notes)
    for row in kept:
        span.add(observed[row, used])
    for each in regressors:
        for arm in range(1, treatment.n_arms * each.by_arm):
            span.add(each.values[used] * (arms == arm))
    residuals, spare = span.residual(y), len(y) - span.rank
    residual_sd = np.sqrt(np.square(residuals).sum() / spare) if spare >= 5 else y.std()
    residual_sd = float(max(residual_sd, 1e-4 * y.std()))

    family, columns = FAMILIES[experiment.family], [columns[row] for row in kept]
    features, parts = cluster_features(experiment, mu, columns, observed[kept])
    form_sets, form_prior = one_or_two([column.term for column in columns], mu.select)
    return Blueprint(
        family=family.fitted(y, scaled),
        residual_sd=residual_sd,
        floor=family.variance_floor(y, residuals, residual_sd),
        regressors=[_standardised(each, used) for each in regressors] if scaled else regressors,
        doses=doses,
        exposures=kept,
        observed=observed[kept],
        expected=expected[kept],
        features=features,
        parts=parts,
        form_sets=form_sets,
        form_prior=form_prior,
        notes=notes,
    )


def _standardised(regressor: Regressor, used: Array) -> Regressor:
    values = regressor.values[used]
    return replace(regressor, centre=float(values.mean()), spread=float(values.std() or 1))


def dose_powers(experiment: Experiment, scaled: bool) -> tuple[DosePowers, list[Array]]:
    """How a unit's own dose enters, and its powers for the units with an outcome."""
    if not experiment.treatment.is_continuous:
        return DosePowers(), []
    doses = experiment.treatment.values[experiment.has_outcome]
    centre, spread = float(doses.mean()), float(doses.std() or 1)
    degree = min(len(np.unique(doses)) - 1, _MOST_DOSE_POWERS)
    powers = [((doses - centre) / spread) ** power for power in range(1, degree + 1)]
    scales = [[float(each.mean()), float(each.std() or 1)] if scaled else [0.0, 1.0] for each in powers]
    return DosePowers(centre, spread, scales), powers


def cluster_features(
    experiment: Experiment, mu: Mu, columns: list[Column], observed: Array
) -> tuple[list[Feature], list[Part]]:
    """The level, then μ's slopes, once for each arm if γ differs by arm."""
    features = [Feature("level", "level")] * mu.has_intercept(experiment.family)
    parts = [Part(0)] * len(features)
    names = list(dict.fromkeys(column.feature for column in columns))
    slopes = []
    for name in names:
        own = [(column, row) for column, row in zip(columns, observed, strict=True) if column.feature == name]
        values = np.sum([row * np.exp(-column.distance) for column, row in own], axis=0)[
            experiment.has_outcome
        ]
        slopes.append(
            Feature(
                name, "slope", own[0][0].term, float(values.std()), float(np.sqrt(np.square(values).mean()))
            )
        )
    for arm, level in enumerate(experiment.treatment.levels) if mu.by_arm else [(NONE, "")]:
        parts += [Part(len(features) + names.index(c.feature), row, arm) for row, c in enumerate(columns)]
        features += [replace(slope, name=slope.name + f", if {level}" * mu.by_arm) for slope in slopes]
    return features, parts


def one_or_two(terms: list[int], select: bool) -> tuple[list[list[int]], list[float]]:
    """The sets of terms that may be in together, and their prior: half on singles and half on pairs."""
    terms = list(dict.fromkeys(terms))
    if not select:
        return [terms], [1.0]
    sets = [list(chosen) for size in (1, 2) for chosen in itertools.combinations(terms, size)]
    sizes = np.array([len(chosen) for chosen in sets])
    weights = 1 / np.bincount(sizes)[sizes]
    return sets, (weights / weights.sum()).tolist()
