"""A saturation trial's effects at each of its saturations, by the design alone."""

from contextlib import suppress

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array, evenly_spaced
from doi_model.base.errors import InputError
from doi_model.designs.assignment import Grouped
from doi_model.designs.clusters import share_inside
from doi_model.estimators.weighted_means import WeightedMeans
from doi_model.estimators.weighting import Weighting, at_saturation, design_of, saturation_weights
from doi_model.experiment.experiment import Experiment

EFFECTS = {"e_ate": "Direct", "e_ase": "Spillover on the untreated", "total": "Total", "overall": "Overall"}
_FIGURES = ["mean", "sd", "lower", "upper"]
_MOST_SATURATIONS = 12
_MOSTLY_INSIDE = 0.95


def trial(experiment: Experiment) -> Grouped | None:
    """The design, if it has several saturations and is not one of whole groups."""
    mechanism = design_of(experiment).mechanism
    if not isinstance(mechanism, Grouped) or mechanism.is_whole or experiment.treatment.is_continuous:
        return None
    return mechanism if len(np.unique(mechanism.saturations[mechanism.shares > 0])) > 1 else None


def _weighting(
    experiment: Experiment, key: str, here: tuple[Array, float], lowest: tuple[Array, float]
) -> Weighting:
    sides = {
        "e_ate": lambda: [at_saturation(experiment, *here, 1), at_saturation(experiment, *here, 0)],
        "e_ase": lambda: [at_saturation(experiment, *here, 0), at_saturation(experiment, *lowest, 0)],
        "total": lambda: [at_saturation(experiment, *here, 1), at_saturation(experiment, *lowest, 0)],
        "overall": lambda: [here[0], lowest[0]],
    }
    units = experiment.has_outcome & (here[0] > 1e-6 if key == "e_ate" else True)
    return Weighting([1, -1], sides[key](), units, is_direct=key == "e_ate")


def _observed(key: str, level: float, is_lowest: bool) -> bool:
    """Whether the trial holds units on both sides of this contrast."""
    return 0 < level < 1 if key == "e_ate" else not is_lowest and (key != "e_ase" or level < 1)


def design_by_saturation(experiment: Experiment) -> pd.DataFrame:
    """The rows of `saturation_effects` by the design alone, NaN where it has too few groups."""
    design, rows = trial(experiment), []
    if design is not None:
        means, weights = WeightedMeans(experiment), saturation_weights(experiment)
        order = [place for place in np.argsort(design.saturations) if design.shares[place] > 0]
        lowest = weights[order[0]], design.saturations[order[0]]
        # Across groups, a unit's neighbours do not share its saturation.
        is_contained = share_inside(experiment.network, design.groups) >= _MOSTLY_INSIDE
        for place in np.array(order)[evenly_spaced(len(order), _MOST_SATURATIONS)]:
            level = float(design.saturations[place])
            for key in (key for key in EFFECTS if _observed(key, level, place == order[0])):
                row = {"saturation": level, "against": np.nan if key == "e_ate" else lowest[1], "effect": key}
                if is_contained:
                    with suppress(InputError):
                        row |= means.hajek(
                            _weighting(experiment, key, (weights[place], level), lowest)
                        ).figures()
                rows.append(row)
    return pd.DataFrame(rows, columns=["saturation", "against", "effect", *_FIGURES])
