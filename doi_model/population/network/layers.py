"""Several networks with names, and a layer that is known only by its exposure column."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from doi_model.base import columns, limits
from doi_model.base.errors import InputError
from doi_model.base.findings import Finding
from doi_model.base.report import DataReport
from doi_model.base.wording import counted, listed
from doi_model.population.network.network import Network
from doi_model.population.network.reach import RecordedReach, TieReach, pattern, stays_within
from doi_model.population.network.specs import Exposure
from doi_model.population.treatment import Treatment

MOST_LAYERS = 6


def from_exposure(spec: Exposure, units: pd.DataFrame, treatment: Treatment | None) -> Network:
    if treatment is None or treatment.kind != "binary":
        raise InputError(
            f"The exposure column '{spec.column}' records how many neighbours were treated, so it needs an "
            "experiment that was run, with a treatment of two values. Give the ties instead."
        )
    count = columns.complete_numbers(units, spec.column, "exposure column")
    total = (
        np.ones(len(units)) if spec.of is None else columns.complete_numbers(units, spec.of, "total column")
    )
    if (odd := (count < 0) | (count > total * (1 + 1e-9))).any():
        row = int(odd.argmax())
        bound = f"its total '{spec.of}' of {total[row]:g}" if spec.of else "1, as a share must be"
        remedy = (
            "Check which column is which." if spec.of else "If it is a count, name its total too (`of=`)."
        )
        raise InputError(
            f"The exposure '{spec.column}' of the unit '{units.index[row]}' is {count[row]:g}, which is not between "
            f"0 and {bound}; {counted(odd.sum(), 'unit is', 'units are')} like that. {remedy}"
        )
    return Network(RecordedReach(spec.column, count, total, treatment.values), spec=spec)


def _probe(layer: Network) -> Any:
    """Alike for two layers only if they are the same."""
    reach = layer.neighbours
    if isinstance(reach, RecordedReach):
        return reach.recorded
    return reach.apply(np.random.default_rng(0).integers(2**20, size=len(reach.sizes)).astype(float))


def _check(layers: Mapping[str, Network]) -> None:
    seen: dict[bytes, str] = {}
    for name, layer in layers.items():
        if not layer.degree.any():
            raise InputError(
                f"The layer '{name}' has no ties, so nothing can pass through it. Check its column, ids or "
                "distances, or leave it out."
            )
        if (twin := seen.setdefault(_probe(layer).tobytes(), name)) != name:
            raise InputError(
                f"The layers '{twin}' and '{name}' are the same, so their spillovers cannot be told apart. Keep one; "
                "or for rings, let the second start where the first ends (`beyond=`)."
            )


def _union(layers: list[Network], n_units: int) -> Network:
    """Where one layer's groups hold all other ties, those groups; no pairs then have to be listed."""
    for outer in (each for each in layers if each.groups is not None):
        if all(stays_within(each.neighbours, outer.components) for each in layers):
            return outer
    if len(layers) < 2:
        return layers[0] if layers else Network(TieReach(sparse.csr_array((n_units, n_units))))
    together = sum((each.neighbours.matrix for each in layers[1:]), layers[0].neighbours.matrix)
    return Network(
        TieReach(pattern(sparse.csr_array(together))), directed=any(each.directed for each in layers)
    )


def from_layers(
    sources: Mapping[Any, Any], build: Callable[[Any, DataReport], Network], n_units: int, report: DataReport
) -> Network:
    """The union of their ties, which holds the layers. Each remark names its layer."""
    names = [str(name).strip() for name in sources]
    if not names or {"", "treatment"} & set(names) or len(set(names)) < len(names):
        raise InputError(
            f"The layers are named {listed(names) or 'nothing'}. Give each a name of its own, other than 'treatment'."
        )
    limits.check_count(len(names), MOST_LAYERS, "layers", "Merge some, or use wider rings.")
    layers = {}
    for name, source in zip(names, sources.values(), strict=True):
        own = DataReport()
        try:
            if isinstance(source, Mapping):
                raise InputError("It has layers of its own. Name them all side by side.")
            layers[name] = build(source, own)
        except InputError as error:
            raise InputError(f"In the layer '{name}': {error}") from None
        recorded = (
            "Its ties are not on file, so under an allocation its exposure is the treated share of its total."
        )
        facts = [own.ties.sentence("Ties") if layers[name].has_ties else recorded, *own.notes]
        report.notes += [f"Layer '{name}'. {' '.join(facts)}".strip()]
        report.find(
            *(
                Finding(f"In the layer '{name}': {each.seen}", each.assumed, each.remedy)
                for each in own.findings
            )
        )
    _check(layers)
    union = _union([each for each in layers.values() if each.has_ties], n_units)
    report.ties.read = union.n_ties
    positions = next((each.positions for each in layers.values() if each.positions is not None), None)
    return replace(union, weights=None, hyperedges={}, positions=positions, layers=layers)
