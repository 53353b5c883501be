"""The coefficients that a cluster has: those that μ names, and those that come in where the data ask for them."""

from dataclasses import dataclass, field, replace

import numpy as np

from doi_model.base.arrays import Array, Span
from doi_model.experiment.experiment import Experiment
from doi_model.model.blueprint import NONE, Feature, Part, Regressor, Switch
from doi_model.mu.bend import Bend
from doi_model.mu.column import Column
from doi_model.mu.named import prior_of_sets
from doi_model.mu.terms import Mu

_MOST_TRAITS = 30
_LEAST_ARM_INFORMATION = 0.15
_LEAST_ARM_SD, _LEAST_TRAIT_SD = 0.3, 0.15  # in residual SDs for each SD of the exposure
_LEAST_BEND_SD = 0.4  # in residual SDs
_ODDS_OF_ARMS, _ODDS_OF_DIRECT, _ODDS_OF_ANY_TRAIT = 0.7, 0.25, 0.3


def cluster_features(
    experiment: Experiment, mu: Mu, columns: list[Column], observed: Array, has_level: bool
) -> tuple[list[Feature], list[Part]]:
    """The level, then μ's slopes, once for each arm if γ differs by arm."""
    features = [Feature("level", "level")] * has_level
    parts = [Part(0)] * len(features)
    names = list(dict.fromkeys(column.feature for column in columns))
    slopes = []
    for name in names:
        own = [(column, row) for column, row in zip(columns, observed, strict=True) if column.feature == name]
        values = np.sum([row * np.exp(-column.distance) for column, row in own], axis=0)[
            experiment.has_outcome
        ]
        term = own[0][0].term
        role = "bend" if isinstance(mu.terms[term], Bend) else "slope"
        slopes.append(
            Feature(name, role, term, float(values.std()), float(np.sqrt(np.square(values).mean())))
        )
    for arm, level in enumerate(experiment.treatment.levels) if mu.by_arm else [(NONE, "")]:
        parts += [Part(len(features) + names.index(c.feature), row, arm) for row, c in enumerate(columns)]
        features += [replace(slope, name=slope.name + f", if {level}" * mu.by_arm) for slope in slopes]
    return features, parts


def form_sets(mu: Mu, columns: list[Column]) -> tuple[list[list[int]], list[float]]:
    """The sets of terms that may be in together, and their prior."""
    terms = list(dict.fromkeys(column.term for column in columns))
    if not mu.select or not terms:
        return [terms], [1.0]
    prior = prior_of_sets(mu, terms)
    return [list(chosen) for chosen in prior], list(prior.values())


def _mixed_saturations(experiment: Experiment) -> int:
    """At how many saturations the design has treated and untreated units side by side."""
    design = experiment.assignment()
    return 0 if design.groups is None else len(set(design.mechanism.saturations) - {0, 1})


