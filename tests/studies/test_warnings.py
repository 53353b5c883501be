"""With default settings: chains mix, checks stay quiet on good data, and intervals hold on skewed data."""

import numpy as np
import pandas as pd
import pytest
from builders import random_network, scenario_one, two_types

import doi_model as doi
from doi_model.case_studies import sources

pytestmark = pytest.mark.study

WELL_SPECIFIED = {
    "one type": scenario_one,
    "two types": two_types,
    "small": lambda seed: scenario_one(seed, n=150, degree=4),
    "binary": lambda seed: scenario_one(seed, n=500, degree=5, transform=lambda y: y > 1.5),
}


@pytest.mark.parametrize("kind", WELL_SPECIFIED)
def test_good_data_mix_and_raise_few_warnings(kind):
    rhats, warned = [], []
    for seed in range(40):
        fit = doi.fit(WELL_SPECIFIED[kind](seed), seed=seed, threads=1)
        rhats.append(fit.summary().loc["n_clusters", "rhat"])
        warned.append([check.key for check in fit.checks() if check.verdict == "warning"])
    print(
        "\n"
        f"{kind}: largest R-hat of the cluster count {max(rhats):.3f}; warnings in "
        f"{sum(map(bool, warned))} of 40: {sum(warned, [])}"
    )
    assert np.mean(np.array(rhats) > 1.05) <= 0.05
    assert np.mean(list(map(bool, warned))) <= 0.1


SKEWED = {
    "a third zeros": lambda z, share, rng: (
        (rng.random(len(z)) > 1 / 3) * rng.lognormal(3 + 0.4 * z + 0.3 * share, 1)
    ),
    "zeros that treatment removes": lambda z, share, rng: (
        (rng.random(len(z)) > 0.45 - 0.2 * z) * rng.gamma(2, 10, len(z))
    ),
    "lognormal": lambda z, share, rng: rng.lognormal(0.4 * z + 0.3 * share, 1),
    "mildly lognormal": lambda z, share, rng: rng.lognormal(0.3 * z + 0.3 * share, 0.4),
    "gamma": lambda z, share, rng: rng.gamma(4, 1 + 0.3 * z + 0.3 * share),
    "counts": lambda z, share, rng: rng.poisson(2 + z + share),
    "only a tenth respond": lambda z, share, rng: (
        rng.normal(size=len(z)) + 6 * z * (rng.random(len(z)) < 0.1)
    ),
}


@pytest.mark.parametrize("kind", SKEWED)
def test_on_skewed_data_the_interval_covers(kind):
    ties, rng, draw = random_network(0, degree=5), np.random.default_rng(0), SKEWED[kind]
    degree = ties.sum(axis=1).clip(1)
    shares = ((ties @ (rng.random((1000, 2000)) < 0.5)) / degree[:, None]).ravel()
    truth = draw(np.ones(len(shares)), shares, rng).mean() - draw(np.zeros(len(shares)), shares, rng).mean()
    covered, warned = np.zeros((2, 40), dtype=bool)
    for seed in range(40):
        z = 1 * (rng.random(1000) < 0.5)
        experiment = doi.Experiment(
            pd.DataFrame({"y": draw(z, ties @ z / degree, rng), "z": z}), "y", "z", network=ties, design=0.5
        )
        fit = doi.fit(experiment, chains=2, warmup=300, draws=700, seed=seed, threads=1)
        lower, upper = fit.e_ate().interval()
        covered[seed] = lower <= truth <= upper
        warned[seed] = any(
            check.verdict == "warning" and check.key != "convergence" for check in fit.checks()
        )
    print(
        f"\n{kind}: covers {covered.sum()}, warned {warned.sum()}, neither {(~covered & ~warned).sum()} of 40"
    )
    assert warned.mean() <= 0.1
    assert (~covered).sum() <= 6  # an exact 95% interval does worse 3 times in 1,000


def test_bogota_mixes_over_clusters_with_default_settings(real_file):
    experiment = doi.bogota(real_file(sources.BOGOTA))
    rhats = np.array(
        [
            doi.fit(experiment, "bogota", seed=seed).summary()["rhat"][["E-ATE", "E-ASE", "n_clusters"]]
            for seed in range(4)
        ]
    )
    print(f"\nBogotá: largest R-hat of E-ATE, E-ASE and the cluster count {rhats.max(axis=0).round(3)}")
    assert (rhats <= [1.01, 1.01, 1.05]).all()
