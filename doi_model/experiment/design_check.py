"""The design that an experiment is analysed under, set against the treatments that were given."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.findings import Finding
from doi_model.base.wording import counted, listed
from doi_model.designs import evidence, suggestion
from doi_model.designs.assignment import Complete, Grouped, Mechanism, Random
from doi_model.designs.evidence import SURPRISING
from doi_model.designs.rules import Bernoulli, Design, WholeGroups, bind
from doi_model.experiment.dependence import is_treated_whole
from doi_model.experiment.design_hints import group_column, hint
from doi_model.population.population import Population

_CONTRADICTED = "The data cannot have come from this design."


def checked_design(
    population: Population,
    design: Design | float | str | None,
    covariates: Sequence[str] = (),
    roles: Sequence[str] = (),
) -> tuple[Design, Random]:
    """`roles` are the columns of outcome and treatment, which cannot be part of a design."""
    treatment, is_given = population.treatment, design is not None
    treated = treatment.values != treatment.control
    design = _assumed(population, treated) if design is None else design
    design = design if isinstance(design, Design) else Bernoulli(design)
    assignment = bind(design, population)
    if not isinstance(assignment, Random):
        raise InputError(
            "The design leaves nothing to chance. Give the probabilities with which treatment was drawn."
        )
    impossible = np.where(treated, assignment.chance == 0, assignment.chance == 1)
    if impossible.any() and not treatment.is_continuous:
        raise InputError(
            f"Under the design, the treatment of {listed(population.shown_ids[impossible], 3)} could not have "
            "happened. Correct the design's probabilities."
        )
    if isinstance(assignment.mechanism, Grouped):
        assignment = replace(assignment, mechanism=replace(assignment.mechanism, assumed=not is_given))
    if treated.all():  # doses, of which none is the control
        return design, assignment
    if seen := _contradiction(population, assignment, treated):
        remedy = "Check the design's figures and groups, and which level is the control."
        population.report.find(Finding(seen, _CONTRADICTED, remedy))
    elif not isinstance(assignment.mechanism, Grouped):
        found = hint(population, assignment.chance, covariates, roles, is_given)
        if found:
            population.report.find(found)
    return design, assignment


def _assumed(population: Population, treated: Array) -> Design:
    notes, groups, share = population.report.notes, population.network.components, float(treated.mean())
    if recorded := suggestion.recorded_design(population.units):
        notes.append(recorded.reason)
        return recorded.design
    coin = np.full(len(treated), share)
    if (
        share < 1
        and is_treated_whole(population)
        and evidence.differs_by_group(treated, coin, groups) < SURPRISING
    ):
        chance = float(bind(WholeGroups(None), population).chance[0])
        notes.append(
            f"No design is given, and all {groups.max() + 1:,} groups were treated whole: a coin toss for each "
            f"group is assumed, with chance {chance:.3g}."
        )
        return WholeGroups(group_column(population), chance)
    assumed = (
        f"a coin toss for each unit is assumed, with chance {share:.3g}"
        if population.treatment.kind == "binary"
        else "each unit is assumed to draw its treatment alone, with the observed frequencies"
    )
    notes.append(f"No design is given: {assumed}.")
    return Bernoulli(share)


def _contradiction(population: Population, assignment: Random, treated: Array) -> str:
    mechanism, chance, count = assignment.mechanism, assignment.chance, int(treated.sum())
    if isinstance(mechanism, Grouped):
        return (_against_whole if mechanism.is_whole else _against_saturations)(mechanism, treated)
    if isinstance(mechanism, Complete):
        # Any of the units that were dropped may have been treated.
        dropped = max(population.report.units.read - population.n_units, 0)
        if abs(count - mechanism.n_treated) > dropped:
            return f"The design treats exactly {counted(mechanism.n_treated, 'unit')}, but {count:,} were treated."
    elif abs(count - chance.sum()) > 4 * np.sqrt((chance * (1 - chance)).sum()) + 1:
        return f"The design treats {chance.mean():.0%} of units on average, but {treated.mean():.0%} were treated."
    return ""


def _against_whole(design: Mechanism, treated: Array) -> str:
    sizes = np.bincount(design.groups)
    shares = np.bincount(design.groups, treated)[sizes > 0] / sizes[sizes > 0]
    if mixed := int((shares % 1 > 0).sum()):
        return f"The design treats groups whole, but {mixed:,} of {len(shares):,} were treated in part."
    if evidence.count_is_odd(shares.sum(), len(shares), design.chance[0]) < SURPRISING:
        return (
            f"The design treats {design.chance[0]:.0%} of groups on average, but {shares.sum():,.0f} of "
            f"{len(shares):,} were treated."
        )
    return _against_record(design, treated)


def _against_record(design: Mechanism, treated: Array) -> str:
    if design.drawn is None:
        return ""
    for place, level in enumerate(design.saturations):
        members = design.drawn[design.groups] == place
        rounding = (0 < level < 1) * (design.drawn == place).sum() / 2
        odd = evidence.count_is_odd(treated[members].sum(), members.sum(), level, rounding)
        if odd < SURPRISING / len(design.saturations):
            return (
                f"In the groups with a saturation of {level:.0%}, {treated[members].sum():,} of "
                f"{members.sum():,} units were treated."
            )
    return ""


def _against_saturations(design: Mechanism, treated: Array) -> str:
    if design.drawn is not None:
        return _against_record(design, treated)
    if evidence.saturations_misfit(treated, design) >= SURPRISING:
        return ""
    given, fitted = (
        listed(
            [
                f"{level:.0%} ({share:.0%} of groups)"
                for level, share in zip(each.saturations, each.shares, strict=True)
            ],
            quote=False,
        )
        for each in (design, evidence.fitted_saturations(treated, design.groups))
    )
    return f"The design's saturations are {given}, but the groups' treated shares look like {fitted}."
