"""Allowing for errors that are correlated along the network, as among friends who are alike.

The design measures it. With each unit's score held fixed, the variance over assignments of Σᵢ scoreᵢ mᵢ is known, and
is set against its value with the scores shuffled. In each direction where it is clearly larger, by a factor λ, the
exposure's random part joins the model as noise, with the prior variance that makes the slope's variance λ times
larger. That column never changes with an allocation, so effects widen and forms of μ get no credit for the correlation.
"""

from dataclasses import replace

import numpy as np

from doi_model.base.arrays import Array, Span, ratio
from doi_model.designs.assignment import Complete, Grouped, Mechanism, Random
from doi_model.model.blueprint import Regressor
from doi_model.model.model import Model
from doi_model.model.predictions import Predictor
from doi_model.mu import law
from doi_model.mu.column import Column, evaluate
from doi_model.sampler.chain import advance, start_chain

_MOST_DIRECTIONS = 6
_LEAST_RATIO = 1.15
_FEWEST_UNITS = 50
_PILOT_DRAWS, _PILOT_THIN = 30, 8


def allow_for_network(model: Model) -> Model:
    """The model with that noise, if there is any."""
    if model.blueprint.network_ratio is not None:
        return model
    columns, random_parts = _directions(model) if len(model.rows) >= _FEWEST_UNITS else ([], np.zeros(0))
    found: list[tuple[float, Array]] = []
    # Least squares is quick, but takes clusters that lie together for correlation. The sampler then has the last word.
    if columns and _excess(model, columns, _least_squares_scores(model)):
        found = _excess(model, columns, _posterior_scores(model))
    if not found:
        return model
    noise = [
        Regressor(
            "correlation along the network", direction @ random_parts, prior_sd=float(np.sqrt(factor - 1))
        )
        for factor, direction in found
    ]
    regressors = model.blueprint.regressors + noise
    return model.redrawn(
        replace(model.blueprint, regressors=regressors, network_ratio=max(f for f, _ in found))
    )


def _directions(model: Model) -> tuple[list[Column], Array]:
    """Linear exposures that differ from each other, and their random parts. The share stands in for curved ones."""
    experiment, treatment = model.experiment, model.experiment.treatment
    linear = [each for each in model.columns if each.is_linear and not each.travels]
    linear += [each for each in reversed(model.columns) if each.travels]
    if not linear or (len(linear) < len(model.columns) and not model.mu.select):
        level = None if treatment.is_continuous else 1
        scale = ratio(1.0, experiment.network.degree)
        linear.append(Column("share", experiment.network.neighbours, scale=scale, level=level))
    parts = evaluate(linear, treatment, treatment.values) - law.expectation(
        linear, treatment, experiment.assignment()
    )
    span = Span(len(model.rows))
    kept = [place for place, part in enumerate(parts) if span.add(part[model.rows], 0.2)][:_MOST_DIRECTIONS]
    return [linear[place] for place in kept], parts[kept]


def _least_squares_scores(model: Model) -> Array:
    span, problem = Span(len(model.rows)), model.problem
    lead = problem.columns[model.n_shared_columns :][model.blueprint.lead]
    for column in (*model.shared_design(problem), *lead):
        span.add(column)
    scores = span.residual(model.family.working(model.experiment.y[model.rows]))
    if shocks := model.blueprint.shocks:
        pull = shocks.share / (1 - shocks.share + shocks.share * np.bincount(model.groups))
        scores -= (pull * np.bincount(model.groups, scores))[model.groups]
    return scores


def _posterior_scores(model: Model) -> Array:
    """The slope of each unit's log-likelihood in its latent mean, averaged over a short run."""
    chain = start_chain(model.problem, model.hyper, np.random.SeedSequence(0), 5)
    for _ in range(2):
        chain, draws, _ = advance(model.problem, model.hyper, chain, _PILOT_DRAWS, _PILOT_THIN)
    predictor, scores = Predictor(model), np.zeros(len(model.rows))
    for draw in range(len(draws)):
        each = predictor(draws, draw)
        mean, variance = each.of(each.labels)
        scores += model.family.residual(predictor.y, mean, variance) / variance
    return scores / len(draws)


def _excess(model: Model, columns: list[Column], scores: Array) -> list[tuple[float, Array]]:
    """Each factor λ, with its combination of the columns, scaled to carry one unit of information."""
    experiment, rng = model.experiment, np.random.default_rng(0)
    cases = np.zeros((experiment.n_units, 1 + int(np.clip(400_000 // experiment.n_units, 4, 30))))
    groups = model.groups if len(model.groups) else np.zeros(len(scores))
    in_order = model.rows[np.argsort(groups, kind="stable")]
    cases[model.rows, 0] = scores
    for case in range(1, cases.shape[1]):
        cases[in_order, case] = scores[np.argsort(groups + rng.random(len(scores)))]
    observed, *shuffled = _variances(model, columns, cases)
    values, vectors = np.linalg.eigh(np.mean(shuffled, axis=0))
    usable = values > 1e-9 * values.max(initial=0)
    if not usable.any():
        return []
    whiten = vectors[:, usable] / np.sqrt(values[usable])
    by_chance = max(np.linalg.eigvalsh(whiten.T @ each @ whiten).max() for each in shuffled)
    factors, directions = np.linalg.eigh(whiten.T @ observed @ whiten)
    if factors.max() <= by_chance:
        return []
    return [(float(f), whiten @ v) for f, v in zip(factors, directions.T, strict=True) if f > _LEAST_RATIO]


def _variances(model: Model, columns: list[Column], cases: Array) -> Array:
    """Cases by columns by columns: the covariance of Σᵢ caseᵢ mᵢ over assignments."""
    design, treatment = model.experiment.assignment(), model.experiment.treatment
    assert isinstance(design, Random)
    loadings = np.array([column.transposed(cases).T for column in columns])
    signals = np.array([treatment.signal(design.support, column.level) for column in columns])
    given = signals[:, 1:] - signals[:, :1]
    mean = given @ design.mix
    among_treated = (given * design.mix) @ given.T - np.outer(mean, mean)
    total = _of_who_is_treated(design.mechanism, loadings) * np.outer(mean, mean)
    return total + _products(loadings, design.chance) * among_treated if len(design.mix) > 1 else total


def _products(loadings: Array, weights: Array) -> Array:
    return np.einsum("icn,jcn->cij", loadings * weights, loadings)


def _of_who_is_treated(mechanism: Mechanism, loadings: Array) -> Array:
    chance = mechanism.chance
    if isinstance(mechanism, Complete):
        loadings = loadings - loadings.mean(axis=2, keepdims=True)
    if not isinstance(mechanism, Grouped):
        return _products(loadings, chance * (1 - chance))
    between = mechanism.shares @ mechanism.saturations**2 - chance[0] ** 2
    sums = np.array([[np.bincount(mechanism.groups, case) for case in column] for column in loadings])
    return _products(loadings, chance * (1 - chance) - between) + _products(sums, np.full(1, between))
