"""Arguments that several commands share."""

import argparse
from pathlib import Path

from doi_model.base import atomic
from doi_model.base.errors import InputError


def names(text: str) -> list[str]:
    """A comma-separated list."""
    return [part.strip() for part in text.split(",") if part.strip()]


def whole_numbers(text: str) -> list[int]:
    return [int(part) for part in names(text)]


def add_chain_options(
    parser: argparse.ArgumentParser | argparse._ArgumentGroup, chains: int, length: int
) -> None:
    parser.add_argument("--chains", type=int, default=chains, metavar="N")
    parser.add_argument("--warmup", type=int, default=length, metavar="N")
    parser.add_argument("--draws", type=int, default=length, metavar="N", help="kept draws for each chain")
    parser.add_argument("--seed", type=int, default=1, metavar="N")


def _is_same(first: Path, second: Path) -> bool:
    """Also through a hard link, and where the disk ignores case."""
    return first.resolve() == second.resolve() or (
        first.exists() and second.exists() and first.samefile(second)
    )


def check_targets(targets: list[Path], inputs: list[Path]) -> None:
    """Before the work, so that none is lost to a mistyped path."""
    for path in inputs:
        if not path.exists():
            raise InputError(f"'{path}' could not be read: there is no such file. Check the path.")
    for place, target in enumerate(targets):
        if not target.parent.is_dir() or target.is_dir():
            raise InputError(f"'{target}' cannot be written. Name a file in a folder that exists.")
        if any(_is_same(target, other) for other in (*inputs, *targets[:place])):
            raise InputError(
                f"'{target}' would be written, and is already an input or another output. Choose another name."
            )
        atomic.check_writable(target)
