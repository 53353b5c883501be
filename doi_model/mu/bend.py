"""The smooth bend that "auto" may add to the treated share."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from doi_model.base.arrays import Array, ratio
from doi_model.mu.column import Column
from doi_model.mu.neighbours import Share
from doi_model.mu.terms import Term
from doi_model.population.population import Population


def _wave(order: int, count: Array, degree: Array) -> Array:
    share = ratio(count, degree + 0 * count)
    return np.sin(order * np.pi * share).round(12) / order**2


@dataclass(frozen=True)
class Bend(Term):
    """sin(kπs) / k² of the treated share s, for k up to `waves`. It is in μ only beside its `line`.

    With coefficients of one prior SD, these are the leading components of an integrated random walk less its chord,
    which is the prior behind a cubic smoothing spline.
    """

    waves: int = 3

    label = "curved share"
    line = Share()

    @property
    def latex(self) -> str:
        return (
            rf"\sum_{{w=1}}^{{{self.waves}}} \frac{{\gamma_{{STEP,w}}}}{{w^2}} "
            r"\sin\frac{w \pi \sum_j A_{ij} Z_j}{\sum_j A_{ij}}"
        )

    def _columns(self, population: Population) -> list[Column]:
        network = population.network
        # A unit with d neighbours has only d − 1 shares between the two ends.
        orders = range(1, int(np.clip(network.degree.max() - 1, 1, self.waves)) + 1)
        return [
            Column(f"{self.label}, wave {order}", network.neighbours, shape=partial(_wave, order))
            for order in orders
        ]
