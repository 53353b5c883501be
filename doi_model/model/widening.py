"""The one step that widens effects, where errors hang together in more ways than the model has.

An effect's posterior variance is about what it would be with the units' scores shuffled. That is set against the
sandwich variance, for each level of groups and along the ties. Where the sandwich's is larger, the random part of
the treatment or exposure joins the model as noise, with the excess as its prior variance. That column never changes
with an allocation, so every effect that rests on it widens, and no form of μ gets credit for the correlation.
"""

from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
from scipy import special

from doi_model.base.arrays import Array, Span, ratio
from doi_model.model.blueprint import Regressor
from doi_model.model.levels import fixed_codes, without_levels
from doi_model.model.model import Model
from doi_model.model.predictions import Predictor
from doi_model.mu import law
from doi_model.mu.column import Column, evaluate
from doi_model.sampler.chain import advance, start_chain
from doi_model.stats import variances

_MOST_DIRECTIONS, _BEFORE_TRAVEL = 6, 3
_LEAST_RATIO = 1.15  # less is not worth a column
_FEWEST_UNITS = 50
_PILOT_DRAWS, _PILOT_THIN = 30, 8


@dataclass(frozen=True, eq=False)
class _Excess:
    """`direction` combines the random parts so that its slope has variance 1, which should be `factor`."""

    factor: float
    direction: Array

    def noise(self, name: str, kind: str, random_parts: Array) -> Regressor:
        values, sd = self.direction @ random_parts, float(np.sqrt(self.factor - 1))
        return Regressor(name, values, prior_sd=sd, kind=kind)


def widened(model: Model) -> Model:
    """The model with that noise, if there is any."""
    if model.blueprint.network_ratio is not None:
        return model
    columns, random_parts = _exposures(model)
    firsts: dict[str, Array] = {}
    for column, part in zip(columns, random_parts, strict=True):
        firsts.setdefault(f"exposure in {column.layer}" if column.layer else "exposure", part)
    tied = [place for place, column in enumerate(columns) if not column.is_recorded]
    along = _along_ties(model, [columns[place] for place in tied])
    noise = _across_groups(model, firsts) + [
        each.noise("exposure", "ties", random_parts[tied]) for each in along
    ]
    largest = max((each.factor for each in along), default=1.0)
    return model.redrawn(
        replace(model.blueprint, regressors=model.blueprint.regressors + noise, network_ratio=largest)
    )


def _linear(model: Model, layer: str) -> list[Column]:
    """A layer's linear exposures. The share stands in for curved ones."""
    experiment, columns = model.experiment, [each for each in model.columns if each.layer == layer]
    linear = [each for each in columns if each.is_linear and not each.travels]
    # Those that travel are the likeliest to pass for luck that follows place, so they must not be crowded out.
    linear[_BEFORE_TRAVEL:_BEFORE_TRAVEL] = [each for each in reversed(columns) if each.travels]
    if not linear or (len(linear) < len(columns) and not model.mu.select):
        network = experiment.network.layers.get(layer, experiment.network)
        share = Column("share", network.neighbours, scale=ratio(1.0, network.degree), layer=layer)
        linear.append(replace(share, level=None if experiment.treatment.is_continuous else 1))
    return linear


def _exposures(model: Model) -> tuple[list[Column], Array]:
    """Linear exposures that differ from each other, and their random parts."""
    experiment, treatment = model.experiment, model.experiment.treatment
    if not model.columns:
        return [], np.zeros((0, experiment.n_units))
    by_layer = [_linear(model, layer) for layer in dict.fromkeys(each.layer for each in model.columns)]
    linear = [each for turn in zip_longest(*by_layer) for each in turn if each]
    parts = evaluate(linear, treatment, treatment.values) - law.expectation(
        linear, treatment, experiment.assignment()
    )
    span = Span(len(model.rows))
    kept = [place for place, part in enumerate(parts) if span.add(part[model.rows], 0.2)][:_MOST_DIRECTIONS]
    return [linear[place] for place in kept], parts[kept]


def _own_treatments(model: Model) -> dict[str, Array]:
    """The random part of each arm's indicator, or of the dose."""
    treatment, design = model.experiment.treatment, model.experiment.assignment()
    levels: list[int | None] = [*range(1, treatment.n_arms)] or [None]
    return {
        "own treatment" + (f" ({treatment.levels[level]})" if level and len(levels) > 1 else ""): (
            treatment.signal(treatment.values, level)
            - design.mean_of(treatment.signal(design.support, level))
        )
        for level in levels
    }


def _within_blocks(model: Model, values: Array) -> Array:
    factors = [codes[model.rows] for codes in fixed_codes(model.experiment, model.blueprint.levels)]
    return variances.demeaned(values, factors or [0 * model.rows])


def _least_squares_scores(model: Model) -> Array:
    """The slope of each unit's log-likelihood, in the model with one cluster."""
    residuals = model.plain_residuals(model.family.working(model.experiment.y[model.rows]))
    scores = residuals = _within_blocks(model, residuals)
    if shocks := model.blueprint.shocks:
        share = (
            variances.intraclass_correlation(residuals, model.groups)
            if model.blueprint.levels
            else shocks.share
        )
        scores = without_levels(residuals, model.groups, share)
    return np.asarray(scores / max(scores @ residuals / len(scores), 1e-300))


