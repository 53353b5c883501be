"""Data for tests, made with NetworkX and NumPy alone."""

import networkx as nx
import numpy as np
import pandas as pd

import doi_model as doi


def random_network(seed, n=1000, degree=10):
    return nx.to_scipy_sparse_array(nx.fast_gnp_random_graph(n, degree / n, seed=seed), dtype=float)


def experiment_with(spillover, seed, n=1000, degree=10, transform=None, **options):
    """The paper's first scenario, with `spillover(count, degree, z, rng)` in place of its own."""
    rng, ties = np.random.default_rng(seed), random_network(seed, n, degree)
    z, x = (rng.random(n) < 0.5).astype(int), rng.normal(size=n)
    count, size = ties @ z, ties.sum(axis=1)
    received = spillover(count, size, z, rng)
    y = -1 + 1.5 * x + 3 * z + received + rng.normal(size=n)
    units = pd.DataFrame(
        {
            "y": transform(y) if transform else y,
            "z": z,
            "x": x,
            "count": count,
            "size": size,
            "received": received,
        }
    )
    return doi.Experiment(units, "y", "z", ["x"], network=ties, design=doi.Bernoulli(0.5), **options)


def scenario_one(seed, **options):
    return experiment_with(lambda count, size, z, rng: 2 * count / (size + 1), seed, **options)


def two_types(seed, **options):
    return experiment_with(
        lambda count, size, z, rng: np.where(rng.random(len(z)) < 0.3, 8, 1) * count / np.maximum(size, 1),
        seed,
        **options,
    )


def rebuilt(experiment, **changes):
    return doi.Experiment(**experiment.arguments() | changes)


def quick_fit(experiment, *arguments, **options):
    return doi.fit(experiment, *arguments, **{"chains": 2, "warmup": 100, "draws": 100, "thin": 1} | options)


def agree(first, second, factor=1.0):
    """Whether two effects' means differ by no more than their Monte Carlo errors explain."""
    return abs(first.mean - factor * second.mean) < 4.5 * np.hypot(first.mcse, factor * second.mcse)


def least_squares(y, *columns, groups=None):
    """The first column's slope beside a constant and the others, and its error, which is robust within `groups`."""
    design = np.column_stack([*columns, np.ones(len(y))]).astype(float)
    weights, y = np.linalg.pinv(design), np.asarray(y, dtype=float)
    scores = weights[0] * (y - design @ (weights @ y))
    sums = scores if groups is None else np.bincount(groups, scores)
    return np.array([weights[0] @ y, np.sqrt(sums @ sums * len(sums) / (len(sums) - 2))])


def assert_matches(effect, oracle, widest=1.3, narrowest=0.75):
    """Against the estimate and error of one who knows the true model, on the same data.

    The posterior may be only so much wider. It may stray by half an error for its prior, and by what its excess
    variance explains (Hausman, 1978).
    """
    estimate, error = oracle
    assert narrowest < effect.sd / error < widest, f"an SD of {effect.sd:.3g} against {error:.3g}"
    allowed = error / 2 + 3 * np.sqrt(abs(effect.sd**2 - error**2))
    assert abs(effect.mean - estimate) < allowed, f"{effect.mean:.3g} against {estimate:.3g} ± {error:.3g}"
