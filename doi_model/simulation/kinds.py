"""Synthetic experiments with the features of real ones, and true effects computed apart from the model."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats

from doi_model.base import limits
from doi_model.base.arrays import ratio
from doi_model.base.errors import InputError
from doi_model.experiment.experiment import Experiment
from doi_model.simulation import responses
from doi_model.simulation.process import Process

FEWEST_UNITS, MOST_UNITS, STRONGEST = 40, 200_000, 5


@dataclass(frozen=True)
class Kind:
    """One kind of experiment.

    must_cover: whether intervals should hold. If not, the data cannot always tell, and a warning will do.
    groups: the column of groups that share shocks.
    """

    title: str
    description: str
    process: Callable[[np.random.Generator, int, float], Process]
    mu: str = "auto"
    must_cover: bool = True
    n_units: int = 1000
    groups: str | None = None


KINDS = {
    "plain": Kind(
        "Plain", "Five ties each, a fair coin, and spillover by the treated share.", responses.plain
    ),
    "small": Kind("Small", "The plain experiment, with 120 units.", responses.plain, n_units=120),
    "villages": Kind(
        "Villages",
        "Villages are treated at 0%, 35% or 70%, and 15% of the noise is shared within a village.",
        responses.villages,
        groups="village",
    ),
    "villages_binary": Kind(
        "Villages, yes or no",
        "The village trial, with a yes-or-no outcome.",
        responses.villages_yes_or_no,
        groups="village",
    ),
    "schools": Kind(
        "Schools",
        "Friendships lie inside schools that differ. Only the two-stage design names the school.",
        responses.schools,
        groups="school",
    ),
    "whole_groups": Kind(
        "Whole groups",
        "Groups that differ are treated whole, so only the total effect can be estimated.",
        responses.whole_groups,
        mu="none",
        groups="group",
    ),
    "strata": Kind(
        "Strata",
        "A stratum that is treated more often gains more. Only the design names it.",
        responses.strata,
    ),
    "friends_alike": Kind(
        "Friends alike",
        "A small world in which most of the noise is an unrecorded trait that friends share.",
        responses.friends_alike,
    ),
    "untreated_only": Kind(
        "The untreated only",
        "Spillover reaches only those who are not treated themselves.",
        responses.untreated_only,
    ),
    "friends_of_friends": Kind(
        "Friends of friends",
        "Three ties each. The treated share at two steps matters too, 0.7 times as much.",
        responses.friends_of_friends,
    ),
    "trait": Kind(
        "A trait", "Only the 40% of units with a recorded trait receive spillover.", responses.trait
    ),
    "few_respond": Kind(
        "Few respond", "15% of units have a direct effect of 5, and the rest none.", responses.few_respond
    ),
    "visits": Kind("Visits", "Overdispersed counts, on which the effects multiply.", responses.visits),
    "spending": Kind(
        "Spending", "A third spend nothing, and the rest lognormal amounts.", responses.spending
    ),
    "heavy_tails": Kind("Heavy tails", "Noise from t with 2.5 degrees of freedom.", responses.heavy_tails),
    "ordered": Kind("Ordered answers", "Answers on a five-point scale.", responses.ordered),
    "village_spending": Kind(
        "Village spending",
        "The village trial, with spending as its outcome.",
        responses.village_spending,
        groups="village",
    ),
    "messy_amounts": Kind(
        "Messy amounts",
        "Spending that heaps on round numbers, with one value in 200 thirty times too large.",
        responses.messy_amounts,
    ),
    "saturating": Kind(
        "Dense and saturating",
        'Twenty ties each, and the first few treated friends do nearly all. No unit is near "nobody treated".',
        responses.saturating,
        must_cover=False,
    ),
    "s_curve": Kind(
        "S-curve",
        "Little happens until about three friends are treated.",
        responses.s_curve,
        must_cover=False,
    ),
    "peer_feedback": Kind(
        "Peer feedback",
        "Outcomes follow the mean outcome of those nearby, with a coefficient between 0.4 and 0.8.",
        responses.peer_feedback,
        must_cover=False,
    ),
}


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


def make(key: str, seed: int, n_units: int | None = None, strength: float = 1.0) -> Experiment:
    """A synthetic experiment of one kind. `strength` multiplies the direct effect and the spillover.

    Its `truth` is for these units and groups, with the outcome's noise averaged out. For whole groups,
    `truth.e_ate` is the total effect.
    """
    kind, size, strength = checked(key, n_units, strength)
    rng = np.random.default_rng([limits.whole_number(seed, "The seed", 0, 2**64), zlib.crc32(key.encode())])
    return kind.process(rng, size, strength).experiment(kind.title)


def robust_intervals(key: str, experiment: Experiment) -> dict[str, tuple[float, float]]:
    """95% intervals from least squares on x, z and the treated share, with errors clustered by group.

    They are keyed by "E-ATE" and "E-ASE". Whole groups have only the first, and kinds without groups none.
    """
    column = kind_of(key).groups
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
