"""A randomisation test of "no spillover" that stays valid under any direct effect.

Focal units keep their own treatments, so under the null their outcomes are known for every reassignment of the
others (Aronow 2012; Athey, Eckles and Imbens 2018). They are chosen without looking at treatments or outcomes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array, ratio
from doi_model.designs.assignment import Random
from doi_model.designs.mechanism import pick
from doi_model.estimators.regression import fixed_effects
from doi_model.experiment.experiment import Experiment
from doi_model.stats.least_squares import LeastSquares

_BATCH_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class RandomisationTest:
    """The statistic sums, over focal units, the residual outcome times the neighbours' mean treatment."""

    p_value: float
    statistic: float
    null: Array
    n_focal: int


def _focal_units(experiment: Experiment, rng: np.random.Generator) -> Array:
    """The ineligible if they are many. Otherwise about half: those whose lot beats their neighbours' average."""
    design, network = experiment.assignment(), experiment.network
    lots = rng.random(experiment.n_units)
    if design.is_whole:
        focal = lots[design.mechanism.sets] < 0.5
    else:
        focal = lots * network.degree > network.neighbours.apply(lots)
    ineligible = experiment.has_outcome & ~design.eligible
    if ineligible.mean() > (0 if design.is_whole else 0.25):
        focal = ineligible
    return focal & experiment.has_outcome & (network.degree > 0)


def _shuffled(values: Array, alike: Array, free: Array, count: int, rng: np.random.Generator) -> Array:
    """Rows by shuffles. Free rows with the same code change places."""
    result, rows = np.repeat(values[:, None], count, axis=1), np.flatnonzero(free)
    rows = rows[np.argsort(alike[rows], kind="stable")]
    result[rows] = values[rows][(alike[rows] + rng.random((count, len(rows)))).argsort(axis=1)].T
    return result


def _reassign(design: Random, observed: Array, focal: Array, count: int, rng: np.random.Generator) -> Array:
    """Treatments of all units, drawn from the design given those of the focal units."""
    mechanism, sets, treated = design.mechanism, design.mechanism.sets, observed != design.control
    free, blocks = design.eligible & ~focal, mechanism.frame.blocks
    ones, zeros = mechanism.count(treated & focal), mechanism.count(~treated & focal)
    if design.is_whole:
        of_group = np.full(len(ones), design.control)
        of_group[sets[design.eligible]] = observed[design.eligible]
        again = _shuffled(of_group, mechanism.decks, ones + zeros == 0, count, rng)[sets]
    elif design.groups is not None and not design.exact:
        places = pick(mechanism.saturation_chances(ones, zeros), rng.random((len(ones), count)))
        again = rng.random((len(sets), count)) < mechanism.saturations[places][sets]
        again = np.where(again, rng.choice(design.values, again.shape, p=design.mix), design.control)
    elif design.exact or mechanism.from_data or len(mechanism.rates) == 1:
        again = _shuffled(observed, sets * (blocks.max() + 1) + blocks, free, count, rng)
    else:
        again = design.draw(rng, count)
    return np.where(free[:, None], again, observed[:, None])


def _residuals(experiment: Experiment, used: Array, columns: list[Array]) -> Array:
    """The outcomes of these units, less the parts of covariates, blocks and these columns. 0 for the rest."""
    factors, covariates = [codes[used] for codes in fixed_effects(experiment)], experiment.covariates
    # Pairs, say, seldom hold two of these units, and would leave nothing.
    absorb = [codes for codes in factors if len(np.unique(codes)) <= used.sum() / 3]
    result, rows = np.zeros(len(used)), [each[used] for each in (*columns, *covariates.values.values())]
    if used.sum() > 1:
        result[used] = LeastSquares(experiment.y[used], rows, absorb=absorb).residuals
    return result


