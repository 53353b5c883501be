import numpy as np
import pytest

import doi_model as doi
from doi_model.designs import rules
from doi_model.mu import law, terms
from doi_model.population.population import population_of


def test_designs_and_exposures_need_no_outcome_or_treatment(units):
    population = population_of(units[["id", "home"]], doi.Groups("home"), "id")
    assignment = rules.bind(doi.TwoStage("home", [0, 0.8]), population)
    columns = terms.bind(doi.Mu([doi.mu.Count()]), population)
    assert law.expectation(columns, population.treatment, assignment) == pytest.approx(np.full((1, 60), 0.8))
    assert set(assignment.draw(np.random.default_rng(0), 5).ravel()) == {0, 1}
