"""Priors, exposures, and simulated data against the real."""

import itertools
from collections.abc import Mapping

import numpy as np
import plotly.graph_objects as go
import scipy

from doi_model.base.arrays import Array
from doi_model.base.wording import rounded
from doi_model.families.family import Family
from doi_model.model.model import Model
from doi_model.plots import style

_FLAT = {"visible": False, "rangemode": "tozero"}
_MOST_SINGLE_VALUES = 20


def histogram(
    values: Array,
    x_axis: str,
    y_axis: str = "Units",
    colour: str = style.BLUE,
    height: int = 220,
    mark: tuple[float, str] | None = None,
) -> go.Figure:
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    if len(distinct) > 25:
        counts, edges = np.histogram(distinct, 30, weights=counts)
        distinct = (edges[1:] + edges[:-1]) / 2
    shapes = [style.upright(mark[0], style.RED, mark[1])] if mark else []
    ticks = {"tickvals": distinct} if len(distinct) <= 8 and not (distinct % 1).any() else {}
    traces = [style.bars(distinct, counts, colour)]
    if mark:
        traces.append(style.room_around(mark[0], 0.1 * np.ptp([*distinct, mark[0]])))
    return style.figure(traces, style.text(x_axis), y_axis, height, bargap=0.08, shapes=shapes, xaxis=ticks)


def _latex(value: float) -> str:
    return rounded(value, 3).replace(",", r"\,")


def prior_densities(model: Model) -> dict[str, tuple[str, go.Figure]]:
    """By title: the prior in LaTeX with the numbers that were chosen, and its density, in the outcome's units."""
    hyper, scale, found = model.hyper, model.family.scale, {}

    def draw(x: Array, y: Array, axis: str, **options: object) -> go.Figure:
        trace = style.line(x, y, style.BLUE, fill="tozeroy", fillcolor=style.faint(style.BLUE), hoverinfo="x")
        return style.figure(
            [trace], axis, height=150, yaxis=_FLAT, margin={"l": 5, "r": 5, "t": 5, "b": 5}, xaxis=options
        )

    def normal(symbol: str, mean: float, sd: float, axis: str) -> tuple[str, go.Figure]:
        x = mean + sd * np.linspace(-3.5, 3.5, 80)
        return rf"{symbol} \sim N({_latex(mean)},\ {_latex(sd)}^2)", draw(
            x, scipy.stats.norm.pdf(x, mean, sd), axis
        )

    def inverse_gamma(symbol: str, shape: float, size: float) -> tuple[str, go.Figure]:
        x = size / shape * np.geomspace(0.02, 200, 100)
        return rf"{symbol} \sim IG({_latex(shape)},\ {_latex(size)})", draw(
            x, x * scipy.stats.invgamma.pdf(x, shape, scale=size), "variance (log scale)", type="log", dtick=1
        )

    if model.columns:
        first = model.having("slope")[0]
        centre, per = model.centres[first], style.text(f"per unit of {model.features[first].name}")
        if model.priors.gamma_centre_sd:
            found["Common spillover"] = normal(
                r"\bar\gamma", hyper.theta_mean[centre] * scale, hyper.theta_sd[centre] * scale, per
            )
        found["A cluster's own spillover"] = normal(
            r"\gamma_k - \bar\gamma", 0, hyper.deviation_sd[first] * scale, per
        )
    found["Each arm's intercept"] = normal(
        r"\beta_{z,0}",
        model.family.centre,
        hyper.theta_sd[0] * scale,
        model.family.words.latent_scale,
    )
    x = np.linspace(1e-3, 1, 80) * scipy.stats.gamma.ppf(0.995, hyper.alpha_shape, scale=hyper.alpha_scale)
    alpha = draw(
        x,
        scipy.stats.gamma.pdf(x, hyper.alpha_shape, scale=hyper.alpha_scale),
        "α: larger opens more clusters",
    )
    found["Concentration"] = (
        rf"\alpha \sim \mathrm{{Gamma}}({hyper.alpha_shape:g},\ \text{{scale }}{hyper.alpha_scale:g})",
        alpha,
    )
    found["A cluster's variance"] = inverse_gamma(
        r"\sigma_k^2", hyper.sigma_shape, hyper.sigma_scale * scale**2
    )
    if model.family.has_spread:
        found["An arm's noise"] = inverse_gamma(
            r"\lambda_z", hyper.lambda_shape, hyper.lambda_scale * scale**2
        )
    if model.blueprint.shocks:
        size = hyper.shock_scale * scale
        x = np.linspace(0, 3.5, 80) * size
        found["The groups' shocks"] = (
            rf"\text{{SD}} \sim |N(0,\ {_latex(size)}^2)|",
            draw(
                x,
                scipy.stats.halfnorm.pdf(x, scale=size),
                f"SD of a shock ({model.family.words.latent_scale})",
            ),
        )
    return found


