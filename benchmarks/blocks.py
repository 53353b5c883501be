"""What absorbed levels cost: `python -m benchmarks.blocks [FOLDER]`, where FOLDER is a checkout to compare with."""

import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import doi_model as doi
from benchmarks.against_release import HERE, Version
from benchmarks.shared import compile_first, timed
from doi_model.population.network.generators import erdos_renyi

_PAIRS, _REPEATS = 1000, 3


def paired(size: int, within: str | None) -> doi.Experiment:
    """A thousand pairs: of units on a network if `size` is 1, or else of schools of that size."""
    rng, school = np.random.default_rng(1), np.arange(2 * _PAIRS * size) // size
    pair = school // 2
    z = 1 * (rng.integers(2, size=_PAIRS)[pair] == school % 2)
    luck = rng.normal(size=_PAIRS)[pair] + rng.normal(0, 0.3, 2 * _PAIRS)[school] + rng.normal(size=len(z))
    units = pd.DataFrame({"y": z + luck, "z": z, "school": school, "pair": pair})
    if size > 1:
        design = doi.WholeGroups("school", 0.5, within=within, exact=True)
        return doi.Experiment(units, "y", "z", network=doi.Groups("school"), design=design)
    ties = erdos_renyi(len(z), 5 / len(z), rng)
    units["y"] += ties @ z / np.maximum(ties.sum(axis=1), 1)
    return doi.Experiment(units, "y", "z", network=ties, design=doi.FixedNumber(share=0.5, within=within))


def pairs() -> None:
    compile_first()
    for title, size in (("units on a network", 1), ("schools of five", 5)):
        fits = [partial(doi.fit, paired(size, within), threads=1) for within in ("pair", None)]
        times = [[timed(fit, time.process_time)[1] for fit in fits] for _ in range(_REPEATS)]
        blocked, plain = np.median(times, axis=0)
        print(
            f"1,000 pairs of {title}: {blocked:.1f} s against {plain:.1f} s, or {blocked / plain:.2f} times"
        )


def categories(other: Path) -> None:
    rates = []
    for folder in (HERE, other):
        with Version(folder) as version:
            version.ask("rate", "network", "numeric", 0, 100)
            rates.append(version.ask("rate", "network", "numeric", 1, 1000, 100))
    print(f"Effective draws a second with 100 categories: {rates[0]:,.0f} against {rates[1]:,.0f}")


if __name__ == "__main__":
    pairs()
    if sys.argv[1:]:
        categories(Path(sys.argv[1]).resolve())
