"""Fitting, saving and loading: the public face of the layers below."""

import os
import secrets
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from doi_model.base import limits
from doi_model.checks.check import Check
from doi_model.checks.reweighting import Reweighted, reweight
from doi_model.checks.suite import run_checks
from doi_model.estimators.adjustments import Adjust
from doi_model.estimators.regression import regression_of
from doi_model.experiment.experiment import Experiment
from doi_model.exports.kinds import keep_the_data
from doi_model.exports.notebook import fit_html
from doi_model.inference.diagnostics import sample_until_converged
from doi_model.inference.options import FitOptions
from doi_model.inference.run import Run, sample
from doi_model.posterior.posterior import Posterior
from doi_model.results import explanation, table
from doi_model.saved_runs import archive
from doi_model.targeting.choice import Choice, choose

if TYPE_CHECKING:
    import plotly.graph_objects as go

Progress = Callable[[int, int], None]


class Fit(Posterior):
    """A fitted model: effects, clusters and checks. It can be saved, and run on."""

    def checks(self) -> list[Check]:
        """Each check's verdict, reason, advice and table."""
        return list(run_checks(self))

    @property
    def warnings(self) -> list[str]:
        """A sentence for each reason not to rely on the fit."""
        return [str(check) for check in run_checks(self) if check.verdict == "warning"]

    @property
    def notes(self) -> list[str]:
        """What to know beside the estimates, such as thin support and forms left out."""
        return [str(check) for check in run_checks(self) if check.verdict == "note"] + self._model.notes

    def results(self) -> pd.DataFrame:
        """A row for each effect, arm and method: "model", "regression" or "design" (the design alone).

        `arm` is the unit's own treatment, so the spillover has a row for the untreated and one for the treated. A
        method that has no answer has no row. `among` says whom the design speaks for, if not all.
        """
        return table.as_table(table.results_of(self))

    def coefficients(self, mu: Any = "share") -> pd.DataFrame:
        """The model's answer to the rows of `doi.regression(experiment, mu)`, on the outcome's scale."""
        return self.experiment._headed(
            table.coefficients(self, regression_of(self.experiment, mu, self.adjust))
        )

    def explain(self, effect: str | None = None, treatment: Any = None) -> pd.DataFrame:
        """A row for each step from the difference in means to the model, for "e_ate", "e_ase" or "total".

        By default, for the first effect reported. `attrs["sentence"]` names the step that matters, if one does.
        """
        result = explanation.result_named(self, effect, treatment)
        steps = self.experiment._headed(explanation.steps(result))
        steps.attrs["sentence"] = explanation.difference(result)
        return steps

    def reweight(self, priors: Any = None, **changes: float) -> Reweighted:
        """The effects under other priors, without a new fit: `fit.reweight(gamma_sd=1)`."""
        return reweight(self, priors, **changes)

    def best_allocation(
        self, budget: float, cost: Any = None, eligible: Any = None, more_is_better: bool = True
    ) -> Choice:
        """Whom to treat so as to most improve the mean outcome, counting all that they pass on.

        budget: the most units to treat or, with costs, the most to spend.
        cost: a column's name, a mapping or Series by id, values in row order, or one number for all.
        eligible: a yes-or-no column's name, {column: value or values}, a rule such as "income under 500", a boolean
            mask, or a list of ids. By default, those whom the design could treat.
        """
        return choose(self, budget, cost, eligible, more_is_better)

    def plot(self, kind: str = "effects", **options: Any) -> "go.Figure":
        """One of the dashboard's figures, as a Plotly figure.

        "effects"; "results" (beside the regression); "explain" (effect=, treatment=); "curves" (estimands=);
        "strategies" (strategies=, a mapping from name to design, or budget=);
        "shape" (layer=); "layers"; "gains"; "doses"; "heat_map" (column=, estimand=); "units" (effect=); "forms";
        "by_count" (degree=); the graph by "clusters", "spillover", "doi" or "certainty";
        "cluster_curves"; "traces"; "settling"; "priors"; or a check's key, such as "predictive".
        """
        from doi_model.plots.named import figure_named  # Plotly is slow to load, and a fit needs none of it

        return figure_named(self, kind, self.checks, options)

    def extend(
        self,
        draws: int = 0,
        *,
        until_converged: bool = False,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> "Fit":
        """A new fit that finishes this run and adds `draws` to each chain, as if it had never paused."""
        more = limits.whole_number(draws, "draws", 0, limits.DRAWS)
        return _finish(self._run.lengthened(self.settings.draws + more), until_converged, threads, progress)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained file, atomically. `doi.load` reads it."""
        keep_the_data(self.experiment, Path(path))
        archive.save(self._run, Path(path))

    def __repr__(self) -> str:
        return f"<Fit: {', '.join(f'{name} {self.effect(key)}' for key, name in self._model.traced.items())}>"

    def _repr_html_(self) -> str:
        return fit_html(self, self.warnings)


def _finish(run: Run, until_converged: bool, threads: int | None, progress: Progress | None) -> Fit:
    for latest in (sample_until_converged if until_converged else sample)(run, threads):
        run = latest
        if progress:
            progress(run.done, run.settings.length)
    return Fit(run)


def fit(
    experiment: Experiment,
    mu: Any = "auto",
    priors: Any = "auto",
    adjust: Adjust = True,
    chains: int = 4,
    warmup: int = 1000,
    draws: int = 1000,
    seed: int | None = 1,
    *,
    thin: int | None = None,
    until_converged: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Fit:
    """Draw from the posterior of the Degree of Interference model.

    mu: a name in doi.mu.NAMED, terms from doi.mu, a doi.Mu, or a function. With layers, also a mapping from
        a layer to its form; the rest get the default.
    priors: "auto", another name in doi.PRIOR_PRESETS, or a doi.Priors.
    adjust: make the adjustments that the design calls for, which `fit.specification` lists. A mapping turns some off:
        {"expected_exposure": False}, {"chance": False} or {"equal_units": False}.
    thin: sweeps to each kept draw. By default 1 to 8: more for small data, rare events and heavy tails.
    until_converged: double the draws, up to five times, until the diagnostics pass.
    progress: called with the draws done and wanted, after each block.

    The same seed gives the same draws, whatever the number of threads.
    """
    seed = secrets.randbits(32) if seed is None else seed
    options = FitOptions(mu, priors, adjust, chains, warmup, draws, seed, thin)
    return _finish(options.start(experiment), until_converged, threads, progress)


def load(path: str | os.PathLike[str], functions: Mapping[str, Callable[..., Any]] | None = None) -> Fit:
    """Open a saved run. `functions` supplies, by name, the code of any custom μ."""
    return Fit(archive.load(Path(path), functions))
