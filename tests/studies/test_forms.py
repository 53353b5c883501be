"""Coverage and error of E-ASE under `auto` and two fixed forms. Run with `-m study -s` to see the table."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import doi_model as doi

pytestmark = pytest.mark.study

N, REPETITIONS = 1000, 200
FORMS = ["auto", "share", "count"]
HUMP = "3(c/d)(1 − c/d)"
TRUTHS = {
    "2c/(d+1) + log(1+d)": lambda c, d: 2 * c / (d + 1) + np.log1p(d),
    "0.3c": lambda c, d: 0.3 * c,
    "1 if c>0": lambda c, d: 1.0 * (c > 0),
    "1 if at least half": lambda c, d: 1.0 * ((2 * c >= d) & (d > 0)),
    "log(1+d) alone": lambda c, d: 0.0 * c + np.log1p(d),
    # None of these is a candidate.
    "1.5(c/d)²": lambda c, d: 1.5 * (c / d.clip(1)) ** 2,
    "√(c/d)": lambda c, d: np.sqrt(c / d.clip(1)),
    HUMP: lambda c, d: 3 * c / d.clip(1) * (1 - c / d.clip(1)),
}


def one_data_set(truth, seed):
    graph = nx.barabasi_albert_graph(N, 3, seed) if seed % 2 else nx.fast_gnp_random_graph(N, 0.005, seed)
    rng, ties = np.random.default_rng(seed), nx.to_scipy_sparse_array(graph, dtype=float)
    z, x, degree = 1 * (rng.random(N) < 0.5), rng.normal(size=N), ties.sum(axis=1)
    y = -1 + 1.5 * x + 3 * z + TRUTHS[truth](ties @ z, degree) + rng.normal(size=N)
    sizes, how_many = np.unique(degree, return_counts=True)
    counts = np.arange(degree.max() + 1)[:, None]
    gains = TRUTHS[truth](counts, sizes) - TRUTHS[truth](0 * counts, sizes)
    true_e_ase = (stats.binom.pmf(counts, sizes, 0.5) * gains).sum(axis=0) @ how_many / N
    return doi.Experiment(
        pd.DataFrame({"y": y, "z": z, "x": x}), "y", "z", ["x"], network=ties, design=0.5
    ), true_e_ase


LIMIT = pytest.mark.xfail(strict=True, reason="no candidate rises and then falls, as docs/validation.md says")


@pytest.mark.parametrize("truth", [pytest.param(each, marks=[LIMIT] * (each == HUMP)) for each in TRUTHS])
def test_auto_covers_whether_or_not_a_check_warns(truth):
    errors, covered = np.zeros((2, REPETITIONS, len(FORMS)))
    for seed in range(REPETITIONS):
        experiment, true_e_ase = one_data_set(truth, seed)
        for index, form in enumerate(FORMS):
            fit = doi.fit(experiment, form, seed=seed, chains=2, warmup=150, draws=500, thin=1, threads=1)
            lower, upper = fit.e_ase().interval()
            errors[seed, index] = fit.e_ase().mean - true_e_ase
            covered[seed, index] = lower <= true_e_ase <= upper
    coverage, rmse = covered.mean(axis=0), np.sqrt((errors**2).mean(axis=0))
    print(f"\n| {truth} |", *(f"{100 * c:.1f} ({r:.2f}) |" for c, r in zip(coverage, rmse, strict=True)))
    assert coverage[0] >= 0.88  # 93%, less three Monte Carlo errors
    assert rmse[0] <= 0.25
