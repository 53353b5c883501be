"""Fit many synthetic experiments: the paper's scenarios or, with --kinds, those like real ones."""

import argparse
import re
import sys
from dataclasses import fields
from pathlib import Path
from typing import Any

from doi_model.base.errors import InputError
from doi_model.cli.arguments import check_targets, names, whole_numbers

_PAPER_ONLY = ("scenarios", "networks", "methods", "priors", "adjust")


def _networks(text: str) -> list[str]:
    return [part.strip() for part in re.split(r",(?![^(]*\))", text) if part.strip()]


def configure(parser: argparse.ArgumentParser) -> None:
    """Options left out stay None, and then take the study's own defaults."""
    real = parser.add_argument_group("experiments like real ones, under the default model")
    real.add_argument("--kinds", type=names, metavar="NAMES", help="'all', or such as villages,visits")
    real.add_argument("--strength", type=float, metavar="X", help="multiplies the true effects (default: 1)")
    paper = parser.add_argument_group("the paper's scenarios")
    paper.add_argument("--scenarios", type=whole_numbers, metavar="1,2,..", help="from 1 to 7")
    paper.add_argument("--networks", type=_networks, help="such as 'ER(0.01),BA(10,3)'")
    paper.add_argument("--methods", type=names, help="ht, hajek, ols, and names of μ")
    paper.add_argument("--priors", metavar="NAME")
    paper.add_argument(
        "--adjust",
        action="store_true",
        default=None,
        help="adjust for expected exposure, which the paper does not",
    )
    parser.add_argument("--sizes", type=whole_numbers, metavar="N,N", help="units; one number with --kinds")
    parser.add_argument("--repetitions", type=int, metavar="N", help="data sets for each row (default: 200)")
    for name in ("chains", "warmup", "draws", "seed"):
        parser.add_argument(f"--{name}", type=int, metavar="N")
    parser.add_argument("--workers", type=int, metavar="N", help="local cores to use (default: all)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="write the table as CSV, and a journal beside it to resume from",
    )
    parser.set_defaults(run=run)


def _given(options: argparse.Namespace) -> dict[str, Any]:
    given = {name: value for name, value in vars(options).items() if value is not None}
    if options.kinds is None:
        if "strength" in given:
            raise InputError("--strength goes with --kinds. Add --kinds all, or leave it out.")
        return given
    if stray := [name for name in _PAPER_ONLY if name in given]:
        raise InputError(f"--{stray[0]} is for the paper's scenarios. Leave it out, or leave out --kinds.")
    if len(sizes := given.get("sizes", [None])) != 1:
        raise InputError("With --kinds, --sizes takes one number.")
    return given | {"n_units": sizes[0]}


def run(options: argparse.Namespace) -> None:
    given = _given(options)
    check_targets([options.out] if options.out else [], [])

    from tqdm import tqdm

    from doi_model.base import atomic
    from doi_model.exports.formats import to_csv
    from doi_model.simulation import coverage, runner, study

    is_paper = options.kinds is None
    kind = study.Simulation if is_paper else coverage.CoverageStudy
    plan = kind(**{field.name: given[field.name] for field in fields(kind) if field.name in given})
    journal = options.out and options.out.with_name(f"{options.out.name}.journal")
    results = runner.stream(plan, options.workers, options.scheduler, journal)
    interval = 1 if sys.stderr.isatty() else 60  # a log keeps every update
    table = runner.table_of(
        plan, tqdm(results, "Simulating", len(plan.tasks()), unit="data set", mininterval=interval)
    )
    if options.out:
        atomic.write(options.out, to_csv(table, synthetic=True))
    if is_paper:
        print(table.to_string(index=False, na_rep="", float_format="{:.4f}".format))
    else:
        print(coverage.readable(table).to_string(index=False), coverage.note(table), sep="\n\n")
