"""Against NUTS in NumPyro: `python -m benchmarks.against_nuts`. Needs the extra `benchmarks`.

The peer gets the same mixture with 20 components and the labels summed out, log-scale and non-centred
parameters, double precision, and a start at the least-squares fit. Compilation is not timed.
"""

import os
import sys
import time
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions as dist
from numpyro.infer import NUTS, init_to_value

from benchmarks.against_numpy import ours
from benchmarks.shared import Case, Rate, case, compile_first

K, CHAINS, WARMUP, DRAWS = 20, 2, 150, 2000


def _log_variance(name: str, size: int) -> Any:
    value = numpyro.sample(name, dist.ImproperUniform(dist.constraints.real, (size,), ()))
    numpyro.factor(f"{name}_prior", (-0.1 * value - 0.1 * jnp.exp(-value)).sum())
    return jnp.exp(value)


def model(y: Any, z: Any, x: Any, exposure: Any, expected: Any) -> None:
    alpha = numpyro.sample("alpha", dist.Gamma(1, 1))
    log_left = -numpyro.sample("breaks", dist.Exponential(1).expand([K - 1])) / alpha
    log_weights = jnp.append(jnp.log(-jnp.expm1(log_left)), 0) + jnp.append(0, jnp.cumsum(log_left))
    beta = numpyro.sample("beta", dist.Normal(0, 10).expand([2, 2]))
    gamma = numpyro.sample("gamma", dist.Normal(0, 10).expand([2, K]))
    variance = _log_variance("log_lambda", 2)[:, None] + _log_variance("log_sigma", K)
    residual = (y - beta[0, z] - beta[1, z] * x)[:, None] - gamma[0] - gamma[1] * exposure[:, None]
    joint = (log_weights - 0.5 * jnp.log(variance))[z] - residual**2 * (0.5 / variance)[z]
    numpyro.factor("outcomes", jax.nn.logsumexp(joint, axis=1).sum())
    slopes = jax.nn.softmax(joint, axis=1) @ gamma[1]
    numpyro.deterministic(
        "effects",
        jnp.array(
            [beta[0, 1] - beta[0, 0] + (beta[1, 1] - beta[1, 0]) * x.mean(), (slopes * expected).mean()]
        ),
    )


def chain(data: Case, seed: int, seconds_allowed: float) -> tuple[Any, float]:
    """Both effects in each draw after warm-up, and the time taken."""
    experiment = data.experiment
    y, z, x = experiment.y, experiment.treatment.values.astype(int), experiment.covariates.values["x"]
    arguments = (y, z, x, data.exposure, data.expected)
    fitted = np.linalg.lstsq(np.column_stack([1 - z, z, (1 - z) * x, z * x, data.exposure]), y)[0]
    start = {
        "beta": fitted[:4].reshape(2, 2),
        "gamma": np.array([np.zeros(K), np.full(K, fitted[4])]),
        "alpha": 0.3,
    }
    start |= {"breaks": np.ones(K - 1), "log_lambda": np.full(2, -0.7), "log_sigma": np.full(K, -0.7)}
    kernel = NUTS(model, init_strategy=init_to_value(values=start))
    state = kernel.init(jax.random.PRNGKey(seed), WARMUP, model_args=arguments, model_kwargs={})
    step = jax.jit(lambda current: kernel.sample(current, arguments, {}))
    effects = jax.jit(lambda current: kernel.postprocess_fn(arguments, {})(current.z)["effects"])
    jax.block_until_ready(effects(step(step(state))))
    began = time.process_time()
    draws: list[Any] = []
    while len(draws) < WARMUP + DRAWS and time.process_time() - began < seconds_allowed:
        state = step(state)
        draws.append(np.asarray(effects(state)))
    seconds, kept = time.process_time() - began, np.array(draws[WARMUP:])
    if len(kept) < 20:
        sys.exit("NUTS did not get past its warm-up. Give more CPU-seconds for each chain as the argument.")
    return kept, seconds


def nuts(data: Case, seconds_allowed: float) -> Rate:
    chains, seconds = zip(*(chain(data, seed, seconds_allowed) for seed in range(CHAINS)), strict=True)
    draws = np.array([each[: min(map(len, chains))] for each in chains])
    return Rate.of(draws[..., 0], draws[..., 1], sum(seconds))


def main() -> None:
    if hasattr(os, "sched_setaffinity"):  # or JAX would be charged for threads that only wait
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    numpyro.enable_x64()
    compile_first()
    for kind in ("one type", "two types"):
        data = case(kind)
        theirs = nuts(data, float(sys.argv[1]) if sys.argv[1:] else 240)
        print(f"{kind}: NUTS {theirs}", flush=True)
        for name, rate in ("same model", ours(data)), ("defaults", ours(data, defaults=True)):
            print(f"  {name}: {rate}; ratio {rate.per_second / theirs.per_second:,.0f}", flush=True)


if __name__ == "__main__":
    main()
