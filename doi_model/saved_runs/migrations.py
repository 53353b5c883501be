"""Older formats, brought up to the present one. Nothing else knows that they existed."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from doi_model.experiment.experiment import Experiment
from doi_model.families import FAMILIES
from doi_model.model.blueprint import Blueprint, Regressor
from doi_model.model.drafting import cluster_features, dose_powers
from doi_model.mu.terms import bind

FORMAT = 2
Content = dict[str, Any]

_TAGS_OF_FORMAT_1 = {
    "Groups": "network/groups", "Ties": "network/ties", "Hypergraph": "network/hypergraph",
    "Coordinates": "network/coordinates", "DataReport": "report", "Tally": "report/tally", "Truth": "truth",
    "Bernoulli": "design/coins", "Stratified": "design/strata", "FixedNumber": "design/fixed-number",
    "WholeGroups": "design/whole-groups", "TwoStage": "design/two-stage", "Targeted": "design/targeted",
    "Levels": "design/levels", "UniformDoses": "design/uniform-doses", "NormalDoses": "design/normal-doses",
    "Mu": "mu", "Count": "term/count", "Share": "term/share", "DampedShare": "term/damped-share",
    "RootCount": "term/root-count", "AnyTreated": "term/any", "Majority": "term/majority",
    "Threshold": "term/threshold", "Gap": "term/gap", "GroupShare": "term/group-share",
    "OrderShares": "term/order-shares", "Decay": "term/decay", "LinearInMeans": "term/linear-in-means",
    "Hyperedges": "term/hyperedges", "Priors": "priors", "Settings": "settings", "Draws": "draws",
}  # fmt: skip


def upgrade(manifest: Content, decode: Callable[[Any], Any]) -> Content:
    """The decoded content of a manifest in any format up to the present."""
    if manifest["format"] == 1:
        return _from_format_1(manifest, decode)
    return {key: decode(value) for key, value in manifest.items()}


def _tagged(data: Any) -> Any:
    """Format 1 named classes."""
    match data:
        case list():
            return [_tagged(item) for item in data]
        case {"class": name, "fields": fields}:
            return {"tag": _TAGS_OF_FORMAT_1[name], "fields": _tagged(fields)}
        case dict():
            return {key: _tagged(item) for key, item in data.items()}
    return data


def _from_format_1(manifest: Content, decode: Callable[[Any], Any]) -> Content:
    def as_object(tag: str, mapping: Content) -> Content:
        return {"tag": tag, "fields": dict(mapping["pairs"])}

    scaling = {key: decode(value) for key, value in manifest.pop("scaling")["fields"].items()}
    manifest["chains"] = [as_object("chain", chain) for chain in manifest["chains"]]
    for chain in manifest["chains"]:
        chain["fields"]["state"] = as_object("chain/state", chain["fields"]["state"])
    content = {key: decode(_tagged(value)) for key, value in manifest.items()}
    return content | {"model": _blueprint_of_format_1(content, scaling)}


def _blueprint_of_format_1(content: Content, scaling: Content) -> Blueprint:
    """Format 1 knew columns by their labels. Those are matched only with each other, and then by place."""
    experiment, mu, scaled = Experiment(**content["experiment"]), content["mu"], content["priors"].scaled
    observed, expected = content["exposures"]
    kept = [list(observed).index(name) for name in scaling["exposures"]]
    bound = bind(mu, experiment)
    columns = [bound[place] for place in kept]
    observed, in_design = (
        np.array([by_name[name] for name in scaling["exposures"]]).reshape(-1, experiment.n_units)
        for by_name in (observed, expected)
    )
    doses, covariates = dose_powers(experiment, scaled)[0], experiment.covariates
    names = list(scaling["shared"])
    regressors = [
        Regressor(name, values, by_arm=label not in covariates.shared)
        for name, (label, values) in zip(names, covariates.values.items(), strict=False)
    ]
    adjustments = {f"expected {name}": values for name, values in expected.items()}
    adjustments["chance of treatment"] = experiment.assignment().chance
    regressors += [
        Regressor(name, adjustments[name]) for name in names[len(regressors) + len(doses.scales) :]
    ]
    if scaled:
        scales = (scaling["shared"][each.name] for each in regressors)
        regressors = [
            replace(each, centre=a, spread=b) for each, (a, b) in zip(regressors, scales, strict=True)
        ]
    terms = list(dict.fromkeys(column.term for column in columns))
    singles, pairs = [[term] for term in terms], [list(pair) for pair in itertools.combinations(terms, 2)]
    weights = [1 / len(sets) for sets in (singles, pairs) for _ in sets] if mu.select else [1.0]
    features, parts = cluster_features(experiment, mu, columns, observed)
    return Blueprint(
        family=FAMILIES[experiment.family].fitted(experiment.y[experiment.has_outcome], scaled),
        residual_sd=scaling["residual_sd"],
        floor=scaling["floor"],
        regressors=regressors,
        doses=doses,
        exposures=kept,
        observed=observed,
        expected=in_design,
        features=features,
        parts=parts,
        form_sets=singles + pairs if mu.select else [terms],
        form_prior=(np.array(weights) / np.sum(weights)).tolist(),
        notes=scaling["notes"],
    )
