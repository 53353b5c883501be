"""An experiment, a μ and priors, turned into the sampler's arrays."""

import itertools
from functools import cached_property
from typing import Any

import numpy as np

from doi_model import limits
from doi_model.arrays import Array, Span
from doi_model.errors import InputError
from doi_model.experiment import Experiment
from doi_model.mu import law
from doi_model.mu.column import evaluate
from doi_model.mu.model import bind
from doi_model.mu.named import as_mu, with_candidates
from doi_model.posterior.scaling import Scaling, study_data
from doi_model.priors import Priors, as_priors
from doi_model.sampler.state import Hyper, Problem
from doi_model.wording import listed

_MOST_DOSE_POWERS = 3


class Model:
    """Everything that is fixed before sampling. Building it refuses what cannot be estimated.

    The sampler sees the units that have an outcome, sorted by arm; `rows` gives their rows in the experiment.
    Its shared columns are a constant, the covariates, the adjustments and then the powers of a dose.
    Its exposure columns are the cluster intercept, then μ's columns, once for each arm if γ differs by arm.
    """

    def __init__(
        self,
        experiment: Experiment,
        mu: Any = "auto",
        priors: Any = "auto",
        adjust: bool = True,
        scaling: Scaling | None = None,
        kept: list[dict[str, Array]] | None = None,
    ) -> None:
        if not isinstance(experiment, Experiment):
            raise InputError(f"The first argument must be a doi.Experiment, not {type(experiment).__name__}.")
        self.experiment, self.adjust = experiment, bool(adjust)
        self.given_mu, self.given_priors = as_mu(mu), as_priors(priors)
        self.mu = with_candidates(self.given_mu, experiment)
        self.probit = experiment.family == "probit"
        self.has_intercept = self.mu.has_intercept(experiment.family)
        treatment = experiment.treatment
        if self.mu.by_arm and treatment.is_continuous:
            raise InputError(
                "A continuous treatment has no arms for spillover to differ by. Turn that option off."
            )
        used = np.flatnonzero(experiment.has_outcome)
        self.rows = used[np.argsort(treatment.arms(treatment.values)[used], kind="stable")]
        self.arms = treatment.arms(treatment.values)[self.rows]
        self.columns = bind(self.mu, experiment)
        width = len(self.columns) * (1 + treatment.n_arms) + len(experiment.covariates.values) + 10
        limits.check_memory(40 * experiment.n_units * width, "This model", "Use fewer covariates or terms.")
        if kept:
            self._observed_by_name, self._expected_by_name = kept
        self.scaling = scaling or self._study(used)
        self.columns = [column for column in self.columns if column.name in self.scaling.exposures]
        self.priors = self.given_priors.completed(experiment.family)
        if self.priors.variance_floor is None:
            self.priors = self.priors.replace(variance_floor=self.scaling.floor)
        standardise = self.priors.scaled and not self.probit
        self.y_centre, self.y_scale = (self.scaling.y_mean, self.scaling.y_sd) if standardise else (0.0, 1.0)

    def _study(self, used: Array) -> Scaling:
        doses = self.experiment.treatment.values
        own = self.experiment.covariates.values | self._raw_dose_powers(doses)
        return study_data(
            self.experiment,
            {name: values[used] for name, values in own.items()},
            {name: values[used] for name, values in self._adjustments.items()},
            self.columns,
            np.array([values[used] for values in self._observed_by_name.values()]),
            self.mu.select,
        )

    def _by_name(self, values: Array) -> dict[str, Array]:
        return {column.name: row for column, row in zip(self.columns, values, strict=True)}

    @cached_property
    def _observed_by_name(self) -> dict[str, Array]:
        return self._by_name(
            evaluate(self.columns, self.experiment.treatment, self.experiment.treatment.values)
        )

    @cached_property
    def _expected_by_name(self) -> dict[str, Array]:
        return self._by_name(
            law.expectation(self.columns, self.experiment.treatment, self.experiment.assignment())
        )

    def exposures_to_keep(self) -> list[dict[str, Array]]:
        """So that a saved run opens on the very same columns, even without the code of a custom μ."""
        return [self._observed_by_name, self._expected_by_name]

    @property
    def notes(self) -> list[str]:
        notes = list(self.scaling.notes)
        if self.given_mu.select and not self.given_mu.terms and self.experiment.treatment.kind != "binary":
            notes.append(
                f"With a {self.experiment.treatment.kind} treatment, 'auto' averages over "
                f"{listed(self.forms, 12)}."
            )
        return notes

    def _in_use(self, by_name: dict[str, Array]) -> Array:
        return np.array([by_name[column.name] for column in self.columns]).reshape(
            -1, self.experiment.n_units
        )

    @cached_property
    def observed(self) -> Array:
        """μ's columns by all units, under the assignment that happened."""
        return self._in_use(self._observed_by_name)

    @property
    def expected(self) -> Array:
        """μ's columns by all units, averaged over the design."""
        return self._in_use(self._expected_by_name)

    @property
    def _adjustments(self) -> dict[str, Array]:
        if not self.adjust:
            return {}
        expected = {f"expected {name}": values for name, values in self._expected_by_name.items()}
        return {"chance of treatment": self.experiment.assignment().chance} | expected

    @cached_property
    def _dose_scale(self) -> tuple[float, float, int]:
        doses = self.experiment.treatment.values[self.rows]
        return doses.mean(), doses.std() or 1, min(len(np.unique(doses)) - 1, _MOST_DOSE_POWERS)

    def _raw_dose_powers(self, doses: Array) -> dict[str, Array]:
        if not self.experiment.treatment.is_continuous:
            return {}
        centre, spread, degree = self._dose_scale
        return {f"own dose^{power}": ((doses - centre) / spread) ** power for power in range(1, degree + 1)}

    def _standardised(self, name: str, values: Array) -> Array:
        centre, spread = self.scaling.shared[name] if self.priors.scaled else (0, 1)
        return (values - centre) / spread

    def dose_powers(self, doses: Array) -> Array:
        """The shared columns that depend on a unit's own dose; there are none for other treatments."""
        powers = [self._standardised(name, values) for name, values in self._raw_dose_powers(doses).items()]
        return np.array(powers).reshape(len(powers), len(doses))

    @cached_property
    def _fixed(self) -> dict[str, Array]:
        everything = self.experiment.covariates.values | self._adjustments
        return {name: values for name, values in everything.items() if name in self.scaling.shared}

    @property
    def n_fixed(self) -> int:
        """How many shared columns do not depend on treatment."""
        return 1 + len(self._fixed)

    @cached_property
    def parameter_of(self) -> Array:
        covariates, n_arms = self.experiment.covariates, self.experiment.treatment.n_arms
        by_arm = [True] + [
            name in covariates.values and name not in covariates.shared for name in self._fixed
        ]
        by_arm += [False] * len(self.dose_powers(np.zeros(0)))
        widths = np.where(by_arm, n_arms, 1)
        return np.cumsum(widths) - widths + np.outer(np.arange(n_arms), by_arm)

    @property
    def exposure_copies(self) -> int:
        return self.experiment.treatment.n_arms if self.mu.by_arm else 1

    def cluster_columns(self, exposures: Array, arms: Array) -> Array:
        """The sampler's exposure columns, from μ's columns and each unit's own arm."""
        copies = (
            [exposures * (arms == arm) for arm in range(self.exposure_copies)]
            if self.mu.by_arm
            else [exposures]
        )
        return np.concatenate([np.ones((int(self.has_intercept), len(arms))), *copies])

    @cached_property
    def features(self) -> list[str]:
        """The name of each coefficient that a cluster has."""
        suffixes = [f", if {level}" for level in self.experiment.treatment.levels] if self.mu.by_arm else [""]
        return ["level"] * self.has_intercept + [
            name + suffix for suffix in suffixes for name in self.scaling.features
        ]

    @cached_property
    def forms(self) -> list[str]:
        return list(dict.fromkeys(column.form for column in self.columns))

    @cached_property
    def form_sets(self) -> list[tuple[str, ...]]:
        """The forms that are in under each model."""
        if not self.mu.select:
            return [tuple(self.forms)]
        return [chosen for size in (1, 2) for chosen in itertools.combinations(self.forms, size)]

    @cached_property
    def problem(self) -> Problem:
        experiment, rows = self.experiment, self.rows
        fixed = [self._standardised(name, values[rows]) for name, values in self._fixed.items()]
        doses = self.dose_powers(experiment.treatment.values[rows])
        exposures = self.cluster_columns(self.observed[:, rows], self.arms)
        columns = np.array([np.ones(len(rows)), *fixed, *doses, *exposures])
        y = 2 * experiment.y[rows] - 1 if self.probit else (experiment.y[rows] - self.y_centre) / self.y_scale

        names, lead, copies = list(self.scaling.features), int(self.has_intercept), self.exposure_copies
        own_feature = [
            lead + copy * len(names) + names.index(c.feature) for copy in range(copies) for c in self.columns
        ]
        feature_of = np.array([0] * lead + own_feature, dtype=np.int64)
        distance = np.array([0.0] * lead + [float(column.distance) for column in self.columns] * copies)
        form_of = {column.feature: column.form for column in self.columns}
        models = np.array(
            [
                [True] * lead + [form_of[name] in chosen for name in names] * copies
                for chosen in self.form_sets
            ],
            dtype=bool,
        )
        return Problem(
            y=y,
            probit=self.probit,
            arm_start=np.searchsorted(self.arms, np.arange(experiment.treatment.n_arms + 1)),
            columns=columns,
            parameter_of=self.parameter_of,
            feature_of=feature_of,
            distance=distance,
            has_decay=bool(distance.any()),
            models=models,
            model_proposal=_model_proposal(
                y, self.arms, columns[: -len(exposures)], exposures, models[:, feature_of]
            ),
        )

    @cached_property
    def hyper(self) -> Hyper:
        return self.hyper_for(self.priors)

    def hyper_for(self, priors: Priors) -> Hyper:
        """Completed priors on the sampler's scale."""
        given = priors.numbers()
        spreads = np.tile(
            np.reshape(list(self.scaling.features.values()), (-1, 2)), (self.exposure_copies, 1)
        )
        spread, size = spreads.T if priors.scaled else np.ones_like(spreads.T)
        noise = self.scaling.residual_sd / self.y_scale if priors.scaled and not self.probit else 1.0
        n_arms, n_shared, lead = len(self.parameter_of), self.parameter_of.max() + 1, int(self.has_intercept)
        deviation_sd = noise * np.concatenate([[given["level_sd"]] * lead, given["gamma_sd"] / size])
        centre_sd = np.concatenate([[0.0] * lead, given["gamma_centre_sd"] / spread])
        is_intercept = np.arange(n_shared) < n_arms
        n_in = np.array([len(chosen) for chosen in self.form_sets])
        model_prior = 1 / np.bincount(n_in)[n_in]
        return Hyper(
            theta_mean=np.concatenate(
                [np.where(is_intercept, 0, given["beta_mean"]), [0.0] * lead, given["gamma_mean"] / spread]
            ),
            # A fixed centre is one whose prior is too narrow to matter.
            theta_sd=np.concatenate(
                [
                    np.where(is_intercept, given["intercept_sd"], given["beta_sd"]),
                    np.where(centre_sd > 0, centre_sd, 1e-9 * deviation_sd),
                ]
            ),
            deviation_sd=deviation_sd,
            model_prior=model_prior / model_prior.sum(),
            sigma_shape=given["sigma_shape"],
            sigma_scale=given["sigma_scale"] * noise**2,
            lambda_shape=given["lambda_shape"],
            lambda_scale=given["lambda_scale"] * noise**2,
            floor=1.0 if self.probit else given["variance_floor"] * noise**2,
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
