"""The effects that an experiment's design identifies, each with the answers that need no sampler."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from doi_model.base.arrays import Array
from doi_model.base.cached import cached_property
from doi_model.base.errors import InputError
from doi_model.designs.rules import Bernoulli, Design
from doi_model.estimands.definitions import ESTIMANDS
from doi_model.estimators.adjustments import Adjust
from doi_model.estimators.design_based import by_design
from doi_model.estimators.regression import Regression, regression_of
from doi_model.estimators.weighting import Weighting
from doi_model.experiment.experiment import Experiment
from doi_model.mu.terms import Mu
from doi_model.posterior.support import covered_shares, is_extrapolated
from doi_model.stats.interval import Interval

_MOST_KEPT = 4


@dataclass(frozen=True, eq=False)
class ByDesign:
    """The design's own estimate and its weights, or else the `reason` that it has none.

    `whom` says who it is of, if the design leaves some of the effect's units out.
    """

    interval: Interval | None = None
    weighting: Weighting | None = None
    reason: str = ""
    whom: str = ""


@dataclass(frozen=True, eq=False)
class Reported:
    """One effect: the estimand `key`, with own treatment at `level`, under `allocation` against `baseline`.

    `effect` names its rows in the table of results. `is_lead` marks those that pages and reports open with, and
    `asks_design` those that the design alone may answer. `plain` is the regression that stands beside it.
    """

    plain: Regression
    effect: str
    key: str
    title: str
    level: float
    is_lead: bool = True
    asks_design: bool = True
    allocation: Design | float | None = None
    baseline: float | None = None
    where: Array | None = None
    through: str | None = None

    @property
    def experiment(self) -> Experiment:
        return self.plain.experiment

    @property
    def arm(self) -> str:
        """Own treatment, by name. The overall effect has none."""
        return "" if self.key == "overall" else self.experiment.treatment.label(self.level)

    @property
    def name(self) -> str:
        """The paper's name for it, with the arm where there could be doubt."""
        treatment = self.experiment.treatment
        if self.effect != self.key:
            return self.title
        is_plain = self.level == treatment.control if self.key == "e_ase" else treatment.kind == "binary"
        return ESTIMANDS[self.key].name + f" ({self.arm})" * (bool(self.arm) and not is_plain)

    @property
    def label(self) -> str:
        """The title, with the paper's name if that is another."""
        return self.title + f" ({ESTIMANDS[self.key].name})" * (self.effect in ("e_ate", "e_ase"))

    @property
    def arguments(self) -> dict[str, Any]:
        """For `fit.effect`. Its default treatment is left out, so that the traced draws serve."""
        treatment = self.experiment.treatment
        is_usual = self.level == (treatment.control if self.key == "e_ase" else treatment.typical)
        own = None if is_usual else self.level if treatment.is_continuous else self.arm
        return {
            "allocation": self.allocation,
            "treatment": own,
            "baseline": self.baseline,
            "where": self.where,
            "through": self.through,
        }

    def by(self, regression: Regression) -> Interval | None:
        """A regression's answer. The spillover on the treated is from the treated alone."""
        treatment = self.experiment.treatment
        if self.key == "e_ase" and self.level != treatment.control:
            regression = replace(regression, units=regression.units & (treatment.values == self.level))
        return regression.effect(self.key, self.level, self.allocation, self.baseline, self.through)

    @cached_property
    def regression(self) -> Interval | None:
        return self.by(self.plain)

    @cached_property
    def design(self) -> ByDesign:
        if not self.asks_design:
            return ByDesign()
        if self.key != "e_ate" and not self.experiment.network.has_ties:
            return ByDesign(
                reason="The design alone needs the ties, and a layer has only an exposure column."
            )
        try:
            weighting, interval = by_design(self.experiment, self.key, self.level)
        except InputError as error:
            return ByDesign(reason=str(error))
        return ByDesign(
            interval, weighting, whom=weighting.whom * bool((weighting.units != counted_units(self)).any())
        )


def _regression_beside(experiment: Experiment, mu: Mu, adjust: Adjust) -> Regression:
    """With μ's own exposures, if they are few and fixed. Otherwise the share, which papers use most."""
    try:
        found = regression_of(experiment, replace(mu, terms=()) if mu.select else mu, adjust)
    except InputError:  # a saved run holds no code for a custom μ
        return regression_of(experiment, "share", adjust)
    return regression_of(experiment, "share", adjust) if any(each.distance for each in found.forms) else found


