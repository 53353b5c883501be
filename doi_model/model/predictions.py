"""What one draw says about each unit, on the sampler's scale and in its order."""

from dataclasses import dataclass

import numpy as np

from doi_model.base.arrays import Array
from doi_model.model.blueprint import NONE
from doi_model.model.model import Model
from doi_model.sampler.draws import Draws
from doi_model.sampler.state import LARGEST_LOG_VARIANCE


def variances(log_variances: Array) -> Array:
    return np.exp(np.minimum(log_variances, LARGEST_LOG_VARIANCE))


@dataclass(frozen=True, eq=False)
class Prediction:
    """`means` is clusters by units and `sigma2` by cluster; the others are by unit."""

    base: Array
    means: Array
    sigma2: Array
    noise: Array
    labels: Array

    def of(self, labels: Array) -> tuple[Array, Array]:
        """Each unit's mean and variance if it were in the given cluster."""
        return self.base + self.means[labels, np.arange(len(labels))], self.noise + self.sigma2[labels]


class Predictor:
    """Predictions for a fixed choice of the sampler's units."""

    def __init__(self, model: Model, units: Array | slice = slice(None)) -> None:
        self.model, self.units = model, units
        n_shared, self.groups = model.n_shared_columns, model.problem.groups[:, units]
        self.y, self.arms = model.experiment.y[model.rows[units]], model.arms[units]
        self.shared, self.exposures = np.split(model.problem.columns[:, units], [n_shared])

    def base(self, theta: Array, shocks: Array | None = None) -> Array:
        by_arm = np.einsum("aj,jn->an", theta[self.model.parameter_of], self.shared)
        own = by_arm[self.arms, np.arange(len(self.arms))]
        return own if shocks is None or not len(self.groups) else own + shocks[self.groups].sum(axis=0)

    def noise(self, log_lambda: Array) -> Array:
        return self.model.hyper.floor + self.model.family.has_spread * variances(log_lambda)[self.arms]

    def __call__(self, draws: Draws, draw: int) -> Prediction:
        rows = draws.rows(draw)
        used = draws.coefficients[rows].any(axis=0)
        return Prediction(
            self.base(draws.theta[draw], draws.shocks[draw]),
            np.einsum("kj,jn->kn", draws.coefficients[rows][:, used], self.exposures[used]),
            variances(draws.log_sigma2[rows]),
            self.noise(draws.log_lambda[draw]),
            draws.labels[draw, self.units],
        )

    def correction(self, draws: Draws, draw: int) -> Array | float:
        """What calibration adds to each unit's expected outcome."""
        if not draws.correction.size:
            return 0.0
        shared, slopes = np.split(draws.correction[draw], [len(self.model.shared)])
        return self.base(shared) + slopes @ self.exposures[self.model.blueprint.lead]

    def doi(self, draws: Draws, draw: int, rng: np.random.Generator | None = None) -> Array:
        """The DoI given the outcome: its mean, or a draw. It is centred, since its level is not identified."""
        prediction = self(draws, draw)
        mean, variance = prediction.of(prediction.labels)
        residual = self.model.family.residual(self.y, mean, variance, rng)
        weight = 1 - prediction.noise / variance
        direct = [
            at for at, part in enumerate(self.model.blueprint.parts) if part.arm != NONE == part.exposure
        ]
        own = draws.coefficients[draws.rows(draw)][:, direct][prediction.labels]
        doi = mean - prediction.base - (own.T * self.exposures[direct]).sum(axis=0) + weight * residual
        if rng is not None:
            doi += np.sqrt(weight * prediction.noise) * rng.standard_normal(len(doi))
        return (doi - doi.mean()) * self.model.family.scale
