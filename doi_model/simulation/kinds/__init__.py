"""Synthetic experiments with the features of real ones."""

import zlib
from dataclasses import replace

import numpy as np
from scipy import stats

from doi_model.base import limits
from doi_model.base.arrays import ratio
from doi_model.base.errors import InputError
from doi_model.experiment.experiment import Experiment
from doi_model.simulation.kinds import in_groups, of_outcome, of_unit, on_ties  # noqa: F401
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


def robust_intervals(key: str, experiment: Experiment) -> dict[str, tuple[float, float]]:
    """95% intervals from least squares on x, z and the treated share, with errors clustered by group.

    They are keyed by "E-ATE" and "E-ASE". Whole groups have only the first, and kinds without groups none.
    """
    column = getattr(experiment.design, "column", None) if key != "strata" else None
    if column is None:
        return {}
    z, degree = experiment.treatment.values, experiment.network.degree
    share = ratio(experiment.network.neighbours.apply(z), degree)
    scales, regressors = {"E-ATE": 1.0}, [z]
    if not np.array_equal(share, z):
        scales["E-ASE"] = float(np.mean(experiment.design.saturations) * (degree > 0).mean())  # type: ignore[attr-defined]
        regressors.append(share)
    design = np.column_stack([*regressors, experiment.units["x"], np.ones(len(z))])
    weights = np.linalg.pinv(design)
    slopes, group = weights @ experiment.y, experiment.groups(column)
    residuals, n_groups = experiment.y - design @ slopes, group.max() + 1
    correction = n_groups / (n_groups - 1) * (len(z) - 1) / (len(z) - design.shape[1])
    intervals = {}
    for (name, scale), slope, weight in zip(scales.items(), slopes, weights, strict=False):
        error = np.sqrt(correction * np.square(np.bincount(group, weight * residuals)).sum())
        margin = stats.t.ppf(0.975, n_groups - 1) * error
        intervals[name] = (float(scale * (slope - margin)), float(scale * (slope + margin)))
    return intervals


def robust_widths(key: str, experiment: Experiment) -> dict[str, float]:
    """The widths of `robust_intervals`."""
    return {name: upper - lower for name, (lower, upper) in robust_intervals(key, experiment).items()}
