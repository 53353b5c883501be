"""Draws of everything, including each unit's cluster."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from doi_model.base.arrays import Array
from doi_model.base.cached import cached_property
from doi_model.sampler.state import DEVIATIONS, LOG_DECAY, LOG_SIGMA

_BY_CLUSTER = ("sizes", "atoms", "coefficients")


@dataclass(frozen=True, eq=False)
class Draws:
    """Sizes, atoms and coefficients have a row for each cluster of each draw, largest first; the rest, for each draw.

    correction: where effects are calibrated, the linear terms that are added to the outcome's mean.
    """

    alpha: Array
    model: Array
    theta: Array
    log_lambda: Array
    labels: Array
    n_clusters: Array
    sizes: Array
    atoms: Array
    coefficients: Array
    switches: Array
    shocks: Array
    shock_sd: Array
    correction: Array

    def __len__(self) -> int:
        return len(self.alpha)

    @cached_property
    def first_row(self) -> Array:
        """Where each draw's clusters start, and after those where the last ends."""
        return np.concatenate([[0], np.cumsum(self.n_clusters)])

    @cached_property
    def draw_of_row(self) -> Array:
        return np.repeat(np.arange(len(self)), self.n_clusters)

    @property
    def deviations(self) -> Array:
        """Of each cluster's coefficients from their centres."""
        return self.atoms[:, DEVIATIONS]

    @property
    def log_sigma2(self) -> Array:
        return self.atoms[:, LOG_SIGMA]

    @property
    def log_decay(self) -> Array:
        return self.atoms[:, LOG_DECAY]

    def rows(self, draw: int) -> slice:
        return slice(self.first_row[draw], self.first_row[draw + 1])

    def take(self, chosen: Array) -> "Draws":
        """The draws at these increasing positions."""
        if len(chosen) == len(self):
            return self
        rows = np.isin(self.draw_of_row, chosen)
        return Draws(
            *(getattr(self, f.name)[rows if f.name in _BY_CLUSTER else chosen] for f in fields(self))
        )

    @classmethod
    def join(cls, parts: Sequence["Draws"]) -> "Draws":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))
