"""Run the paper's simulation scenarios."""

import argparse
import re
from pathlib import Path

from tqdm import tqdm

from doi_model.base import atomic
from doi_model.cli.arguments import add_chain_options, check_targets, names, whole_numbers
from doi_model.exports import result_tables
from doi_model.simulation.study import Simulation, performance, stream


def _networks(text: str) -> list[str]:
    return [part.strip() for part in re.split(r",(?![^(]*\))", text) if part.strip()]


def configure(parser: argparse.ArgumentParser) -> None:
    usual = Simulation()
    parser.add_argument(
        "--scenarios", type=whole_numbers, default=usual.scenarios, metavar="1,2,..", help="from 1 to 7"
    )
    parser.add_argument(
        "--networks", type=_networks, default=usual.networks, help="such as 'ER(0.01),BA(10,3)'"
    )
    parser.add_argument("--sizes", type=whole_numbers, default=usual.sizes, metavar="N,N")
    parser.add_argument("--repetitions", type=int, default=usual.repetitions, metavar="N")
    parser.add_argument("--methods", type=names, default=usual.methods, help="ht, hajek, ols, and names of μ")
    parser.add_argument("--priors", default=usual.priors, metavar="NAME")
    parser.add_argument(
        "--adjust", action="store_true", help="adjust for expected exposure, which the paper does not"
    )
    add_chain_options(parser, usual.chains, usual.draws)
    parser.add_argument("--workers", type=int, metavar="N", help="local cores to use (default: all)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="write the table as CSV, and a journal beside it to resume from",
    )
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> None:
    study = Simulation(
        **{name: getattr(options, name) for name in vars(Simulation()) if name != "own_network"}
    )
    check_targets([options.out] if options.out else [], [])
    journal = options.out and options.out.with_name(f"{options.out.name}.journal")
    results = stream(study, options.workers, options.scheduler, journal)
    table = performance(list(tqdm(results, "Simulating", len(study.tasks()), unit="network", mininterval=1)))
    if options.out:
        atomic.write(options.out, result_tables.to_csv(table, synthetic=True))
    print(table.to_string(index=False, na_rep="", float_format="{:.4f}".format))
