"""A run's kept draws, and the questions they answer without a new fit."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array, evenly_spaced
from doi_model.base.cached import cached_property
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.designs.assignment import Assignment
from doi_model.designs.rules import Bernoulli, Design, Given
from doi_model.estimands.contrasts import ONLY_TOTAL, prepare
from doi_model.estimands.definitions import ESTIMANDS, contrast_for, in_layer, unit_contrast_for
from doi_model.experiment.experiment import Allocation
from doi_model.inference.diagnostics import Convergence, judge
from doi_model.inference.run import Run
from doi_model.model.model import Model
from doi_model.model.predictions import Predictor
from doi_model.model.specification import Specification, specification_of
from doi_model.population.treatment import Fixed
from doi_model.posterior import subgroups
from doi_model.posterior.best_of_several import chances_of_best, negligible_gap
from doi_model.posterior.effect import Curve, Effect, summarise
from doi_model.posterior.forms import form_probabilities, spillover_by_count
from doi_model.posterior.gains import who_gains
from doi_model.posterior.shared import shared_share
from doi_model.posterior.stored_draws import StoredDraws
from doi_model.posterior.strata_grid import strata_grid
from doi_model.posterior.support import supporting_units
from doi_model.sampler.draws import Draws

SHARES = np.linspace(0, 1, 21).round(2)
_SAMPLER_TRACES = ("alpha", "n_clusters", "log_likelihood")


class Posterior:
    """Effects are averages over the units that have an outcome.

    Arguments that several methods share:
    allocation: a probability or a design, such as doi.FixedNumber(100). By default, the experiment's design.
    treatment: the z in the estimand's formula.
    where: a subgroup, as {column: value}, a boolean mask or a list of ids.
    through: a layer's name, for the spillover that passes through it alone.
    draws: use about this many evenly spaced draws, for speed.
    """

    def __init__(self, run: Run) -> None:
        if not run.kept:
            raise InputError(
                "No draws were kept: the run stopped during warm-up. Continue it, or start again."
            )
        self._model = run.model
        self.experiment, self.settings = run.model.experiment, run.settings
        self.mu, self.priors, self.adjust = run.model.mu, run.model.priors, run.model.adjust
        self._kept = StoredDraws(run)

    @property
    def _run(self) -> Run:
        return self._kept.run

    @property
    def is_partial(self) -> bool:
        """Whether the run was stopped before it had all its draws."""
        return not self._run.is_finished

    @cached_property
    def specification(self) -> Specification:
        """Each term of the model, who asked for it, and why. Print it."""
        return specification_of(self._model)

    @cached_property
    def convergence(self) -> Convergence:
        """Whether the chains agree: its `state`, and a `sentence`."""
        return judge(self._run)

    def trace(self, name: str, warmup: bool = False) -> Array:
        """Chains by draws of e_ate and e_ase (for whole groups, total), alpha, n_clusters or log_likelihood."""
        key = name.lower().replace("-", "_")
        if key in ("e_ate", "e_ase") and not self._model.separates:
            raise InputError(ONLY_TOTAL)
        if key not in (known := [*self._model.traced, *_SAMPLER_TRACES]):
            raise InputError(f"There is no trace called '{name}'. Choose from {listed(known)}.")
        values = self._run.traces[key][:, 0 if warmup else self.settings.warmup :]
        return values.astype(np.int64 if key == "n_clusters" else float)

    def summary(self) -> pd.DataFrame:
        """The effects under the design, and the sampler's other traces, with 95% intervals and diagnostics."""
        rows = {}
        for key, name in (self._model.traced | {key: key for key in _SAMPLER_TRACES}).items():
            effect = Effect(name, self.trace(key))
            status = effect.diagnosis.status
            rows[name] = effect.figures() | {
                "rhat": status or effect.rhat,
                "ess": status or effect.ess,
                "mcse": effect.mcse,
            }
        return self.experiment._headed(pd.DataFrame.from_dict(rows, orient="index"))

    def _bind(self, allocation: Any) -> Assignment:
        if isinstance(allocation, list | tuple) and subgroups.is_one_for_each(self.experiment, allocation):
            return self._one_assignment(allocation)
        listing = isinstance(allocation, Mapping | pd.Series | list | tuple | set | pd.Index)
        return self.experiment.assignment(Given(allocation) if listing else allocation)

    def _one_assignment(self, assignment: Any) -> Fixed:
        if isinstance(assignment, list | tuple) and subgroups.is_one_for_each(self.experiment, assignment):
            assignment = np.array(assignment)
        if isinstance(assignment, np.ndarray):
            if assignment.shape != (self.experiment.n_units,):
                raise InputError(
                    "An assignment given as an array needs one treatment for each unit, in row order."
                )
            assignment = pd.Series(assignment, self.experiment.ids)
        bound = self.experiment.treatment.observed if assignment is None else self._bind(assignment)
        if not isinstance(bound, Fixed):
            raise InputError(
                "This needs one assignment, such as a list of ids or doi.Targeted. For a random one use "
                "e_ate or e_ase."
            )
        return bound

    def effect(
        self, estimand: str, allocation: Any = None, treatment: Any = None, *,
        baseline: Any = None, where: Any = None, draws: int | None = None, through: str | None = None,
    ) -> Effect:  # fmt: skip
        """Any estimand by name: e_ate, e_ase, total, overall, a_cate, a_case or contrast."""
        bind = self._one_assignment if estimand in ("a_cate", "a_case") else self._bind
        plain = all(argument is None for argument in (allocation, baseline, where, through))
        if plain and treatment is None and estimand in self._model.traced:
            values = self.trace(estimand)
        elif plain and (parts := _traced_parts(self._model, estimand, treatment)):
            values = self._kept.of_stored(np.sum([self.trace(part) for part in parts], axis=0), draws)
        else:
            against = None if baseline is None else bind(baseline)
            contrast = contrast_for(estimand, self.experiment, bind(allocation), treatment, against)
            contrast = contrast if through is None else in_layer(contrast, self.experiment, through)
            values = self._kept.average([contrast], where, draws).reshape(self.settings.chains, -1)
        return Effect(ESTIMANDS[estimand].name, values, ESTIMANDS[estimand].latex)

    def e_ate(self, allocation: Allocation = None, treatment: Any = None, *, where: Any = None) -> Effect:
        """The direct effect: `treatment` against the control, while the others follow the allocation."""
        return self.effect("e_ate", allocation, treatment, where=where)

    def e_ase(
        self,
        allocation: Allocation = None,
        treatment: Any = None,
        *,
        where: Any = None,
        through: str | None = None,
    ) -> Effect:
        """The spillover: the allocation against nobody else treated, on units held at `treatment` (the control)."""
        return self.effect("e_ase", allocation, treatment, where=where, through=through)

    def total_effect(
        self, allocation: Allocation = None, treatment: Any = None, *, where: Any = None
    ) -> Effect:
        """Treated under the allocation, against untreated with nobody treated."""
        return self.effect("total", allocation, treatment, where=where)

    def overall_effect(self, allocation: Allocation = None, *, where: Any = None) -> Effect:
        """The expected mean outcome under the allocation, against nobody treated."""
        return self.effect("overall", allocation, where=where)

    def contrast(self, allocation: Allocation, baseline: Allocation = None, *, where: Any = None) -> Effect:
        """The expected mean outcome under `allocation`, less that under `baseline` (the design)."""
        against = self.experiment.design if baseline is None else baseline
        return self.effect("contrast", allocation, baseline=against, where=where)

    def a_cate(self, assignment: Any = None, treatment: Any = None, *, where: Any = None) -> Effect:
        """The direct effect with the others held at one assignment, by default the observed one.

        An assignment is a list of treated ids, a mapping or Series by id, an array in row order, or a rule.
        """
        return self.effect("a_cate", assignment, treatment, where=where)

    def a_case(
        self, assignment: Any = None, treatment: Any = None, *, baseline: Any = None, where: Any = None
    ) -> Effect:
        """The spillover of one assignment against `baseline`, by default nobody treated."""
        return self.effect("a_case", assignment, treatment, baseline=baseline, where=where)

    def untreated_mean(self, *, where: Any = None, draws: int | None = None) -> Effect:
        """The expected mean outcome with nobody treated."""
        values = (
            self._kept.untreated(draws)
            if where is None
            else self._kept.average([self._kept.nobody], where, draws)
        )
        return Effect("Untreated mean", values.reshape(self.settings.chains, -1).copy())

    def percent(self, effect: Effect, *, where: Any = None) -> Effect:
        """One of this fit's effects, as a percentage of the mean outcome with nobody treated."""
        if not self._kept.has_percentages:
            raise InputError(
                f"A percentage of the untreated mean of '{self.experiment.outcome_name}' would mean nothing, since "
                "the outcome has no true zero, or that mean may be near it. Use the effect in the outcome's units."
            )
        values = self._kept.at_stored(effect.draws)
        return Effect(
            f"{effect.name}, %", 100 * values / self.untreated_mean(where=where, draws=values.size).draws
        )

    def who_gains(self) -> pd.DataFrame:
        """For each covariate: how much larger each effect is where it is high, and whether that is clear."""
        return self.experiment._headed(who_gains(self._kept))

    def shared_variance(self) -> Effect:
        """The share of the unexplained variance that a group has in common; on the latent scale, if there is one."""
        values = shared_share(self._model, self._kept.draws())
        return Effect("Shared variance", values.reshape(self.settings.chains, -1))

    def by_subgroup(
        self,
        estimand: str,
        by: str,
        allocation: Any = None,
        treatment: Any = None,
        *,
        baseline: Any = None,
        draws: int | None = None,
    ) -> pd.DataFrame:
        """An effect within each subgroup of a column, "degree", "treated_share" or "group_treated_share"."""
        rows = {
            label: {"units": int((mask & self.experiment.has_outcome).sum())}
            | self.effect(
                estimand, allocation, treatment, baseline=baseline, where=mask, draws=draws
            ).figures()
            for label, mask in subgroups.split(self.experiment, by).items()
        }
        return self.experiment._headed(pd.DataFrame.from_dict(rows, orient="index").rename_axis(by))

    def curve(
        self, estimand: str = "e_ase", shares: Sequence[float] | Array = SHARES, treatment: Any = None, *,
        strategy: Callable[[float], Design] | None = None, where: Any = None, draws: int | None = None,
    ) -> Curve:  # fmt: skip
        """An effect over treated shares. `strategy` makes a design from a share; by default it is Bernoulli."""
        bound = [self._bind(strategy(float(share)) if strategy else float(share)) for share in shares]
        values = self._kept.over(bound, {estimand: treatment}, where, draws)[estimand]
        return Curve(ESTIMANDS[estimand].name, "share", np.array(shares, dtype=float), values)

    def heat_map(self, column: str, estimand: str = "overall", steps: int = 6) -> pd.DataFrame:
        """An effect's posterior mean over the treatment probabilities of a column's two strata."""
        designs, down, across = strata_grid(self.experiment, column, steps)
        contrasts = [contrast_for(estimand, self.experiment, self._bind(design)) for design in designs]
        means = self._kept.average(contrasts, draws=self._kept.curve_draws).mean(axis=0)
        return pd.DataFrame(means.reshape(steps, steps), down, across)

    def dose_response(
        self, doses: Sequence[Any] | Array | None = None, allocation: Allocation = None
    ) -> Curve:
        """E-ATE(z) at each dose, or at each level."""
        treatment = self.experiment.treatment
        if doses is None:
            span = np.linspace(treatment.values.min(), treatment.values.max(), 21)
            doses = span if treatment.is_continuous else treatment.levels
        others = self._bind(allocation)
        contrasts = [contrast_for("e_ate", self.experiment, others, dose) for dose in doses]
        return Curve(
            "E-ATE", "treatment", np.array(doses), self._kept.average(contrasts, draws=self._kept.curve_draws)
        )

    def compare_allocations(
        self, allocations: Mapping[str, Any], more_is_better: bool = True, *, draws: int | None = None
    ) -> pd.DataFrame:
        """Each allocation's overall effect, the probability that it is the best, and its support in the data."""
        if not allocations:
            raise InputError("There are no allocations to compare. Give a mapping from name to design.")
        bound = [self._bind(allocation) for allocation in allocations.values()]
        values = self._kept.average(
            [contrast_for("overall", self.experiment, others) for others in bound], draws=draws
        )
        scores = values if more_is_better else -values
        gap = negligible_gap(scores, max(others.chance.sum() for others in bound))
        table = summarise(values).set_axis(pd.Index(list(allocations), name="allocation"))
        table = table.assign(
            probability_best=chances_of_best(scores, gap),
            treated_share=[others.chance.mean() for others in bound],
            supporting_units=[supporting_units(self.experiment, others) for others in bound],
        )
        return self.experiment._headed(table)

    def support(self, allocation: Allocation = None) -> float:
        """How many observed units, in effect, had exposures like the allocation's. Under 30 is thin."""
        return supporting_units(self.experiment, self._bind(allocation))

    def _by_id(self, table: pd.DataFrame) -> pd.DataFrame:
        """From the sampler's units to all units, in their own order."""
        return (
            table.set_axis(self._model.rows)
            .reindex(range(self.experiment.n_units))
            .set_axis(self.experiment.ids)
        )

    def _by_unit(self, kind: str, assignment: Any = None, treatment: Any = None) -> Callable[[Draws], Array]:
        contrast = unit_contrast_for(kind, self._model, self._one_assignment(assignment), treatment)
        return prepare(self._model, [contrast], np.ones(len(self._model.rows))).by_unit

    def unit_effects(
        self, kind: str = "spillover", assignment: Any = None, treatment: Any = None, level: float = 0.95
    ) -> pd.DataFrame:
        """By unit id: the "direct", "spillover", "total" or "like_me" effect, with its interval."""
        table = summarise(self._by_unit(kind, assignment, treatment)(self._kept.unit_draws), level)
        return self.experiment._headed(self._by_id(table))

    @cached_property
    def _cluster_frame(self) -> pd.DataFrame:
        found = self._kept.clusters
        table = {
            "cluster": found.partition.labels + 1,
            "certainty": found.partition.certainty,
            "doi": found.doi,
        }
        received = np.nan
        if self._model.separates:
            spillover, draws = self._by_unit("spillover"), self._kept.unit_draws
            batches = np.array_split(
                np.arange(len(draws)), min(len(draws), 1 + draws.labels.size // 2_000_000)
            )
            received = sum(spillover(draws.take(batch)).sum(axis=0) for batch in batches) / len(draws)
        return self._by_id(pd.DataFrame(table | {"spillover": received}))

    def clusters(self) -> pd.DataFrame:
        """By unit id: its cluster (from 1), the certainty of that, its centred DoI, and the spillover it received.

        A unit without an outcome has none of these.
        """
        table = self.experiment._headed(self._cluster_frame)
        return table if self.experiment.has_outcome.all() else table.astype({"cluster": "Int64"})

    def cluster_summary(self) -> pd.DataFrame:
        """For each cluster: its size, its spillover with all others treated, its level and noise, in words too."""
        return self.experiment._headed(self._kept.clusters.table())

    def describe_clusters(self) -> str:
        """What the clusters come to, in a sentence or two."""
        return self._kept.clusters.sentence()

    def unit_posterior(self, unit: Any) -> pd.DataFrame:
        """Draws of one unit's cluster, centred DoI and spillover."""
        position = np.flatnonzero(self._model.rows == self.experiment.rows([unit])[0])
        if not len(position):
            raise InputError(
                f"The unit '{unit}' has no outcome, so nothing was learned about it. Choose another."
            )
        draws, rng = self._kept.unit_draws, np.random.default_rng(0)
        matched = np.concatenate(self._kept.clusters.partition.matches)[
            draws.first_row[:-1] + draws.labels[:, position[0]]
        ]
        # The others are there only to centre the DoI.
        predictor = Predictor(
            self._model, np.concatenate([position, evenly_spaced(len(self._model.rows), 1000)])
        )
        doi = [predictor.doi(draws, draw, rng)[0] for draw in range(len(draws))]
        alone = 1.0 * (np.arange(len(self._model.rows)) == position[0])
        contrast = unit_contrast_for("spillover", self._model, self.experiment.treatment.observed)
        spillover = (
            self._kept.weighted([contrast], alone, len(draws))[:, 0] if self._model.separates else np.nan
        )
        return pd.DataFrame({"cluster": matched + 1, "doi": doi, "spillover": spillover})

    def forms(self) -> pd.Series:
        """The posterior probability that each form is in μ. One or two are in at a time, or one a layer.

        "curved share" is the share with a smooth bend.
        """
        return form_probabilities(self._model, self._run.traces["model"][:, self.settings.warmup :])

    def spillover_by_count(self, degree: int | None = None) -> Curve:
        """The spillover on an untreated unit with `degree` neighbours, against how many of them are treated."""
        return spillover_by_count(self._model, self._kept.draws(self._kept.curve_draws), degree)


def _traced_parts(model: Model, estimand: str, treatment: Any) -> tuple[str, ...]:
    """The traces that add up to an effect under the design, if any do."""
    levels = model.experiment.treatment
    usual = levels.control if estimand == "e_ase" else levels.typical
    if treatment is not None and levels.encode(treatment) != usual:
        return ()
    if estimand == "total" and model.separates and model.experiment.assignment().eligible.all():
        return ("e_ate", "e_ase")
    return (estimand,) * (estimand in model.traced)


def share_curves(fit: Posterior, keys: Sequence[str], arm: str | None = None) -> list[Curve]:
    """Several effects over the usual shares, at little more than the cost of one. The treated get `arm`."""
    bound = [fit.experiment.assignment(Bernoulli(float(share), level=arm)) for share in SHARES]
    values = inside(fit).over(bound, {key: arm if key in ("e_ate", "total") else None for key in keys})
    return [Curve(ESTIMANDS[key].name, "share", SHARES, values[key]) for key in keys]


def traced_effects(fit: Posterior, arm: str | None = None) -> dict[str, Effect]:
    """The effects that a run traces, by name. With an `arm`, that is what the treated unit has."""
    treatment = fit.experiment.treatment
    own = None if arm == treatment.label(treatment.typical) else arm
    return {
        name: fit.effect(key, treatment=None if key == "e_ase" else own)
        for key, name in inside(fit).model.traced.items()
    }


def inside(fit: Posterior) -> StoredDraws:
    """A fit's run, model and draws. A function, so that users' fits gain no name that would have to stay."""
    return fit._kept
