"""The latent outcome, where only its sign or an interval round it is seen."""

import math

from numpy.random import Generator

from doi_model.base.arrays import Array
from doi_model.base.compiled import step, vector_loop
from doi_model.sampler import simd
from doi_model.sampler.densities import own_predictions, to_chances
from doi_model.sampler.state import CHUNK, EXACT, SIGN, Problem, State, Work


@vector_loop
def _draw_on_side(sign: Array, means: Array, sds: Array, spare: Array, out: Array, mirror: bool) -> None:
    """`spare` holds uniforms. If `mirror`, a value in `out` at the quantile u moves to the quantile 1 − u instead."""
    if mirror:
        for i in range(len(out)):
            spare[i] = sign[i] * (means[i] - out[i]) / sds[i]
        simd.apply_normal_cdf(spare)
    for i in range(len(out)):
        out[i] = sign[i] * means[i] / sds[i]
    simd.apply_normal_cdf(out)
    for i in range(len(out)):
        out[i] = max(out[i] - spare[i], 1e-12 * out[i]) if mirror else out[i] * spare[i]
    simd.apply_normal_quantile(out)
    for i in range(len(out)):
        out[i] = sign[i] * max(sign[i] * means[i] - sds[i] * out[i], 0.0)


@vector_loop
def _draw_between(lower: Array, upper: Array, means: Array, sds: Array, uniforms: Array, out: Array) -> None:
    """An interval above the mean is mirrored below it, where Φ keeps its digits."""
    for i in range(len(out)):
        out[i] = simd.normal_cdf(min(lower[i] - means[i], means[i] - upper[i]) / sds[i])
    for i in range(len(out)):
        most = simd.normal_cdf(min(upper[i] - means[i], means[i] - lower[i]) / sds[i])
        out[i] += uniforms[i] * (most - out[i])
    simd.apply_normal_quantile(out)
    for i in range(len(out)):
        sd = sds[i] if lower[i] + upper[i] < 2 * means[i] else -sds[i]
        out[i] = min(max(means[i] + sd * out[i], lower[i]), upper[i])


@step
def draw_latent(rng: Generator, problem: Problem, state: State, work: Work, mirror: bool) -> None:
    """vᵢ ~ N(its mean and variance under its own cluster), cut to what was seen, by inverting Φ.

    A sign says little, so coefficients and latent outcomes hold each other back. `mirror` reflects each vᵢ about its
    conditional median, which keeps the distribution and undoes most of that pull.
    """
    for arm in range(len(problem.arm_start) - 1):
        for start in range(problem.arm_start[arm], problem.arm_start[arm + 1], CHUNK):
            end = min(start + CHUNK, problem.arm_start[arm + 1])
            means, sds, uniforms = work.chunk[0][: end - start], work.chunk[1], work.chunk[2][: end - start]
            own_predictions(problem, state, work, arm, start, means, sds)
            if not mirror:
                simd.fill_uniforms(rng.random(), uniforms)
            y, out = problem.y[start:end], work.latent[start:end]
            if problem.seen == SIGN:
                _draw_on_side(y, means, sds, uniforms, out, mirror)
            else:
                _draw_between(problem.lower[start:end], y, means, sds, uniforms, out)


@step
def log_likelihood(problem: Problem, state: State, work: Work) -> float:
    """Given each unit's cluster and shock."""
    total = 0.0
    for arm in range(len(problem.arm_start) - 1):
        for start in range(problem.arm_start[arm], problem.arm_start[arm + 1], CHUNK):
            end = min(start + CHUNK, problem.arm_start[arm + 1])
            means, high, low = work.chunk[0][: end - start], work.chunk[1][: end - start], work.chunk[2]
            own_predictions(problem, state, work, arm, start, means, high)
            y, lower = problem.y[start:end], problem.lower[start:end]
            for i in range(len(means)):
                inverse_sd = 1 / high[i]
                means[i], high[i], low[i] = means[i] * inverse_sd, y[i] * inverse_sd, lower[i] * inverse_sd
                if problem.seen == EXACT:
                    means[i], high[i] = means[i] - high[i], inverse_sd
            if problem.seen == EXACT:
                total += simd.sum_of_logs(high) - 0.5 * (
                    simd.dot(means, means) + len(means) * math.log(2 * math.pi)
                )
            else:
                to_chances(problem.seen, y if problem.seen == SIGN else high, low, 1.0, means, work.chunk[3])
                total += simd.sum_of_logs(means)
    return total
