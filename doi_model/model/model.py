"""An experiment, a μ and priors, turned into the sampler's arrays."""

from functools import cached_property
from typing import Any

import numpy as np

from doi_model.base import limits
from doi_model.base.arrays import Array, Span
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.experiment.experiment import Experiment
from doi_model.model.blueprint import NONE, Blueprint
from doi_model.model.drafting import draft
from doi_model.model.priors import Priors, as_priors
from doi_model.mu.named import as_mu, with_candidates
from doi_model.mu.terms import bind
from doi_model.sampler.state import Hyper, Problem


class Model:
    """Everything that is fixed before sampling. Building it refuses what cannot be estimated.

    The sampler sees the units that have an outcome, sorted by arm; `rows` gives their rows in the experiment.
    Its shared columns are a constant, the regressors and then the powers of a dose. Its cluster columns are the
    blueprint's parts. theta holds the shared columns' coefficients (`shared`), then each feature's centre (`centres`).
    """

    def __init__(
        self,
        experiment: Experiment,
        mu: Any = "auto",
        priors: Any = "auto",
        adjust: bool = True,
        blueprint: Blueprint | None = None,
    ) -> None:
        if not isinstance(experiment, Experiment):
            raise InputError(f"The first argument must be a doi.Experiment, not {type(experiment).__name__}.")
        self.experiment, self.adjust = experiment, bool(adjust)
        self.given_mu, self.given_priors = as_mu(mu), as_priors(priors)
        self.mu = with_candidates(self.given_mu, experiment)
        treatment = experiment.treatment
        if self.mu.by_arm and treatment.is_continuous:
            raise InputError(
                "A continuous treatment has no arms for spillover to differ by. Turn that option off."
            )
        used = np.flatnonzero(experiment.has_outcome)
        self.rows = used[np.argsort(treatment.arms(treatment.values)[used], kind="stable")]
        self.arms = treatment.arms(treatment.values)[self.rows]
        bound = bind(self.mu, experiment)
        width = len(bound) * (1 + treatment.n_arms) + len(experiment.covariates.values) + 10
        limits.check_memory(40 * experiment.n_units * width, "This model", "Use fewer covariates or terms.")
        self.blueprint = blueprint or draft(experiment, self.mu, bound, self.given_priors.scaled, self.adjust)
        self.columns = [bound[place] for place in self.blueprint.exposures]
        self.family, self.features = self.blueprint.family, self.blueprint.features
        self.observed, self.expected = self.blueprint.observed, self.blueprint.expected
        self.priors = self.completed(self.given_priors)

    def completed(self, priors: Priors) -> Priors:
        """With this model's defaults in place of None."""
        priors = priors.completed(self.family.name)
        return (
            priors.replace(variance_floor=self.blueprint.floor) if priors.variance_floor is None else priors
        )

    @property
    def notes(self) -> list[str]:
        notes = list(self.blueprint.notes)
        if self.given_mu.select and not self.given_mu.terms and self.experiment.treatment.kind != "binary":
            notes.append(
                f"With a {self.experiment.treatment.kind} treatment, 'auto' averages over "
                f"{listed(self.forms.values(), 12)}."
            )
        return notes

    @cached_property
    def forms(self) -> dict[int, str]:
        """The label of each term in use, by its place in μ."""
        return {column.term: self.mu.terms[column.term].label for column in self.columns}

    @property
    def separates(self) -> bool:
        """Whether the direct effect and the spillover can be told apart. If not, only their total is estimated."""
        return bool(self.columns or not self.mu.terms)

    @property
    def traced(self) -> dict[str, str]:
        """The name of each effect that a run traces, by its key."""
        return {"e_ate": "E-ATE", "e_ase": "E-ASE"} if self.separates else {"total": "Total effect"}

    def having(self, role: str) -> Array:
        """The features with this role."""
        return np.flatnonzero([feature.role == role for feature in self.features])

    def dose_powers(self, doses: Array) -> Array:
        """The shared columns that depend on a unit's own dose; there are none for other treatments."""
        form = self.blueprint.doses
        powers = [
            (((doses - form.centre) / form.spread) ** power - centre) / spread
            for power, (centre, spread) in enumerate(form.scales, 1)
        ]
        return np.array(powers).reshape(len(powers), len(doses))

    def cluster_columns(self, exposures: Array, arms: Array) -> Array:
        """The columns that a cluster's coefficients multiply, from μ's columns and each unit's own arm.

        `arms` holds codes, or each arm's chance as arms by units.
        """
        if arms.ndim == 1:
            arms = arms == np.arange(self.experiment.treatment.n_arms)[:, None]
        columns = np.ones((len(self.blueprint.parts), arms.shape[1]))
        for column, part in zip(columns, self.blueprint.parts, strict=True):
            if part.exposure != NONE:
                column *= exposures[part.exposure]
            if part.arm != NONE:
                column *= arms[part.arm]
        return columns

    @property
    def n_fixed(self) -> int:
        """How many shared columns do not depend on treatment."""
        return 1 + len(self.blueprint.regressors)

    @cached_property
    def parameter_of(self) -> Array:
        """Arms by shared columns: the place in theta of each coefficient."""
        n_arms = self.experiment.treatment.n_arms
        by_arm = [True, *(each.by_arm for each in self.blueprint.regressors)]
        by_arm += [False] * len(self.blueprint.doses.scales)
        widths = np.where(by_arm, n_arms, 1)
        return np.cumsum(widths) - widths + np.outer(np.arange(n_arms), by_arm)

    @property
    def intercepts(self) -> Array:
        return self.parameter_of[:, 0]

    @property
    def dose_slopes(self) -> Array:
        return self.parameter_of[0, self.n_fixed :]

    @property
    def shared(self) -> Array:
        return np.arange(self.parameter_of.max() + 1)

    @property
    def centres(self) -> Array:
        return len(self.shared) + np.arange(len(self.features))

    @cached_property
    def problem(self) -> Problem:
        experiment, rows, blueprint = self.experiment, self.rows, self.blueprint
        fixed = [(each.values[rows] - each.centre) / each.spread for each in blueprint.regressors]
        shared = np.array([np.ones(len(rows)), *fixed, *self.dose_powers(experiment.treatment.values[rows])])
        exposures = self.cluster_columns(self.observed[:, rows], self.arms)
        y = self.family.observations(experiment.y[rows])
        feature_of = np.array([part.feature for part in blueprint.parts], dtype=np.int64)
        distance = np.array(
            [
                0.0 if part.exposure == NONE else float(self.columns[part.exposure].distance)
                for part in blueprint.parts
            ]
        )
        models = np.array(
            [[each.term in (NONE, *chosen) for each in self.features] for chosen in blueprint.form_sets],
            dtype=bool,
        )
        return Problem(
            y=y,
            probit=not self.family.has_spread,
            arm_start=np.searchsorted(self.arms, np.arange(experiment.treatment.n_arms + 1)),
            columns=np.concatenate([shared, exposures]),
            parameter_of=self.parameter_of,
            feature_of=feature_of,
            distance=distance,
            has_decay=bool(distance.any()),
            models=models,
            model_proposal=_model_proposal(y, self.arms, shared, exposures, models[:, feature_of]),
        )

    @cached_property
    def hyper(self) -> Hyper:
        return self.hyper_for(self.priors)

    def hyper_for(self, priors: Priors) -> Hyper:
        """Completed priors on the sampler's scale."""
        given, has_spread = priors.numbers(), self.family.has_spread
        spread = np.array([each.spread if priors.scaled else 1.0 for each in self.features])
        size = np.array([each.size if priors.scaled else 1.0 for each in self.features])
        is_level = np.isin(np.arange(len(self.features)), self.having("level"))
        noise = self.blueprint.residual_sd / self.family.scale if priors.scaled and has_spread else 1.0
        deviation_sd = noise * np.where(is_level, given["level_sd"], given["gamma_sd"] / size)
        centre_sd = np.where(is_level, 0.0, given["gamma_centre_sd"] / spread)
        is_intercept = np.isin(self.shared, self.intercepts)
        return Hyper(
            theta_mean=np.concatenate(
                [
                    np.where(is_intercept, 0, given["beta_mean"]),
                    np.where(is_level, 0.0, given["gamma_mean"] / spread),
                ]
            ),
            # A fixed centre is one whose prior is too narrow to matter.
            theta_sd=np.concatenate(
                [
                    np.where(is_intercept, given["intercept_sd"], given["beta_sd"]),
                    np.where(centre_sd > 0, centre_sd, 1e-9 * deviation_sd),
                ]
            ),
            deviation_sd=deviation_sd,
            model_prior=np.array(self.blueprint.form_prior),
            sigma_shape=given["sigma_shape"],
            sigma_scale=given["sigma_scale"] * noise**2,
            lambda_shape=given["lambda_shape"],
            lambda_scale=given["lambda_scale"] * noise**2,
            floor=given["variance_floor"] * noise**2 if has_spread else 1.0,
            alpha_shape=given["alpha_shape"],
            alpha_scale=given["alpha_scale"],
            log_decay_mean=float(np.log(given["decay_median"])),
            log_decay_sd=given["decay_sd"],
        )


def _model_proposal(y: Array, arms: Array, shared: Array, exposures: Array, uses: Array) -> Array:
    """How often to propose each set of forms: by its least-squares fit, flattened so that none is neglected."""
    if len(uses) == 1:
        return np.ones(1)
    span = Span(len(y))
    for column in (*(arms == arm for arm in np.unique(arms)), *shared):
        span.add(column)
    rests = np.array([span.residual(column) for column in (*exposures, y)])
    gram = np.einsum("in,jn->ij", rests, rests)
    scores = []
    for used in uses:
        chosen = np.flatnonzero(used & (np.diag(gram)[:-1] > 1e-16 * len(y)))
        explained = gram[-1, chosen] @ np.linalg.lstsq(gram[np.ix_(chosen, chosen)], gram[chosen, -1])[0]
        rss = max(gram[-1, -1] - explained, 1e-12 * gram[-1, -1], 1e-300)
        scores.append(-0.5 * (len(y) * np.log(rss) + len(chosen) * np.log(len(y))))
    weights = np.exp(0.7 * (np.array(scores) - max(scores)))
    return 0.7 * weights / weights.sum() + 0.3 / len(uses)
