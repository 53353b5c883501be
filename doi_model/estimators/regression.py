"""The regression that a careful applied paper would print (docs/regression.md). It needs no sampler."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array, Span, ratio
from doi_model.base.cached import cached_property
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.estimators.adjustments import Adjust, checked, follows_size, is_on, naming_the_groups
from doi_model.experiment.experiment import Experiment
from doi_model.experiment.weights import weights_words
from doi_model.mu import law
from doi_model.mu.column import Column, evaluate
from doi_model.mu.layers import through_layers
from doi_model.mu.named import as_mu
from doi_model.mu.neighbours import Share
from doi_model.mu.terms import Mu, bind
from doi_model.population.treatment import Treatment
from doi_model.stats.interval import Interval
from doi_model.stats.least_squares import LeastSquares

Columns = dict[str, Array]
_COUNTED = {
    "share": "the treated share of neighbours going from none to all",
    "count": "one more treated neighbour",
}


@dataclass(frozen=True, eq=False)
class Regression:
    """Its columns, over all units. `units` marks the rows that are used.

    `own` and `exposures` are by the names of their rows in the table. `forms` are the exposures as μ's columns; without
    them, an exposure is whether an ineligible unit's group was treated. `blocks` and `categories` are fixed effects.
    """

    experiment: Experiment
    units: Array
    own: Columns
    exposures: Columns = field(default_factory=dict)
    forms: list[Column] = field(default_factory=list)
    covariates: Columns = field(default_factory=dict)
    categories: Columns = field(default_factory=dict)
    expected: Columns = field(default_factory=dict)
    blocks: Columns = field(default_factory=dict)
    weights: Array | None = None

    @cached_property
    def rows(self) -> Array:
        return np.flatnonzero(self.units if self.weights is None else self.units & (self.weights > 0))

    @cached_property
    def fitted(self) -> LeastSquares:
        """The exposures come last, so that one which the controls fix is the column to be left out."""
        rows, level = self.rows, self.experiment.dependence.coarsest
        parts = (self.own, self.covariates, self.expected, self.exposures)
        return LeastSquares(
            self.experiment.y[rows],
            [column[rows] for part in parts for column in part.values()],
            None if level is None else level.codes[rows],
            None if self.weights is None else self.weights[rows],
            [codes[rows] for codes in (*self.blocks.values(), *self.categories.values())],
        )

    def contrast(self, own: Array | float = 0.0, exposures: Array | float = 0.0) -> Array:
        """A weight for every column, from those for own treatment and the exposures."""
        between = np.zeros(len(self.covariates) + len(self.expected))
        return np.concatenate(
            [np.zeros(len(self.own)) + own, between, np.zeros(len(self.exposures)) + exposures]
        )

    def row(self, name: str) -> Array:
        """The contrast that is one row of the table."""
        return self.contrast(
            *(np.array([each == name for each in part]) for part in (self.own, self.exposures))
        )

    def loadings(self, contrast: Array) -> Array:
        """The estimate is these times all units' outcomes."""
        weights = np.ones(len(self.rows)) if self.weights is None else self.weights[self.rows]
        found = self.fitted.loadings(contrast) * np.sqrt(weights / weights.mean())
        return np.bincount(self.rows, found, self.experiment.n_units)

    def interval(self, contrast: Array) -> Interval | None:
        """None if the data cannot give it. On ties, the wider of the clustered one and that for shared neighbours."""
        if len(self.rows) < 3 or not contrast.any():
            return None
        dependence, found = self.experiment.dependence, [self.fitted.variance(contrast)]
        if np.isnan(found[0][0]):
            return None
        if dependence.ties_cross:
            scores = np.bincount(self.rows, self.fitted.influence(contrast), self.experiment.n_units)
            groups = dependence.coarsest.codes if dependence.coarsest else None
            found.append((dependence.along_ties(scores, groups), found[0][1]))
        return Interval.widest(self.fitted.estimate(contrast), found)

    def effect(
        self, key: str, level: float, allocation: Any = None, baseline: Any = None, through: str | None = None
    ) -> Interval | None:
        """The coefficients' answer for "e_ate", "e_ase", "total" or "overall", with own treatment at `level`."""
        experiment, treatment = self.experiment, self.experiment.treatment
        levels: list[int | None] = [*range(1, treatment.n_arms)] or [None]
        signals = np.array([treatment.signal(np.array([level, treatment.control]), each) for each in levels])
        others = experiment.assignment(allocation)
        against = treatment.nobody if baseline is None else experiment.assignment(baseline)
        counts = self.units * (1.0 if experiment.weights is None else experiment.weights)
        counts = counts * experiment.assignment().eligible if key == "total" else counts

        def change(columns: list[Column]) -> Array:
            gaps = law.expectation(columns, treatment, others) - law.expectation(columns, treatment, against)
            return np.asarray(
                gaps @ counts / counts.sum() * [through in (None, each.layer) for each in columns]
            )

        own: Array | float = 0.0 if key == "e_ase" else signals @ [1, -1]
        if key == "overall":
            design = experiment.assignment()
            means = np.array([design.mean_of(treatment.signal(design.support, each)) for each in levels])
            own = means @ counts / counts.sum() - signals[:, 1]
        if self.exposures and not self.forms:
            mix = (
                experiment.assignment().mix if len(levels) > 1 else treatment.given.mean() - treatment.control
            )
            return self.interval(self.contrast(own, mix if key == "e_ase" else 0.0))
        return self.interval(self.contrast(own, 0.0 if key == "e_ate" else change(self.forms)))

    def meanings(self) -> dict[str, str]:
        """What each row of the table is the effect of."""
        experiment = self.experiment
        own = "one more of the dose" if experiment.treatment.is_continuous else "own treatment"
        if experiment._is_whole:
            own = "treating a unit's whole group: the total effect" + " on the eligible" * bool(
                self.exposures
            )
        others = ["an ineligible unit's group being treated"] * len(self.exposures)
        for place, column in enumerate(self.forms):
            words = _COUNTED.get(column.feature.removesuffix(f" in {column.layer}"))
            is_plain = words and experiment.treatment.kind == "binary"
            layer = f" in '{column.layer}'" * bool(column.layer)
            others[place] = f"{words}{layer}" if is_plain else f"one more of '{column.name}'"
        return dict.fromkeys(self.own, own) | dict(zip(self.exposures, others, strict=True))

    def table(self) -> pd.DataFrame:
        rows = {}
        for name in (*self.own, *self.exposures):
            found = self.interval(self.row(name)) or Interval(np.nan, np.nan, np.nan)
            rows[name] = found.figures() | {"p_value": found.p_value}
        table = pd.DataFrame.from_dict(rows, orient="index")
        table.attrs = {"method": self.sentence(), "meanings": self.meanings()}
        return table

    def sentence(self, in_a_table: bool = False) -> str:
        """What made the numbers. A table names the outcomes and counts the units itself."""
        experiment, dependence = self.experiment, self.experiment.dependence
        sources = [*(experiment.covariates.sources[name] for name in self.covariates), *self.categories]
        terms = ["own treatment", *(f"'{column.name}'" for column in self.forms)]
        terms += ["the treatment of an ineligible unit's group"] * (len(self.exposures) > len(self.forms))
        terms += [f"'{name}'" for name in dict.fromkeys(sources)] + ["expected exposure"] * bool(
            self.expected
        )
        terms += [f"fixed effects for {listed(self.blocks)}"] * bool(self.blocks)
        weighted = ["by the inverse chance of each unit's treatment"] * (
            _inverse_chances(experiment) is not None
        )
        weighted += [weights_words(experiment.weighted_by)] * (experiment.weights is not None)
        errors = f"clustered in the {dependence.coarsest} (CR2)" if dependence.coarsest else "robust (HC2)"
        return (
            "Least squares"
            + f" of '{experiment.outcome_name}'" * (not in_a_table)
            + f" on {listed(terms, 30, False)}"
            + f", weighted {listed(weighted, quote=False)}" * bool(weighted)
            + f", for {len(self.rows):,} units" * (not in_a_table)
            + f". Errors are {errors}"
            + ", or allow for shared neighbours where that is wider" * dependence.ties_cross
            + "."
        )