def two_densities(pair: Mapping[str, Array], axis: str, height: int = 220) -> go.Figure:
    """The first in grey behind the second, each scaled to the same peak."""
    everything = list(pair.values())
    whole = all(np.array_equal(values, np.round(values)) for values in everything)
    traces = []
    for (name, values), colour in zip(pair.items(), (style.GREY, style.BLUE), strict=True):
        if whole:
            distinct, counts = np.unique(values, return_counts=True)
            traces.append(style.bars(distinct, counts / len(values), colour, name))
            continue
        x, y = style.density(values)
        keep = x >= 0 if min(each.min() for each in everything) >= 0 else slice(None)
        traces.append(
            style.line(
                x[keep],
                y[keep] / y.max(),
                colour,
                name,
                fill="tozeroy",
                fillcolor=style.faint(colour),
                hoverinfo="x",
            )
        )
    return style.figure(traces, style.text(axis), height=height, yaxis=_FLAT)


def _classes(values: Array) -> tuple[Array, list[str]]:
    """The lower end of each class, and its name: single values if they are few, else zero and round steps."""
    least, high, top = values.min(), np.quantile(values, 0.99, method="lower"), values.max()
    if not (values % 1).any() and high - least <= _MOST_SINGLE_VALUES:
        ends = np.arange(least, (top if top - least <= _MOST_SINGLE_VALUES / 2 else high + 1) + 1)
        return ends, [rounded(end) + "+" * bool(end == ends[-1] < top) for end in ends]
    floor = values[values > least].min()
    low, high = np.quantile(values[values > least], [0.03, 0.99])
    if low > 0 and high > 20 * low:
        decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
        steps = np.outer(decades, [1, 2, 5] if len(decades) <= 6 else [1]).ravel()
    else:
        rough = (high - low or high - least) / 10
        sizes = 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 5, 10])
        step = sizes[sizes >= rough][0]
        steps = step * np.arange(np.floor(low / step), high / step + 2)
    steps = steps[(steps > low) & (steps <= high)]
    is_heaped = least == 0 or not len(steps)
    edges = [least, *[floor] * bool(is_heaped), *steps]
    names = [f"{rounded(start)}–{rounded(end)}" for start, end in itertools.pairwise(steps)]
    first = [f"under {rounded(steps[0])}"] if len(steps) else []
    last = f"{rounded(steps[-1])}+" if len(steps) else "more"
    return np.array(edges), [*[rounded(least)] * bool(is_heaped), *first, *names, last]


def _by_class(observed: Array, replicates: Array, name: str) -> go.Figure:
    """A smoothed density would blur the zeros and the steps that such an outcome is made of."""
    ends, names = _classes(observed)
    places = np.arange(len(ends))

    def shares(values: Array) -> Array:
        return np.bincount(np.searchsorted(ends[1:], values, "right"), minlength=len(ends)) / len(values)

    lower, middle, upper = np.quantile([shares(each) for each in replicates], [0.025, 0.5, 0.975], axis=0)
    spread = {"array": upper - middle, "arrayminus": middle - lower, "width": 0, "color": style.ORANGE}
    traces = [
        style.bars(places, shares(observed), style.faint(style.BLUE, 0.6), "observed", hoverinfo="y"),
        style.dots(places, middle, style.ORANGE, "simulated, 95%", error_y=spread, hoverinfo="y"),
    ]
    return style.figure(
        traces,
        style.text(name),
        "Share of units",
        260,
        xaxis={"tickvals": places, "ticktext": names},
        yaxis={"tickformat": ".0%"},
    )


def against_replicates(observed: Array, replicates: Array, name: str, family: Family) -> go.Figure:
    """Simulated data sets behind the real one, in the picture that suits the family."""
    if not family.is_linear and not family.words.categories:
        return _by_class(observed, replicates, name)
    if family.words.categories:
        return histogram(
            replicates.mean(axis=1),
            "Share of units with the event",
            "Simulated data sets",
            style.GREY,
            260,
            (observed.mean(), "observed"),
        )
    low, high = np.quantile(observed, [0.001, 0.999])
    outer = np.clip(np.quantile(replicates, [0.02, 0.98]), low - 5 * (high - low), high + 5 * (high - low))
    span = (min(low, outer[0]) - 0.1 * (high - low), max(high, outer[1]) + 0.1 * (high - low))
    faded = style.faint(style.GREY, 0.4)
    traces = [
        style.line(*style.density(each, span), faded, "simulated" * (index == 0), width=1, hoverinfo="skip")
        for index, each in enumerate(replicates[:25])
    ]
    x, y = style.density(observed, span)
    return style.figure(
        [*traces, style.line(x, y, style.BLUE, "observed")],
        style.text(name),
        height=260,
        yaxis={"visible": False, "range": [0, 2 * y.max()]},
    )
