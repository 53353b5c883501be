"""Coverage and error of E-ASE under `auto` and the fixed forms. Run with `-m study -s` to see the table."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import doi_model as doi

pytestmark = pytest.mark.study

N, REPETITIONS = 1000, 200
FIXED = ["share", "damped_share", "count", "root_count", "any", "majority"]
NETWORKS = {
    "ER(0.005)": lambda seed: nx.fast_gnp_random_graph(N, 0.005, seed=seed),
    "BA(3)": lambda seed: nx.barabasi_albert_graph(N, 3, seed=seed),
}
FAR = "far: 2 if c is odd"
TRUTHS = {
    "2c/(d+1)": lambda c, d: 2 * c / (d + 1),
    "0.3c": lambda c, d: 0.3 * c,
    "1 if c>0": lambda c, d: 1.0 * (c > 0),
    "0.6√c": lambda c, d: 0.6 * np.sqrt(c),
    "1 if at least half": lambda c, d: 1.0 * ((2 * c >= d) & (d > 0)),
    "none": lambda c, d: 0.0 * c,
    "2c/(d+1) + log(1+d)": lambda c, d: 2 * c / (d + 1) + np.log1p(d),
    "none + log(1+d)": lambda c, d: 0.0 * c + np.log1p(d),
    FAR: lambda c, d: 2.0 * (c % 2),
}


def one_data_set(network, truth, seed):
    rng, ties = np.random.default_rng(seed), nx.to_scipy_sparse_array(NETWORKS[network](seed), dtype=float)
    z, x, degree = 1 * (rng.random(N) < 0.5), rng.normal(size=N), ties.sum(axis=1)
    y = -1 + 1.5 * x + 3 * z + TRUTHS[truth](ties @ z, degree) + rng.normal(size=N)
    sizes, how_many = np.unique(degree, return_counts=True)
    counts = np.arange(degree.max() + 1)[:, None]
    gains = TRUTHS[truth](counts, sizes) - TRUTHS[truth](0 * counts, sizes)
    true_e_ase = (stats.binom.pmf(counts, sizes, 0.5) * gains).sum(axis=0) @ how_many / N
    return doi.Experiment(
        pd.DataFrame({"y": y, "z": z, "x": x}), "y", "z", ["x"], network=ties, design=0.5
    ), true_e_ase


@pytest.mark.parametrize("forms", [["auto"], FIXED], ids=["auto", "fixed"])
@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize("truth", TRUTHS)
def test_e_ase(truth, network, forms):
    errors, covered, warned = np.zeros((3, REPETITIONS, len(forms)))
    length = (
        {"chains": 2, "warmup": 200, "draws": 800}
        if forms == ["auto"]
        else {"chains": 1, "warmup": 100, "draws": 400}
    )
    for seed in range(REPETITIONS):
        experiment, true_e_ase = one_data_set(network, truth, seed)
        for index, form in enumerate(forms):
            fit = doi.fit(experiment, form, seed=seed, thin=1, threads=1, **length)
            lower, upper = fit.e_ase().interval()
            errors[seed, index], covered[seed, index] = (
                fit.e_ase().mean - true_e_ase,
                lower <= true_e_ase <= upper,
            )
            if truth == FAR and form == "auto":
                warned[seed] = any(
                    check.key == "predictive" and check.verdict == "warning" for check in fit.checks()
                )
    coverage, rmse = covered.mean(axis=0), np.sqrt((errors**2).mean(axis=0))
    print(
        f"\n| {truth} | {network} |",
        *(f"{c:.1%} ({r:.2f}) |" for c, r in zip(coverage, rmse, strict=True)),
        f"warned {warned.mean():.0%}" * bool(warned.any()),
    )
    if forms != ["auto"]:
        assert truth == FAR or coverage.max() >= 0.9, "the true form should cover"
    elif truth == FAR:
        assert np.mean(covered + warned > 0) >= 0.9
    else:
        assert coverage[0] >= 0.9
        assert rmse[0] <= 0.2
