"""Simulation-based calibration: with data drawn from the prior, the truth's rank among the draws is uniform."""

import numpy as np
import pandas as pd
import pytest
from builders import random_network
from scipy import special, stats

import doi_model as doi

pytestmark = pytest.mark.study

N, REPETITIONS, DRAWS = 60, 1000, 99
PRIORS = doi.PRIOR_PRESETS["paper"].replace(
    intercept_sd=0.6,
    beta_sd=0.5,
    gamma_centre_sd=0.7,
    gamma_sd=1,
    level_sd=0.7,
    sigma_shape=4,
    sigma_scale=1.5,
    lambda_shape=4,
    lambda_scale=1.5,
)
FORMS = [lambda c, d: c / np.maximum(d, 1), lambda c, d: 1.0 * (c > 0)]


def one_data_set(rng, ties, binary):
    z, x, degree = rng.permutation(N) % 2, rng.normal(size=N), ties.sum(axis=1)
    alpha, cluster = rng.gamma(1, 1), np.arange(N)
    for i in range(1, N):
        cluster[i] = i if rng.random() < alpha / (alpha + i) else cluster[rng.integers(i)]
    is_in = np.array([[1, 0], [0, 1], [1, 1]])[rng.choice(3, p=[0.25, 0.25, 0.5])]
    slopes = ((rng.normal(0, 0.7, 2) + rng.normal(0, 1, (N, 2))) * is_in)[cluster]
    base = rng.normal(0, 0.6, (2, 1)) + rng.normal(0, 0.5, (2, 1)) * x + rng.normal(0, 0.7, N)[cluster]
    sd = np.sqrt((1.5 / rng.gamma(4, size=N))[cluster] + (1 if binary else (1.5 / rng.gamma(4, size=2))[z]))

    def latent(own, count):
        return base[own, np.arange(N)] + sum(
            slopes[:, j] * form(count, degree) for j, form in enumerate(FORMS)
        )

    def mean(own, count):
        return special.ndtr(latent(own, count) / sd) if binary else latent(own, count)

    treated, untreated = (
        sum(stats.binom.pmf(c, degree, 0.5) * mean(own, np.full(N, c)) for c in range(int(degree.max()) + 1))
        for own in (1, 0)
    )
    y = latent(z, ties @ z) + sd * rng.normal(size=N)
    units = pd.DataFrame({"y": y > 0 if binary else y, "z": z, "x": x})
    return units, [(treated - untreated).mean(), (untreated - mean(0, np.zeros(N))).mean()]


@pytest.mark.parametrize("binary", [False, True])
def test_ranks_are_uniform(binary, monkeypatch):
    monkeypatch.setattr("doi_model.model.estimable._FEWEST_INFORMATIVE_UNITS", 0)  # the prior has both forms
    rng, ties, ranks = np.random.default_rng(0), random_network(0, N, 3), []
    form = doi.Mu([doi.mu.Share(), doi.mu.AnyTreated()], intercept=True, select=True)
    while len(ranks) < REPETITIONS:
        units, truth = one_data_set(rng, ties, binary)
        if units["y"].nunique() > 1:  # selection on the data alone leaves the ranks uniform
            fit = doi.fit(
                doi.Experiment(units, "y", "z", ["x"], network=ties, design=0.5),
                form,
                PRIORS,
                False,
                1,
                20,
                DRAWS,
                len(ranks),
                thin=15,
            )
            ranks.append(
                [
                    (effect.draws < value).sum()
                    for effect, value in zip((fit.e_ate(), fit.e_ase()), truth, strict=True)
                ]
            )
    p_values = [stats.chisquare(np.bincount(each // 5, minlength=20)).pvalue for each in np.array(ranks).T]
    print(f"\nbinary={binary}: p-values of uniformity {np.round(p_values, 3)}")
    assert min(p_values) > 0.001
