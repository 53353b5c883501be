"""The design as a paper would state it."""

import re

import numpy as np

from doi_model.base.wording import listed
from doi_model.designs.assignment import Complete, Grouped, Independent
from doi_model.designs.rules import WhoIsTreated
from doi_model.experiment.experiment import Experiment


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def design_name(experiment: Experiment) -> str:
    """In a word or two."""
    words = re.sub(
        r"(?<=[a-z])[A-Z]", lambda letter: f" {letter[0].lower()}", type(experiment.design).__name__
    )
    return words.replace("Two stage", "Two-stage")


def design_sentence(experiment: Experiment) -> str:
    """With the chances that the analysis used, whether they were given or read from the data."""
    design, mechanism = experiment.design, getattr(experiment.assignment(), "mechanism", None)
    if isinstance(mechanism, Grouped):
        groups = f"{len(np.unique(mechanism.groups)):,} groups"
        if mechanism.is_whole:
            return f"Each of {groups} was treated whole with probability {_percent(mechanism.chance.mean())}."
        levels = listed(map(_percent, np.unique(mechanism.saturations)), 8, quote=False)
        return f"Each of {groups} drew one of the saturations {levels}, its units' chance of treatment."
    if isinstance(mechanism, Complete):
        return f"Exactly {mechanism.n_treated:,} of the {mechanism.n_units:,} units were drawn at random for treatment."
    if isinstance(mechanism, Independent) and isinstance(design, WhoIsTreated):
        low, high = _percent(mechanism.chance.min()), _percent(mechanism.chance.max())
        chance = f"probability {low}" if low == high else f"probabilities from {low} to {high}"
        return f"Units were taken to be treated independently, with {chance}."
    return f"Design: {design}."
