"""Default fits beside those of another checkout: `python -m benchmarks.against_release FOLDER`."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent.parent
_DATA_SETS = 7


class Version:
    """A process that fits with one checkout's library."""

    def __init__(self, folder: Path, **settings: str) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-W", "ignore", str(HERE / "benchmarks" / "default_fits.py")],
            env=os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1"} | settings,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def rate(self, *arguments: object) -> float:
        assert self.process.stdin and self.process.stdout
        print(json.dumps(arguments), file=self.process.stdin, flush=True)
        return float(self.process.stdout.readline())

    def close(self) -> None:
        self.process.communicate()


def first_result(folder: Path, outcome: str) -> float:
    """Wall-clock seconds from starting Python, with an empty compile cache."""
    with tempfile.TemporaryDirectory() as cache:
        began, version = time.perf_counter(), Version(folder, NUMBA_CACHE_DIR=cache)
        version.rate("network", outcome, 0, 200)
        seconds = time.perf_counter() - began
        version.close()
    return seconds


def _report(title: str, pairs: list[tuple[float, float]]) -> None:
    ratios = [ours / theirs for ours, theirs in pairs]
    ours, theirs = np.median(pairs, axis=0)
    print(
        f"{title}: {ours:,.1f} against {theirs:,.1f}; ratio {np.median(ratios):.2f} "
        f"({min(ratios):.2f} to {max(ratios):.2f})",
        flush=True,
    )


def draws(other: Path) -> None:
    ours, theirs = Version(HERE), Version(other)
    for version in (ours, theirs):
        version.rate("network", "yes or no", 0, 100)
    ours.rate("network", "count", 0, 100)
    seeds = range(1, _DATA_SETS + 1)
    for setting in ("network", "villages"):
        for outcome in ("numeric", "yes or no"):
            pairs = [(ours.rate(setting, outcome, k), theirs.rate(setting, outcome, k)) for k in seeds]
            _report(f"Effective draws a second, {setting}, {outcome}", pairs)
    probit = [ours.rate("network", "yes or no", k) for k in seeds]
    for outcome in ("count", "amount", "ordinal"):
        pairs = [(ours.rate("network", outcome, k), each) for k, each in zip(seeds, probit, strict=True)]
        _report(f"Effective draws a second, {outcome} against this version's probit", pairs)
    ours.close()
    theirs.close()


def compiling(other: Path) -> None:
    for outcome in ("numeric", "yes or no"):
        pairs = [(first_result(HERE, outcome), first_result(other, outcome))]
        _report(f"Seconds to a first result, {outcome}", pairs)


if __name__ == "__main__":
    for part in (draws, compiling):
        if part.__name__ in sys.argv[2:] or not sys.argv[2:]:
            part(Path(sys.argv[1]).resolve())
