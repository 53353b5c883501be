"""Time and peak memory of a default fit with its effects and clusters: `python -m benchmarks.scale [million]`."""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import doi_model as doi
from benchmarks.shared import case, compile_first, timed


def _grouped(size: int, first_group: int) -> doi.Experiment:
    """Groups of four that share shocks, but for the first: alone, it would leave the spillover inestimable."""
    rng, rows = np.random.default_rng(1), np.arange(size)
    units = pd.DataFrame({"z": rng.integers(0, 2, size), "group": np.maximum(rows, first_group - 1) // 4})
    others = units.groupby("group")["z"]
    share = (others.transform("sum") - units["z"]) / others.transform("size")
    units["y"] = 3 * units["z"] + 2 * share + rng.normal(0, 0.4, size)[units["group"]] + rng.normal(size=size)
    return doi.Experiment(units, "y", "z", network=doi.Groups("group"), design=0.5)


DATA = {
    "ten ties each": lambda size: case("one type", size).experiment,
    "groups of four": lambda size: _grouped(size, 4),
    "one group of 20,000": lambda size: _grouped(size, 20_000),
}


def _measure(kind: str, size: int) -> tuple[float, float]:
    compile_first()
    experiment = DATA[kind](size)

    def work() -> None:
        fit = doi.fit(experiment)
        fit.summary(), fit.e_ase(0.3), fit.clusters()

    return timed(work)[1], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(kind: str, size: int) -> float:
    """In a process of its own, so that the peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, gigabytes = pool.submit(_measure, kind, size).result()
    print(f"{size:,} units, {kind}: {seconds:.1f} s, {gigabytes:.2f} GB", flush=True)
    return seconds


def main() -> None:
    if "million" in sys.argv:
        measure("ten ties each", 1_000_000)
        return
    for kind in ("ten ties each", "groups of four"):
        ratios = [measure(kind, 100_000) / measure(kind, 10_000) for _ in range(3)]
        print(f"100,000 over 10,000, {kind}: {np.median(ratios):.1f}")
    measure("one group of 20,000", 21_000)


if __name__ == "__main__":
    main()
