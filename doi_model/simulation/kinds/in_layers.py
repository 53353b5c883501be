"""Kinds with two networks at once. A study asks for the spillover through each."""

from dataclasses import replace

import numpy as np

from doi_model.population.network.reach import TieReach
from doi_model.population.network.specs import Coordinates
from doi_model.simulation import settings
from doi_model.simulation.kinds.in_groups import with_shocks
from doi_model.simulation.kinds.kind import kind
from doi_model.simulation.outcomes import Rng, plus
from doi_model.simulation.process import DIRECT_AND_SPILLOVER, Process, Question


def _through(first: str, second: str) -> dict[str, Question]:
    each = {
        "first_layer": Question("e_ase", through=first),
        "second_layer": Question("e_ase", through=second),
    }
    return DIRECT_AND_SPILLOVER | each


def _village_and_friends(rng: Rng, n_units: int, from_friends: float) -> Process:
    village = settings.villages(rng, n_units)
    friends = replace(village, neighbours=TieReach(settings.random_ties(rng, n_units)))
    network = {"village": village.stated["network"], "friends": friends.neighbours.matrix}
    layers = {
        "village": lambda others: 0.6 * village.share(others),
        "friends": lambda others: from_friends * friends.share(others),
    }
    return replace(with_shocks(rng, village.stating(network=network), "village"), direct=0.5, layers=layers)


@kind("Village and friends", n_units=1500, questions=_through("village", "friends"))
def layered(rng: Rng, n_units: int) -> Process:
    """The village trial, with spillover from the village and from five friends who may live anywhere."""
    return _village_and_friends(rng, n_units, 0.6)


@kind("An idle layer", n_units=1500, questions=_through("village", "friends"))
def idle_layer(rng: Rng, n_units: int) -> Process:
    """Village and friends are both on record, but friends pass on nothing."""
    return _village_and_friends(rng, n_units, 0)


@kind("Rings", n_units=1500, questions=_through("near", "far"))
def rings(rng: Rng, n_units: int) -> Process:
    """A treated unit helps those nearby, and harms those up to twice as far away."""
    places, radius = rng.random((n_units, 2)), np.sqrt(3 / (np.pi * n_units))
    near, within = (settings.nearby_ties(places, degree) for degree in (3, 12))
    network = {
        name: Coordinates(["east", "north"], reach, geographic=False, beyond=beyond)
        for name, reach, beyond in (("near", radius, None), ("far", 2 * radius, radius))
    }
    setting = settings.coins(rng, within, east=places[:, 0], north=places[:, 1]).stating(network=network)
    layers = {
        "near": lambda others: 0.25 * (near @ others),
        "far": lambda others: 0.06 * ((near - within) @ others),
    }
    return Process(setting, plus(rng.normal(size=n_units)), 0.5, layers=layers)
