"""A randomisation test of "no spillover" that stays valid under any direct effect.

Focal units keep their own treatments, so under the null their outcomes are known for every reassignment of the
others (Aronow 2012; Athey, Eckles and Imbens 2018). They are chosen without looking at treatments or outcomes.
"""

from dataclasses import dataclass

import numpy as np

from doi_model.base.arrays import Array, Span, ratio
from doi_model.designs.assignment import Grouped, Random
from doi_model.estimators.weighting import design_of
from doi_model.experiment.experiment import Experiment

_BATCH_CELLS = 2_000_000


@dataclass(frozen=True, eq=False)
class RandomisationTest:
    """The statistic sums, over focal units, the residual outcome times the neighbours' mean treatment."""

    p_value: float
    statistic: float
    null: Array
    n_focal: int


def _focal_units(experiment: Experiment, rng: np.random.Generator) -> Array:
    """About half: those who drew a higher number than their neighbours did on average."""
    mechanism, network = design_of(experiment).mechanism, experiment.network
    lots = rng.random(experiment.n_units)
    if isinstance(mechanism, Grouped) and mechanism.is_whole:
        focal = lots[mechanism.groups] < 0.5
    else:
        focal = lots * network.degree > network.neighbours.apply(lots)
    return focal & experiment.has_outcome & (network.degree > 0)


def _reassign(design: Random, observed: Array, focal: Array, count: int, rng: np.random.Generator) -> Array:
    """Treatments of the other units, drawn from the design given those of the focal units."""
    mechanism = design.mechanism
    if isinstance(mechanism, Grouped) and not mechanism.is_whole:
        treated, groups = observed != design.control, mechanism.groups
        chances = mechanism.saturation_chances(
            np.bincount(groups, treated & focal), np.bincount(groups, ~treated & focal)
        )
        picked = (rng.random((len(chances), count, 1)) > chances.cumsum(axis=1)[:, None, :-1]).sum(axis=2)
        again = rng.random((len(groups), count)) < mechanism.saturations[picked][groups]
        return np.where(again, rng.choice(design.values, again.shape, p=design.mix), design.control)[~focal]
    if not isinstance(mechanism, Grouped) and np.ptp(design.chance) == 0:
        return rng.permuted(np.tile(observed[~focal], (count, 1)), axis=1).T
    again = design.draw(rng, count)
    if isinstance(mechanism, Grouped):
        held = np.isin(mechanism.groups, mechanism.groups[focal])
        again[held] = observed[held, None]
    return again[~focal]


def randomisation_test(experiment: Experiment, reassignments: int = 999, seed: int = 0) -> RandomisationTest:
    """Two-sided, and exact up to the number of reassignments."""
    rng, treatment, network = np.random.default_rng(seed), experiment.treatment, experiment.network
    focal = _focal_units(experiment, rng)
    if focal.sum() < 2 or focal.all():
        return RandomisationTest(1.0, 0.0, np.zeros(reassignments), int(focal.sum()))
    span = Span(int(focal.sum()))
    own = (
        [treatment.values]
        if treatment.is_continuous
        else [treatment.values == arm for arm in range(1, treatment.n_arms)]
    )
    for column in (*own, *experiment.covariates.values.values(), network.degree):
        span.add(column[focal])
    sent = np.zeros(experiment.n_units)
    sent[focal] = ratio(span.residual(experiment.y[focal]), network.degree[focal])
    loading = (network.neighbours.matrix.T @ sent if network.directed else network.neighbours.apply(sent))[
        ~focal
    ]

    def statistic(values: Array) -> Array:
        return np.einsum(
            "n,nr->r", loading, values if treatment.is_continuous else values != treatment.control
        )

    batch = max(1, _BATCH_CELLS // experiment.n_units)
    sizes = [min(batch, reassignments - start) for start in range(0, reassignments, batch)]
    null = np.concatenate(
        [statistic(_reassign(design_of(experiment), treatment.values, focal, size, rng)) for size in sizes]
    )
    observed = statistic(treatment.values[~focal, None])[0]
    centre = (null.sum() + observed) / (len(null) + 1)
    extreme = np.abs(null - centre) >= abs(observed - centre) - 1e-10 * np.abs(loading).sum()
    return RandomisationTest(
        float((1 + extreme.sum()) / (len(null) + 1)), observed - centre, null - centre, int(focal.sum())
    )


def whole_group_test(experiment: Experiment, reassignments: int = 999, seed: int = 0) -> RandomisationTest:
    """Of no effect at all, by dealing the groups' treatments out again."""
    used, mechanism = experiment.has_outcome, design_of(experiment).mechanism
    groups = experiment.network.components
    if isinstance(mechanism, Grouped) and mechanism.is_whole:
        groups = mechanism.groups
    span, sizes = Span(int(used.sum())), np.bincount(groups)
    for column in experiment.covariates.values.values():
        span.add(column[used])
    totals = np.bincount(groups[used], span.residual(experiment.y[used]), len(sizes))[sizes > 0]
    treatment, rng = experiment.treatment, np.random.default_rng(seed)
    sent = treatment.values if treatment.is_continuous else treatment.values != treatment.control
    given = ratio(np.bincount(groups, sent), sizes)[sizes > 0]
    null, observed = np.array([totals @ rng.permutation(given) for _ in range(reassignments)]), totals @ given
    extreme = np.abs(null) >= abs(observed) - 1e-10 * np.abs(totals).sum()
    return RandomisationTest(
        float((1 + extreme.sum()) / (len(null) + 1)), float(observed), null, int(used.sum())
    )
