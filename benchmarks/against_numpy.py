"""Effective draws per CPU-second against the paper's steps: `python -m benchmarks.against_numpy`."""

import time
from functools import partial

import numpy as np

import doi_model as doi
from benchmarks import papers_steps
from benchmarks.shared import Case, case, compile_first, lower_ess, timed
from doi_model.mu import NAMED

CHAINS, WARMUP, DRAWS = 4, 2000, 2000


def ours(data: Case) -> tuple[float, str]:
    """The rate, and a summary. The time includes building the model."""
    form = doi.Mu(NAMED[data.mu].terms, intercept=True)
    fit, seconds = timed(
        partial(doi.fit, data.experiment, form, "paper", False, CHAINS, WARMUP, DRAWS, thin=1, threads=1),
        time.process_time,
    )
    ess = lower_ess(fit.e_ate().draws, fit.e_ase().draws)
    return (
        ess / seconds,
        f"ESS {ess:,.0f} in {seconds:.2f} s, means {fit.e_ate().mean:.3f} and {fit.e_ase().mean:.3f}",
    )


def theirs(data: Case) -> tuple[float, str]:
    draws, seconds = timed(
        lambda: np.array([papers_steps.chain(data, seed, WARMUP, DRAWS) for seed in range(CHAINS)]),
        time.process_time,
    )
    ess = lower_ess(draws[..., 0], draws[..., 1])
    return (
        ess / seconds,
        f"ESS {ess:,.0f} in {seconds:.2f} s, means {draws[..., 0].mean():.3f} and {draws[..., 1].mean():.3f}",
    )


def main() -> None:
    compile_first()
    for kind in ("one type", "two types", "probit"):
        rates = []
        for seed in range(1, 8):
            (our_rate, our_note), (their_rate, their_note) = (
                run(case(kind, seed=seed)) for run in (ours, theirs)
            )
            rates.append((our_rate, their_rate, our_rate / their_rate))
            print(f"  data set {seed}: doi_model {our_note}; NumPy {their_note}; ratio {rates[-1][2]:,.0f}")
        print(
            "{}: medians {:,.0f} against {:,.1f} per CPU-second; median ratio {:,.0f}".format(
                kind, *np.median(rates, axis=0)
            ),
            flush=True,
        )


if __name__ == "__main__":
    main()
