"""How CPU time and peak memory grow with the units and the layers: `python -m benchmarks.scale [UNITS ...]`."""

import argparse
import multiprocessing
import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import doi_model as doi
from benchmarks.shared import timed
from benchmarks.tasks import synthetic
from doi_model.population.network.generators import erdos_renyi


def _write(setting: str, n_units: int, folder: Path) -> None:
    made = synthetic(setting, "numeric", 1, n_units)
    folder.mkdir()
    made.units[["y", "z", "x", "village"]].round(4).to_csv(folder / "units.csv", index_label="id")
    if setting == "network":
        pairs = made.network.pairs()
        pd.DataFrame({"source": pairs.row, "target": pairs.col}).to_csv(folder / "ties.csv", index=False)


def _read(folder: Path) -> doi.Experiment:
    units, ties = doi.read_units(folder / "units.csv"), folder / "ties.csv"
    network = doi.read_network(ties, units["id"]) if ties.exists() else doi.Groups("village")
    design = 0.5 if ties.exists() else doi.TwoStage("village", [0, 0.35, 0.7])
    return doi.Experiment(units, "y", "z", ["x"], "id", network, design)


def _steps(folder: Path, draws: int) -> pd.DataFrame:
    """For each step: its CPU-seconds, and the process's peak memory so far."""
    rows = {}

    def step(name: str, work: Callable[[], Any]) -> Any:
        found, seconds = timed(work, time.process_time)
        rows[name] = seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
        return found

    experiment = step("read and check the files", partial(_read, folder))
    step("regression", partial(doi.regression, experiment))
    fit = step("default fit", partial(doi.fit, experiment, warmup=draws, draws=draws))
    step("checks of the fit", fit.checks)
    step("results and clusters", lambda: (fit.results(), fit.clusters()))
    return pd.DataFrame(rows, ["seconds", "GB"]).T


def growth(setting: str, sizes: list[int], draws: int) -> None:
    tables = {}
    for size in sizes:
        # A process for each size, so that the peak is its own. A small run first loads the libraries.
        pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=2)
        with tempfile.TemporaryDirectory() as scratch, pool:
            folders = {500: Path(scratch) / "first", size: Path(scratch) / "measured"}
            list(pool.map(partial(_write, setting), folders, folders.values()))
            *_, tables[f"{size:,} units"] = pool.map(_steps, folders.values(), (10, draws))
    table, (first, *_, last) = pd.concat(tables, axis=1), 2 * list(tables.values())
    table["growth", ""] = last["seconds"] / first["seconds"]
    print(f"{setting}:\n{table.round(2)}", flush=True)


def layers(n_units: int = 1000) -> None:
    """The outcome feels three networks of five ties each. The fit is given them all, or only the first."""
    rng, seconds = np.random.default_rng(1), []
    for _ in range(3):
        z = rng.integers(2, size=n_units)
        ties = {name: erdos_renyi(n_units, 5 / n_units, rng) for name in ("kin", "friends", "work")}
        shares = sum(each @ z / np.maximum(each.sum(axis=1), 1) for each in ties.values())
        units = pd.DataFrame({"y": z + shares + rng.normal(size=n_units), "z": z})
        both = (doi.Experiment(units, "y", "z", network=each, design=0.5) for each in (ties, ties["kin"]))
        seconds.append([timed(partial(doi.fit, each, threads=1), time.process_time)[1] for each in both])
    three, one = np.median(seconds, axis=0)
    print(f"Three layers against one, {n_units:,} units: {three / one:.2f}; {three:.2f} s against {one:.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", type=int, default=[10_000, 100_000], metavar="UNITS")
    parser.add_argument("--setting", choices=("network", "villages"), default="network")
    parser.add_argument("--draws", type=int, default=1000, help="for each chain, after as many of warm-up")
    options = parser.parse_args()
    growth(options.setting, options.sizes, options.draws)
    doi.fit(synthetic("network", "numeric", 0, 100))
    layers()


if __name__ == "__main__":
    main()
