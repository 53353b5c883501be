"""Older formats, brought up to the present one. Nothing else knows that they existed."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from doi_model.experiment.experiment import Experiment
from doi_model.families import FAMILIES
from doi_model.model.blueprint import Blueprint, Regressor
from doi_model.model.drafting import covariate_columns, dose_powers
from doi_model.model.features import cluster_features
from doi_model.mu.terms import bind
from doi_model.readers.old_readings import as_first_read
from doi_model.sampler.chain import Chain
from doi_model.sampler.draws import Draws
from doi_model.sampler.state import State

FORMAT = 3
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
    "Hyperedges": "term/hyperedges", "Priors": "priors", "Settings": "settings",
}  # fmt: skip
_KINDS_OF_FORMAT_2 = {
    **dict.fromkeys(["chance of treatment", "1 / chance", "1 / (1 − chance)"], "chance"),
    "size of group": "size",
    "direct effects that differ between groups": "groups",
    "correlation along the network": "ties",
}


def upgrade(manifest: Content, decode: Callable[[Any], Any]) -> Content:
    """The decoded content of a manifest in any format up to the present."""
    if manifest["format"] == FORMAT:
        return {key: decode(value) for key, value in manifest.items()}
    draws = [
        each and _draws_of_older_formats({key: decode(value) for key, value in each["fields"].items()})
        for each in manifest.pop("draws")
    ]
    if manifest["format"] == 1:
        content = _from_format_1(manifest, decode)
    else:
        content = {key: decode(value) for key, value in manifest.items()}
    return _from_format_2(content) | {"draws": draws}


def _from_format_2(content: Content) -> Content:
    """Format 2 told its regressors apart by their names. The user's covariates came first."""
    blueprint: Blueprint = content["model"]
    content["experiment"] = as_first_read(content["experiment"], blueprint.family.name)
    names, regressors = content["experiment"]["covariates"], list[Regressor]()
    for each in blueprint.regressors:
        sources = [name for name in names if each.name.startswith((f"{name} = ", f"{name} is missing"))]
        if each.name in names or sources:
            regressors.append(replace(each, source=each.name if each.name in names else sources[0]))
        else:
            kind = _KINDS_OF_FORMAT_2.get(each.name, "expected_exposure")
            regressors.append(replace(each, name=each.name.removeprefix("expected "), kind=kind))
    left_out = [note for note in blueprint.notes if note.startswith("Left out of μ")]
    return content | {
        "model": replace(
            blueprint,
            regressors=regressors,
            notes=[note for note in blueprint.notes if note not in left_out],
            left_out=left_out,
            network_ratio=blueprint.network_ratio or 1.0,
            resamples_groups=blueprint.shocks is not None and bool(blueprint.shocks.codes.max() >= 19),
        )
    }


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
    scaling = {key: decode(value) for key, value in manifest.pop("scaling")["fields"].items()}
    chains = decode(manifest.pop("chains"))
    content = {key: decode(_tagged(value)) for key, value in manifest.items()}
    content["experiment"] = as_first_read(content["experiment"])
    content["chains"] = [
        Chain(
            State(**each["state"], switches=np.zeros(0, dtype=bool), shocks=np.zeros(0), shock_sd=np.ones(1)),
            each["generator"],
            each["is_new"],
        )
        for each in chains
    ]
    return content | {"model": _blueprint_of_format_1(content, scaling)}


def _draws_of_older_formats(fields: Content) -> Draws:
    """Format 2 had one factor and no kinds; format 1 had no switches, shocks or calibration either."""
    n = len(fields["alpha"])
    none, shock_sd = np.zeros((n, 0)), fields.pop("shock_sd", np.ones(n))
    lacking = {"switches": none.astype(bool), "shocks": none.astype(np.float32), "correction": none}
    return Draws(**lacking | fields, factor_sds=shock_sd[:, None], n_kinds=np.ones(n, dtype=np.int64))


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
    doses, covariates = dose_powers(experiment, scaled)[0], covariate_columns(experiment, True)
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
    features, parts = cluster_features(experiment, mu, columns, observed, mu.has_intercept(experiment.family))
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
        lead=[place for place, part in enumerate(parts) if features[part.feature].term in terms[:1]],
    )
