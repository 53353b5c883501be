"""What one draw says about each unit, on the sampler's scale and in its order."""

from dataclasses import dataclass

import numpy as np

from doi_model.base.arrays import Array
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
        n_shared = model.parameter_of.shape[1]
        self.y, self.arms = model.experiment.y[model.rows[units]], model.arms[units]
        self.shared, self.exposures = np.split(model.problem.columns[:, units], [n_shared])

    def base(self, theta: Array) -> Array:
        by_arm = np.einsum("aj,jn->an", theta[self.model.parameter_of], self.shared)
        return by_arm[self.arms, np.arange(len(self.arms))]

    def noise(self, log_lambda: Array) -> Array:
        return self.model.hyper.floor + self.model.family.has_spread * variances(log_lambda)[self.arms]

    def __call__(self, draws: Draws, draw: int) -> Prediction:
        rows = draws.rows(draw)
        return Prediction(
            self.base(draws.theta[draw]),
            np.einsum("kj,jn->kn", draws.coefficients[rows], self.exposures),
            variances(draws.log_sigma2[rows]),
            self.noise(draws.log_lambda[draw]),
            draws.labels[draw, self.units],
        )

    def doi(self, draws: Draws, draw: int, rng: np.random.Generator | None = None) -> Array:
        """The DoI given the outcome: its mean, or a draw. It is centred, since its level is not identified."""
        prediction = self(draws, draw)
        mean, variance = prediction.of(prediction.labels)
        residual = self.model.family.residual(self.y, mean, variance, rng)
        weight = 1 - prediction.noise / variance
        doi = mean - prediction.base + weight * residual
        if rng is not None:
            doi += np.sqrt(weight * prediction.noise) * rng.standard_normal(len(doi))
        return (doi - doi.mean()) * self.model.family.scale
