"""How much of the variance groups share, and what that does to the intervals."""

import numpy as np

from doi_model.base.arrays import Array
from doi_model.model import least_squares
from doi_model.model.model import Model
from doi_model.model.predictions import variances
from doi_model.sampler.draws import Draws


def shared_share(model: Model, draws: Draws) -> Array:
    """For each draw: τ² over τ² and all that varies between the members of a group."""
    if not model.blueprint.shocks:
        return np.zeros(len(draws))

    def over_units(by_cluster: Array) -> Array:
        return np.bincount(draws.draw_of_row, by_cluster * draws.sizes) / len(model.rows)

    level = draws.deviations[:, model.having("level")].sum(axis=1)
    arms = np.bincount(model.arms) / len(model.rows)
    noise = model.hyper.floor + model.family.has_spread * variances(draws.log_lambda) @ arms
    own = noise + over_units(variances(draws.log_sigma2) + level**2) - over_units(level) ** 2
    return draws.shock_sd**2 / (draws.shock_sd**2 + own)


def design_effects(model: Model, share: float) -> dict[str, float]:
    """By traced effect: its interval's width over that with independent errors, by generalised least squares."""
    lead, treatment = model.blueprint.lead, model.experiment.treatment
    exposures = model.problem.columns[model.n_shared_columns :][lead]
    design = np.delete(model.shared_design(model.problem), model.noise, axis=0)
    columns = np.vstack([design, exposures])
    own, others = np.zeros((2, len(columns)))
    if treatment.is_continuous:
        own[len(design) - len(model.dose_slopes)] = 1
    else:
        for sign, arm in ((1, 1), (-1, 0)):
            own[model.parameter_of[arm, 0]] = sign
    others[len(design) :] = exposures.mean(axis=1)
    shared, alone = (
        np.linalg.pinv(least_squares.gram([columns], model.groups, each), 1e-10) for each in (share, 0)
    )
    return {
        key: float(np.sqrt(direction @ shared @ direction / (direction @ alone @ direction)))
        for key, direction in zip(model.traced, (own, others), strict=False)
        if direction.any()
    }