@dataclass
class Extras:
    """Adds features behind switches to `features` and `parts`.

    known: the span of the shared columns. working: the working outcome, and `noise` its residual SD. These are of
    the units with an outcome. Each prior is about as wide as the plain slope, or as what least squares finds, so that
    it neither shrinks a real effect nor keeps it out.
    """

    experiment: Experiment
    features: list[Feature]
    parts: list[Part]
    observed: Array
    known: Span
    working: Array
    noise: float
    switches: list[Switch] = field(default_factory=list)
    traits: list[Array] = field(default_factory=list)

    def __post_init__(self) -> None:
        bends = [place for place, feature in enumerate(self.features) if feature.role == "bend"]
        sd = self._bend_sd(bends) if bends else 0.0
        for place in bends:
            self.features[place] = replace(self.features[place], sd=sd)

    def _bend_sd(self, bends: list[int]) -> float:
        """One SD for all waves, and wide enough for any that stands out beside the first form and the waves before."""
        span, sd = self.known.copy(), _LEAST_BEND_SD * self.noise
        span.add(self.observed[0, self.experiment.has_outcome])
        for values in (self._values(part) for part in self.parts if part.feature in bends):
            found, t = self._slope(span, values)
            sd = max(sd, abs(found) * (abs(t) > 3))
            span.add(values)
        return sd

    def _values(self, part: Part) -> Array:
        treatment, used = self.experiment.treatment, self.experiment.has_outcome
        return self.observed[part.exposure, used] * (part.arm == NONE or treatment.values[used] == part.arm)

    def _slope(self, span: Span, values: Array) -> tuple[float, float]:
        """The slope of the working outcome on `values`, beside the span, and its t statistic."""
        rest = span.residual(values)
        length = np.sqrt(np.square(rest).sum())
        if length <= 1e-6 * np.sqrt(np.square(values).sum()):
            return 0.0, 0.0
        along = float((rest * self.working).sum() / length)
        return along / length, along / self.noise

    def lead(self, plain_terms: list[int], select: bool) -> list[int]:
        """The parts of every term or, among candidates, of the plain one that fits best."""
        slopes = [place for place, part in enumerate(self.parts) if part.exposure != NONE]
        if not select or not slopes:
            return slopes
        of_term = {
            term: [place for place in slopes if self.features[self.parts[place].feature].term == term]
            for term in plain_terms
            if all(feature.role != "bend" for feature in self.features if feature.term == term)
        }
        return max(
            of_term.values(),
            key=lambda places: sum(
                self._slope(self.known, self._values(self.parts[p]))[1] ** 2 for p in places
            ),
        )

    def add_direct_effects(self) -> None:
        for arm, level in list(enumerate(self.experiment.treatment.levels))[1:]:
            self.parts.append(Part(len(self.features), arm=arm))
            self.features.append(Feature(f"direct effect of {level}", "direct", switch=len(self.switches)))
        self.switches.append(Switch("direct", _ODDS_OF_DIRECT))

    def add_arm_slopes(self) -> None:
        """For each form, behind a switch. But a design that compares saturations asks how the direct effect changes
        with them, and the prior must not answer: there those of the first form are always in, with a wave for
        each saturation past two.
        """
        treatment, plain = self.experiment.treatment, list(self.parts)
        own, saturations = treatment.values[self.experiment.has_outcome], _mixed_saturations(self.experiment)
        slopes, bends = (
            [index for index, each in enumerate(self.features) if each.role == role]
            for role in ("slope", "bend")
        )
        if is_asked := saturations > 1 and self.features[slopes[0]].term == 0:
            chosen = [index for index in slopes if self.features[index].term == 0] + bends[: saturations - 2]
        else:
            chosen = slopes + bends[:1]  # further waves would slow every sweep
        switch = NONE if is_asked else len(self.switches)
        for index in chosen:
            feature = replace(self.features[index], term=NONE) if is_asked else self.features[index]
            parts = [part for part in plain if part.feature == index]
            values, span = self._values(parts[0]), self.known.copy()
            main, plain_sd = self._slope(span, values)[0], span.residual(values).std()
            span.add(values)
            for arm in range(1, treatment.n_arms):
                # Where an arm's own slope cannot be told from its intercept, the prior alone would set E-ATE's width.
                if span.residual(values * (own == arm)).std() < _LEAST_ARM_INFORMATION * plain_sd:
                    continue
                found, t = self._slope(span, values * (own == arm))
                sd = feature.sd or max(
                    _LEAST_ARM_SD * self.noise / feature.spread, 0.7 * abs(main), abs(found) * (abs(t) > 2)
                )
                self.parts += [Part(len(self.features), part.exposure, arm) for part in parts]
                name = f"{feature.name}, added if {treatment.levels[arm]}"
                self.features.append(replace(feature, name=name, role="arm", switch=switch, sd=sd))
        if len(self.parts) > len(plain) and not is_asked:
            self.switches.append(Switch("arms", _ODDS_OF_ARMS))

    def with_own_slopes(self, lead: list[int], multiplies: bool) -> list[int]:
        """These parts, and the arms' own slopes that are always in.

        Where effects multiply, each arm's slope on the lead counts too. Calibration would otherwise take what the
        model gives the treated too much of from the untreated.
        """
        exposures = {self.parts[place].exposure for place in lead} if multiplies else set()
        return lead + [
            place
            for place, part in enumerate(self.parts)
            if (feature := self.features[part.feature]).role == "arm"
            and (feature.switch == NONE or part.exposure in exposures)
        ]

    def add_traits(self, covariates: list[Regressor], lead: list[int], expected: Array) -> None:
        """Each covariate may scale the lead exposure. Its product with that exposure's expectation comes in with it,
        so that a covariate whose own slope grows with degree does not pass for one that draws spillover.
        """
        used, span = self.experiment.has_outcome, self.known.copy()
        exposures = list(dict.fromkeys(self.parts[place].exposure for place in lead))[:3]
        for exposure in exposures:
            span.add(self.observed[exposure, used])
        found = []
        for covariate in covariates if exposures else ():
            trait = (covariate.values - covariate.values[used].mean()) / covariate.values[used].std()
            slopes = [self._slope(span, (trait * (self.observed[e] - expected[e]))[used]) for e in exposures]
            found.append((covariate.name, trait, slopes))
        found = sorted(found, key=lambda each: -max(abs(t) for _, t in each[2]))[:_MOST_TRAITS]
        for name, trait, slopes in found:
            for exposure, (slope, t) in zip(exposures, slopes, strict=True):
                least = _LEAST_TRAIT_SD * self.noise / self.observed[exposure, used].std()
                feature = Feature(
                    name, "trait", switch=len(self.switches), sd=max(least, abs(slope) * (abs(t) > 2))
                )
                self._add_trait(feature, exposure, trait)
                mean = expected[exposure] - expected[exposure, used].mean()
                if mean[used].std() > 0.1 * self.observed[exposure, used].std():
                    self._add_trait(replace(feature, name=f"{name} × expected exposure"), NONE, trait * mean)
            self.switches.append(Switch(f"trait: {name}", _ODDS_OF_ANY_TRAIT / len(found)))

    def add_weight(self, weights: Array, lead: list[int], expected: Array) -> None:
        """As a trait that is always in, under a wide prior: shrinking it would undo the weighting."""
        used = self.experiment.has_outcome
        trait = (weights - np.average(weights, weights=weights)) / weights[used].std()
        for exposure in list(dict.fromkeys(self.parts[place].exposure for place in lead))[:3]:
            spread, mean = (
                self.observed[exposure, used].std(),
                expected[exposure] - expected[exposure, used].mean(),
            )
            feature = Feature("weight", "trait", sd=self.noise / spread)
            self._add_trait(feature, exposure, trait)
            if mean[used].std() > 0.1 * spread:
                self._add_trait(replace(feature, name="weight × expected exposure"), NONE, trait * mean)

    def _add_trait(self, feature: Feature, exposure: int, trait: Array) -> None:
        self.parts.append(Part(len(self.features), exposure, trait=len(self.traits)))
        self.features.append(feature)
        self.traits.append(trait)
