"""A grid of fits under other priors and forms of μ, and which conclusions survive it."""

import threading
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd

from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.checks.comparison import Loo, loo
from doi_model.checks.reweighting import adjustable
from doi_model.designs.rules import Bernoulli
from doi_model.experiment.experiment import Experiment
from doi_model.inference.options import FitOptions
from doi_model.inference.run import sample
from doi_model.inference.runner import run_tasks
from doi_model.model.priors import LABELS
from doi_model.mu.named import NAMED, name_of
from doi_model.posterior.partition import agreement
from doi_model.posterior.posterior import Posterior, inside, traced_effects

BASE = "this fit"
_FACTOR = 4


def prior_grid(fit: Posterior) -> dict[str, FitOptions]:
    """Each main scale four times smaller and four times larger."""
    plan, values = FitOptions.of(inside(fit).run), fit.priors.numbers()
    names = [
        name
        for name in adjustable(inside(fit).model)
        if name in ("gamma_centre_sd", "gamma_sd", "beta_sd", "sigma_scale", "alpha_scale")
    ]
    return {
        f"{LABELS[name]} {sign} {_FACTOR}": replace(
            plan, priors=fit.priors.replace(**{name: values[name] * factor})
        )
        for name in names
        for sign, factor in (("÷", 1 / _FACTOR), ("×", _FACTOR))
    }


def paper_grid(fit: Posterior) -> dict[str, FitOptions]:
    """The four settings of the paper's Bogotá sensitivity analysis."""
    return {
        f"paper's prior {number}": replace(FitOptions.of(inside(fit).run), priors=f"paper_bogota_{number}")
        for number in range(1, 5)
    }


def form_grid(
    fit: Posterior, names: Sequence[str] = ("share", "damped_share", "count", "root_count", "any", "majority")
) -> dict[str, FitOptions]:
    return {f"μ: {name_of(NAMED[name])}": replace(FitOptions.of(inside(fit).run), mu=name) for name in names}


def rivals(fit: Posterior) -> dict[str, FitOptions]:
    """The models that every comparison should include: no interference, and spillover that differs by arm."""
    plan = FitOptions.of(inside(fit).run)
    if not inside(fit).model.separates:
        return {}
    found = {"no interference": replace(plan, mu="none")}
    if not fit.experiment.treatment.is_continuous:
        found["same spillover in all arms" if plan.mu.by_arm else "spillover differs by arm"] = replace(
            plan, mu=replace(plan.mu, by_arm=not plan.mu.by_arm)
        )
    return found


@dataclass(frozen=True, eq=False)
class Variant:
    """What is kept of one fit of a grid."""

    effects: dict[str, dict[str, float]]
    converged: bool
    curve: pd.DataFrame
    labels: Array
    mean_clusters: float
    loo: Loo | None = None

    @classmethod
    def of(cls, fit: Posterior, with_loo: bool = False, arm: str | None = None) -> "Variant":
        coins = None if arm is None else partial(Bernoulli, level=arm)
        return cls(
            {name: each.figures() for name, each in traced_effects(fit, arm).items()},
            fit.convergence.state != "not converged",
            (
                fit.curve(strategy=coins) if inside(fit).model.separates else fit.curve("overall", [0, 1])
            ).table(),
            inside(fit).clusters.partition.labels,
            float(fit.trace("n_clusters").mean()),
            loo(fit) if with_loo else None,
        )


def _fit_variant(
    experiment: Experiment, task: tuple[FitOptions, bool, str | None], stopping: threading.Event | None = None
) -> Variant | str | None:
    """The variant, or why it cannot be fitted; or None if it was stopped."""
    try:
        for run in sample(task[0].start(experiment), threads=1):  # noqa: B007
            if stopping and stopping.is_set():
                return None
        return Variant.of(Posterior(run), *task[1:])
    except InputError as error:
        return str(error)


