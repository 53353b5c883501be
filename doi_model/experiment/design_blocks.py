"""What there is to say of an experiment's blocks and of who was eligible."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.findings import Finding
from doi_model.base.wording import counted, listed
from doi_model.designs.assignment import Random
from doi_model.designs.frame import BLANK
from doi_model.designs.rules import Design
from doi_model.population.population import Population


def spare_the_ineligible(population: Population, design: Design, assignment: Random) -> bool:
    """Where a file marks everyone in a treated group as treated, make the ineligible untreated. Says whether it did."""
    treatment, able, mechanism = population.treatment, assignment.eligible, assignment.mechanism
    if able.all():
        return False
    rule, treated = getattr(design, "eligible", None), treatment.values != treatment.control
    names = list(rule) if isinstance(rule, Mapping) else [rule]
    blank = np.any([population.column(str(name)).isna() for name in names], axis=0).sum()
    population.report.notes.append(
        f"By {listed(names)}, {able.sum():,} of {len(able):,} units could be treated. Others can only get spillover."
        + f" They include {blank:,} for whom that is blank." * bool(blank)
    )
    if not (marked := treated & ~able).any():
        return False
    has_a_say = able | (mechanism.sizes == 0)[mechanism.sets]
    in_treated_group = (np.bincount(mechanism.sets, treated & has_a_say) > 0)[mechanism.sets]
    if not assignment.is_whole or (marked != in_treated_group & ~able).any():
        raise InputError(
            f"{counted(marked.sum(), 'unit')} that could not be treated, such as "
            f"{listed(population.shown_ids[marked][:3])}, had the treatment. Check who is eligible by {listed(names)}."
        )
    population.treatment = replace(treatment, values=np.where(able, treatment.values, treatment.control))
    population.report.notes.append(
        f"The file marks everyone in a treated group as treated. Of those, the {marked.sum():,} who were not "
        "eligible are taken to be untreated."
    )
    return True


def report_blocks(population: Population, design: Design, assignment: Random) -> None:
    """Name the blocks in which there is nothing to compare."""
    if not getattr(design, "within", None):
        return
    mechanism, report = assignment.mechanism, population.report
    frame, labels = mechanism.frame, np.array(mechanism.frame.labels)

    def named(chosen: Array) -> str:
        return (
            f"{chosen.sum():,} of the {len(labels):,} blocks of '{frame.within}' ({listed(labels[chosen])})"
        )

    if blank := frame.count()[labels == BLANK].sum():
        report.find(
            Finding(
                f"The block in '{frame.within}' is blank for {counted(int(blank), 'unit')}.",
                "They are taken for one block.",
                "Fill in their blocks.",
            )
        )
    drawn = frame.count(1 / np.maximum(mechanism.sizes, 1)[mechanism.sets] if mechanism.is_grouped else 1.0)
    if mechanism.is_grouped and not mechanism.is_whole:
        lacking = frame.count((mechanism.rate_chances == 0).any(axis=1)[mechanism.sets]) > 0
        if lacking.any():
            report.notes.append(
                f"Some saturation is lacking in {named(lacking)}. The design alone compares two saturations in the "
                "blocks that have both."
            )
    elif (settled := frame.count(np.isin(assignment.chance, (0, 1))) > 0).any():
        report.find(
            Finding(
                f"Only one arm is left in {named(settled)}.",
                f"Nothing can be compared there, so estimates from the design alone leave out their "
                f"{counted(int(frame.count()[settled].sum()), 'unit')}.",
                "If that is not because members were lost, check the blocks.",
            )
        )
    elif (alone := drawn.round(6) == 1).any():
        report.notes.append(f"A single member is left in {named(alone)}, so nothing is compared within them.")
    seen, arms = getattr(population, "has_outcome", True), population.treatment.values != assignment.control
    had, kept = (
        np.all([frame.count(side & among) for side in (arms, ~arms)], axis=0) for among in (True, seen)
    )
    if (had & ~kept).any():
        report.notes.append(
            f"One arm has no outcomes in {named(had & ~kept)}, so nothing is compared within them."
        )
