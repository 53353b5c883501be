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

    Where blocks have kinds, a draw has `n_kinds` rows for each of the Dirichlet process's clusters, and some may be
    empty: a label is its cluster × n_kinds + its block's kind. shocks: the levels of all factors.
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
    factor_sds: Array
    correction: Array
    n_kinds: Array

    def __len__(self) -> int:
        return len(self.alpha)

    @cached_property
    def first_row(self) -> Array:
        """Where each draw's clusters start, and after those where the last ends."""
        return np.concatenate([[0], np.cumsum(self.n_clusters)])

    @cached_property
    def draw_of_row(self) -> Array:
        return np.repeat(np.arange(len(self)), self.n_clusters)

    @cached_property
    def kind_of_row(self) -> Array:
        within = np.arange(len(self.sizes)) - self.first_row[self.draw_of_row]
        return within % self.n_kinds[self.draw_of_row]

    @cached_property
    def cluster_sizes(self) -> Array:
        """By row: the size of its cluster, over all kinds."""
        cluster = np.cumsum(self.kind_of_row == 0) - 1
        return np.bincount(cluster, self.sizes)[cluster]

    def shuffled_labels(self, draw: int, labels: Array, rng: np.random.Generator) -> Array:
        """Some units' labels in a draw, with their clusters dealt out at random. Blocks keep their kinds."""
        kinds = labels % self.n_kinds[draw]
        return np.asarray(rng.permutation(labels - kinds) + kinds)

    @property
    def shock_sd(self) -> Array:
        """The groups' shocks, if there are any, are the first factor."""
        return self.factor_sds[:, 0]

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

    def split(self, count: int) -> list["Draws"]:
        """Into equal parts, which share this one's memory."""
        ends = np.arange(1, count) * (len(self) // count)
        parts = (
            np.split(getattr(self, f.name), self.first_row[ends] if f.name in _BY_CLUSTER else ends)
            for f in fields(self)
        )
        return [Draws(*each) for each in zip(*parts, strict=True)]

    @classmethod
    def join(cls, parts: Sequence["Draws"]) -> "Draws":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))