def _of_whole_groups(plain: Regression, arms: dict[float, str]) -> list[Reported]:
    experiment = plain.experiment
    treatment, eligible = experiment.treatment, experiment.assignment().eligible
    if eligible.all():
        return [Reported(plain, "total", "total", f"Total effect{of}", level) for level, of in arms.items()]
    found = [
        Reported(
            plain, "total", "total", f"Total effect{of} on the eligible", level, allocation=_all(plain, level)
        )
        for level, of in arms.items()
    ]
    spillover = Reported(
        plain,
        "e_ase",
        "e_ase",
        "Spillover on the ineligible",
        treatment.control,
        allocation=1.0,
        where=~eligible,
    )
    return found + [spillover] * bool(plain.exposures)


def _all(plain: Regression, level: float) -> Design:
    treatment = plain.experiment.treatment
    return Bernoulli(1.0, level=level if treatment.is_continuous else treatment.label(level))


def _of_spillover(plain: Regression, can_reallocate: bool) -> list[Reported]:
    """Where nobody treated is far from every unit, a contrast that the data cover comes first."""
    experiment, has_form = plain.experiment, bool(plain.forms)
    treatment, is_far = experiment.treatment, has_form and is_extrapolated(experiment)
    title = "Spillover" + ", extrapolated" * is_far
    found = [Reported(plain, "e_ase", "e_ase", title, treatment.control, asks_design=has_form)]
    if is_far and can_reallocate and (shares := covered_shares(experiment)):
        title = "Spillover from {:.0%} to {:.0%} treated".format(*shares)
        found.insert(
            0, Reported(plain, "covered", "e_ase", title, treatment.control, True, False, *shares[::-1])
        )
    for name in experiment.network.layers if has_form and len(experiment.network.layers) > 1 else ():
        title = f"Spillover through '{name}'"
        found.append(
            Reported(plain, f"e_ase ({name})", "e_ase", title, treatment.control, False, False, through=name)
        )
    for level, name in list(enumerate(treatment.levels))[1:] if has_form else ():
        whom = "the treated" if treatment.kind == "binary" else f"those given '{name}'"
        found.append(Reported(plain, "e_ase", "e_ase", f"Spillover on {whom}", float(level), is_lead=False))
    return found


def _listed(experiment: Experiment, mu: Mu, adjust: Adjust) -> list[Reported]:
    plain, treatment = _regression_beside(experiment, mu, adjust), experiment.treatment
    arms = {float(arm): f" of '{name}'" for arm, name in enumerate(treatment.levels) if arm}
    arms = arms if len(arms) > 1 else {treatment.typical: ""}
    if experiment._is_whole:
        return _of_whole_groups(plain, arms)
    found = [Reported(plain, "e_ate", "e_ate", f"Direct effect{of}", level) for level, of in arms.items()]
    found += _of_spillover(plain, all(getattr(term, "function", True) is not None for term in mu.terms))
    for level, of in arms.items():
        found.append(Reported(plain, "total", "total", f"Total effect{of}", level, False, False))
        if (
            experiment.assignment().is_whole
        ):  # ties cross the groups, and this is what the design alone can give
            title = f"Total effect{of}, with everyone treated"
            found.append(
                Reported(plain, "total_of_all", "total", title, level, False, True, _all(plain, level))
            )
    return [*found, Reported(plain, "overall", "overall", "Overall effect", treatment.typical, False, False)]


def reported(experiment: Experiment, mu: Mu, adjust: Adjust = True) -> list[Reported]:
    """For whole groups, the total alone. They are kept on the experiment, so that a run under way shares them."""
    known = vars(experiment).setdefault("_reported", {})
    if (key := repr(("share" if mu.select else mu.terms, mu.layers, adjust))) not in known:
        if len(known) >= _MOST_KEPT:
            known.clear()
        known[key] = _listed(experiment, mu, adjust)
    return list(known[key])


def counted_units(each: Reported) -> Array:
    """The units that an effect is averaged over."""
    experiment = each.experiment
    if each.where is not None:
        return np.asarray(experiment.has_outcome & each.where)
    needs_chance = each.key != "overall" and each.level != experiment.treatment.control
    return np.asarray(experiment.has_outcome & (experiment.assignment().eligible | (not needs_chance)))
