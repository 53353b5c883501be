"""Plain measures of how exposed a unit is, which need no μ."""

import numpy as np

from doi_model.base.arrays import Array, ratio
from doi_model.population.population import Population


def treated_neighbours(population: Population, assignment: Array | None = None) -> tuple[Array, Array]:
    """The count and the share of each unit's neighbours who are treated, as observed or under assignments."""
    treatment, network = population.treatment, population.network
    treated = (treatment.values if assignment is None else assignment) != treatment.control
    count = network.neighbours.apply(treated.astype(float))
    return count, ratio(count.T, network.degree).T


def exposure_level(population: Population, assignment: Array | None = None) -> Array:
    """The treated share of neighbours or, for doses, their mean distance from the control."""
    treatment, network = population.treatment, population.network
    if not treatment.is_continuous:
        return treated_neighbours(population, assignment)[1]
    doses = (treatment.values if assignment is None else assignment) - treatment.control
    return (
        ratio(network.neighbours.apply(doses).T, network.degree).T
        / np.abs(treatment.values - treatment.control).max()
    )
