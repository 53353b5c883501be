"""Estimates that rest on the randomisation and not on the model."""

import warnings
from contextlib import suppress
from typing import Any

import pandas as pd

from doi_model.base.errors import InputError
from doi_model.base.wording import listed, number
from doi_model.estimators import weighting
from doi_model.estimators.weighted_means import WeightedMeans
from doi_model.estimators.weighting import Weighting
from doi_model.experiment.dependence import is_treated_whole
from doi_model.experiment.experiment import Experiment
from doi_model.stats.interval import Interval

NAMES = {"e_ate": "direct effect", "e_ase": "spillover", "total": "total effect"}
_MOST_OF_THE_UNITS, _SOME_OF_THE_UNITS = 0.7, 0.25


def _weighting(experiment: Experiment, effect: str, level: float | None, least: float) -> Weighting:
    """`least` is the share of the units that a comparison with nobody treated must speak for."""
    if effect not in NAMES:
        raise InputError(f"The design gives no estimate of '{effect}'. Choose from {listed(NAMES)}.")
    if experiment.treatment.is_continuous:
        raise InputError(
            "Horvitz-Thompson and Hájek estimates need treatment levels, and this treatment is a dose."
        )
    level = float(effect != "e_ase") if level is None else level
    if effect == "e_ate":
        return weighting.direct(experiment, level)
    if (design := experiment.assignment()).is_whole:
        if effect == "e_ase" and (level or design.eligible[experiment.has_outcome].all()):
            raise InputError(
                "Whole groups were treated together, so the design alone cannot separate the spillover from the "
                "direct effect. It can estimate their total."
            )
        return weighting.all_against_nobody(experiment, level, least)
    return weighting.against_nobody(experiment, level, level if effect == "e_ase" else 0, least)


def design_estimates(experiment: Experiment, treatment: Any = None, effect: str = "e_ate") -> pd.DataFrame:
    """Horvitz-Thompson, Hájek, and Hájek on regression residuals, with 95% intervals.

    effect: "e_ate", "e_ase" or "total". Where groups were treated whole, the total sets everyone against nobody,
        and so does the spillover, which is on the ineligible.
    treatment: the z in the effect's formula.

    On a network, a unit with no treated neighbour stands for "nobody treated": what travels further is left out.

    Where the design leaves some units out of a comparison, a column `among` says who is in it. Where exact counts
    leave some spillover in the estimates, a column `note` says how much. Where the design cannot make the
    comparison at all, an InputError says why. `attrs["adjusted_for"]` names what the last row allows for.
    """
    effect, design = str(effect).lower().replace("-", "_"), experiment.assignment()
    if effect == "e_ate" and design.is_whole and design.mechanism.assumed:
        warnings.warn("Groups were treated whole, so these are estimates of the total effect.", stacklevel=2)
        effect = "total"
    level = None if treatment is None else experiment.treatment.encode(treatment)
    found, means = _weighting(experiment, effect, level, _MOST_OF_THE_UNITS), WeightedMeans(experiment)
    table = means.table(found)
    if found.whom:
        table["among"] = found.whom
    if abs(drift := means.drift_left(found)) > 0.02:
        table["note"] = (
            f"includes the spillover of {number(100 * drift, 0)} points in the treated share of neighbours"
        )
    table.attrs["adjusted_for"] = means.adjustments(found)
    return experiment._headed(table)


def effect_keys(experiment: Experiment) -> list[str]:
    """What the design sets beside the model. In whole groups, spillover shows only on the ineligible."""
    design = experiment.assignment()
    if design.is_whole or is_treated_whole(experiment):
        return ["total"] + ["e_ase"] * bool((experiment.has_outcome & ~design.eligible).any())
    return ["e_ate", "e_ase"]


def by_design(experiment: Experiment, key: str, level: float | None = None) -> tuple[Weighting, Interval]:
    """The adjusted estimate and its weighting. `level` is a unit's own arm: by default the control for a spillover."""
    if key == "total" and is_treated_whole(experiment) and not experiment.assignment().is_whole:
        raise InputError(
            "Groups were treated whole, which the design given does not say. Say so (`doi.WholeGroups`)."
        )
    found, means = _weighting(experiment, key, level, _SOME_OF_THE_UNITS), WeightedMeans(experiment)
    if abs(means.drift_left(found)) > weighting.NOTABLE_DRIFT:
        raise InputError(
            "Under these exact counts, to be treated is to have one treated neighbour fewer, so the design alone "
            "cannot tell the direct effect from the spillover. That takes groups with different counts."
        )
    return found, means.hajek(found)


def adjusted_for(experiment: Experiment) -> list[str]:
    """All that the estimates of `by_design` are adjusted for, in words."""
    means, names = WeightedMeans(experiment), []
    for key in effect_keys(experiment):
        with suppress(InputError):
            names += means.adjustments(by_design(experiment, key)[0])
    return list(dict.fromkeys(names))


def estimators_table(experiment: Experiment, key: str) -> pd.DataFrame:
    """The effect of `by_design`, by each estimator."""
    return WeightedMeans(experiment).table(_weighting(experiment, key, None, _SOME_OF_THE_UNITS))
