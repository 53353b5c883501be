"""The adjustments that are made unasked. Each rests on the design alone, so treatment cannot have changed it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array, Span
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.experiment.experiment import Experiment

Adjust = bool | Mapping[str, bool]
ADJUSTMENTS = {
    "chance": "the chance of treatment",
    "expected_exposure": "expected exposure",
    "equal_units": "groups of uneven size, so that all units count alike",
}


def checked(adjust: Adjust) -> Adjust:
    """True, False, or the adjustments that are turned off."""
    if isinstance(adjust, str):
        raise InputError(f"adjust is '{adjust}'. Give True, False, or a mapping such as {{'chance': False}}.")
    if not isinstance(adjust, Mapping):
        return bool(adjust)
    if unknown := [name for name in adjust if name not in ADJUSTMENTS]:
        raise InputError(f"{listed(unknown)} is no adjustment. Choose from {listed(ADJUSTMENTS)}.")
    off = {name: False for name in ADJUSTMENTS if not adjust.get(name, True)}
    return False if len(off) == len(ADJUSTMENTS) else off or True


def is_on(adjust: Adjust, name: str) -> bool:
    return adjust.get(name, True) if isinstance(adjust, Mapping) else adjust


def follows_size(experiment: Experiment, expected: Array) -> Array:
    """Which exposures' expectations turn on the number of rows in a group, where that differs by arm."""
    network, chance = experiment.network, experiment.assignment().chance
    if not experiment._has_uneven_samples or network.groups is None:
        return np.zeros(len(expected), dtype=bool)
    tied = network.degree > 0
    span = Span(int(tied.sum()))
    span.add(network.neighbours.apply(chance)[tied] / network.degree[tied])
    return np.array([span.copy().add(each[tied], 1e-4) for each in expected], dtype=bool)


def naming_the_groups(experiment: Experiment) -> list[str]:
    """Covariates that are the network's groups. With own treatment, they fix exposure."""
    if (groups := experiment.network.groups) is None:
        return []
    return [
        name
        for name, (codes, _) in experiment.covariates.categories.items()
        if np.array_equal(pd.factorize(codes)[0], pd.factorize(groups)[0])
    ]
