"""The design that an experiment is analysed under, set against the treatments that were given."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from doi_model.base.arrays import Array, ratio
from doi_model.base.errors import InputError
from doi_model.base.findings import Finding
from doi_model.base.wording import counted, listed
from doi_model.designs import blocking, evidence, suggestion
from doi_model.designs.assignment import Random
from doi_model.designs.evidence import SURPRISING
from doi_model.designs.mechanism import Mechanism
from doi_model.designs.rules import Bernoulli, Design, WholeGroups, as_design, bind
from doi_model.experiment import design_blocks
from doi_model.experiment.dependence import is_treated_whole
from doi_model.experiment.design_hints import Hints, group_column
from doi_model.population.population import Population

_CONTRADICTED = "The data cannot have come from this design."


def checked_design(
    population: Population,
    design: Design | float | str | None,
    covariates: Sequence[str] = (),
    roles: Sequence[str] = (),
) -> tuple[Design, Random]:
    """`roles` are the columns of outcome and treatment, which cannot be part of a design."""
    is_given, control = design is not None, population.treatment.control
    design = (
        _assumed(population, population.treatment.values != control) if design is None else as_design(design)
    )
    assignment = _random(design, population)
    if design_blocks.spare_the_ineligible(population, design, assignment):
        assignment = _random(design, population)
    assignment = replace(assignment, mechanism=replace(assignment.mechanism, assumed=not is_given))
    treated = population.treatment.values != control
    impossible = np.where(treated, assignment.chance == 0, assignment.chance == 1)
    if impossible.any() and not population.treatment.is_continuous:
        raise InputError(
            f"Under the design, the treatment of {listed(population.shown_ids[impossible], 3)} could not have "
            "happened. Correct the design's probabilities."
        )
    if treated.all():  # doses, of which none is the control
        return design, assignment
    design_blocks.report_blocks(population, design, assignment)
    hints = Hints(population, design, assignment, covariates, roles, is_given)
    if seen := _contradiction(population, assignment, treated):
        # Blocks or exact counts that were left out would explain it.
        remedy = "Check the design's figures and groups, and which level is the control."
        population.report.find(hints.blocks() or Finding(seen, _CONTRADICTED, remedy))
    elif found := hints.first():
        population.report.find(found)
    return design, assignment


def _random(design: Design, population: Population) -> Random:
    if isinstance(assignment := bind(design, population), Random):
        return assignment
    remedy = (
        "No block holds both arms: check which column names the blocks."
        if getattr(design, "within", None)
        else "Give the probabilities with which treatment was drawn."
    )
    raise InputError(f"The design leaves nothing to chance. {remedy}")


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
    if assignment.groups is not None:
        seen = (_against_whole if mechanism.is_whole else _against_saturations)(mechanism, treated)
        return seen or _against_exact_counts(population, mechanism, treated)
    if assignment.exact and assignment.blocks is None:
        # Any of the units that were dropped may have been treated.
        dropped = max(population.report.units.read - population.n_units, 0)
        if abs(count - chance.sum()) > dropped + len(mechanism.rates) - 1e-6:
            return f"The design treats exactly {counted(round(chance.sum()), 'unit')}, but {count:,} were treated."
    elif abs(count - chance.sum()) > 4 * np.sqrt((chance * (1 - chance)).sum()) + 1:
        return f"The design treats {chance.mean():.0%} of units on average, but {treated.mean():.0%} were treated."
    return _against_exact_counts(population, mechanism, treated) if assignment.blocks is not None else ""


def _against_exact_counts(population: Population, design: Mechanism, treated: Array) -> str:
    """A few that are off get a note, since units are lost after the draw."""
    if not design.exact:
        return ""
    counts, sizes, rates, what = design.count(treated), design.sizes, design.rates, "block"
    if design.is_whole:
        counts, sizes, expected = (
            np.bincount(design.decks, each * (sizes > 0)) for each in (counts > 0, 1, design.set_chance)
        )
        rates = ratio(expected, sizes)[:, None]
    elif design.is_grouped:
        rates, what = rates if design.drawn is None else design.saturations[design.drawn, None], "group"
    off = np.abs(counts[:, None] - sizes[:, None] * rates).min(axis=1) > 1 - 1e-6
    if not off.any():
        return ""
    names = np.array(design.frame.labels)[np.flatnonzero(off) if design.is_whole else design.decks[off]]
    which = f" ({listed(dict.fromkeys(names), 4)})" * bool(what == "block" and design.frame.within)
    total = counted((sizes > 0).sum(), what)
    seen = f"The design deals exact counts, but {off.sum():,} of {total}{which} did not get theirs."
    is_even = what == "group" and blocking.counts_are_even(design, treated) < SURPRISING
    if off.sum() > 0.2 * (sizes > 0).sum() and not is_even:
        return seen
    population.report.notes.append(f"{seen} Units that were lost after the draw would explain that.")
    return ""


def _against_whole(design: Mechanism, treated: Array) -> str:
    used = design.sizes > 0
    shares, chance = design.count(treated)[used] / design.sizes[used], design.set_chance[used].mean()
    if mixed := int((shares % 1 > 0).sum()):
        return f"The design treats groups whole, but {mixed:,} of {len(shares):,} were treated in part."
    if evidence.count_is_odd(shares.sum(), len(shares), chance) < SURPRISING:
        return (
            f"The design treats {chance:.0%} of groups on average, but {shares.sum():,.0f} of "
            f"{len(shares):,} were treated."
        )
    return _against_record(design, treated)


def _against_record(design: Mechanism, treated: Array) -> str:
    if design.drawn is None:
        return ""
    for place, level in enumerate(design.saturations):
        members = (design.drawn[design.sets] == place) & design.frame.eligible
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
    able = design.frame.eligible
    if design.exact or evidence.saturations_misfit(treated, design) >= SURPRISING:
        return ""
    given, fitted = (
        listed(
            [
                f"{level:.0%} ({share:.0%} of groups)"
                for level, share in zip(each.saturations, each.shares, strict=True)
            ],
            quote=False,
        )
        for each in (design, evidence.fitted_saturations(treated[able], design.sets[able]))
    )
    return f"The design's saturations are {given}, but the groups' treated shares look like {fitted}."
