"""Compare designs for an experiment that is yet to be run."""

import argparse
import json
from pathlib import Path

from doi_model.cli import design_options, planned_units

_PASSED = (
    "direct", "spillover", "noise", "correlation", "baseline", "shape", "goal", "repeats", "seed", "mu", "workers",
    "scheduler", "earlier", "persistence",
)  # fmt: skip


def configure(parser: argparse.ArgumentParser) -> None:
    planned_units.configure(parser)
    expected = parser.add_argument_group("what you expect")
    for flag, meaning in (
        ("--direct", "the effect of a unit's own treatment"),
        ("--spillover", "the effect of having every neighbour treated (default: 0)"),
        ("--noise", "the outcome's SD (default: 1)"),
        ("--correlation", "the share of the variance that a group has in common (default: 0)"),
        ("--baseline", "for a yes-or-no outcome: its chance when nobody is treated"),
        ("--persistence", "the outcome's correlation with --earlier (default: 0.5)"),
    ):
        expected.add_argument(flag, type=float, metavar="X", help=meaning)
    expected.add_argument("--shape", default="linear", help="of the spillover: linear, saturating or any")
    expected.add_argument(
        "--earlier", metavar="COLUMN", help="an outcome from before; each design is also tried matched on it"
    )
    expected.add_argument(
        "--like", type=Path, metavar="RUN", help="a saved run, which supplies what is not given"
    )
    design_options.configure(parser, several=True)
    weights = parser.add_mutually_exclusive_group()
    weights.add_argument("--weights", metavar="COLUMN", help="survey weights that the analysis will use")
    weights.add_argument(
        "--equal-groups", metavar="COLUMN", help="the analysis will count these groups equally"
    )
    parser.add_argument(
        "--goal", default="both", help="what to recommend for: both, direct, spillover or total"
    )
    parser.add_argument(
        "--repeats", type=int, default=200, metavar="N", help="for each design; 0 approximates at once"
    )
    parser.add_argument("--seed", type=int, default=1, metavar="N")
    parser.add_argument(
        "--mu", default="auto", metavar="NAME", help="that each simulated experiment is fitted with"
    )
    parser.add_argument("--workers", type=int, metavar="N", help="local cores to use (default: all)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    parser.add_argument("--out", type=Path, metavar="FILE", help="write the table, inputs and answer as CSV")
    parser.add_argument(
        "--units-out",
        type=Path,
        metavar="FILE",
        help="write the units with the matched designs' blocks, for assign",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    parser.set_defaults(run=run)


def _kinds(options: argparse.Namespace, has_ties: bool) -> list[str]:
    """Those asked for, or else all that the units and the options allow."""
    has_groups = options.design_group or options.group
    suits = {
        "coins": True,
        "fixed": options.n_treated is not None,
        "strata": options.strata,
        "whole-groups": has_groups,
        "two-stage": has_groups or options.saturations,
        "graph-clusters": has_ties and not options.group,
    }
    return list(options.designs or [kind for kind, is_suited in suits.items() if is_suited])


def run(options: argparse.Namespace) -> None:
    from tqdm import tqdm

    import doi_model as doi
    from doi_model.base import atomic
    from doi_model.exports.formats import to_csv
    from doi_model.planning.comparison import SATURATIONS
    from doi_model.planning.plan import record

    if options.direct is None and options.like is None:
        raise doi.InputError("Say what direct effect you expect (--direct), or name a saved run (--like).")
    population = planned_units.population(options)
    kinds = _kinds(options, population.n_ties > 0)
    options.saturations = options.saturations or SATURATIONS
    with tqdm(
        total=options.repeats * len(kinds), desc="Simulating", unit="fit", delay=1, mininterval=1
    ) as bar:
        found = doi.plan(
            population,
            designs={kind: design_options.of_kind(kind, options, planned=True) for kind in kinds},
            like=options.like and doi.load(options.like),
            errors_by=design_options.errors_by(options),
            weights=doi.Groups(options.equal_groups) if options.equal_groups else options.weights,
            progress=lambda done, total: bar.update(done - bar.n),
            **{name: getattr(options, name) for name in _PASSED},
        )
    if options.out:
        atomic.write(options.out, to_csv(record(found)))
    if options.units_out:
        atomic.write(
            options.units_out,
            to_csv(found.units.reset_index(drop=found.units.index.name in (None, *found.units))),
        )
    if options.json:
        table = json.loads(found.table.to_json(orient="records"))
        answer = {
            "recommended": found.recommended,
            "reason": found.reason,
            "notes": found.notes,
            "table": table,
        }
        designs = {name: str(design) for name, design in found.designs.items()}
        print(json.dumps(answer | {"inputs": found.inputs, "designs": designs}))
    else:
        print(found)
