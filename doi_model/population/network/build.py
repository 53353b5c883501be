"""Builds a checked network from whatever the user has, joining by id."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from doi_model.base import annotations, columns, limits
from doi_model.base.arrays import Array
from doi_model.base.columns import IdLookup
from doi_model.base.errors import InputError
from doi_model.base.graphs import is_networkx
from doi_model.base.report import DataReport
from doi_model.base.wording import counted, listed
from doi_model.population.network import geography, group_findings, layers, pairs, tie_findings, ties
from doi_model.population.network.distances import nearby_pairs, ring_words
from doi_model.population.network.network import Network
from doi_model.population.network.reach import GroupReach, TieReach, membership_matrix, pattern
from doi_model.population.network.specs import Coordinates, Distances, Exposure, Groups, Hypergraph, Ties
from doi_model.population.treatment import Treatment


def build_network(
    source: Any,
    units: pd.DataFrame,
    kept: Array,
    report: DataReport,
    all_ids: pd.Index | None = None,
    treatment: Treatment | None = None,
) -> Network:
    """The network among `units`. `kept` marks them among the rows as given, which a matrix follows.

    `all_ids` holds the ids of all those rows.
    """
    ids = units.index if all_ids is None else all_ids

    def build(each: Any, own: DataReport) -> Network:
        if isinstance(each, Exposure):
            return layers.from_exposure(each, units, treatment)
        return _one_network(each, units, kept, own, ids)

    source = {source.column: source} if isinstance(source, Exposure) else source
    return (
        layers.from_layers(source, build, len(units), report)
        if isinstance(source, Mapping)
        else build(source, report)
    )


def _one_network(
    source: Any, units: pd.DataFrame, kept: Array, report: DataReport, all_ids: pd.Index
) -> Network:
    if is_networkx(source):
        source = ties.ties_of_graph(source)
    elif isinstance(source, pd.DataFrame):
        source = ties.ties_of_matrix(source) if ties.is_labelled_matrix(source) else Ties(source)
    if isinstance(source, Ties | Hypergraph | Distances):
        annotations.report_remarks(source.table, report, source.table.columns)
    if isinstance(source, Ties):
        return ties.from_ties(source, units, all_ids, report)
    if isinstance(source, Distances):
        return pairs.from_distances(source, units, all_ids, report)
    if sparse.issparse(source) or isinstance(source, np.ndarray):
        return ties.from_matrix(source, kept, report)
    if isinstance(source, Groups):
        network = _from_groups(source, units, report)
    elif isinstance(source, Hypergraph):
        network = _from_memberships(source, units, all_ids, report)
    elif isinstance(source, Coordinates):
        network = _from_coordinates(source, units, report)
    else:
        raise InputError(
            f"A network cannot be made from {type(source).__name__}. Give a NetworkX graph, a table of id "
            "pairs, a sparse matrix, or doi.Ties, doi.Groups, doi.Hypergraph, doi.Coordinates or doi.Distances."
        )
    report.ties.read = network.n_ties
    return network


def _from_groups(spec: Groups, units: pd.DataFrame, report: DataReport) -> Network:
    found = columns.find_columns(units, spec.column, "group column")
    codes, names = columns.joint_groups(units, found)
    if (codes < 0).any():
        report.notes.append(
            f"Without a {listed(found)}, and so without ties: {counted((codes < 0).sum(), 'unit')}."
        )
    for name in found:
        own = (codes, names) if len(found) == 1 else columns.group_codes(units[name])
        group_findings.doubt_missing_groups(name, *own, report)
    if len(found) == 1:
        report.find(*group_findings.nesting_findings(units, found[0], codes))
    return Network.of_groups(
        codes, spec if len(found) == 1 and isinstance(spec.column, str) else Groups(tuple(found))
    )


def _from_memberships(
    spec: Hypergraph, units: pd.DataFrame, all_ids: pd.Index, report: DataReport
) -> Network:
    members, groups = ties.two_columns(spec.table, (spec.unit, spec.group), ("unit", "group"))
    rows, codes = IdLookup(units.index).rows(members), columns.group_codes(groups)[0]
    usable = (rows >= 0) & (codes >= 0)
    if not usable.any():
        raise ties.refuse_unmatched(units, members if (codes >= 0).any() else groups)
    ties.doubt_the_index(units, members, report)
    if not usable.all():
        report.find(*tie_findings.shift_findings(members, all_ids))
        report.notes.append(
            f"Dropped for a blank or unknown unit or group: {counted((~usable).sum(), 'membership')}."
        )
    kinds = np.full(len(rows), "", dtype=object)
    if spec.kind is not None:
        kinds = columns.id_texts(spec.table[columns.find_column(spec.table, spec.kind, "kind column")])
    names = sorted(set(kinds[usable]))
    limits.check_count(
        len(names), limits.EXPOSURE_COLUMNS, "kinds of group", "Merge kinds, or name no kind column."
    )
    chosen = {name: usable & (kinds == name) for name in names}
    hyperedges = {
        name: membership_matrix(rows[mask], codes[mask], len(units)) for name, mask in chosen.items()
    }
    everything = sparse.hstack(list(hyperedges.values()), format="csr")
    together = GroupReach(everything, np.ones(everything.shape[1])).matrix
    return Network(TieReach(pattern(together)), hyperedges=hyperedges, spec=spec)


def _from_coordinates(spec: Coordinates, units: pd.DataFrame, report: DataReport) -> Network:
    names = [spec.columns] if isinstance(spec.columns, str) else list(spec.columns)
    if not names or (spec.circular and len(names) != 1):
        raise InputError("Name one or more coordinate columns, or exactly one column of angles.")
    if spec.geographic:
        names = geography.in_order(names)
    points = np.column_stack([columns.complete_numbers(units, name, "coordinate") for name in names])
    if spec.geographic:
        in_space = geography.on_globe(points, names)
        weights, floor = nearby_pairs(
            in_space, spec.radius, spec.floor, False, geography.EARTH_KM, spec.beyond
        )
        positions = geography.on_map(points)
        report.find(*geography.spot_findings(names, points), *geography.radius_findings(spec.radius, weights))
    else:
        weights, floor = nearby_pairs(points, spec.radius, spec.floor, spec.circular, None, spec.beyond)
        positions = np.column_stack([np.cos(points), np.sin(points)]) if spec.circular else points[:, :2]
        report.find(*geography.spot_findings(names, points, are_degrees=False))
        if spec.geographic is None:
            report.find(*geography.degrees_findings(spec, names, points))
    within = ring_words(spec.radius, spec.beyond) + " km" * bool(spec.geographic)
    report.notes.append(f"Units {within} are tied, with weight 1 / max(distance, {floor:.4g}).")
    return Network(
        TieReach(pattern(weights)),
        TieReach(weights),
        positions=positions if positions.shape[1] == 2 else None,
        spec=replace(spec, columns=tuple(names), floor=floor),
    )
