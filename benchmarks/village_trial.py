"""A default fit against the regression that one would write in NumPyro: `python -m benchmarks.village_trial`.

It needs the extra `benchmarks`. NUTS is told the true form of spillover, and has a random intercept for each village.
Its compilation is not timed, and nor is turning its draws into effects.
"""

import os
import time
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from jax.scipy.special import log_ndtr
from numpyro import distributions as dist
from numpyro.infer import NUTS

from benchmarks.shared import compile_first, lower_ess
from benchmarks.tasks import rate, synthetic

CHAINS, WARMUP, DRAWS = 4, 1000, 1000


def regression(columns: Any, village: Any, y: Any, n_villages: int, binary: bool) -> None:
    beta = numpyro.sample("beta", dist.Normal(0, 2.5).expand([columns.shape[1]]))
    shocks = numpyro.sample("shocks", dist.Normal(0, 1).expand([n_villages]))
    mean = columns @ beta + numpyro.sample("shock_sd", dist.HalfNormal(1)) * shocks[village]
    if binary:
        numpyro.factor("y", log_ndtr((2 * y - 1) * mean).sum())
    else:
        numpyro.sample("y", dist.Normal(mean, numpyro.sample("sd", dist.HalfNormal(2))), obs=y)


def nuts(experiment: Any, binary: bool) -> float:
    units = experiment.units
    columns = np.column_stack([units[["z", "share", "x"]], np.ones(len(units))])
    arguments = (jnp.array(columns), jnp.array(units["village"]), jnp.array(experiment.y))
    kernel = NUTS(partial(regression, n_villages=units["village"].max() + 1, binary=binary))
    starts = [kernel.init(jax.random.PRNGKey(k), WARMUP, None, arguments, {}) for k in range(CHAINS)]

    def step(state: Any, _: Any) -> Any:
        state = kernel.sample(state, arguments, {})
        return state, state.z["beta"]

    chain = (
        jax.jit(lambda start: jax.lax.scan(step, start, length=WARMUP + DRAWS)[1]).lower(starts[0]).compile()
    )
    began = time.process_time()
    draws = np.array([np.asarray(chain(start))[WARMUP:] for start in starts])
    return lower_ess(draws[..., 0], draws[..., 1]) / (time.process_time() - began)


def main() -> None:
    if hasattr(os, "sched_setaffinity"):  # or JAX would be charged for threads that only wait
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    compile_first()
    for outcome in ("numeric", "yes or no"):
        trials = [synthetic("villages", outcome, seed) for seed in (1, 2, 3)]
        rates = np.array([(rate(trial), nuts(trial, outcome == "yes or no")) for trial in trials])
        ours, theirs = np.median(rates, axis=0)
        print(f"{outcome}: {ours:,.0f} against {theirs:,.0f}; ratios {(rates[:, 0] / rates[:, 1]).round(1)}")


if __name__ == "__main__":
    main()
