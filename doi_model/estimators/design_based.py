"""Estimates that rest on the randomisation and not on the model."""

import warnings
from typing import Any

import pandas as pd

from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.designs.assignment import Grouped
from doi_model.estimators import weighting
from doi_model.estimators.weighted_means import Interval, WeightedMeans
from doi_model.estimators.weighting import Weighting, design_of
from doi_model.experiment.dependence import is_treated_whole
from doi_model.experiment.experiment import Experiment

NAMES = {"e_ate": "direct effect", "e_ase": "spillover", "total": "total effect"}
_MOST_OF_THE_UNITS, _SOME_OF_THE_UNITS = 0.7, 0.25


def _whole_groups(experiment: Experiment) -> Grouped | None:
    mechanism = design_of(experiment).mechanism
    return mechanism if isinstance(mechanism, Grouped) and mechanism.is_whole else None


def _weighting(experiment: Experiment, effect: str, treatment: Any, least: float) -> Weighting:
    """`least` is the share of the units that a comparison with nobody treated must speak for."""
    if effect not in NAMES:
        raise InputError(f"The design gives no estimate of '{effect}'. Choose from {listed(NAMES)}.")
    if experiment.treatment.is_continuous:
        raise InputError(
            "Horvitz-Thompson and Hájek estimates need treatment levels, and this treatment is a dose."
        )
    level = float(effect != "e_ase") if treatment is None else experiment.treatment.encode(treatment)
    if effect == "e_ate":
        return weighting.direct(experiment, level)
    if effect == "total" and _whole_groups(experiment):
        found = weighting.all_against_nobody(experiment, level)
    else:
        found = weighting.against_nobody(experiment, level, level if effect == "e_ase" else 0)
    if (share := found.units.sum() / experiment.has_outcome.sum()) < least:
        raise InputError(
            f"Only {share:.0%} of the units, those with the fewest ties, had a fair chance of no treated neighbour. "
            f"The design alone cannot estimate the {NAMES[effect]} for the rest."
        )
    return found


def design_estimates(experiment: Experiment, treatment: Any = None, effect: str = "e_ate") -> pd.DataFrame:
    """Horvitz-Thompson, Hájek, and Hájek on regression residuals, with 95% intervals.

    effect: "e_ate", "e_ase" or "total". Where groups were treated whole, the total sets everyone against nobody.
    treatment: the z in the effect's formula.

    On a network, a unit with no treated neighbour stands for "nobody treated": what travels further is left out.

    Where the design leaves some units out of a comparison, a column `among` says who is in it. Where it cannot
    make the comparison at all, an InputError says why.
    """
    effect, whole = str(effect).lower().replace("-", "_"), _whole_groups(experiment)
    if effect == "e_ate" and whole and whole.assumed:
        warnings.warn("Groups were treated whole, so these are estimates of the total effect.", stacklevel=2)
        effect = "total"
    found = _weighting(experiment, effect, treatment, _MOST_OF_THE_UNITS)
    table = WeightedMeans(experiment).table(found)
    return table.assign(among=found.whom) if found.whom else table


def effect_keys(experiment: Experiment) -> list[str]:
    return ["total"] if _whole_groups(experiment) or is_treated_whole(experiment) else ["e_ate", "e_ase"]


def by_design(means: WeightedMeans, key: str) -> tuple[Weighting, Interval]:
    experiment = means.experiment
    if key == "total" and not _whole_groups(experiment):
        raise InputError(
            "Groups were treated whole, which the design given does not say. Give doi.WholeGroups."
        )
    found = _weighting(experiment, key, None, _SOME_OF_THE_UNITS)
    return found, means.hajek(found)


def estimators_table(experiment: Experiment, key: str) -> pd.DataFrame:
    """The effect of `by_design`, by each estimator."""
    return WeightedMeans(experiment).table(_weighting(experiment, key, None, _SOME_OF_THE_UNITS))
