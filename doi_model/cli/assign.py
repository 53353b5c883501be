"""Draw who is treated, and write a file that records the design."""

import argparse
import sys
from pathlib import Path

from doi_model.cli import design_options, planned_units


def configure(parser: argparse.ArgumentParser) -> None:
    planned_units.configure(parser)
    design_options.configure(parser, shocks=False)
    parser.add_argument("--seed", type=int, default=1, metavar="N", help="the same seed gives the same draw")
    parser.add_argument("--out", type=Path, metavar="FILE", help="the CSV to write (default: print it)")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    from doi_model.base import atomic, console
    from doi_model.exports.formats import to_csv
    from doi_model.planning import drawing, setting

    population = planned_units.population(options)
    design = design_options.design(options, planned=True)
    assert design is not None
    table = drawing.assignment_file(population, design, options.seed)
    if options.out:
        atomic.write(options.out, to_csv(table))
    else:
        console.write_file(to_csv(table))
    print(*setting.doubts(population, [design]), drawing.described(table), sep="\n", file=sys.stderr)