def _group_values(experiment: Experiment, values: Array) -> Array:
    """In a trial of whole groups, the value of each unit's eligible fellows, or else its own."""
    design = experiment.assignment()
    if not experiment._is_whole or design.groups is None:
        return values
    of_group = np.full(design.groups.max() + 1, np.nan)
    of_group[design.groups[design.eligible]] = values[design.eligible]
    return np.where(design.eligible | np.isnan(of_group[design.groups]), values, of_group[design.groups])


def _inverse_chances(experiment: Experiment) -> Array | None:
    """Stabilised: an arm's weights average about 1. None where all who had a chance had the same."""
    design, values = experiment.assignment(), experiment.treatment.values
    chances = design.marginals()
    if experiment.treatment.is_continuous:
        chances, own = np.column_stack([chances[:, 0], design.chance]), values != experiment.treatment.control
    else:
        own = (values[:, None] == design.support).argmax(axis=1)
    is_open = design.eligible & (chances.max(axis=1) < 1)
    if not is_open.any() or np.ptp(chances[is_open], axis=0).max() < 1e-9:
        return None
    weights = ratio(chances[is_open].mean(axis=0), chances)[np.arange(len(values)), own.astype(np.int64)]
    return _group_values(experiment, np.where(is_open, weights, 1.0))


