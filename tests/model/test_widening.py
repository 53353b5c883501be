"""Luck that follows place must not pass for spillover that travels."""

import numpy as np

from doi_model.model.model import Model
from doi_model.model.widening import _exposures
from doi_model.simulation import kinds


def test_travelling_forms_are_widened_however_many_others_there_are():
    model = Model(kinds.process("short_reach", 0, 400, 1.0).experiment(with_truth=False))
    assert sum(each.is_linear and not each.travels for each in model.columns) > 6
    kept, parts = _exposures(model)
    furthest = [each for each in model.columns if each.travels][-1]
    assert furthest in kept and np.linalg.matrix_rank(parts) == len(kept)
