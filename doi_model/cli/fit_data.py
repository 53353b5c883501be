"""From the options of `doi-model fit` to its experiments."""

import argparse
from dataclasses import fields, replace
from itertools import product
from typing import Any

import pandas as pd

from doi_model.base import annotations, columns
from doi_model.base.errors import InputError
from doi_model.base.findings import Finding
from doi_model.base.wording import listed
from doi_model.cli import design_options, network_options
from doi_model.experiment import missing
from doi_model.experiment.experiment import Experiment
from doi_model.population.network.specs import Coordinates, Exposure, Groups
from doi_model.readers import experiment_files, graph_formats, tables
from doi_model.readers.file import File, as_file
from doi_model.readers.layouts import NetworkChoices
from doi_model.readers.networks import network_of, open_network, unused_choices
from doi_model.readers.tables import Reading, Table

_PASSED = (
    "treatment",
    "covariates",
    "shared_covariates",
    "categorical",
    "control",
    "treatment_type",
    "outcome_type",
    "merge_spellings",
    "baseline",
)
_OF_A_FILE = (
    "edges_sheet",
    "layout",
    "edge_columns",
    "weight",
    "directed",
    "header",
    "relation",
    "shift",
    "node_names",
)
_OF_COORDINATES = ("circular", "geographic")


def _with_value(option: str | None) -> dict[str, str] | str | None:
    """COLUMN=VALUE as a mapping, and anything else as it is."""
    column, equals, value = (option or "").partition("=")
    return {column: value} if equals else option


def _has_parts(file: File) -> bool:
    return tables.has_sheets(file) or graph_formats.is_graph(file)


def _network(
    options: argparse.Namespace, file: File, units: Table, reading: Reading
) -> tuple[Any, list[str], str | None, list[str]]:
    """The network, notes on it, the id column, and the options that have no bearing on such a network."""
    network: Any
    if options.group or options.exposure or options.layer:
        idle = [*_OF_A_FILE, *_OF_COORDINATES, "radius", "beyond"]
        if options.layer:
            return *_layers(options, file, units, reading), idle
        return Groups(options.group) if options.group else Exposure(*options.exposure), [], options.id, idle
    if options.coordinates:
        network = Coordinates(
            options.coordinates,
            options.radius,
            None,
            bool(options.circular),
            options.geographic,
            options.beyond,
        )
        return network, [], options.id, list(_OF_A_FILE)
    if not options.edges and not graph_formats.is_graph(file):
        raise InputError("No network is given. Add --edges FILE, --group COLUMN or --coordinates X,Y.")
    ties, reading = (
        as_file(options.edges or file),
        replace(reading, sheet=options.edges_sheet or (None if options.edges else options.sheet)),
    )
    unit_id, notes = options.id, []
    if unit_id is None:
        unit_id = experiment_files.likely_id(units.frame) or experiment_files.find_id_column(
            units.frame, ties, reading
        )
        notes += [f"The column '{unit_id}' is taken for the units' ids."] * bool(unit_id)
    given: dict[str, Any] = vars(options) | {"ends": options.edge_columns and tuple(options.edge_columns)}
    choices = NetworkChoices(**{field.name: given[field.name] for field in fields(NetworkChoices)})
    opened = open_network(ties, experiment_files.ids_of(units.frame, unit_id), choices, reading)
    network, more = network_of(opened)
    unused = ["edge_columns" if name == "ends" else name for name in unused_choices(ties, opened)]
    return (
        network,
        notes + more,
        unit_id,
        [*unused, *_OF_COORDINATES, *["edges_sheet"] * (not _has_parts(ties))],
    )


def _layers(
    options: argparse.Namespace, file: File, units: Table, reading: Reading
) -> tuple[dict[str, Any], list[str], str | None]:
    networks, notes, unit_id = {}, list[str](), options.id
    for name, given in network_options.layers(options).items():
        own = argparse.Namespace(**vars(options) | vars(given) | {"layer": None, "id": unit_id})
        networks[name], more, unit_id, unused = _network(own, file, units, reading)
        if idle := [each for each in unused if getattr(own, each) is not None]:
            raise InputError(
                f"In --layer {name}, {listed(idle)} does not apply to such a network. Leave it out."
            )
        notes += [note for note in more if note not in notes]
    return networks, notes, unit_id


def _codings(
    options: argparse.Namespace, units: pd.DataFrame, outcomes: list[str]
) -> dict[str, dict[str, Any]]:
    """By outcome. An event or scores go to the outcomes that hold such answers; if none does, the first says so."""

    def holding(answers: list[str], most: int) -> list[str]:
        found = {name: columns.categories(units[name])[1] for name in outcomes}
        said = {answer.casefold() for answer in answers}
        return [
            name
            for name, labels in found.items()
            if len(labels) <= most
            and said & {each.casefold() for each in labels + annotations.names_of(units[name], labels)}
        ] or outcomes[:1]

    codings: dict[str, dict[str, Any]] = {name: {} for name in outcomes}
    for entry in options.event:
        name, _, value = entry.partition("=")
        for each, event in (
            [(name, value)] if value and name in outcomes else product(holding([entry], 2), [entry])
        ):
            codings[each]["event"] = event
    for name in holding(options.scores, 2 * len(options.scores)) if options.scores else ():
        codings[name]["scores"] = options.scores
    return codings


def experiments(options: argparse.Namespace) -> list[Experiment]:
    """One for each outcome."""
    file, reading = as_file(options.units), Reading(options.sheet, options.decimal, options.encoding)
    units = experiment_files.open_units(file, reading)
    outcomes = list(dict.fromkeys(columns.find_columns(units.frame, options.outcome, "outcome")))
    if not outcomes:
        raise InputError("--outcome names no column. Name one, or several with commas between.")
    network, notes, unit_id, unused = _network(options, file, units, reading)
    arguments: dict[str, Any] = {name: getattr(options, name) for name in _PASSED}
    arguments |= {
        "unit_id": unit_id,
        "design": design_options.design(options),
        "errors_by": design_options.errors_by(options),
        "round": _with_value(options.round),
        "took_up": _with_value(options.took_up),
        "weights": Groups(options.equal_groups) if options.equal_groups else options.weights,
        "title": file.name,
        "synthetic": file.name.startswith("synthetic_"),
    }
    for entry in options.missing:
        name, has_column, codes = entry.rpartition("=")
        more = {name: missing.typed(codes)} if has_column else missing.typed(codes)
        arguments["missing"] = missing.joined(arguments.get("missing"), more)
    found = [
        experiment_files.assemble(units, network, notes, outcome=name, **arguments, **coding)
        for name, coding in _codings(options, units.frame, outcomes).items()
    ]
    for name in unused + ["sheet"] * (not _has_parts(file)):
        if getattr(options, name) is not None:
            idle = Finding(
                f"--{name.replace('_', '-')} does not apply to these data.",
                "It was not used.",
                "Leave it out.",
            )
            for experiment in found:
                experiment.report.find(idle)
    return found
