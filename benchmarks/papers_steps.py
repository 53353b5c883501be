"""The paper's blocked Gibbs sampler in vectorised NumPy: 20 clusters, its priors, and the α step corrected.

The effects use each unit's own cluster and no outcome noise, as the product's do, so both estimate the same thing.
"""

import numpy as np
from scipy import special, stats

from benchmarks.shared import Case
from doi_model.base.arrays import Array

K, PRIOR_VARIANCE, SHAPE, SCALE = 20, 100.0, 0.1, 0.1


def _inverse_gamma(rng: np.random.Generator, count: Array, squares: Array) -> Array:
    return (SCALE + squares / 2) / np.maximum(rng.standard_gamma(SHAPE + count / 2), 1e-100)


def _regressions(
    rng: np.random.Generator, group: Array, slope_column: Array, target: Array, variances: Array
) -> Array:
    """An intercept and a slope for every group at once, by a 2×2 Cholesky factor."""
    n, sx, sxx, sy, sxy = (
        np.bincount(group, values, len(variances)) / variances
        for values in (None, slope_column, slope_column**2, target, slope_column * target)
    )
    first = np.sqrt(n + 1 / PRIOR_VARIANCE)
    cross = sx / first
    second = np.sqrt(np.maximum(sxx - cross**2, 0) + 1 / PRIOR_VARIANCE)
    slope = ((sxy - cross * sy / first) / second + rng.standard_normal(len(n))) / second
    return np.array([(sy / first + rng.standard_normal(len(n)) - cross * slope) / first, slope])


def chain(data: Case, seed: int, warmup: int, draws: int) -> Array:
    """Draws by (E-ATE, E-ASE)."""
    rng, experiment, m = np.random.default_rng(seed), data.experiment, data.exposure
    y, z, x = experiment.y, experiment.treatment.values.astype(int), experiment.covariates.values["x"]
    probit, n, degree = experiment.family == "probit", len(y), experiment.network.degree
    beta, gamma, sigma2, noise, alpha = np.zeros((2, 2)), np.zeros((2, K)), np.ones(K), np.ones(2), 1.0
    labels, log_weights, g, response = np.zeros(n, dtype=int), np.full(K, -np.log(K)), np.zeros(n), y
    unit = np.repeat(np.arange(n), degree.astype(int) + 1)
    counts = np.concatenate([np.arange(size + 1) for size in degree])
    chances, exposures = stats.binom.pmf(counts, degree[unit], 0.5) / n, counts / (degree[unit] + 1)
    out = np.empty((draws, 2))
    for sweep in range(-warmup, draws):
        base = beta[0, z] + beta[1, z] * x
        if probit:
            sign = 2 * y - 1
            response = (
                base
                + g
                - sign * special.ndtri(np.maximum(rng.random(n) * special.ndtr(sign * (base + g)), 1e-300))
            )
        weight = sigma2[labels] / (sigma2[labels] + noise[z])
        g = (1 - weight) * (gamma[0, labels] + gamma[1, labels] * m) + weight * (response - base)
        g += np.sqrt(weight * noise[z]) * rng.standard_normal(n)

        table = g - gamma[0, :, None] - gamma[1, :, None] * m
        table *= table
        table *= (-0.5 / sigma2)[:, None]
        table += (log_weights - 0.5 * np.log(sigma2))[:, None]
        table -= table.max(axis=0)
        np.exp(np.maximum(table, -60, out=table), out=table)  # the clip avoids slow denormal results
        for row in range(1, K):
            table[row] += table[row - 1]
        labels = (table < rng.random(n) * table[-1]).sum(axis=0)

        sizes = np.bincount(labels, minlength=K)
        sticks = np.minimum(rng.beta(1 + sizes[:-1], alpha + n - sizes.cumsum()[:-1]), 1 - 1e-12)
        left = np.log1p(-sticks)
        log_weights = np.append(np.log(sticks), 0) + np.append(0, left.cumsum())
        alpha = rng.gamma(K, 1 / (1 - left.sum()))

        sigma2 = _inverse_gamma(
            rng, sizes, np.bincount(labels, (g - gamma[0, labels] - gamma[1, labels] * m) ** 2, K)
        )
        gamma = _regressions(rng, labels, m, g, sigma2)
        if not probit:
            noise = _inverse_gamma(rng, np.bincount(z), np.bincount(z, (response - base - g) ** 2))
        beta = _regressions(rng, z, x, response - g, noise)

        if sweep >= 0 and probit:
            own, sd = beta[0, :, None] + beta[1, :, None] * x + gamma[0, labels], np.sqrt(1 + sigma2[labels])
            control, treated = (
                special.ndtr((arm[unit] + gamma[1, labels][unit] * exposures) / sd[unit]) * chances
                for arm in own
            )
            out[sweep] = (treated - control).sum(), control.sum() - special.ndtr(own[0] / sd).mean()
        elif sweep >= 0:
            out[sweep] = (
                beta[0, 1] - beta[0, 0] + (beta[1, 1] - beta[1, 0]) * x.mean(),
                (gamma[1, labels] * data.expected).mean(),
            )
    return out
