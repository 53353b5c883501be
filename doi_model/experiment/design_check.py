"""The design that an experiment is analysed under, set against the treatments that were given."""

import numpy as np

from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.designs.assignment import Random
from doi_model.designs.rules import Bernoulli, Design, bind
from doi_model.population.population import Population


def checked_design(population: Population, design: Design | float | str | None) -> tuple[Design, Random]:
    treatment, report = population.treatment, population.report
    treated = treatment.values != treatment.control
    if design is None:
        design = Bernoulli(float(treated.mean()))
        assumed = (
            f"a coin toss for each unit is assumed, with chance {treated.mean():.3g}"
            if treatment.kind == "binary"
            else "each unit is assumed to draw its treatment alone, with the observed frequencies"
        )
        report.notes.append(f"No design is given: {assumed}.")
    design = design if isinstance(design, Design) else Bernoulli(design)
    assignment = bind(design, population)
    if not isinstance(assignment, Random):
        raise InputError(
            "The design leaves nothing to chance. Give the probabilities with which treatment was drawn."
        )
    impossible = np.where(treated, assignment.chance == 0, assignment.chance == 1)
    if impossible.any() and not treatment.is_continuous:
        raise InputError(
            f"Under the design, the treatment of {listed(population.ids[impossible], 3)} could not have "
            "happened. Correct the design's probabilities."
        )
    spread = np.sqrt((assignment.chance * (1 - assignment.chance)).sum())
    if assignment.is_independent and abs(treated.sum() - assignment.chance.sum()) > 4 * spread + 1:
        report.doubts.append(
            f"The design treats {assignment.chance.mean():.0%} of units on average, but "
            f"{treated.mean():.0%} were treated. Check its probability, and which level is the control."
        )
    return design, assignment