def _compared(
    loading: Array, observed: Array, draw: Callable[[int], Array], count: int, focal: Array
) -> RandomisationTest:
    """Of the loadings times what was observed, and times `count` columns from `draw`."""
    batch, seen = max(1, _BATCH_CELLS // len(loading)), loading @ observed
    draws = (draw(min(batch, count - start)) for start in range(0, count, batch))
    null = np.concatenate([np.einsum("n,nr->r", loading, each) for each in draws])
    centre = (null.sum() + seen) / (count + 1)
    extreme = np.abs(null - centre) >= abs(seen - centre) - 1e-10 * np.abs(loading).sum()
    return RandomisationTest(
        float((1 + extreme.sum()) / (count + 1)), seen - centre, null - centre, int(focal.sum())
    )


def _sent(experiment: Experiment, values: Array) -> Array:
    return values if experiment.treatment.is_continuous else 1.0 * (values != experiment.treatment.control)


def _between_groups(
    experiment: Experiment, groups: Array, given: Array, focal: Array, count: int, rng: np.random.Generator
) -> RandomisationTest:
    """By dealing out again, within blocks, what was `given` to each group. Those with NaN take no part."""
    blocks, free = np.zeros(len(given), dtype=np.int64), ~np.isnan(given)
    blocks[groups], given = experiment.assignment().mechanism.frame.blocks, np.nan_to_num(given)
    totals = np.bincount(groups, _residuals(experiment, focal, []))
    return _compared(totals, given, partial(_shuffled, given, blocks, free, rng=rng), count, focal)


def _across_saturations(experiment: Experiment, count: int, rng: np.random.Generator) -> RandomisationTest:
    """Under exact counts, focal units' own treatments would give their group's saturation away.

    So they are drawn from the untreated, as many as any saturation would leave (Basse, Feller and Toulis, 2019).
    """
    design = experiment.assignment()
    mechanism, sets, levels = design.mechanism, design.mechanism.sets, design.mechanism.saturations
    given = levels[mechanism.likeliest(experiment.treatment.values != design.control)]
    given[(given == 1) | (mechanism.sizes == 0)] = np.nan
    sure = mechanism.sizes - np.ceil(np.round(mechanism.sizes * levels[levels < 1].max(), 9))
    untreated = design.eligible & (experiment.treatment.values == design.control)
    turns = pd.Series(rng.random(len(sets))).where(untreated).groupby(sets).rank().to_numpy()
    focal = ((turns <= sure[sets]) | ~design.eligible) & experiment.has_outcome & ~np.isnan(given[sets])
    return _between_groups(experiment, sets, given, focal, count, rng)


def randomisation_test(experiment: Experiment, reassignments: int = 999, seed: int = 0) -> RandomisationTest:
    """Two-sided, and exact up to the number of reassignments."""
    rng, treatment, network = np.random.default_rng(seed), experiment.treatment, experiment.network
    design = experiment.assignment()
    if design.exact and design.groups is not None and np.count_nonzero(design.mechanism.saturations < 1) > 1:
        return _across_saturations(experiment, reassignments, rng)
    focal = _focal_units(experiment, rng)
    arms = [1.0 * (treatment.values == arm) for arm in range(1, treatment.n_arms)] or [treatment.values]
    degree = [network.degree] * (network.groups is None and design.groups is None)
    sent = ratio(_residuals(experiment, focal, arms + degree), network.degree)
    loading = network.neighbours.matrix.T @ sent if network.directed else network.neighbours.apply(sent)

    def draw(count: int) -> Array:
        return _sent(experiment, _reassign(design, treatment.values, focal, count, rng))

    return _compared(loading, _sent(experiment, treatment.values), draw, reassignments, focal)


def whole_group_test(experiment: Experiment, reassignments: int = 999, seed: int = 0) -> RandomisationTest:
    """Of no effect at all, by dealing the groups' treatments out again."""
    design, sent = experiment.assignment(), _sent(experiment, experiment.treatment.values)
    groups = design.mechanism.sets if design.is_whole else experiment.network.components
    given = pd.Series(sent).where(design.eligible).groupby(groups).mean().to_numpy()
    rng = np.random.default_rng(seed)
    return _between_groups(experiment, groups, given, experiment.has_outcome, reassignments, rng)
