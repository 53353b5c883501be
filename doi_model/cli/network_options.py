"""The options that say who can affect whom: for one network, or for each layer."""

import argparse
from pathlib import Path
from typing import NoReturn

from doi_model.base.errors import InputError
from doi_model.cli.arguments import names

LAYOUTS = ("edges", "wide", "adjacency", "distance", "memberships")


def _of_one_network(group: argparse._ArgumentGroup) -> argparse._MutuallyExclusiveGroup:
    """Returns the options of which only one may be given."""
    source = group.add_mutually_exclusive_group()
    source.add_argument(
        "--edges",
        type=Path,
        metavar="FILE",
        help="an edge list, named friends, a matrix, memberships or a graph file",
    )
    source.add_argument(
        "--group",
        metavar="COLUMN",
        help="units with the same value all affect each other; A,B if two columns name a group",
    )
    source.add_argument(
        "--coordinates", type=names, metavar="X,Y", help="tie units within --radius, by inverse distance"
    )
    source.add_argument(
        "--exposure",
        type=names,
        metavar="TREATED,ALL",
        help="columns that count neighbours, if ties are not on file",
    )
    group.add_argument(
        "--directed",
        action=argparse.BooleanOptionalAction,
        help="a tie (a, b) means that b's treatment reaches a",
    )
    group.add_argument("--layout", choices=LAYOUTS)
    group.add_argument(
        "--edge-columns",
        type=names,
        metavar="A,B",
        help="the two ends; or an id and its friends; or unit, group and kind",
    )
    group.add_argument("--weight", metavar="COLUMN", help="'' for none")
    group.add_argument(
        "--header", action=argparse.BooleanOptionalAction, help="whether the network file has one"
    )
    group.add_argument("--radius", type=float, metavar="R", help="the furthest distance that is a tie")
    group.add_argument("--beyond", type=float, metavar="R", help="only what is further than this, for a ring")
    group.add_argument(
        "--circular", action="store_true", default=None, help="the coordinate is an angle in radians"
    )
    group.add_argument(
        "--geographic",
        action=argparse.BooleanOptionalAction,
        help="the coordinates are latitude and longitude, and the radius is in km",
    )
    group.add_argument(
        "--relation", metavar="KIND", help="the kind of tie to keep, several, COLUMN=KIND, or all"
    )
    group.add_argument(
        "--node-names", choices=("label", "name", "id", "key"), help="what holds the ids in a graph file"
    )
    group.add_argument(
        "--shift", type=int, metavar="N", help="add to the ids in the ties, as when they count from 0"
    )
    return source


def configure(parser: argparse.ArgumentParser) -> None:
    _of_one_network(parser.add_argument_group("network")).add_argument(
        "--layer",
        action="append",
        nargs="+",
        metavar=("NAME", "OPTION=VALUE"),
        help="one of several networks, with the options above and its own mu, as in "
        "--layer village group=village --layer near edges=pairs.csv radius=5 mu=count",
    )


class _LayerParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(
            f"In --layer {self.prog}: {message}. Write its options as in group=village or radius=5."
        )


def layers(options: argparse.Namespace) -> dict[str, argparse.Namespace]:
    """The options of each layer, by its name."""
    found = {}
    for name, *words in options.layer or ():
        if name in found or "=" in name:
            raise InputError(f"'{name}' cannot name a layer. Begin each --layer with a name of its own.")
        parser = _LayerParser(name, add_help=False)
        _of_one_network(parser.add_argument_group()).required = True
        parser.add_argument("--edges-sheet")
        parser.add_argument("--mu")
        found[name] = parser.parse_args([f"--{word.lstrip('-')}" for word in words])
    return found


def check(options: argparse.Namespace) -> None:
    for each in (options, *layers(options).values()):
        if each.coordinates and each.radius is None:
            raise InputError("Coordinates need the furthest distance that is a tie. Add --radius R.")
        if each.exposure is not None and not 0 < len(each.exposure) < 3:
            raise InputError(
                "--exposure takes the column of treated neighbours, and then that of all neighbours."
            )
