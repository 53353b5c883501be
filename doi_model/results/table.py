"""The one table of results behind the pages, the command line and the exports."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from doi_model.base.cached import cached_property, once_each
from doi_model.estimands.definitions import unit_contrast_for
from doi_model.estimators.regression import Regression
from doi_model.posterior.effect import Effect, summarise
from doi_model.posterior.posterior import Posterior, inside
from doi_model.results.estimands import Reported, reported
from doi_model.stats.interval import Interval

METHODS = {"model": "Model", "regression": "Regression", "design": "Design alone"}
_COLUMNS = ["effect", "arm", "method", "mean", "sd", "lower", "upper", "title", "outcome", "among", "layer"]
_DRAWS = 2000


@dataclass(frozen=True, eq=False)
class Result:
    """One effect by each method. Without a fit, the model has not spoken yet."""

    of: Reported
    fit: Posterior | None = None

    @cached_property
    def model(self) -> Effect:
        assert self.fit is not None
        draws = _DRAWS if self.of.is_lead else inside(self.fit).side_draws
        return self.fit.effect(self.of.key, **self.of.arguments, draws=draws)

    def answers(self, with_design: bool = True) -> dict[str, Effect | Interval]:
        """By method, for those that give one."""
        found = {
            "model": self.model if self.fit else None,
            "regression": self.of.regression,
            "design": self.of.design.interval if with_design else None,
        }
        return {method: each for method, each in found.items() if each is not None}


@once_each
def results_of(fit: Posterior) -> tuple[Result, ...]:
    model = inside(fit).model
    return tuple(Result(each, fit) for each in reported(fit.experiment, model.given_mu, model.adjust))


def leads(fit: Posterior) -> list[Result]:
    """Those that pages, reports and the command line open with."""
    return [each for each in results_of(fit) if each.of.is_lead]


def as_table(results: Iterable[Result]) -> pd.DataFrame:
    rows = [
        {
            "effect": each.of.effect,
            "arm": each.of.arm,
            "method": method,
            **found.figures(),
            "title": each.of.title,
        }
        | {"outcome": each.of.experiment.outcome_label, "among": each.of.design.whom * (method == "design")}
        | {"layer": each.of.through or ""}
        for each in results
        for method, found in each.answers().items()
    ]
    return pd.DataFrame(rows, columns=_COLUMNS)


def coefficients(fit: Posterior, plain: Regression) -> pd.DataFrame:
    """Own treatment's effect as reported, and the regression's slope of the spillover that each unit received."""
    stored, treatment = inside(fit), fit.experiment.treatment
    own = [each for each in leads(fit) if each.of.key != "e_ase"]
    step = treatment.typical - treatment.control
    rows = {
        name: Effect(name, each.model.draws / (step if treatment.is_continuous else 1)).figures()
        for name, each in zip(plain.own, own, strict=True)
    }
    for name in plain.exposures:
        loadings = plain.loadings(plain.row(name))[stored.model.rows]
        if np.isfinite(loadings).all():
            received = unit_contrast_for("spillover", stored.model, treatment.observed)
            rows[name] = summarise(stored.weighted([received], loadings, _DRAWS)).iloc[0].to_dict()
    table = pd.DataFrame.from_dict(rows, orient="index").reindex([*plain.own, *plain.exposures])
    table.attrs["meanings"] = plain.meanings()
    return table
