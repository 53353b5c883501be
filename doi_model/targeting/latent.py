"""A fit's draws, averaged into each unit's latent outcome as a function of its arm and exposures."""

from dataclasses import dataclass

import numpy as np

from doi_model.base.arrays import Array
from doi_model.model.blueprint import NONE
from doi_model.model.predictions import Predictor
from doi_model.posterior.stored_draws import StoredDraws

_DRAWN_CELLS = 1_000_000
_CURVED_CELLS = 12_000


@dataclass(frozen=True, eq=False)
class Latent:
    """In each pool of draws, the latent outcome is normal, with mean `level` + Σ `slopes` × exposures.

    Each array is arms by pools by the sampler's units. `slopes` is keyed by the place of μ's column. Where the
    family's mean is calibrated, `level` and `slopes` end with one more pool: what is added to that mean.
    """

    level: Array
    variance: Array
    slopes: dict[int, Array]


def pooled_latent(kept: StoredDraws) -> Latent:
    """One pool is exact where the outcome's mean is linear. Otherwise small data get a pool for each draw."""
    model, n_units = kept.model, len(kept.model.rows)
    draws = kept.draws(int(np.clip(_DRAWN_CELLS // n_units, 40, 4000)))
    n_pools = 1 if kept.family.is_linear else int(np.clip(_CURVED_CELLS // n_units, 1, len(draws)))
    predictor, everyone = Predictor(model), np.arange(n_units)
    one_of_arm = np.searchsorted(model.arms, [0, 1])
    level, variance = np.zeros((2, 2, n_pools, n_units))
    coefficients = np.zeros((n_pools, n_units, len(model.blueprint.parts)))
    for pool, members in enumerate(np.array_split(np.arange(len(draws)), n_pools)):
        observed = []
        for draw in members:
            prediction = predictor(draws, draw)
            labels = prediction.labels
            shared = draws.theta[draw, model.parameter_of] @ predictor.shared
            level[:, pool] += (prediction.base - shared[model.arms, everyone] + shared) / len(members)
            own = prediction.noise[one_of_arm, None] + prediction.sigma2[labels]
            variance[:, pool] += own / len(members)
            coefficients[pool] += (draws.coefficients[draws.rows(draw)] / len(members))[labels]
            observed.append(prediction.of(labels)[0])
        # What varies within a pool is averaged over as if it were noise.
        variance[:, pool] += np.var(observed, axis=0)

    if kept.family.is_calibrated:
        shared, leading = np.split(draws.correction.mean(axis=0), [len(model.shared)])
        level = np.concatenate([level, (shared[model.parameter_of] @ predictor.shared)[:, None]], axis=1)
        coefficients = np.concatenate([coefficients, np.zeros_like(coefficients[:1])])
        coefficients[-1][:, model.blueprint.lead] = leading

    ones = np.ones((len(model.columns), n_units))
    weights = np.array([model.cluster_columns(ones, np.full(n_units, arm)) for arm in (0, 1)])
    slopes: dict[int, Array] = {}
    for place, part in enumerate(model.blueprint.parts):
        term = weights[:, None, place] * coefficients[:, :, place]
        if part.exposure == NONE:
            level += term
        elif term.any():
            slopes[part.exposure] = slopes.get(part.exposure, 0) + term
    return Latent(level, variance, slopes)
