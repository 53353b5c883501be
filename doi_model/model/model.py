"""An experiment, a μ and priors, turned into the sampler's arrays."""

import copy
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np

from doi_model.base import limits
from doi_model.base.arrays import Array, Span, stacked
from doi_model.base.cached import cached_property
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.estimators.adjustments import Adjust, checked
from doi_model.experiment.dependence import is_treated_whole
from doi_model.experiment.experiment import Experiment
from doi_model.model import least_squares
from doi_model.model.blockings import KIND_SLOPE, kind_priors
from doi_model.model.blueprint import NONE, Blueprint
from doi_model.model.drafting import draft
from doi_model.model.hyper import hyper_of
from doi_model.model.priors import Priors, as_priors
from doi_model.mu.named import as_mu, with_candidates
from doi_model.mu.terms import bind
from doi_model.sampler.draws import Draws
from doi_model.sampler.factors import factor_fields
from doi_model.sampler.state import EXACT, INTERVAL, SIGN, Hyper, Problem

_SEEN = {"exact": EXACT, "sign": SIGN, "interval": INTERVAL}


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
        adjust: Adjust = True,
        blueprint: Blueprint | None = None,
    ) -> None:
        if not isinstance(experiment, Experiment):
            raise InputError(f"The first argument must be a doi.Experiment, not {type(experiment).__name__}.")
        self.experiment, self.adjust = experiment, checked(adjust)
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
        limits.release_memory(experiment.n_units)
        bound = bind(self.mu, experiment)
        width = len(bound) * (1 + treatment.n_arms) + len(experiment.covariates.values) + 10
        limits.check_memory(24 * experiment.n_units * width, "This model", "Use fewer covariates or terms.")
        self.blueprint = blueprint or draft(
            experiment, self.mu, bound, self.given_priors.scaled, self.adjust, self.is_auto
        )
        self.columns = [bound[place] for place in self.blueprint.exposures]
        self.family, self.features = self.blueprint.family, self.blueprint.features
        self.observed, self.expected = self.blueprint.observed, self.blueprint.expected
        self.priors = self.completed(self.given_priors)

    @property
    def is_auto(self) -> bool:
        return self.mu.select and not self.given_mu.terms

    def redrawn(self, blueprint: Blueprint) -> "Model":
        """With the same terms of μ, and other regressors."""
        if len(blueprint.regressors) > len(self.blueprint.regressors):
            return Model(self.experiment, self.given_mu, self.given_priors, self.adjust, blueprint)
        twin = copy.copy(self)
        twin.blueprint = blueprint
        return twin

    def completed(self, priors: Priors) -> Priors:
        """With this model's defaults in place of None."""
        priors = priors.completed(self.family.name)
        if priors.shock_sd is None and self.blueprint.factors:
            priors = priors.replace(shock_sd=1.0 if priors.scaled else priors.intercept_sd)
        return (
            priors.replace(variance_floor=self.blueprint.floor) if priors.variance_floor is None else priors
        )

    @property
    def notes(self) -> list[str]:
        notes = self.blueprint.notes + self.blueprint.left_out
        if self.is_auto and self.columns and self.experiment.treatment.kind != "binary":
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

    @cached_property
    def tells_apart(self) -> bool:
        """Whether E-ATE is a direct effect. With whole groups and no μ it is the total, under that name."""
        return self.separates and (bool(self.columns) or not is_treated_whole(self.experiment))

    @property
    def shown_traces(self) -> dict[str, str]:
        """`traced` under the names that fit, and without a spillover that is zero by assumption."""
        if self.columns or not self.separates:
            return self.traced
        return {"e_ate": "E-ATE" if self.tells_apart else "Total effect"}

    @cached_property
    def unit_weights(self) -> Array:
        """What each of the sampler's units counts for in an effect. They add up to 1."""
        given = self.experiment.weights
        return (np.ones(len(self.rows)) if given is None else given[self.rows]) / len(self.rows)

    @property
    def noise(self) -> Array:
        """The places in theta of the coefficients that only widen effects."""
        return self.parameter_of[
            0, [at for at, each in enumerate(self.blueprint.regressors, 1) if each.is_noise]
        ]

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

    def cluster_columns(self, exposures: Array, arms: Array, units: Array | slice = slice(None)) -> Array:
        """The columns that a cluster's coefficients multiply, from μ's columns and each unit's own arm.

        `arms` holds codes, or each arm's chance as arms by units. `units` are their places among the sampler's.
        """
        shape = len(self.blueprint.parts), arms.shape[-1]
        return stacked(self.each_cluster_column(exposures, arms, units), shape)

    def each_cluster_column(
        self,
        exposures: Array,
        arms: Array,
        units: Array | slice = slice(None),
        places: list[int] | None = None,
        picks: Array | slice = slice(None),
    ) -> Iterator[Array]:
        """The same one at a time, which large data need: the parts at `places`, from the entries in `picks`."""
        if arms.ndim == 1:
            arms = arms == np.arange(self.experiment.treatment.n_arms)[:, None]
        parts = self.blueprint.parts
        for part in parts if places is None else (parts[place] for place in places):
            column = np.ones(arms.shape[1]) if part.exposure == NONE else exposures[part.exposure][picks]
            if part.arm != NONE:
                column = column * arms[part.arm]
            if part.trait != NONE:
                column = column * self.blueprint.traits[part.trait][self.rows[units]]
            yield column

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

    @property
    def n_shared_columns(self) -> int:
        return self.parameter_of.shape[1]

    @cached_property
    def groups(self) -> Array:
        """Each of the sampler's units' group; empty if no shocks are shared."""
        shocks = self.blueprint.shocks
        return np.zeros(0, dtype=np.uint32) if shocks is None else shocks.codes[self.rows].astype(np.uint32)

    @property
    def blocks(self) -> Array:
        """Each of the sampler's units' block, where blocks have kinds."""
        assert self.blueprint.blocking
        return np.asarray(self.blueprint.factors[self.blueprint.blocking.factor].codes[self.rows])

    @property
    def kind_slope(self) -> int:
        """The place among the parts of the exposure in which blocks' kinds differ."""
        return len(self.blueprint.parts) - len(self.having("kind")) + KIND_SLOPE

    @cached_property
    def problem(self) -> Problem:
        experiment, rows, blueprint = self.experiment, self.rows, self.blueprint
        fixed = ((each.values[rows] - each.centre) / each.spread for each in blueprint.regressors)
        shared = chain([np.ones(len(rows))], fixed, self.dose_powers(experiment.treatment.values[rows]))
        columns = stacked(
            chain(shared, self.each_cluster_column(self.observed, self.arms, picks=rows)),
            (self.n_shared_columns + len(blueprint.parts), len(rows)),
        )
        seen = self.family.observations(experiment.y[rows])
        arm_start = np.searchsorted(self.arms, np.arange(experiment.treatment.n_arms + 1))
        distance = np.array(
            [
                0.0 if part.exposure == NONE else float(self.columns[part.exposure].distance)
                for part in blueprint.parts
            ]
        )
        problem = Problem(
            y=seen.values,
            lower=seen.values if seen.lower is None else seen.lower,
            seen=_SEEN[seen.kind],
            arm_start=arm_start,
            columns=columns,
            parameter_of=self.parameter_of,
            feature_of=np.array([part.feature for part in blueprint.parts], dtype=np.int64),
            distance=distance,
            has_decay=bool(distance.any()),
            models=np.array(
                [
                    [each.term in (NONE, *chosen) and each.role != "kind" for each in self.features]
                    for chosen in blueprint.form_sets
                ],
                dtype=bool,
            ),
            model_proposal=np.ones(1),
            switch_of=np.array([each.switch for each in self.features], dtype=np.int64),
            **factor_fields(
                [each.codes[rows] for each in blueprint.factors],
                columns,
                arm_start,
                blueprint.blocking.factor if blueprint.blocking else None,
            ),
        )
        return (
            problem._replace(model_proposal=self._proposal(problem)) if len(problem.models) > 1 else problem
        )

    def shared_design(self, problem: Problem) -> Array:
        """A column for each shared coefficient."""
        return least_squares.spread_by_arm(
            problem.columns[: self.n_shared_columns], self.arms, self.parameter_of
        )

    def _proposal(self, problem: Problem) -> Array:
        hyper, shocks, feature_of = self.hyper, self.blueprint.shocks, problem.feature_of
        working = self.family.working(self.experiment.y[self.rows])
        blocks = self.shared_design(problem), problem.columns[self.n_shared_columns :], working[None]
        products = least_squares.gram(blocks, self.groups, shocks.share if shocks else 0)
        explained = products[-1, :-1] @ np.linalg.lstsq(products[:-1, :-1], products[:-1, -1])[0]
        variance = max(products[-1, -1] - explained, 1e-6 * products[-1, -1]) / len(working)
        sds = np.hypot(hyper.theta_sd[self.centres], hyper.deviation_sd)[feature_of]
        evidence = least_squares.Evidence(
            products / variance, np.concatenate([hyper.theta_sd[self.shared], sds])
        )
        always = problem.switch_of == NONE
        with_arms = always | np.isin(np.arange(len(always)), self.having("arm"))
        uses = [(problem.models & allowed)[:, feature_of] for allowed in (always, with_arms)]
        return least_squares.proposal(evidence.given(len(self.shared)), uses, hyper.model_prior)

    def plain_residuals(self, values: Array) -> Array:
        """From least squares on the shared columns and the plainest exposure."""
        span, exposures = Span(len(self.rows)), self.problem.columns[self.n_shared_columns :]
        for column in (*self.shared_design(self.problem), *exposures[self.blueprint.lead]):
            span.add(column)
        return span.residual(values)

    def included(self, draws: Draws) -> Array:
        """Draws by features: which are in."""
        switches = np.column_stack([draws.switches, np.ones(len(draws), dtype=bool)])
        return self.problem.models[draws.model] & switches[:, self.problem.switch_of]

    @cached_property
    def hyper(self) -> Hyper:
        return self.hyper_for(self.priors)

    def hyper_for(self, priors: Priors) -> Hyper:
        """Completed priors on the sampler's scale."""
        blueprint, hyper = self.blueprint, hyper_of(self.blueprint, priors, self.parameter_of)
        is_relative = priors.scaled and self.family.has_spread
        if is_relative:  # any factor may hold all the residual variance
            left = np.prod([1 - each.share for each in blueprint.levels])
            hyper = hyper._replace(shock_scale=float(hyper.shock_scale / np.sqrt(left)))
        if not blueprint.blocking:
            return hyper
        noise = blueprint.residual_sd / self.family.scale if is_relative else 1.0
        features = [self.features[place] for place in self.having("kind")]
        return hyper._replace(**kind_priors(features, blueprint.blocking, noise))
