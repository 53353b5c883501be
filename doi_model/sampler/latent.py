"""The probit's latent outcome."""

import math

from numpy.random import Generator

from doi_model.base.compiled import small, step
from doi_model.sampler.densities import own_predictors
from doi_model.sampler.state import CHUNK, Problem, State, Work


@small
def normal_above(rng: Generator, bound: float) -> float:
    """A standard normal draw above `bound`. In the tail, by Robert's exponential proposal."""
    while bound < 0.3:
        draw = rng.standard_normal()
        if draw > bound:
            return draw
    rate = 0.5 * (bound + math.hypot(bound, 2.0))
    while True:
        draw = bound + rng.standard_exponential() / rate
        if not 2 * rng.standard_exponential() < (draw - rate) ** 2:
            return draw


@step
def draw_latent(rng: Generator, problem: Problem, state: State, work: Work) -> None:
    """vᵢ ~ N(xᵢβ + mᵢγₖ, 1 + σ²ₖ), cut to the side of zero that yᵢ shows."""
    sds = work.table[:, 0]
    for slot in state.slots[: state.n_clusters[0]]:
        sds[slot] = math.sqrt(work.variances[slot, 0])
    for start in range(0, len(problem.y), CHUNK):
        means = work.chunk[0][: len(problem.y) - start]
        own_predictors(problem, state, work, start, means)
        for i in range(len(means)):
            sd = sds[state.labels[start + i]] * problem.y[start + i]
            work.response[start + i] = means[i] + sd * normal_above(rng, -means[i] / sd)
