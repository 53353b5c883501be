"""The exact posterior of every partition of a few units, by quadrature. It shares no code with the sampler."""

import itertools
import math

import numpy as np
from scipy import integrate, stats


def set_partitions(n):
    """Each as the first member of each unit's block."""
    return [
        firsts
        for firsts in itertools.product(*map(range, range(1, n + 1)))
        if all(firsts[f] == f for f in firsts)
    ]


def inverse_gamma_nodes(shape, scale, count=40):
    points, weights = np.polynomial.legendre.leggauss(count)
    return stats.invgamma.ppf((points + 1) / 2, shape, scale=scale), weights / 2


def partition_probabilities(y, exposure, probit, hyper):
    """For a model whose mean is a cluster's intercept plus its slope times the exposure."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(48)
    weights = weights / weights.sum()
    sigmas, sigma_weights = inverse_gamma_nodes(hyper.sigma_shape, hyper.sigma_scale)
    lambdas, lambda_weights = (
        (np.zeros(1), np.ones(1)) if probit else inverse_gamma_nodes(hyper.lambda_shape, hyper.lambda_scale)
    )
    sd = np.sqrt(hyper.floor + lambdas[:, None] + sigmas)[:, :, None, None]
    densities = []
    for outcome, amount in zip(y, exposure, strict=True):
        mean = hyper.deviation_sd[0] * nodes[:, None] + hyper.deviation_sd[1] * nodes * amount
        densities.append(stats.norm.cdf(outcome * mean / sd) if probit else stats.norm.pdf(outcome, mean, sd))
    evidence = {
        block: math.prod(densities[i] for i in block) @ weights @ weights @ sigma_weights
        for size in range(1, len(y) + 1)
        for block in itertools.combinations(range(len(y)), size)
    }

    def over_alpha(n_blocks):
        prior = stats.gamma(hyper.alpha_shape, scale=hyper.alpha_scale).pdf
        return integrate.quad(
            lambda a: prior(a) * a**n_blocks / math.prod(a + i for i in range(len(y))), 0, 60
        )[0]

    by_count = {count: over_alpha(count) for count in range(1, len(y) + 1)}
    mass = {}
    for firsts in set_partitions(len(y)):
        blocks = [tuple(i for i, f in enumerate(firsts) if f == first) for first in set(firsts)]
        prior = by_count[len(blocks)] * math.prod(math.factorial(len(block) - 1) for block in blocks)
        mass[firsts] = prior * (math.prod(evidence[block] for block in blocks) @ lambda_weights)
    return {firsts: value / sum(mass.values()) for firsts, value in mass.items()}
