"""Checked units, network and design."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import columns
from doi_model.base.errors import InputError
from doi_model.base.report import DataReport
from doi_model.base.wording import counted
from doi_model.designs.assignment import Assignment
from doi_model.designs.rules import Design, bind
from doi_model.experiment.covariates import read_covariates
from doi_model.experiment.design_check import checked_design
from doi_model.experiment.shocks import ErrorsBy, shock_groups
from doi_model.families import read_outcome
from doi_model.population.network.build import build_network
from doi_model.population.population import Population, indexed_by_id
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


class Experiment(Population):
    """A table of units, who can affect whom, and how treatment was assigned.

    units: one row a unit.
    outcome, treatment, covariates, unit_id: column names. Without `unit_id`, the index holds the ids.
    network: a NetworkX graph, a table of id pairs, a matrix, or Ties, Groups, Hypergraph or Coordinates.
    design: how treatment was randomised. The default is Bernoulli at the observed share.
    control: the treatment value that counts as untreated.
    treatment_type, outcome_type: override what the columns' values suggest.
    shared_covariates: covariates that get one coefficient for all arms.
    errors_by: the column of groups that share shocks, or False. By default the design's groups, else the network's.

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
        title: str = "Experiment",
        synthetic: bool = False,
        truth: Truth | None = None,
    ) -> None:
        table = indexed_by_id(units, unit_id)
        self.title, self.synthetic, self.truth = title, synthetic, truth
        self.outcome_name = columns.find_column(table, outcome, "outcome")
        self.treatment_name = columns.find_column(table, treatment, "treatment")
        self.shared_covariates = _find_all(table, shared_covariates)
        self.covariate_names = list(dict.fromkeys(_find_all(table, covariates) + self.shared_covariates))
        self._check_roles()
        self.report = DataReport()

        everyone = read_treatment(table[self.treatment_name], treatment_type, control, self.report)
        kept = ~np.isnan(everyone.values)
        self.units, self.treatment = table[kept], replace(everyone, values=everyone.values[kept])
        self.report.units.read = len(table)
        self.report.units.drop("without a treatment", (~kept).sum())
        if not kept.all():
            self.report.notes.append(
                "Units without a treatment are dropped with their ties, since what they pass on is unknown."
            )

        self.y, self.family, outcome_notes = read_outcome(self.units[self.outcome_name], outcome_type)
        self.has_outcome = ~np.isnan(self.y)
        if not self.has_outcome.all():
            outcome_notes.append(
                f"The outcome is missing for {counted((~self.has_outcome).sum(), 'unit')}. They still "
                "expose their neighbours, but are left out of the likelihood and of the averages."
            )
        arms = self.treatment.arms(self.treatment.values)
        self.covariates = read_covariates(
            self.units, self.covariate_names, self.shared_covariates, self.has_outcome, arms
        )
        self.report.notes += outcome_notes + self.covariates.notes

        if network is None:
            raise InputError("No network is given. Pass ties, a graph, or doi.Groups(column) as `network`.")
        self.network = build_network(network, self.units, kept, self.report)
        self.design, self._assignment = checked_design(self, design)
        self.errors_by, self.outcome_type = errors_by, outcome_type
        self.shock_groups = shock_groups(self, errors_by, self.design, self._assignment)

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
            "shared_covariates": self.shared_covariates,
            "errors_by": self.errors_by,
            "title": self.title,
            "synthetic": self.synthetic,
            "truth": self.truth,
        }

    def __repr__(self) -> str:
        return (
            f"<Experiment: {counted(self.n_units, 'unit')}, {counted(self.n_ties, 'tie')}, {self.family} "
            "outcome>"
        )


def _find_all(table: pd.DataFrame, names: Sequence[str] | str | None) -> list[str]:
    names = [] if names is None else [names] if isinstance(names, str) else names
    return [columns.find_column(table, name, "covariate") for name in names]
