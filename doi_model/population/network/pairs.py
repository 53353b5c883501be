"""A network from a list of pairs and the distances between them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from doi_model.base import annotations, columns, limits
from doi_model.base.errors import InputError
from doi_model.base.report import DataReport
from doi_model.population.network import ties
from doi_model.population.network.distances import checked_ring, ring_words
from doi_model.population.network.network import Network
from doi_model.population.network.specs import Distances, Ties

_ROUNDING = 0.01  # of the distance, between its two directions


def _pair_words(table: pd.DataFrame, row: int) -> str:
    return f"from '{table['source'].iloc[row]}' to '{table['target'].iloc[row]}'"


def _checked(table: pd.DataFrame, name: str) -> None:
    if (negative := (table["distance"] < 0).to_numpy()).any():
        row = int(negative.argmax())
        raise InputError(
            f"The distance '{name}' {_pair_words(table, row)} is {table['distance'].iloc[row]:g}. Distances are 0 or "
            "more: correct it, or leave the cell empty if it is a code for no answer."
        )
    first, second = pd.factorize(np.concatenate([table["source"], table["target"]]))[0].reshape(2, -1)
    by_pair = table["distance"].groupby([np.minimum(first, second), np.maximum(first, second)])
    low, high = by_pair.transform("min"), by_pair.transform("max")
    if (differs := (high - low > _ROUNDING * high).to_numpy()).any():
        row = int(differs.argmax())
        raise InputError(
            f"The distance '{name}' {_pair_words(table, row)} is {low.iloc[row]:g} in one row and {high.iloc[row]:g} "
            "in another. A pair has one distance, whichever way it is listed: keep one row, or their mean."
        )


def from_distances(spec: Distances, units: pd.DataFrame, all_ids: pd.Index, report: DataReport) -> Network:
    """With weights as for coordinates: 1 / distance, above a floor."""
    radius, beyond = checked_ring(spec.radius, spec.beyond)
    limits.check_count(len(spec.table), 2 * limits.TIES, "pairs", "Keep only the nearer pairs.")
    name = columns.find_column(spec.table, spec.distance, "distance column")
    ends = ties.two_columns(spec.table, (spec.source, spec.target), ("source", "target"))
    table = pd.DataFrame(dict(zip(("source", "target"), map(columns.id_texts, ends), strict=True)))
    table["distance"] = columns.numbers(spec.table[name], "distance")
    _checked(table, name)
    apart, distance = table["distance"][table["distance"] > 0], table["distance"]
    floor = float(apart.groupby(table["source"]).min().median() / 2) if len(apart) else 1.0
    is_tie = (distance <= radius) & (distance > beyond)
    near = annotations.some_rows(table.assign(weight=1 / np.maximum(distance, floor)), is_tie.to_numpy())
    network = ties.from_ties(Ties(near.drop(columns="distance"), weight="weight"), units, all_ids, report)
    report.ties.read = len(table)
    report.ties.drop("without a distance", distance.isna().sum())
    report.ties.drop("at other distances", (~is_tie & distance.notna()).sum())
    report.notes.append(f"Pairs whose '{name}' is {ring_words(radius, beyond)} are tied.")
    return replace(network, spec=replace(spec, table=spec.table[[*(end.name for end in ends), name]]))
