"""Checked units, network and design."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, overload

import numpy as np
import pandas as pd

from doi_model.base import annotations, columns, dates
from doi_model.base.cached import cached_property
from doi_model.base.errors import InputError
from doi_model.base.report import DataReport
from doi_model.base.wording import counted
from doi_model.designs.assignment import Assignment, Random
from doi_model.designs.clusters import share_inside
from doi_model.designs.rules import Design, bind, grouping_columns
from doi_model.experiment import missing as missing_codes
from doi_model.experiment import rounds
from doi_model.experiment.arms import Arms, arms_of
from doi_model.experiment.attrition import attrition_findings
from doi_model.experiment.covariates import numbered_category_findings, read_covariates
from doi_model.experiment.dependence import ErrorsBy, dependence_of, is_treated_whole
from doi_model.experiment.design_check import checked_design
from doi_model.experiment.misleading import report_misleading
from doi_model.experiment.samples import has_uneven_samples
from doi_model.experiment.spellings import reconciled
from doi_model.experiment.take_up import TookUp, read_take_up
from doi_model.experiment.weights import Weights, read_weights
from doi_model.families import FAMILIES, read_outcome
from doi_model.families.coding import Scores
from doi_model.population.ids import are_row_numbers
from doi_model.population.network.build import build_network
from doi_model.population.network.specs import Groups
from doi_model.population.population import Population, checked_table, indexed_by_id
from doi_model.population.treatment import read_treatment

Allocation = Design | float | None


@dataclass(frozen=True)
class Truth:
    """The true effects of generated data: under the design, and at each of `shares` treated."""

    e_ate: float
    e_ase: float
    shares: list[float]
    e_ate_curve: list[float]
    e_ase_curve: list[float]

    def _of(self, key: str) -> float | None:
        """An estimand's, if it is known. The total effect of whole groups is filed under E-ATE."""
        return getattr(self, "e_ate" if key == "total" and not self.e_ase else key, None)


