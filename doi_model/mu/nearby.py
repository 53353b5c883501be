"""Spillover that fades with distance, which "auto" tries where ties are made from distances."""

from dataclasses import dataclass

import numpy as np

from doi_model.base.errors import InputError
from doi_model.mu.column import Column
from doi_model.mu.terms import Term
from doi_model.population.network.reach import TieReach
from doi_model.population.population import Population


@dataclass(frozen=True)
class Nearby(Term):
    """Treated neighbours, each weighted by exp(−(distance / `scale`) ** `power`).

    The ties' weights are inverse distances.
    """

    scale: float
    power: int = 1

    @property
    def label(self) -> str:
        return f"count that fades {'slowly' if self.power == 1 else 'quickly'} past {self.scale:g}"

    @property
    def latex(self) -> str:
        return rf"GAMMA \sum_j A_{{ij}} e^{{-(d_{{ij}} / {self.scale:g})^{self.power}}} Z_j"

    def _columns(self, population: Population) -> list[Column]:
        if population.network.weights is None:
            raise InputError(f"'{self.label}' needs ties that are made from distances. Choose another μ.")
        matrix = population.network.weights.matrix.copy()
        matrix.data = np.exp(-((matrix.data * self.scale) ** -float(self.power)))
        return [Column(self.label, TieReach(matrix))]