def stream(
    fit: Posterior,
    plans: Mapping[str, FitOptions],
    workers: int | None = None,
    scheduler: str | None = None,
    with_loo: bool = False,
    stopping: threading.Event | None = None,
    arm: str | None = None,
) -> Generator[tuple[str, Variant | str], None, None]:
    yield BASE, Variant.of(fit, with_loo, arm)
    with closing(
        run_tasks(
            partial(_fit_variant, stopping=stopping),
            fit.experiment,
            [(plan, with_loo, arm) for plan in plans.values()],
            workers,
            scheduler,
        )
    ) as results:
        for index, variant in results:
            if variant is None:
                return
            yield list(plans)[index], variant


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """`variants` are the fits by name, and `refused` says why the others could not be made."""

    variants: dict[str, Variant]
    refused: dict[str, str]

    @classmethod
    def collect(cls, results: Sequence[tuple[str, Variant | str]], order: Sequence[str]) -> "Sensitivity":
        """From each fit's variant or refusal, with the base fit first and the rest in `order`."""
        found = dict(results)
        ordered = [(name, found[name]) for name in (BASE, *order) if name in found]
        return cls(
            {name: v for name, v in ordered if isinstance(v, Variant)},
            {name: v for name, v in ordered if isinstance(v, str)},
        )

    def table(self) -> pd.DataFrame:
        """A row for each fit and effect. `agreement` is the share of pairs of units clustered as in the base fit."""
        base = self.variants[BASE].labels
        rows = [
            {"setting": name, "effect": effect, **figures, "converged": variant.converged}
            | {
                "clusters": int(variant.labels.max()) + 1,
                "mean_n_clusters": variant.mean_clusters,
                "agreement": agreement(base, variant.labels),
            }
            for name, variant in self.variants.items()
            for effect, figures in variant.effects.items()
        ]
        return pd.DataFrame(rows)

    def conclusion(self) -> str:
        """In a few sentences: whether the findings hold across the grid, and which change matters most."""
        table = self.table()
        unsettled = list(table["setting"][~table["converged"]].unique())
        aside = f" Not converged, and left out of this: {listed(unsettled)}." if unsettled else ""
        table = table[table["converged"]]
        if table["setting"].nunique() < 2 or BASE in unsettled:
            return f"Too few fits have converged to conclude anything.{aside}"
        sentences = []
        for effect, rows in table.groupby("effect", sort=False):
            verdicts = rows.apply(
                lambda row: (
                    "is positive"
                    if row["lower"] > 0
                    else "is negative"
                    if row["upper"] < 0
                    else "cannot be told from zero"
                ),
                axis=1,
            )
            others = list(rows["setting"][verdicts != verdicts.iloc[0]])
            sentences.append(
                f"{effect} {verdicts.iloc[0]} "
                + (f"in this fit, but that changes under {listed(others)}." if others else "throughout.")
            )
        counts = sorted(set(table["clusters"]))
        sentences.append(
            f"The summary has {counts[0]} cluster{'s' * (counts[0] > 1)} throughout."
            if len(counts) == 1
            else f"The summary has {counts[0]} to {counts[-1]} clusters."
        )
        base = table[table["setting"] == BASE].set_index("effect")
        shifts = (table["mean"] - table["effect"].map(base["mean"])).abs() / table["effect"].map(
            base["sd"].where(base["sd"] > 0)
        )
        most = table.loc[shifts.idxmax()]
        size = "only " * bool(shifts.max() < 0.25)
        sentences.append(
            f"Of these refits, '{most['setting']}' matters most, and moves {most['effect']} by "
            f"{size}{shifts.max():.2f} posterior SDs."
        )
        return " ".join(sentences) + aside


def sensitivity(
    fit: Posterior,
    grid: str | Mapping[str, Mapping[str, Any]] = "priors",
    workers: int | None = None,
    scheduler: str | None = None,
) -> Sensitivity:
    """Refit under a grid: "priors", "paper", "forms", or a mapping from name to changed arguments of `doi.fit`."""
    presets = {"priors": prior_grid, "paper": paper_grid, "forms": form_grid}
    if isinstance(grid, str) and grid not in presets:
        raise InputError(f"The grid '{grid}' is unknown. Choose from {listed(presets)}, or give a mapping.")
    plans = (
        presets[grid](fit)
        if isinstance(grid, str)
        else {name: replace(FitOptions.of(inside(fit).run), **changes) for name, changes in grid.items()}
    )
    return Sensitivity.collect(list(stream(fit, plans, workers, scheduler)), list(plans))