class Experiment(Population):
    """A table of units, who can affect whom, and how treatment was assigned.

    units: one row a unit.
    outcome, treatment, covariates, unit_id: column names. Without `unit_id`, the index holds the ids.
    network: a NetworkX graph, a table of id pairs, a matrix, or Ties, Groups, Hypergraph, Coordinates,
        Distances or Exposure. A mapping from names to such networks gives layers.
    design: how treatment was randomised. The default is Bernoulli at the observed share.
    control: the treatment value that counts as untreated.
    treatment_type, outcome_type: override what the columns' values suggest.
    shared_covariates: covariates that get one coefficient for all arms.
    errors_by: the column of groups that share shocks, or False. By default the design's groups, else the network's.
        Several columns are levels within each other.
    weights: the column of survey weights, or Groups(column) for each group to count equally.
    took_up: the yes-or-no column of who took what was offered, or {column: the value that means yes}.
    missing: codes for no answer in the outcome, treatment and covariates, such as [-99, 999]; or codes by column.
    categorical: covariates whose numbers only name categories.
    merge_spellings: whether names of groups and categories that differ only in case, accents or punctuation are one.
    event: the value of a yes-or-no outcome whose chance is reported.
    scores: an ordered outcome's answers from the lowest up, or {answer: score}.
    round: where units have a row for each round, the one to analyse, as {column: value}.
    baseline: an earlier round. Its outcome becomes a covariate, and the other covariates are taken from it.

    `report` says what was read, dropped and assumed.
    """

    def __init__(
        self,
        units: pd.DataFrame,
        outcome: str,
        treatment: str,
        covariates: Sequence[str] | str | None = (),
        unit_id: str | None = None,
        network: Any = None,
        design: Design | float | str | None = None,
        *,
        control: Any = None,
        treatment_type: str | None = None,
        outcome_type: str | None = None,
        shared_covariates: Sequence[str] = (),
        errors_by: ErrorsBy = None,
        missing: missing_codes.Missing = None,
        categorical: Sequence[str] | str | None = None,
        merge_spellings: bool | None = None,
        weights: Weights = None,
        took_up: TookUp = None,
        event: Any = None,
        scores: Scores = None,
        round: Mapping[str, Any] | None = None,
        baseline: Any = None,
        title: str = "Experiment",
        synthetic: bool = False,
        truth: Truth | None = None,
        _guessed: str | None = None,
    ) -> None:
        table = checked_table(units)
        self.title, self.synthetic, self.truth = title, synthetic, truth
        self.outcome_name = columns.find_column(table, outcome, "outcome")
        self.treatment_name = columns.find_column(table, treatment, "treatment")
        self.shared_covariates = _find_all(table, shared_covariates)
        self.categorical = None if categorical is None else _find_all(table, categorical)
        self.covariate_names = list(
            dict.fromkeys(_find_all(table, covariates) + self.shared_covariates + (self.categorical or []))
        )
        self._check_roles()
        self.report = DataReport()
        used = (self.outcome_name, self.treatment_name, *self.covariate_names)
        annotations.report_remarks(table, self.report, used)
        self.missing, self.merge_spellings = missing, merge_spellings
        groups = _group_columns(table, network, design, errors_by)
        table = self._cleaned(self._by_id(table, unit_id, round, baseline, groups), groups)

        everyone = read_treatment(table[self.treatment_name], treatment_type, control, self.report)
        kept = ~np.isnan(everyone.values)
        self.units = annotations.some_rows(table, kept)
        self.treatment = replace(everyone, values=everyone.values[kept])
        self.report.units.read = len(table)
        self.report.units.drop("without a treatment", (~kept).sum())
        if not kept.all():
            self.report.notes.append(
                "Units without a treatment are dropped with their ties, since what they pass on is unknown."
            )

        self._read_outcome(outcome_type, event, scores)
        if network is None:
            raise InputError("No network is given. Pass ties, a graph, or doi.Groups(column) as `network`.")
        self.network = build_network(network, self.units, kept, self.report, table.index, self.treatment)
        n_doubts = len(self.report.doubts)
        self.design, self._assignment = checked_design(
            self, design, self.covariate_names, (self.outcome_name, self.treatment_name)
        )
        fits_design = len(self.report.doubts) == n_doubts

        arms = self.treatment.arms(self.treatment.values)
        self.covariates = read_covariates(
            self.units,
            self.covariate_names,
            self.shared_covariates,
            self.categorical or [],
            self.has_outcome,
            arms,
        )
        self.report.notes += self.covariates.notes
        if categorical is None or self.categorical:
            # The model allows for the design's own strata and groups, whatever is done with their numbers.
            designed = _group_columns(table, None, design, None)
            self.report.find(*numbered_category_findings(self.units, self.covariates, designed))

        # `arguments` names the family that was guessed, so that it stays. It must not then pass for a given one.
        self.errors_by, self.outcome_type = errors_by, None if outcome_type == _guessed else outcome_type
        self.dependence = dependence_of(self, errors_by, self._assignment)
        self.shock_groups = self.dependence.shocks
        self.weighted_by, self.weights = weights, read_weights(self, weights, self.has_outcome)
        self.took_up = took_up
        self.take_up = read_take_up(self, took_up, self.has_outcome, self.covariate_names, self.missing)
        if fits_design:  # otherwise one cause would draw two findings
            known = [self.outcome_name, self.treatment_name, *_group_columns(table, None, self.design, None)]
            known += [value for value in vars(self.design).values() if isinstance(value, str)]
            report_misleading(self, self.y, self._assignment, self.covariates, self.dependence, known)
        self.report.find(*attrition_findings(self))
        self._has_uneven_samples = has_uneven_samples(
            self.treatment, self._assignment, self.dependence.randomised, self.report
        )

    @property
    def outcome_label(self) -> str:
        """The outcome's name for a heading, with its event or the ends of its scale."""
        return str(self.outcome_name) + (self._outcome.coding.short if self._outcome.coding else "")

    @property
    def outcome_coding(self) -> str:
        """A sentence that names the outcome's event, or gives all its scores. Empty for a plain number."""
        return self._outcome.coding.sentence if self._outcome.coding else ""

    @property
    def _coded_label(self) -> str:
        """The label that every table and figure must show. Empty where the name says all."""
        return self.outcome_label if self._outcome.coding else ""

    def _headed(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of results, with any event or scores named over its columns."""
        return table.rename_axis(columns=self._coded_label or None)

    def _by_id(
        self, table: pd.DataFrame, unit_id: str | None, round: Any, baseline: Any, groups: list[str]
    ) -> pd.DataFrame:
        """A row for each unit, under its id."""
        if round is not None or baseline is not None:
            picked = rounds.pick(table, round, baseline, unit_id, self.outcome_name, self.covariate_names)
            table, unit_id = picked.table, picked.unit_id
            self.report.notes += picked.notes
            if picked.baseline:
                self.covariate_names.append(picked.baseline)
                codes = missing_codes.codes_by_column(table, self.missing, [])
                if self.outcome_name in codes:
                    self.missing = missing_codes.joined(
                        self.missing, {picked.baseline: codes[self.outcome_name]}
                    )
        elif unit_id is None and are_row_numbers(table.index):
            self.report.find(*rounds.repeat_findings(table, groups))

        def if_repeated() -> str:
            found = unit_id and rounds.find_repeats(table, columns.find_column(table, unit_id), groups)
            return f"{found.seen} {found.remedy}" if found and found.column else ""

        return indexed_by_id(table, unit_id, if_repeated)

    def _read_outcome(self, outcome_type: str | None, event: Any, scores: Scores) -> None:
        self._event = event.get(self.outcome_name) if isinstance(event, Mapping) else event
        self._scores = scores
        self._outcome = read_outcome(self.units[self.outcome_name], outcome_type, self._event, scores)
        self.y, self.family = self._outcome.values, self._outcome.family
        self.has_outcome = ~np.isnan(self.y)
        self.report.notes += self._outcome.notes
        self.report.find(*self._outcome.coding.findings if self._outcome.coding else ())
        if not self.has_outcome.all():
            self.report.notes.append(
                f"The outcome is missing for {counted((~self.has_outcome).sum(), 'unit')}. They still "
                "expose their neighbours, but are left out of the likelihood and of the averages."
            )

    def _cleaned(self, table: pd.DataFrame, groups: list[str]) -> pd.DataFrame:
        """The table with codes for no answer emptied and spellings merged, as far as that was asked for."""
        roles = {self.outcome_name: "outcome", self.treatment_name: "treatment"}
        roles |= {
            name: "covariate" for name in self.covariate_names if name not in (*groups, table.index.name)
        }
        self.report.notes += annotations.column_notes(table, [*roles, *groups])
        declared = missing_codes.codes_by_column(table, self.missing, roles)
        table = missing_codes.emptied(table, declared, self.report)
        quantities = {name: role for name, role in roles.items() if name not in (self.categorical or ())}
        dated = [name for name, role in quantities.items() if role == "covariate"]
        table = dates.with_dates(table, dated, self.report)
        worded = {name: missing_codes.worded_gaps(table[name], role) for name, role in quantities.items()}
        table = missing_codes.emptied(
            table, {name: words for name, words in worded.items() if declared.get(name) != []}, self.report
        )
        missing_codes.doubt_codes(table, quantities, declared, self.report)
        return reconciled(table, groups, roles, self.merge_spellings, self.report)

    @cached_property
    def _arms(self) -> Arms:
        return arms_of(self, self._assignment, self.shock_groups)

    @cached_property
    def _is_whole(self) -> bool:
        """Whether every unit that could be treated shared its treatment with all such neighbours.

        The direct effect and the spillover on those units are then known only in total.
        """
        design = self._assignment
        if design.eligible.all() or design.groups is None:
            return is_treated_whole(self)
        return design.is_whole and self.n_ties > 0 and share_inside(self.network, design.groups) == 1

    def _check_roles(self) -> None:
        if self.outcome_name == self.treatment_name:
            raise InputError(
                f"'{self.outcome_name}' is both the outcome and the treatment. Choose two columns."
            )
        for role, name in (("outcome", self.outcome_name), ("treatment", self.treatment_name)):
            if name in self.covariate_names:
                raise InputError(
                    f"'{name}' is the {role}, so it cannot be a covariate. Take it off the covariates."
                )

    @overload
    def assignment(self, allocation: None = None) -> Random: ...
    @overload
    def assignment(self, allocation: Allocation) -> Assignment: ...
    def assignment(self, allocation: Allocation = None) -> Assignment:
        """An allocation's distribution over these units: a Design, a probability, or None for the design."""
        if allocation is None:
            return self._assignment
        return bind(allocation, self)

    def arguments(self) -> dict[str, Any]:
        """Keyword arguments from which the same experiment is built again."""
        treatment = self.treatment
        return {
            "units": self.units,
            "outcome": self.outcome_name,
            "treatment": self.treatment_name,
            "covariates": self.covariate_names,
            "network": self.network.describe(self.ids),
            "design": self.design,
            "control": treatment.control if treatment.is_continuous else treatment.levels[0],
            "treatment_type": treatment.kind,
            "outcome_type": self.family,
            "_guessed": None if self.outcome_type else self.family,
            "event": None if self._event is None else {self.outcome_name: self._event},
            "scores": self._scores,
            "shared_covariates": self.shared_covariates,
            "errors_by": self.errors_by,
            "missing": self.missing,
            "categorical": self._numbered_categories() or self.categorical,
            "merge_spellings": self.merge_spellings,
            "weights": self.weighted_by,
            "took_up": self.took_up,
            "title": self.title,
            "synthetic": self.synthetic,
            "truth": self.truth,
        }

    def _numbered_categories(self) -> list[str]:
        """Parquet would hand these back as plain numbers."""
        return [
            name for name in self.covariates.categories if not columns.try_numbers(self.units[name])[1].any()
        ]

    def _repr_html_(self) -> str:
        treated = (self.treatment.values != self.treatment.control).mean()
        about = {
            "Outcome": f"{self.outcome_label} ({FAMILIES[self.family].words.kind})",
            "Treatment": f"{self.treatment_name} ({treated:.0%} treated)",
            "Covariates": ", ".join(self.covariate_names) or "none",
        }
        return self.report._html(self.title + " (synthetic data)" * self.synthetic, about)

    def __repr__(self) -> str:
        return (
            f"<Experiment: {counted(self.n_units, 'unit')}, {counted(self.n_ties, 'tie')}, {self.family} "
            "outcome>"
        )


def _find_all(table: pd.DataFrame, names: Sequence[str] | str | None) -> list[str]:
    return columns.find_columns(
        table, names if names is None or isinstance(names, str) else list(names), "covariate"
    )


def _group_columns(table: pd.DataFrame, network: Any, design: Any, errors_by: ErrorsBy) -> list[str]:
    """The columns whose values name groups. Any that is not there is refused later, by whatever needs it."""
    found, layers = [], network.values() if isinstance(network, Mapping) else [network]
    for names in (
        *(each.column for each in layers if isinstance(each, Groups)),
        *grouping_columns(design),
        errors_by,
    ):
        if isinstance(names, str | list | tuple):
            with suppress(InputError):
                found += columns.find_columns(table, names)
    return found
