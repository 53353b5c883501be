"""Arguments that several commands share."""

import argparse
from pathlib import Path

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


def check_targets(targets: list[Path], inputs: list[Path]) -> None:
    """Before the work, so that none is lost to a mistyped path."""
    for path in inputs:
        if not path.exists():
            raise InputError(f"'{path}' could not be read: there is no such file. Check the path.")
    taken = {path.resolve() for path in inputs}
    for target in targets:
        if not target.parent.is_dir() or target.is_dir():
            raise InputError(f"'{target}' cannot be written. Name a file in a folder that exists.")
        if target.resolve() in taken:
            raise InputError(f"'{target}' is already an input or another output. Choose another name.")
        taken.add(target.resolve())
