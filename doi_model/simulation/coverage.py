"""The default fit on each kind of experiment: its coverage, its warnings, and its error beside the regression's."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special, stats

from doi_model.base import wording
from doi_model.base.errors import InputError
from doi_model.fitting import Fit
from doi_model.inference.options import FitOptions
from doi_model.simulation import kinds
from doi_model.simulation.runner import (
    Row,
    Study,
    Task,
    answers,
    fitted,
    measures,
    regression_answers,
    share_interval,
)

EFFECTS = {"e_ate": "E-ATE", "e_ase": "E-ASE"}


@dataclass(frozen=True)
class CoverageStudy(Study):
    """Fits of many synthetic experiments with the features of real ones, for `doi.simulate`.

    kinds: their keys, such as "villages" or "visits", or "all". By default, the first 21.
    n_units: by default each kind's own, which is 1,000 for most. strength: multiplies the true effects.
    The model and the chains are by default those of `doi.fit`.
    """

    kinds: Sequence[str] = kinds.USUAL
    repetitions: int = 200
    n_units: int | None = None
    strength: float = 1.0
    chains: int = FitOptions.chains
    warmup: int = FitOptions.warmup
    draws: int = FitOptions.draws
    seed: int = 1

    def __post_init__(self) -> None:
        keys = (self.kinds,) if isinstance(self.kinds, str) else tuple(dict.fromkeys(self.kinds))
        object.__setattr__(self, "kinds", tuple(kinds.KINDS) if keys == ("all",) else keys)
        if not keys:
            raise InputError("Choose at least one kind of experiment.")
        for key in self.kinds:
            kinds.checked(key, self.n_units, self.strength)
        self._check()

    def __str__(self) -> str:
        titles = wording.listed([kinds.KINDS[key].title for key in self.kinds], quote=False)
        size = "each kind's own size" if self.n_units is None else f"{self.n_units:,} units"
        return f"{titles} · {self.repetitions:,} data sets · {size} · strength {self.strength:g} · seed {self.seed}"

    def _cells(self) -> list[tuple[str]]:
        return [(key,) for key in self.kinds]

    def _settings(self) -> str:
        return repr((self.n_units, float(self.strength), self.chains, self.warmup, self.draws, self.seed))

    def _rows(self, task: Task) -> Iterator[Row]:
        key, kind = task.cell[0], kinds.KINDS[task.cell[0]]
        data_seed, seed = np.random.default_rng([self.seed, task.repetition]).integers(2**32, size=2).tolist()
        process = kinds.process(key, data_seed, self.n_units, self.strength)
        experiment = process.experiment(with_truth=False)
        fit = fitted(
            experiment,
            FitOptions(kind.mu, chains=self.chains, warmup=self.warmup, draws=self.draws, seed=seed),
        )
        about = {
            "kind": key,
            "warnings": [check.title for check in fit.checks() if check.verdict == "warning"],
        }
        about |= _types_found(fit)
        for method, found in (
            ("model", answers(fit, kind.questions)),
            ("regression", regression_answers(experiment, kind.questions)),
        ):
            for effect, figures in found.items():
                yield (
                    about
                    | {"method": method, "effect": effect, "truth": process.true(kind.questions[effect])}
                    | figures
                )

    def _table(self, rows: pd.DataFrame) -> pd.DataFrame:
        """A row for each kind; docs/simulation.md explains the columns."""
        by_kind = dict(list(rows.groupby("kind")))
        return pd.DataFrame([{"kind": key} | _summary(by_kind[key]) for key in kinds.KINDS if key in by_kind])


def adjusted_rand_index(first: pd.Series, second: pd.Series) -> float:
    """How far two partitions agree on pairs: 1 if wholly, and 0 as by chance."""
    table = pd.crosstab(first, second).to_numpy()
    both, one, other = (
        special.comb(counts, 2).sum() for counts in (table, table.sum(axis=0), table.sum(axis=1))
    )
    by_chance = one * other / special.comb(table.sum(), 2)
    return 1.0 if both == one == other else float((both - by_chance) / ((one + other) / 2 - by_chance))


def _types_found(fit: Fit) -> dict[str, float]:
    """Among the units whose neighbours could be treated, since no others can show their type."""
    units = fit.experiment.units
    if "true_type" not in units:
        return {"agreement": np.nan, "one_cluster": np.nan}
    clusters, reached = (
        fit.clusters()["cluster"],
        fit.experiment.network.degree * units.get("saturation", 1) > 0,
    )
    return {
        "agreement": adjusted_rand_index(clusters[reached], units["true_type"][reached]),
        "one_cluster": float(clusters.nunique() == 1),
    }


def _summary(rows: pd.DataFrame) -> Row:
    fits = rows.drop_duplicates("repetition")
    row: Row = {"repetitions": len(fits)}
    for effect in dict.fromkeys([*EFFECTS, *rows["effect"]]):
        own, other = (
            rows[(rows["effect"] == effect) & (rows["method"] == way)] for way in ("model", "regression")
        )
        model, regression = measures(own), measures(other)
        missed = ~own["truth"].between(own["lower"], own["upper"])
        figures = {name: model[name] for name in ("truth", "bias", "coverage", "coverage_se", "width")} | {
            "robust_width": regression["width"],
            "silent": (missed & ~own["warnings"].astype(bool)).mean(),
            "bias_se": model["bias_se"],
            "rmse": model["mse"] ** 0.5,
            "regression_rmse": regression["mse"] ** 0.5,
            "regression_coverage": regression["coverage"],
        }
        row |= {f"{effect}_{name}": value for name, value in figures.items()}
    reasons = Counter(fits["warnings"].sum())
    row |= {
        "warned": fits["warnings"].astype(bool).mean(),
        "usual_warning": max(reasons, key=reasons.__getitem__, default=""),
    }
    return row | fits[["agreement", "one_cluster"]].mean().to_dict()


def error_ratio(table: pd.DataFrame, effect: str) -> float:
    """The model's root mean square error over the regression's: the geometric mean over the kinds that have both."""
    ratios = (table[f"{effect}_rmse"] / table[f"{effect}_regression_rmse"]).dropna()
    return float(stats.gmean(ratios)) if len(ratios) else np.nan


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """The table as text, with a row for each kind and effect. In brackets is the regression."""

    def beside(model: float, regression: float, write: Callable[[float], str]) -> str:
        return write(model) + ("" if np.isnan(regression) else f" ({write(regression)})")

    def cells(row: Row, effect: str) -> Row:
        kind, own = (
            kinds.KINDS[row["kind"]],
            {name.removeprefix(f"{effect}_"): value for name, value in row.items()},
        )

        def number(value: float) -> str:
            return wording.number(value, wording.decimals_for(own["width"] / 2))

        lower, upper = share_interval(own["coverage"], row["repetitions"])
        shown = {
            "Kind": kind.title,
            "Effect": kind.questions[effect].name,
            "Fits": row["repetitions"],
            "Coverage": f"{own['coverage']:.0%}, from {100 * lower:.0f} to {100 * upper:.0f}",
            "Bias": f"{number(own['bias'])} ± {number(np.nan_to_num(own['bias_se']))}",
            "Error": beside(own["rmse"], own["regression_rmse"], number),
            "Width": beside(own["width"], own["robust_width"], number),
            "Wrong, unwarned": f"{own['silent']:.0%}",
            "Warned": f"{row['warned']:.0%} {row['usual_warning']}".strip(),
        }
        types = "" if np.isnan(row["agreement"]) else wording.number(row["agreement"], 2)
        return shown | ({"Types found": types} if table["agreement"].notna().any() else {})

    return pd.DataFrame(
        [
            cells(row, effect)
            for row in table.to_dict("records")
            for effect in kinds.KINDS[row["kind"]].questions
        ]
    )


def note(table: pd.DataFrame) -> str:
    """How to read `readable`, and the ratio of errors over all its kinds."""
    ratios = {name: error_ratio(table, effect) for effect, name in EFFECTS.items()}
    said = [
        f"{ratio:.2f} times the regression's for {name}"
        for name, ratio in ratios.items()
        if not np.isnan(ratio)
    ]
    return (
        f"Over these kinds, the model's error is {' and '.join(said)} (geometric mean). "
        * bool(said)
        + "Synthetic data. Coverage is how often the 95% interval held the truth, with the range that so many data "
        "sets leave open. Bias is estimate less truth, ± its Monte Carlo error. Error is the root mean square error, "
        "and in brackets is the regression. 'Wrong, unwarned' is how often the interval missed and no check warned, "
        "which is 5% for a perfect one."
        + " 'Types found' is 1 where the clusters are the true types, and 0 for chance (adjusted Rand index)."
        * bool(table["agreement"].notna().any())
    )


def coverage_intervals(table: pd.DataFrame, effect: str) -> pd.DataFrame:
    """By kind: the coverage of "e_ate" or "e_ase", with its 95% interval."""
    rows = {
        kinds.KINDS[key].title: [share, *share_interval(share, count)]
        for key, count, share in table[["kind", "repetitions", f"{effect}_coverage"]].dropna().to_numpy()
    }
    return pd.DataFrame.from_dict(rows, orient="index", columns=["mean", "lower", "upper"])
