"""Work that is timed in whichever version of the library is on the path. `against_release` runs this file."""

import json
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import doi_model as doi


def synthetic(setting: str, outcome: str, seed: int, n_units: int = 1000, n_categories: int = 0) -> Any:
    """On a "network" with five ties each, or in "villages" of 25 or "towns" of 200, with shocks and saturations."""
    size = 200 if setting == "towns" else 25
    rng, village = np.random.default_rng(seed), np.arange(n_units) // size
    x, noise = rng.normal(size=(2, n_units))
    options: dict[str, Any]
    if setting != "network":
        z = 1 * (rng.random(n_units) < rng.choice([0, 0.35, 0.7], village.max() + 1)[village])
        share = (np.bincount(village, z)[village] - z) / (size - 1)
        noise = 0.85**0.5 * noise + 0.15**0.5 * rng.normal(size=village.max() + 1)[village]
        options = {"network": doi.Groups("village"), "design": doi.TwoStage("village", [0, 0.35, 0.7])}
    else:
        ends = rng.integers(n_units, size=(2, 5 * n_units // 2))
        ends = ends[:, ends[0] != ends[1]]
        ties = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), shape=(n_units, n_units))
        ties, z = 1.0 * (ties + ties.T > 0), rng.integers(2, size=n_units)
        share, options = ties @ z / np.maximum(ties.sum(axis=1), 1), {"network": ties, "design": 0.5}
    latent = x + z + share + noise
    y = {
        "numeric": latent,
        "yes or no": 1 * (latent > 1),
        "count": rng.poisson(np.exp(0.5 * latent)),
        "amount": np.exp(0.6 * latent + 2).round(2) * (latent > 0.3),
        "ordinal": 1 + np.searchsorted([-1, 0.5, 1.5, 3], latent),
    }[outcome]
    if outcome in ("count", "amount", "ordinal"):
        options["outcome_type"] = outcome
    units = pd.DataFrame({"y": y, "z": z, "x": x, "village": village, "share": share})
    if n_categories:
        units["job"], options["categorical"] = rng.integers(n_categories, size=n_units), ["job"]
    return doi.Experiment(units, "y", "z", ["x"], synthetic=True, **options)


def rate(experiment: Any) -> float:
    """The lower of the two effects' effective draws, for each CPU-second of the whole fit."""
    began = time.process_time()
    fit = doi.fit(experiment, threads=1)
    seconds = time.process_time() - began
    return float(fit.summary()["ess"].iloc[:2].min() / seconds)


def first_result(how: str) -> float:
    """CPU-seconds from Python's start to the end of a "fit" or a "regression"."""
    getattr(doi, how)(synthetic("network", "numeric", 0, 200))
    return time.process_time()


def report(*data: Any) -> float:
    """CPU-seconds for the HTML report of a default fit, its checks included."""
    fit = doi.fit(synthetic(*data), threads=1)
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        doi.export(fit, "report", Path(folder) / "report.html")
        return time.process_time() - began


def new_budget(study: str) -> float:
    """CPU-seconds for what the Strategies view works out and draws when its slider moves; the median of five."""
    from doi_model.plots.of_fit import strategy_forests
    from doi_model.posterior.strategies import compare_strategies, usual_strategies

    experiment, mu = (doi.bogota(), "bogota") if study == "Bogotá" else (doi.sample(study), "auto")
    fit, seconds = doi.fit(experiment, mu, warmup=100, draws=100, threads=1), []
    for budget in (0.3, 0.35, 0.4, 0.45, 0.5):
        in_groups = {
            "Coin toss": doi.Bernoulli(budget),
            "Two-stage": doi.TwoStage(None, (0.4 * budget, 1.6 * budget)),
            "Whole groups": doi.WholeGroups(None, budget),
        }
        strategies = usual_strategies(budget) if experiment.network.groups is None else in_groups
        began = time.process_time()
        strategy_forests(fit, compare_strategies(fit, strategies)).to_json(validate=False)
        seconds.append(time.process_time() - began)
    return float(np.median(seconds))


TASKS: dict[str, Any] = {
    "rate": lambda *data: rate(synthetic(*data)),
    "first result": first_result,
    "report": report,
    "new budget": new_budget,
}

if __name__ == "__main__":
    for task, *arguments in map(json.loads, sys.stdin):
        print(TASKS[task](*arguments), flush=True)
