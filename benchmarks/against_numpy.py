"""Effective draws per CPU-second against the paper's steps: `python -m benchmarks.against_numpy`."""

import time
from functools import partial

import numpy as np
import pandas as pd

import doi_model as doi
from benchmarks import papers_steps
from benchmarks.shared import Case, Rate, case, compile_first, timed
from doi_model.mu import NAMED

CHAINS, WARMUP, DRAWS = 4, 2000, 2000


def ours(data: Case, defaults: bool = False) -> Rate:
    """With the peers' model, or with the defaults. The time includes building the model."""
    alike = doi.Mu(NAMED[data.mu].terms, intercept=True), "paper", False, CHAINS, WARMUP, DRAWS
    work = partial(doi.fit, data.experiment, threads=1)
    fit, seconds = timed(work if defaults else partial(work, *alike, thin=1), time.process_time)
    return Rate.of(fit.e_ate().draws, fit.e_ase().draws, seconds)


def theirs(data: Case) -> Rate:
    draws, seconds = timed(
        lambda: np.array([papers_steps.chain(data, seed, WARMUP, DRAWS) for seed in range(CHAINS)]),
        time.process_time,
    )
    return Rate.of(draws[..., 0], draws[..., 1], seconds)


def main() -> None:
    compile_first()
    for kind in ("one type", "two types", "probit"):
        rates = []
        for seed in range(1, 6):
            data = case(kind, seed=seed)
            found = {"same model": ours(data), "defaults": ours(data, defaults=True), "NumPy": theirs(data)}
            print(f"  data set {seed}:", "; ".join(f"{name} {rate}" for name, rate in found.items()))
            rates.append([rate.per_second for rate in found.values()])
        table = pd.DataFrame(rates, columns=list(found))
        for name in ("same model", "defaults"):
            table[f"{name} over NumPy"] = table[name] / table["NumPy"]
        print(
            f"{kind}, of the fits that converged:\n{table.agg(['count', 'median']).round(1).to_string()}",
            flush=True,
        )


if __name__ == "__main__":
    main()
