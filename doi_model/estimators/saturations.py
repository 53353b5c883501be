"""A saturation trial's effects at each of its saturations, by the design alone."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array, evenly_spaced
from doi_model.base.errors import InputError
from doi_model.designs.clusters import share_inside
from doi_model.designs.mechanism import Mechanism
from doi_model.estimators.weighted_means import WeightedMeans
from doi_model.estimators.weighting import NOTABLE_DRIFT, Side, Weighting, at_saturation, saturation_weights
from doi_model.experiment.experiment import Experiment

_FIGURES = ["mean", "sd", "lower", "upper"]
_MOST_SATURATIONS = 12
_MOSTLY_INSIDE = 0.95


@dataclass(frozen=True)
class Comparison:
    """`own` is a unit's arm on the two sides, or None for whatever it drew. `eligible` picks the units, if not all."""

    title: str
    estimand: str
    own: tuple[int, int] | None
    eligible: bool | None = True

    def units(self, experiment: Experiment) -> Array:
        return experiment.has_outcome & (
            self.eligible is None or experiment.assignment().eligible == self.eligible
        )


COMPARISONS = {
    "e_ate": Comparison("Direct", "e_ate", (1, 0)),
    "e_ase": Comparison("Spillover on the untreated", "e_ase", (0, 0)),
    "e_ase_treated": Comparison("Spillover on the treated", "e_ase", (1, 1)),
    "e_ase_ineligible": Comparison("Spillover on the ineligible", "e_ase", (0, 0), False),
    "total": Comparison("Total", "total", (1, 0)),
    "overall": Comparison("Overall", "overall", None, None),
}


def trial(experiment: Experiment) -> Mechanism | None:
    """The design, if it has several saturations and is not one of whole groups."""
    design = experiment.assignment()
    if design.groups is None or design.is_whole or experiment.treatment.is_continuous:
        return None
    mechanism = design.mechanism
    return mechanism if len(np.unique(mechanism.saturations[mechanism.shares > 0])) > 1 else None


def _observed(experiment: Experiment, design: Mechanism) -> Iterator[tuple[str, int, int]]:
    """Each comparison that the trial holds units on both sides of, with the places of its two saturations."""
    levels = design.saturations
    order = np.array([place for place in np.argsort(levels) if design.shares[place] > 0])
    for here in order[evenly_spaced(len(order), _MOST_SATURATIONS)]:
        for key, each in COMPARISONS.items():
            first, second = (
                [place for place in order if not each.eligible or levels[place] != 1 - own]
                for own in each.own or (0, 0)
            )
            if here in first and second and each.units(experiment).any():
                if key == "e_ate" and here in second:
                    yield key, here, here
                elif key != "e_ate" and levels[here] > levels[second[0]]:
                    yield key, here, second[0]


def design_by_saturation(experiment: Experiment, arm: float = 1) -> pd.DataFrame:
    """The rows of `saturation_effects` by the design alone, NaN where it has too few groups."""
    design, rows = trial(experiment), []
    if design is not None:
        means, weights, levels = WeightedMeans(experiment), saturation_weights(experiment), design.saturations
        # Across groups, a unit's neighbours do not share its saturation.
        is_contained = share_inside(experiment.network, design.sets) >= _MOSTLY_INSIDE
        for key, here, there in _observed(experiment, design):
            each, places = COMPARISONS[key], [here, there]
            sides = [
                Side(sign, weights[place])
                if each.own is None
                else at_saturation(experiment, sign, weights[place], levels[place], arm * each.own[sign < 0])
                for sign, place in zip((1, -1), places, strict=True)
            ]
            units = each.units(experiment) & design.rate_chances[design.sets][:, places].all(axis=1)
            found = Weighting(sides, units & (here != there or weights[here] > 1e-6), is_direct=here == there)
            row = {
                "saturation": levels[here],
                "against": np.nan if here == there else levels[there],
                "effect": key,
            }
            with suppress(InputError):
                if is_contained and abs(means.drift_left(found)) <= NOTABLE_DRIFT:
                    row |= means.hajek(found).figures()
            rows.append(row)
    return pd.DataFrame(rows, columns=["saturation", "against", "effect", *_FIGURES])