def _posterior_scores(model: Model) -> Array:
    """The same with all clusters, averaged over a short run."""
    chain = start_chain(model.problem, model.hyper, np.random.SeedSequence(0), 5)
    for _ in range(2):
        chain, draws, _ = advance(model.problem, model.hyper, chain, _PILOT_DRAWS, _PILOT_THIN)
    predictor, scores = Predictor(model), np.zeros(len(model.rows))
    for draw in range(len(draws)):
        each = predictor(draws, draw)
        mean, variance = each.of(each.labels)
        scores += model.family.residual(predictor.y, mean, variance) / variance
    return scores / len(draws)


def _shuffled_within(parts: Array, scores: Array, groups: Array) -> Array:
    """The variance of Σ part × score with the scores shuffled inside groups, which a level for each allows for."""
    sizes, within = np.bincount(groups), variances.demeaned(np.vstack([parts, scores]), [groups])
    spread = (np.bincount(groups, within[-1] ** 2) / np.maximum(sizes - 1, 1))[groups]
    between = variances.clustered(parts * (scores - within[-1]), groups)
    return np.asarray(between + (within[:-1] * spread) @ within[:-1].T)


def _across_groups(model: Model, exposures: dict[str, Array]) -> list[Regressor]:
    """For effects that differ between groups, at any level."""
    if not (shocks := model.blueprint.shocks):
        return []
    named = _own_treatments(model) | exposures
    scores, groups, everyone = _least_squares_scores(model), model.groups, np.array(list(named.values()))
    parts = _within_blocks(model, everyone[:, model.rows])
    bread = np.linalg.pinv(_shuffled_within(parts, scores, groups), 1e-10, hermitian=True)
    held = [groups, *(each.codes[model.rows] for each in model.blueprint.levels if each.kind == "groups")]
    usual = np.max(
        [np.diag(bread @ _shuffled_within(parts, scores, codes) @ bread) for codes in held], axis=0
    )
    factors = np.ones(len(parts))
    for codes in (groups, *(level.codes[model.rows] for level in model.experiment.dependence.levels)):
        if (spare := len(np.unique(codes)) - len(parts) - 1) > 1:
            found = ratio(np.diag(bread @ variances.clustered(parts * scores, codes) @ bread), usual)
            # The sandwich is too small by the slopes' leverage, and its interval takes a t quantile.
            few = (1 + (len(parts) + 1) / spare) * (special.stdtrit(spare, 0.975) / special.ndtri(0.975)) ** 2
            factors = np.maximum(factors, 1 + (found - 1) * few)
    # Least squares on a yes-or-no outcome finds slopes that the shocks have flattened.
    stretch = 1 if model.family.has_spread else 1 / (1 - shocks.share)
    return [
        _Excess(factor, unit * np.sqrt(variance * stretch)).noise(name, "groups", everyone)
        for name, factor, variance, unit in zip(named, factors, usual, np.eye(len(parts)), strict=True)
        if factor > _LEAST_RATIO
    ]


def _along_ties(model: Model, columns: list[Column]) -> list[_Excess]:
    """For friends who are alike. Nobody declared that, so it must stand out from every shuffle."""
    is_paper = not model.priors.scaled and not model.is_auto
    if is_paper or not columns or not model.experiment.dependence.has_ties or len(model.rows) < _FEWEST_UNITS:
        return []
    # Least squares is quick, but takes clusters that lie together for correlation. The sampler then has the last word.
    is_suspected = _beyond_shuffles(model, columns, _least_squares_scores(model))
    return _beyond_shuffles(model, columns, _posterior_scores(model)) if is_suspected else []


def _beyond_shuffles(model: Model, columns: list[Column], scores: Array) -> list[_Excess]:
    """With the scores held fixed, the design gives the variance of Σᵢ scoreᵢ mᵢ over assignments."""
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
    return [
        _Excess(float(f), whiten @ v) for f, v in zip(factors, directions.T, strict=True) if f > _LEAST_RATIO
    ]


def _variances(model: Model, columns: list[Column], cases: Array) -> Array:
    """Cases by columns by columns: the covariance of Σᵢ caseᵢ mᵢ over assignments."""
    design, treatment = model.experiment.assignment(), model.experiment.treatment
    loadings = np.array([column.transposed(cases).T for column in columns])
    signals = np.array([treatment.signal(design.support, column.level) for column in columns])
    given = signals[:, 1:] - signals[:, :1]
    mean = given @ design.mix
    among_treated = (given * design.mix) @ given.T - np.outer(mean, mean)
    total = design.covariance(loadings.swapaxes(0, 1)) * np.outer(mean, mean)
    if len(design.mix) > 1:
        total += np.einsum("icn,jcn->cij", loadings * design.chance, loadings) * among_treated
    return np.asarray(total)
