"""The spillover against the treated share of a unit's neighbours, and the data beside it."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array, ratio
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.estimands.worlds import World
from doi_model.model.model import Model
from doi_model.mu import law
from doi_model.mu.column import Column
from doi_model.posterior import departures
from doi_model.posterior.effect import Curve
from doi_model.posterior.stored_draws import StoredDraws
from doi_model.stats import variances

FEWEST_IN_A_BIN = 5
_SHARES = np.linspace(0, 1, 21)
_STEPS = 10
_CELLS = 4_000_000  # of exposures held at a time


@dataclass(frozen=True, eq=False)
class Shape:
    """`bins` has the columns share, units, mean, lower and upper. `is_thin` marks the curve's points beyond them."""

    curve: Curve
    bins: pd.DataFrame
    is_thin: Array


def has_shape(model: Model) -> bool:
    return bool(model.columns) and model.experiment.treatment.kind == "binary"


def layers_of(model: Model) -> list[str]:
    """Those that the model has a spillover through."""
    return list(dict.fromkeys(column.layer for column in model.columns if column.layer))


def spillover_shape(kept: StoredDraws, layer: str | None = None) -> Shape:
    """On an untreated unit, averaged over those with neighbours. With layers, through one: by default the first."""
    model, treatment, layers = kept.model, kept.model.experiment.treatment, layers_of(kept.model)
    if not has_shape(model):
        raise InputError(
            "The spillover's shape needs a model with spillover, and a treatment with two values. With several arms "
            "or doses, plot 'by_count' or 'curves'."
        )
    if layer is not None and layer not in layers:
        remedy = f"Choose from {listed(layers)}." if layers else "Leave the layer out."
        raise InputError(f"This fit has no spillover through a layer '{layer}'. {remedy}")
    layer, network = layer or next(iter(layers), None), model.experiment.network
    reach = (network.layers[layer] if layer else network).neighbours
    weights = model.unit_weights * (reach.sizes[model.rows] > 0)
    nobody = kept.nobody[0]
    worlds = (
        World(
            treatment.control, np.array([_at_share(model, column, share) for column in model.columns]), layer
        )
        for share in _SHARES
    )
    batches = iter(
        lambda: [(world, nobody) for world in islice(worlds, 1 + _CELLS // model.observed.size)], []
    )
    draws = [kept.weighted(contrasts, weights / weights.sum(), kept.curve_draws) for contrasts in batches]
    curve = Curve("Spillover", "share", _SHARES, np.hstack(draws))
    shares = ratio(reach.apply(treatment.signal(treatment.values, 1)), reach.sizes)[model.rows]
    bins = _binned(kept, curve, shares, weights)
    margin = (_SHARES[1] - _SHARES[0]) / 2
    is_seen = (bins["share"].min() - margin <= _SHARES) & (bins["share"].max() + margin >= _SHARES)
    return Shape(curve, bins, ~is_seen)


def _at_share(model: Model, column: Column, share: float) -> Array:
    """Between two whole numbers of treated neighbours, a form that counts them is interpolated."""
    experiment = model.experiment
    if column.reach is None:
        return law.expectation([column], experiment.treatment, experiment.assignment(float(share)))[0]
    if column.is_linear:
        return column.of_signal(np.full((experiment.n_units, 1), share))[:, 0]
    count, rest = np.divmod(share * column.reach.sizes, 1)
    return (1 - rest) * column.finish(count) + rest * column.finish(count + 1)


def _binned(kept: StoredDraws, curve: Curve, shares: Array, weights: Array) -> pd.DataFrame:
    """Partial residuals: the curve at each unit's share, plus what the model leaves of its outcome."""
    model, drawn, used = kept.model, kept.draws(kept.curve_draws), weights > 0
    residuals = departures.residuals_of(
        model, replace(departures.pooled(model, drawn), correction=drawn.correction)
    )
    residuals = variances.demeaned(residuals, [model.arms, *departures.blocks_of(model)])
    values = residuals + np.interp(shares, curve.x, curve.draws.mean(axis=0))
    place = np.round(_STEPS * (shares - shares[used].min()) / (np.ptp(shares[used]) or 1))
    levels = [
        np.arange(len(shares)),
        *(each.codes[model.rows] for each in model.experiment.dependence.levels),
    ]
    groups = model.groups if len(model.groups) else levels[0]
    shared, rows = variances.intraclass_correlation(residuals, groups), []
    for members in ((place == step) & used for step in range(_STEPS + 1)):
        if members.sum() >= FEWEST_IN_A_BIN:
            own = weights * members / weights[members].sum()
            mean = own @ values
            # Where a bin lies in few groups their sandwich is too small, and the shocks' share stands in.
            by_shocks = (1 - shared) * (own @ own) + shared * variances.clustered(own, groups)
            sandwiches = (variances.clustered(own * (values - mean), codes) for codes in levels)
            error = np.sqrt(max(by_shocks * values[members].var(ddof=1), *sandwiches))
            rows.append((own @ shares, members.sum(), mean, mean - 1.96 * error, mean + 1.96 * error))
    return pd.DataFrame(rows, columns=["share", "units", "mean", "lower", "upper"], dtype=float)
