"""The options that say who the units of a planned experiment are."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from doi_model.base.errors import InputError
from doi_model.cli.arguments import check_targets

if TYPE_CHECKING:
    from doi_model.population.population import Population


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "units", type=Path, nargs="?", help="a row for each unit, or a graph file; no outcome is needed"
    )
    group = parser.add_argument_group("units and network")
    group.add_argument(
        "--id", metavar="COLUMN", help="default: a column named like 'id', or the one that the ties use"
    )
    source = group.add_mutually_exclusive_group()
    source.add_argument(
        "--edges", type=Path, metavar="FILE", help="the ties; a list of them needs no file of units"
    )
    source.add_argument(
        "--group", metavar="COLUMN", help="units with the same value all affect each other; A,B for two"
    )
    source.add_argument(
        "--groups", type=int, metavar="N", help="without any file: this many groups of --group-size"
    )
    group.add_argument("--group-size", type=int, metavar="N")
    group.add_argument(
        "--directed",
        action=argparse.BooleanOptionalAction,
        help="a tie (a, b) means that b's treatment reaches a",
    )


def population(options: argparse.Namespace) -> "Population":
    """It also checks that the outputs can be written, before any work is done."""
    from doi_model.planning import setting

    outputs, inputs = (
        [path for name in names if (path := getattr(options, name, None))]
        for names in (("out", "units_out"), ("units", "edges", "like"))
    )
    check_targets(outputs, inputs)
    if options.groups is None and options.group_size is None:
        return setting.from_files(options.units, options.edges, options.group, options.id, options.directed)
    if options.units or options.groups is None or options.group_size is None:
        raise InputError("Give either a file of units, or both --groups and --group-size.")
    options.group = "group"
    return setting.as_population((options.groups, options.group_size))
