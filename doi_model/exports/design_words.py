"""The design as a paper would state it."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from doi_model.base.arrays import Array
from doi_model.base.wording import counted, listed
from doi_model.designs.assignment import Random
from doi_model.experiment.experiment import Experiment


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def design_name(experiment: Experiment) -> str:
    """In a word or two."""
    kind, design = type(experiment.design).__name__, experiment.assignment()
    words = re.sub(r"(?<=[a-z])[A-Z]", lambda letter: f" {letter[0].lower()}", kind).replace(
        "Two stage", "Two-stage"
    )
    return words + f", in {_blocks_are(design)}s" * bool(getattr(experiment.design, "within", None))


def _blocks_are(design: Random) -> str:
    mechanism = design.mechanism
    sizes = (
        np.bincount(mechanism.decks[mechanism.sizes > 0]) if mechanism.is_grouped else mechanism.frame.count()
    )
    return "pair" if sizes.max() == 2 else "block"


def _chances(design: Random, chance: Array) -> str:
    low, high = _percent(chance.min()), _percent(chance.max())
    words = f"probability {low}" if low == high else f"probabilities from {low} to {high}"
    return words + " (the shares observed)" * (design.mechanism.from_data and low != high)


def _drawing(design: Random) -> str:
    mechanism, chance = design.mechanism, design.chance[design.eligible]
    groups = counted((mechanism.sizes > 0).sum(), "group") + f" ('{design.groups_name}')" * bool(
        design.groups_name
    )
    if design.is_whole:
        dealt = ", in numbers fixed beforehand" * design.exact
        return f"each of {groups} was treated whole with {_chances(design, chance)}{dealt}"
    if design.groups is not None:
        levels = listed(map(_percent, np.unique(mechanism.saturations)), 8, quote=False)
        if design.exact:
            return f"the saturations {levels} were dealt out to {groups}, and exactly that share of each was treated"
        return f"each of {groups} drew one of the saturations {levels}, its units' chance of treatment"
    if not design.exact:
        return f"units were taken to be treated independently, with {_chances(design, chance)}"
    if design.blocks is None and np.ptp(chance) == 0 and round(chance.sum(), 6) % 1 == 0:
        return (
            f"exactly {round(chance.sum()):,} of the {len(chance):,} units were drawn at random for treatment"
        )
    return f"a fixed number of units was drawn for treatment, with {_chances(design, chance)}"


def design_sentence(experiment: Experiment) -> str:
    """With the chances that the analysis used, whether they were given or read from the data."""
    stated: Any = experiment.design
    design = experiment.assignment()
    if not hasattr(stated, "eligible") or (
        stated._arms() and not (stated.within or stated.exact or stated.eligible)
    ):
        return f"Design: {stated}."
    text = _drawing(design)
    if design.blocks is not None:
        blocks = counted((design.mechanism.frame.count() > 0).sum(), _blocks_are(design))
        text = f"within {blocks} ('{design.blocks_name}'), {text}"
    text = f"{text[0].upper()}{text[1:]}."
    if stated._arms():
        arms = [f"'{arm}' {_percent(chance)}" for arm, chance in stated.probabilities.items()]
        text += f" The arms' chances were {listed(arms, 20, quote=False)}."
    if not design.eligible.all():
        by = listed(stated.eligible if isinstance(stated.eligible, Mapping) else [stated.eligible])
        text += f" Only the {design.eligible.sum():,} units that were eligible by {by} could be treated."
    return text
