"""Error and coverage of E-ASE under `auto`, for spillover of many shapes. Run with `-m study -s` to see the table."""

import numpy as np
import pandas as pd
import pytest
from builders import random_network
from scipy import sparse, spatial, stats

import doi_model as doi

pytestmark = pytest.mark.study

N, REPETITIONS = 1000, 100
# From the treated count and share: the shape, ties each, and the largest root mean square error that is allowed.
SHAPES = {
    "s": (lambda c, s: s, 5, 0.105),
    "s, at eight ties each": (lambda c, s: s, 8, 0.16),
    "1.5 s²": (lambda c, s: 1.5 * s**2, 5, 0.20),
    "3 s (1 − s)": (lambda c, s: 3 * s * (1 - s), 5, 0.18),
    "0.2 c": (lambda c, s: 0.2 * c, 5, 0.11),
    "√s": (lambda c, s: np.sqrt(s), 5, 0.19),
    "0.7 if any": (lambda c, s: 0.7 * (c > 0), 5, 0.19),
    "0.7 if half or more": (lambda c, s: 0.7 * (s >= 0.5), 5, 0.065),
    "Counts, log link, 0.5 s": (lambda c, s: np.exp(0.5 * s), 5, 0.27),
}


def one_data_set(name, seed):
    """The experiment, its true E-ASE, and that of least squares on the share."""
    (shape, ties_each, _), rng = SHAPES[name], np.random.default_rng(seed)
    ties, z, x = random_network(seed, N, ties_each), rng.integers(2, size=N), rng.normal(size=N)
    degree = ties.sum(axis=1)
    count, share = ties @ z, ties @ z / degree.clip(1)
    possible = np.arange(degree.max() + 1)[:, None]
    received = shape(possible + 0 * degree, np.minimum(possible / degree.clip(1), 1))
    gains = (stats.binom.pmf(possible, degree, 0.5) * (received - received[0])).sum(axis=0)
    if name.startswith("Counts"):
        level = np.exp(0.5 + 0.4 * x)
        y = rng.poisson(level * np.exp(0.4 * z) * shape(count, share) * rng.gamma(1.5, 1 / 1.5, N))
        gains *= level
    else:
        y = x + z + shape(count, share) + rng.normal(size=N)
    slope = np.linalg.lstsq(np.column_stack([share, z, x, degree > 0, np.ones(N)]), y)[0][0]
    units = pd.DataFrame({"y": y, "z": z, "x": x})
    experiment = doi.Experiment(units, "y", "z", ["x"], network=ties, design=0.5)
    return experiment, gains.mean(), slope * 0.5 * (degree > 0).mean()


def judged(name, data_sets):
    """Prints the table's row, and gives the root mean square errors of the model and of least squares."""
    rows = []
    for seed, (experiment, truth, regression) in enumerate(data_sets):
        found = doi.fit(experiment, seed=seed, chains=2, warmup=75, draws=250, thin=1, threads=1).e_ase()
        lower, upper = found.interval()
        rows.append((truth, found.mean - truth, regression - truth, lower <= truth <= upper))
    truth, errors, of_regression, covered = np.array(rows).T
    error, regression_error = np.sqrt(np.square([errors, of_regression]).mean(axis=1))
    print(
        f"\n| {name} | {truth.mean():.2f} | {error:.3f} | {errors.mean():+.3f} | {100 * covered.mean():.1f} "
        f"| {regression_error:.3f} |"
    )
    assert covered.mean() >= 0.93 - 2.5 * np.sqrt(0.93 * 0.07 / len(rows))
    return error, regression_error


@pytest.mark.parametrize("name", SHAPES)
def test_auto_is_sharp_and_covers(name):
    error, _ = judged(name, (one_data_set(name, seed) for seed in range(REPETITIONS)))
    assert error <= SHAPES[name][2] * (1 + 2.5 / np.sqrt(REPETITIONS))  # errors have long tails


# Of distance over the radius. Neither is exactly among the candidates.
FADINGS = {
    "exp(−7 × distance / radius)": lambda far: 1.4 * np.exp(-7 * far),
    "Straight down to 0 at a third": lambda far: 1.4 * np.maximum(1 - 3 * far, 0),
}


def on_a_map(fading, seed):
    """Eighteen neighbours within the stated radius, and a third of the noise follows place."""
    rng, radius = np.random.default_rng(seed), np.sqrt(18 / (np.pi * N))
    places, z = rng.random((N, 2)), rng.integers(2, size=N)
    far = spatial.distance_matrix(places, places) / radius
    ties = (far > 0) & (far <= 1)
    reach, luck = sparse.csr_array(ties * fading(far)), np.exp(-(far**2)) @ rng.normal(size=N)
    y = z + reach @ z + 0.55 * luck / luck.std() + 0.83 * rng.normal(size=N)
    share = ties @ z / ties.sum(axis=1).clip(1)
    slope = np.linalg.lstsq(np.column_stack([share, z, np.ones(N)]), y)[0][0]
    units = pd.DataFrame({"y": y, "z": z, "east": places[:, 0], "north": places[:, 1]})
    network = doi.Coordinates(["east", "north"], radius, geographic=False)
    return doi.Experiment(units, "y", "z", network=network, design=0.5), reach.sum() / N / 2, slope / 2


@pytest.mark.parametrize("name", FADINGS)
def test_a_radius_that_is_too_wide_costs_little(name):
    error, regression_error = judged(name, (on_a_map(FADINGS[name], seed) for seed in range(40)))
    assert error < 1.3 * regression_error
