"""Whose outcome is missing, by arm and by exposure, and how much that could matter (Lee, 2009)."""

from typing import Protocol

import numpy as np
import pandas as pd
from scipy import special

from doi_model.base.arrays import Array, ratio
from doi_model.base.findings import Finding
from doi_model.base.wording import counted, decimals_for, listed, number
from doi_model.experiment.arms import Arms, p_text
from doi_model.population.network.network import Network
from doi_model.stats.variances import clustered

_ALARMING_P = 0.005
_FEWEST_MISSING = 5


class Observed(Protocol):
    """The part of an experiment that attrition concerns."""

    y: Array
    network: Network

    @property
    def _arms(self) -> Arms: ...


def _lowest_mean(y: Array, shares: Array, thinner: Array) -> tuple[float, Array]:
    """The mean of one side's lowest outcomes, as many as the thinner side has, and each unit's influence on it.

    `shares` and `thinner` are the two sides' weights, each adding up to 1. The value on the edge counts in part.
    """
    seen = ~np.isnan(y)
    rate, rows = thinner @ seen, np.flatnonzero(seen & (shares > 0))
    rows = rows[np.argsort(y[rows])]
    edge = y[rows[min(int(np.searchsorted(np.cumsum(shares[rows]), rate)), len(rows) - 1)]]
    below = np.where(seen, np.minimum(y - edge, 0), 0)
    shortfall = shares @ below
    influence = (shares * (below - shortfall) - thinner * (seen - rate) * shortfall / rate) / rate
    return edge + shortfall / rate, influence


def lee_bounds(y: Array, arms: Arms, first: Array, second: Array) -> tuple[float, float, float, float] | None:
    """Bounds on the first side's mean less the second's, among units that would be seen on either side.

    After the two bounds come the ends of a 95% interval around them, which allows for shared shocks.
    """
    seen = ~np.isnan(y)
    if not all((arms.weights * side) @ seen for side in (first, second)):
        return None
    sides = [arms.weights * side / (arms.weights @ side) for side in (first, second)]
    thinner, bounds, ends = min(sides, key=lambda shares: shares @ seen), [], []
    n_groups = max(len(np.unique(arms.groups[first | second])), 2)
    for sign in (1, -1):
        (lowest, on_first), (negated, on_second) = (
            _lowest_mean(turn * sign * y, shares, thinner)
            for turn, shares in zip((1, -1), sides, strict=True)
        )
        variance = clustered(on_first + on_second, arms.groups) * n_groups / (n_groups - 1)
        bounds.append(sign * (lowest + negated))
        ends.append(bounds[-1] - sign * special.stdtrit(n_groups - 1, 0.975) * np.sqrt(variance))
    return bounds[0], bounds[1], ends[0], ends[1]


def _exposure(experiment: Observed) -> tuple[dict[str, Array], float]:
    """Units by their treated share of neighbours, and the p-value of its bearing on being missing."""
    arms, network = experiment._arms, experiment.network
    treated, has_ties = (arms.codes > 0).astype(float), network.degree > 0
    share, expected = (
        ratio(network.neighbours.apply(each), network.degree) for each in (treated, arms.chance)
    )
    bands = {
        "No neighbour treated": has_ties & (share == 0),
        "Up to half of the neighbours treated": (share > 0) & (share <= 0.5),
        "Over half of the neighbours treated": share > 0.5,
    }
    p_value = arms.p_value(np.isnan(experiment.y), [treated, expected, share], has_ties)
    return {name: band for name, band in bands.items() if band.any()}, p_value


def attrition_table(experiment: Observed) -> pd.DataFrame:
    """Text to show. Empty if no outcome is missing."""
    arms, lost = experiment._arms, np.isnan(experiment.y)
    if not lost.any():
        return pd.DataFrame()
    rows = [
        (name, arms.codes == arm, arms.p_against_control(lost, arm) if arm else np.nan)
        for arm, name in enumerate(arms.names)
    ]
    bands, trend = _exposure(experiment)
    rows += [(name, band, trend if name == list(bands)[-1] else np.nan) for name, band in bands.items()]
    return pd.DataFrame(
        [
            (name, f"{among.sum():,}", f"{lost[among].sum():,}", f"{lost[among].mean():.1%}", p_text(p_value))
            for name, among, p_value in rows
            if among.any()
        ],
        columns=["Who", "Units", "Outcome missing", "Share", "p-value"],
    )


def _bounds_sentence(experiment: Observed, first: Array, second: Array, contrast: str) -> str:
    bounds = lee_bounds(experiment.y, experiment._arms, first, second)
    if bounds is None:
        return f"One side has no outcomes, so nothing bounds the difference between {contrast}."
    low, high, lowest, highest = (number(value, decimals_for(bounds[3] - bounds[2]) + 1) for value in bounds)
    return (
        f"Lee's bounds put the difference in mean outcome between {contrast} at {low} to {high} (95% interval "
        f"{lowest} to {highest})."
    )


def _arm_bounds(experiment: Observed, arm: int) -> str:
    arms = experiment._arms
    return _bounds_sentence(
        experiment, arms.codes == arm, arms.codes == 0, listed([arms.names[arm], arms.names[0]])
    )


def attrition_sentences(experiment: Observed) -> list[str]:
    lost = np.isnan(experiment.y)
    if not lost.any():
        return ["No outcome is missing."]
    return [
        f"The outcome is missing for {counted(lost.sum(), 'unit')} ({lost.mean():.1%}). An arm's p-value sets it "
        "against the control; the last one tests for a trend with exposure.",
        *(_arm_bounds(experiment, arm) for arm in range(1, len(experiment._arms.names))),
        "The bounds trim the better-observed arm from above and from below. They assume that treatment moves "
        "dropping out in one direction only.",
    ]


def attrition_findings(experiment: Observed) -> list[Finding]:
    """Only differences that chance does not explain."""
    lost = np.isnan(experiment.y)
    if lost.sum() < _FEWEST_MISSING:
        return []
    arms, seen = experiment._arms, []
    for arm, name in list(enumerate(arms.names))[1:]:
        if arms.p_against_control(lost, arm) < _ALARMING_P / (len(arms.names) - 1):
            here, there = (arms.mean(lost, arms.codes == each) for each in (arm, 0))
            shares = f"{here:.0%} of '{name}' and {there:.0%} of '{arms.names[0]}'"
            seen.append(
                (f"differs by arm: the outcome is missing for {shares}", _arm_bounds(experiment, arm))
            )
    bands, trend = _exposure(experiment)
    if trend < _ALARMING_P and len(bands) > 1:
        least, *_, most = bands.values()
        shares = (
            f"{lost[most].mean():.0%} of the most exposed units and {lost[least].mean():.0%} of the least"
        )
        bounds = _bounds_sentence(experiment, most, least, "the most and the least exposed")
        seen.append((f"differs by exposure: the outcome is missing for {shares}", bounds))
    assumed = "The fit takes those who remain to be comparable, and is biased if they are not."
    return [
        Finding(f"Attrition {what}.", assumed, f"{bounds} Report them beside it.") for what, bounds in seen
    ]
