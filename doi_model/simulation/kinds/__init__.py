"""Synthetic experiments with the features of real ones."""

import zlib
from dataclasses import replace

import numpy as np

from doi_model.base import limits
from doi_model.base.errors import InputError
from doi_model.experiment.experiment import Experiment
from doi_model.simulation.kinds import in_groups, in_layers, of_design, of_outcome, of_unit, on_ties  # noqa: F401
from doi_model.simulation.kinds.kind import DEFINED, Kind
from doi_model.simulation.process import Process

FEWEST_UNITS, MOST_UNITS, STRONGEST = 40, 200_000, 5
USUAL = (
    "plain", "small", "villages", "villages_binary", "schools", "whole_groups", "strata", "friends_alike",
    "untreated_only", "friends_of_friends", "trait", "few_respond", "visits", "spending", "heavy_tails", "ordered",
    "village_spending", "messy_amounts", "saturating", "s_curve", "peer_feedback",
)  # fmt: skip
KINDS = {key: DEFINED[key] for key in (*USUAL, *DEFINED)}


def kind_of(key: str) -> Kind:
    """The kind with this key, or a refusal that lists them all."""
    if not isinstance(key, str) or key not in KINDS:
        raise InputError(f"The kind of experiment '{key}' is unknown. Choose from {', '.join(KINDS)}.")
    return KINDS[key]


def checked(key: str, n_units: int | None, strength: float) -> tuple[Kind, int, float]:
    """The kind, its size and its strength, if an experiment can be made from them."""
    kind = kind_of(key)
    size = kind.n_units if n_units is None else n_units
    return (
        kind,
        limits.whole_number(size, "The number of units", FEWEST_UNITS, MOST_UNITS),
        limits.finite_number(strength, "The strength", -STRONGEST, STRONGEST),
    )


def process(key: str, seed: int, n_units: int | None = None, strength: float = 1.0) -> Process:
    """`strength` multiplies the direct effect and the spillover."""
    kind, size, strength = checked(key, n_units, strength)
    rng = np.random.default_rng([limits.whole_number(seed, "The seed", 0, 2**64), zlib.crc32(key.encode())])
    return replace(kind.process(rng, size), strength=strength)


def make(key: str, seed: int, n_units: int | None = None, strength: float = 1.0) -> Experiment:
    """A synthetic experiment of one kind, with its `truth`."""
    return process(key, seed, n_units, strength).experiment(KINDS[key].title)