def design_blocks(experiment: Experiment) -> Columns:
    """The design's fixed effects: its blocks, and whether a unit had a chance of treatment."""
    design = experiment.assignment()
    found = {} if design.blocks is None else {design.blocks_name: design.blocks}
    could_be = 1 * (design.chance > 0) + 2 * (_group_values(experiment, design.chance) > 0)
    could_be += 4 * (design.chance == 1)
    is_new = np.ptp(could_be) > 0 and (design.blocks is None or not design.eligible.all())
    return found | ({"eligibility": could_be} if is_new else {})


def fixed_effects(experiment: Experiment) -> list[Array]:
    """The codes of those, and of the covariates that are absorbed."""
    return [*design_blocks(experiment).values(), *experiment.covariates.absorbed.values()]


def _plainest(mu: Mu) -> Mu:
    """With the share wherever the data were to choose the form."""
    layers = [(name, _plainest(form)) for name, form in mu.layers]
    return Mu([Share()] if mu.select and not mu.terms else mu.terms, layers=layers)


def _row_names(forms: list[Column], treatment: Treatment) -> list[str]:
    """Each is called after its layer, with as much more as tells it from the others of that layer."""
    names = []
    for column in forms:
        others = [each for each in forms if each.layer == column.layer and each is not column]
        is_by_level = column.level and all(each.level != column.level for each in others)
        detail = treatment.levels[column.level or 0] if is_by_level else column.name
        names.append((column.layer or "spillover") + f" ({detail})" * bool(others))
    return names


def regression_of(experiment: Experiment, mu: Any = "share", adjust: Adjust = True) -> Regression:
    if not isinstance(experiment, Experiment):
        raise InputError(f"The first argument must be a doi.Experiment, not {type(experiment).__name__}.")
    treatment, design, form = experiment.treatment, experiment.assignment(), as_mu(mu)
    form = through_layers(_plainest(form), experiment)

    def by_arm(row: str, values: Array) -> Columns:
        arms = {
            row + f" ({level})" * (treatment.n_arms > 2): 1.0 * (values == arm)
            for arm, level in enumerate(treatment.levels)
            if arm
        }
        return arms or {row: values - treatment.control}

    forms = (
        bind(form, experiment)
        if (experiment.n_ties or experiment.network.layers) and not experiment._is_whole
        else []
    )
    exposures = dict(
        zip(_row_names(forms, treatment), evaluate(forms, treatment, treatment.values), strict=True)
    )
    if experiment._is_whole and form.terms and (experiment.has_outcome & ~design.eligible).any():
        of_group = _group_values(experiment, treatment.values)
        exposures = by_arm("spillover", np.where(design.eligible, treatment.control, of_group))

    means, span = law.expectation(forms, treatment, design), Span(int(experiment.has_outcome.sum()))
    is_wanted = ~follows_size(experiment, means) & is_on(checked(adjust), "expected_exposure")
    aside, given = naming_the_groups(experiment) if forms else [], experiment.covariates
    weights = [each for each in (experiment.weights, _inverse_chances(experiment)) if each is not None]
    return Regression(
        experiment,
        experiment.has_outcome,
        by_arm("treatment", treatment.values),
        exposures,
        forms,
        {name: values for name, values in given.values.items() if given.sources[name] not in aside},
        {name: codes for name, codes in given.absorbed.items() if name not in aside},
        {
            f"expected {column.name}": mean
            for column, mean, wanted in zip(forms, means, is_wanted, strict=True)
            if wanted and span.add(mean[experiment.has_outcome], 1e-4)
        },
        design_blocks(experiment),
        np.prod(weights, axis=0) if weights else None,
    )


def regression(experiment: Experiment, mu: Any = "share", adjust: Adjust = True) -> pd.DataFrame:
    """Least squares on own treatment, an exposure and the controls that the design calls for, with robust errors.

    mu: the exposure, such as "share", "count" or "none", or terms from doi.mu.
    adjust: as in `doi.fit`.

    The rows are "treatment" and "spillover", or the layers' names.
    Where groups were treated whole, "treatment" is the total effect. A row
    that the data cannot give is NaN. `attrs` holds the "method" in a sentence, and the "meanings" of the rows.
    """
    table = regression_of(experiment, mu, adjust).table()
    return experiment._headed(table)
