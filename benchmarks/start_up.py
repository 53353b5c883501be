"""How long help and refusals take, beside another checkout: `python -m benchmarks.start_up FOLDER`."""

import argparse
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

from benchmarks.shared import medians

_FIT = (
    "fit sample_data/synthetic_two_types_units.csv --edges sample_data/synthetic_two_types_ties.csv "
    "--outcome y --treatment z"
)
# Each command, and the status that it must end with.
COMMANDS = {
    "help": ("--help", 0),
    "a command's help": ("fit --help", 0),
    "an unknown option": (f"{_FIT} --colour", 2),
    "an unknown value": (f"{_FIT} --mu guess", 2),
}


def call(checkout: Path, arguments: str, status: int) -> None:
    done = subprocess.run(
        [sys.executable, "-m", "doi_model", *arguments.split()],
        cwd=checkout,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        capture_output=True,
        text=True,
    )
    if done.returncode != status:
        sys.exit(f"In {checkout}, `doi-model {arguments}` ended with {done.returncode}:\n{done.stderr}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="the folder of the checkout to compare with")
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    if not (options.other / "doi_model").is_dir():
        parser.error(f"'{options.other}' holds no doi_model folder")
    checkouts = (Path(__file__).resolve().parents[1], options.other.resolve())
    for checkout in checkouts:  # so that neither is timed while Python compiles it
        call(checkout, *COMMANDS["an unknown value"])
    for name, command in COMMANDS.items():
        ours, theirs = medians(
            *(partial(call, each, *command) for each in checkouts), repeats=options.repeats
        )
        print(f"{name}: {ours:.2f} s against {theirs:.2f} s, or {ours / theirs:.2f} of it")


if __name__ == "__main__":
    main()
