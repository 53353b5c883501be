"""Time and peak memory of a default fit with its effects and clusters: `python -m benchmarks.scale [million]`."""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import doi_model as doi
from benchmarks.shared import case, compile_first, timed


def _grouped(first_group: int) -> doi.Experiment:
    """21,000 units in fours, but for the first group: alone, it would leave the spillover inestimable."""
    rng, rows = np.random.default_rng(1), np.arange(21_000)
    units = pd.DataFrame(
        {"z": rng.integers(0, 2, len(rows)), "group": np.maximum(rows, first_group - 1) // 4}
    )
    others = units.groupby("group")["z"]
    units["y"] = (
        3 * units["z"]
        + 2 * (others.transform("sum") - units["z"]) / others.transform("size")
        + rng.normal(size=len(rows))
    )
    return doi.Experiment(units, "y", "z", network=doi.Groups("group"), design=0.5)


def _measure(size: int, grouped: bool) -> tuple[float, float]:
    compile_first()
    experiment = _grouped(size) if grouped else case("one type", size).experiment

    def work() -> None:
        fit = doi.fit(experiment)
        fit.summary(), fit.e_ase(0.3), fit.clusters()

    return timed(work)[1], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def measure(size: int, grouped: bool = False) -> float:
    """In a process of its own, so that the peak memory is its own."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, gigabytes = pool.submit(_measure, size, grouped).result()
    print(f"{'largest group of ' * grouped}{size:,} units: {seconds:.1f} s, {gigabytes:.2f} GB", flush=True)
    return seconds


def ratio(first: tuple[int, bool], second: tuple[int, bool]) -> float:
    """The median of three pairs."""
    return float(np.median([measure(*first) / measure(*second) for _ in range(3)]))


def main() -> None:
    if "million" in sys.argv:
        measure(1_000_000)
        return
    print(f"100,000 over 10,000: {ratio((100_000, False), (10_000, False)):.1f}")
    print(f"one group of 20,000 over groups of four: {ratio((20_000, True), (4, True)):.2f}")
    print(f"one group of 20,000 over a network: {ratio((20_000, True), (21_000, False)):.2f}")


if __name__ == "__main__":
    main()
