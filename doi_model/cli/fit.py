"""Fit the model to your files."""

import argparse
import json
import math
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

import doi_model as doi
from doi_model.cli.arguments import add_chain_options, check_targets, names
from doi_model.exports.kinds import EXPORTS
from doi_model.families import FAMILIES
from doi_model.mu.named import as_mu
from doi_model.population.treatment import KINDS
from doi_model.posterior import sentences
from doi_model.readers import experiment_files, graph_formats
from doi_model.readers.file import as_file
from doi_model.readers.networks import LAYOUTS, NetworkChoices, network_of, open_network
from doi_model.readers.tables import Reading

_FLAGS = {"run": "save", "effects": "effects-csv", "curves": "curves-csv", "units": "units-csv"}


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "units", type=Path, help="CSV, TSV, Excel, Stata or Parquet; or a graph file with node attributes"
    )
    parser.add_argument("--outcome", required=True, metavar="COLUMN")
    parser.add_argument("--treatment", required=True, metavar="COLUMN")
    parser.add_argument("--covariates", type=names, default=[], metavar="A,B")
    parser.add_argument(
        "--shared-covariates", type=names, default=[], metavar="A,B", help="with one coefficient for all arms"
    )
    parser.add_argument(
        "--id", metavar="COLUMN", help="default: a column named like 'id', or the one that the ties use"
    )
    parser.add_argument("--control", metavar="LEVEL", help="the treatment value that means untreated")
    parser.add_argument("--treatment-type", choices=KINDS)
    parser.add_argument("--outcome-type", choices=sorted(FAMILIES))
    parser.add_argument(
        "--probability",
        type=_number_or_name,
        metavar="P",
        help="of treatment: a number or a column (default: the observed share)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    _network_options(parser.add_argument_group("network"))

    reading = parser.add_argument_group("what a file leaves open")
    reading.add_argument("--sheet", metavar="NAME", help="of the units' workbook")
    reading.add_argument("--edges-sheet", metavar="NAME", help="of the network's workbook")
    reading.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    reading.add_argument("--encoding", metavar="NAME")

    model = parser.add_argument_group("model and sampler")
    model.add_argument("--mu", default="auto", metavar="NAME", help=", ".join(doi.mu.NAMED))
    model.add_argument("--by-arm", action="store_true", help="let spillover differ by own treatment")
    model.add_argument("--no-adjust", action="store_true", help="do not adjust for expected exposure")
    model.add_argument("--priors", default="auto", metavar="NAME", help=", ".join(doi.PRIOR_PRESETS))
    add_chain_options(model, 4, 1000)
    model.add_argument("--thin", type=int, metavar="N", help="sweeps to a kept draw")
    model.add_argument("--until-converged", action="store_true")

    written = parser.add_argument_group("files to write")
    for kind, export in EXPORTS.items():
        written.add_argument(
            f"--{_FLAGS.get(kind, kind)}", dest=f"write_{kind}", type=Path, metavar="FILE", help=export.label
        )
    parser.set_defaults(run=run)


def _network_options(group: argparse._ArgumentGroup) -> None:
    source = group.add_mutually_exclusive_group()
    source.add_argument(
        "--edges",
        type=Path,
        metavar="FILE",
        help="an edge list, named friends, a matrix, memberships or a graph file",
    )
    source.add_argument("--group", metavar="COLUMN", help="units with the same value all affect each other")
    source.add_argument(
        "--coordinates", type=names, metavar="X,Y", help="tie units within --radius, by inverse distance"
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
    group.add_argument("--radius", type=float, metavar="R")
    group.add_argument("--circular", action="store_true", help="the coordinate is an angle in radians")


def _experiment(options: argparse.Namespace) -> doi.Experiment:
    file, reading = as_file(options.units), Reading(options.sheet, options.decimal, options.encoding)
    units = experiment_files.open_units(file, reading)
    unit_id = options.id
    network: Any
    notes: list[str] = []
    if options.group:
        network = doi.Groups(options.group)
    elif options.coordinates:
        network = doi.Coordinates(options.coordinates, options.radius, circular=options.circular)
    elif options.edges or graph_formats.is_graph(file):
        ends = options.edge_columns and tuple(options.edge_columns)
        choices = NetworkChoices(
            options.layout, ends, options.weight, options.directed, options.header, options.radius
        )
        ties, reading = as_file(options.edges or file), replace(reading, sheet=options.edges_sheet)
        if unit_id is None:
            unit_id = experiment_files.guess_roles(units.frame).unit_id or experiment_files.find_id_column(
                units.frame, ties, reading
            )
            units.notes += [f"The column '{unit_id}' is taken for the units' ids."] * bool(unit_id)
        network, notes = network_of(
            open_network(ties, experiment_files.ids_of(units.frame, unit_id), choices, reading)
        )
    else:
        raise doi.InputError("No network is given. Add --edges FILE, --group COLUMN or --coordinates X,Y.")
    passed = (
        "outcome",
        "treatment",
        "covariates",
        "shared_covariates",
        "control",
        "treatment_type",
        "outcome_type",
    )
    arguments = {name: getattr(options, name) for name in passed}
    return experiment_files.assemble(
        units,
        network,
        notes,
        unit_id=unit_id,
        design=options.probability,
        title=file.name,
        synthetic=file.name.startswith("synthetic_"),
        **arguments,
    )


def _as_json(fit: doi.Fit) -> str:
    estimates = {}
    for effect in (fit.e_ate(), fit.e_ase()):
        figures = effect.figures() | {"rhat": effect.rhat, "ess": effect.ess, "mcse": effect.mcse}
        estimates[effect.name] = {
            name: value if math.isfinite(value) else None for name, value in figures.items()
        }
    experiment = fit.experiment
    notes = experiment.report.sentences() + fit.notes
    return json.dumps(
        {
            "n_units": experiment.n_units,
            "n_ties": experiment.n_ties,
            "warnings": fit.warnings,
            "notes": notes,
            "estimates": estimates,
        }
    )


def _as_text(fit: doi.Fit) -> str:
    lines = ["These data are synthetic."] * fit.experiment.synthetic + [
        f"Direct effect (E-ATE): {fit.e_ate()}\n  {sentences.direct_sentence(fit)}",
        f"Spillover (E-ASE): {fit.e_ase()}\n  {sentences.spillover_sentence(fit)}",
        fit.describe_clusters(),
        fit.convergence.sentence,
    ]
    return "\n".join(
        lines + [f"Note: {note}" for note in fit.notes] + [f"Warning: {warning}" for warning in fit.warnings]
    )


def run(options: argparse.Namespace) -> None:
    targets = {kind: path for kind in EXPORTS if (path := getattr(options, f"write_{kind}"))}
    check_targets(list(targets.values()), [path for path in (options.units, options.edges) if path])
    mu = replace(as_mu(options.mu), by_arm=options.by_arm)
    experiment = _experiment(options)
    print(experiment.report, file=sys.stderr)
    with tqdm(total=options.warmup + options.draws, desc="Sampling", unit="draw", delay=1e-3) as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        fit = doi.fit(
            experiment,
            mu,
            options.priors,
            not options.no_adjust,
            options.chains,
            options.warmup,
            options.draws,
            options.seed,
            thin=options.thin,
            until_converged=options.until_converged,
            progress=show,
        )
    print(_as_json(fit) if options.json else _as_text(fit), flush=True)
    for kind in sorted(targets, key=lambda kind: kind != "run"):
        doi.export(fit, kind, targets[kind])
