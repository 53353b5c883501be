"""CPU time as a ratio to another checkout's: `python -m benchmarks.against_release FOLDER [PART ...]`.

The two take turns, so that a busy machine slows both alike. Bogotá needs its file in `DOI_DATA_DIR`.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent.parent
_README_FIT = (
    "fit sample_data/synthetic_village_trial.csv --outcome harvest --treatment trained --group village "
    "--saturations saturation --report"
)
_SETTINGS = ("network", "villages")


def _environment(folder: Path) -> dict[str, str]:
    return os.environ | {"PYTHONPATH": str(folder), "OPENBLAS_NUM_THREADS": "1", "PYTHONWARNINGS": "ignore"}


class Version(subprocess.Popen[str]):
    """A process that does the work in `tasks.py` with one checkout's library."""

    def __init__(self, folder: Path) -> None:
        command, pipe = [sys.executable, str(HERE / "benchmarks" / "tasks.py")], subprocess.PIPE
        super().__init__(command, env=_environment(folder), stdin=pipe, stdout=pipe, text=True)

    def ask(self, *task: object) -> float:
        assert self.stdin and self.stdout
        print(json.dumps(task), file=self.stdin, flush=True)
        return float(self.stdout.readline())


def _row(title: str, pairs: Sequence[Sequence[float]], unit: str = "s") -> None:
    seconds = np.array(pairs)
    (ours, theirs), ratios = np.median(seconds, axis=0), seconds[:, 0] / seconds[:, 1]
    spread = f" ({ratios.min():.2f} to {ratios.max():.2f})" * (len(ratios) > 1)
    print(f"{title}: {np.median(ratios):.2f}{spread}; {ours:.3g} {unit} against {theirs:.3g}", flush=True)


def start(folders: list[Path], repeats: int) -> None:
    """Once only. It fills the compile cache for the other parts."""

    def first(folder: Path, how: str) -> float:
        with Version(folder) as version:
            return version.ask("first result", how)

    regression, fits = first(HERE, "regression"), [first(folder, "fit") for folder in folders]
    _row("From an empty cache to the model's first result", [fits])
    _row("From an empty cache to the regression, against that", [(regression, fits[1])])


def command(folders: list[Path], repeats: int) -> None:
    def seconds(folder: Path, *arguments: str) -> float:
        before = sum(os.times()[2:4])
        call = [sys.executable, "-m", "doi_model", *arguments]
        subprocess.run(call, cwd=folder, env=_environment(folder), capture_output=True, check=True)
        return sum(os.times()[2:4]) - before

    with tempfile.TemporaryDirectory() as scratch:
        fit = [*_README_FIT.split(), str(Path(scratch) / "report.html")]
        for title, arguments in (("The README's fit command", fit), ("--help", ["--help"])):
            pairs = [[seconds(folder, *arguments) for folder in folders] for _ in range(1 + repeats)]
            _row(title, pairs[1:])  # the first may compile


def reports(folders: list[Path], repeats: int) -> None:
    with Version(folders[0]) as ours, Version(folders[1]) as theirs:
        for outcome in ("yes or no", "count"):
            for version in (ours, theirs):
                version.ask("report", "network", outcome, 0, 100)
            for setting in _SETTINGS:
                tasks = [("report", setting, outcome, seed + 1) for seed in range(repeats)]
                _row(f"The report, {setting}, {outcome}", [(ours.ask(*t), theirs.ask(*t)) for t in tasks])


def strategies(folders: list[Path], repeats: int) -> None:
    with Version(folders[0]) as ours, Version(folders[1]) as theirs:
        for study in ("two_types", "Bogotá"):
            _row(f"A new budget, {study}", [[each.ask("new budget", study) for each in (ours, theirs)]])


def draws(folders: list[Path], repeats: int) -> None:
    with Version(folders[0]) as ours, Version(folders[1]) as theirs:
        for outcome in ("numeric", "yes or no", "count"):
            for version in (ours, theirs):
                version.ask("rate", "network", outcome, 0, 100)
            sizes = dict.fromkeys(_SETTINGS, 1000) | ({"towns": 3000} if outcome == "count" else {})
            for setting, n_units in sizes.items():
                tasks = [("rate", setting, outcome, seed + 1, n_units) for seed in range(repeats)]
                pairs = [(1000 / ours.ask(*task), 1000 / theirs.ask(*task)) for task in tasks]
                _row(f"An effective draw, {setting}, {outcome}", pairs, "ms")


def main() -> None:
    parts = {part.__name__: part for part in (start, command, reports, strategies, draws)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the folder of the checkout to compare with")
    parser.add_argument("parts", nargs="*", help=f"default: {' '.join(parts)}")
    parser.add_argument("--repeats", type=int, default=5, help="runs or data sets to a row")
    options = parser.parse_args()
    if not (options.other / "doi_model").is_dir() or not set(options.parts) <= set(parts):
        parser.error(f"give a folder that holds doi_model, and parts among: {' '.join(parts)}")
    chosen = [part for name, part in parts.items() if name in (options.parts or parts)]
    with tempfile.TemporaryDirectory() as cache:
        os.environ.update({"NUMBA_CACHE_DIR": cache} if start in chosen else {})
        for part in chosen:
            part([HERE, options.other.resolve()], options.repeats)


if __name__ == "__main__":
    main()
