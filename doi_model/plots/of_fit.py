"""A fit's figures by name: the dashboard, the report and `Fit.plot` all draw these."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.checks import reweighting
from doi_model.plots import chains, distributions, effects, graph, panels, results, style
from doi_model.population.network.layout import picture
from doi_model.posterior.effect import Curve
from doi_model.posterior.posterior import SHARES, Posterior, inside, share_curves
from doi_model.posterior.spillover_curve import spillover_shape
from doi_model.posterior.strategies import Strategies, compare_strategies, usual_strategies
from doi_model.posterior.support import THIN_SUPPORT
from doi_model.results import explanation, rings
from doi_model.results.table import Result, leads, results_of

_LEAST_CHANCE = 0.02


def lead_density(lead: Result, height: int = 240) -> go.Figure:
    """The posterior of an effect that the results open with."""
    experiment = lead.of.experiment
    return effects.posterior(
        lead.model.draws,
        effects.effect_axis(experiment),
        style.EFFECT_COLOURS.get(lead.model.name, style.GREEN),
        experiment.truth._of(lead.of.effect) if experiment.truth else None,
        height,
    ).update_xaxes(tickformat=effects.tick_format(experiment))


def thin_shares(fit: Posterior) -> Array:
    """Which of a curve's shares have little support."""
    return np.array([fit.support(float(share)) < THIN_SUPPORT for share in SHARES])


def over_shares(fit: Posterior, keys: Sequence[str], thin: Array, arm: str | None = None) -> list[go.Figure]:
    """Each effect over the treated share. With an `arm`, that is what the treated get."""
    return [_share_curve(fit, *pair, thin) for pair in zip(keys, share_curves(fit, keys, arm), strict=True)]


def _share_curve(fit: Posterior, key: str, curve: Curve, thin: Array) -> go.Figure:
    experiment, truth = fit.experiment, fit.experiment.truth
    known = (truth.shares, getattr(truth, f"{key}_curve")) if truth and key in ("e_ate", "e_ase") else None
    return effects.curve(
        curve,
        "Share treated" if key == "overall" else effects.SHARE_AXIS,
        effects.effect_axis(experiment),
        known,
        thin,
        experiment.assignment().chance.mean(),
    ).update_yaxes(tickformat=effects.tick_format(experiment))


def strategy_forests(fit: Posterior, found: Strategies) -> go.Figure:
    """Each effect of each strategy. Hollow points have little support."""
    titles = ["", effects.effect_axis(fit.experiment), ""]
    ticks: dict[str, Any] = {"tickformat": effects.tick_format(fit.experiment), "nticks": 4}
    forests = {
        name: effects.forest(
            {name: table.assign(doubtful=found.about["doubtful"])},
            title,
            None,
            [style.EFFECT_COLOURS[name]],
            **ticks,
        )
        for (name, table), title in zip(found.effects.items(), titles, strict=True)
    }
    return panels.side_by_side(forests, same_rows=True)


def doses(fit: Posterior) -> go.Figure:
    """The direct effect of each dose or level."""
    found, axis = fit.dose_response(), effects.effect_axis(fit.experiment)
    ticks = effects.tick_format(fit.experiment)
    if fit.experiment.treatment.is_continuous:
        return effects.curve(found, style.text(fit.experiment.treatment_name), axis).update_yaxes(
            tickformat=ticks
        )
    return effects.forest({"": found.table().set_index("treatment")[1:]}, axis, tickformat=ticks)


def forms(fit: Posterior) -> go.Figure:
    """The chance that each form is in μ, for those that have much of one."""
    chances = fit.forms()
    return effects.probabilities(chances[chances > _LEAST_CHANCE], "Posterior probability of being in μ")


def by_count(fit: Posterior, degree: int | None = None) -> go.Figure:
    """The spillover against the number of treated neighbours."""
    return effects.curve(
        fit.spillover_by_count(degree), "Treated neighbours", effects.effect_axis(fit.experiment)
    )


def shape(fit: Posterior, layer: str | None = None) -> go.Figure:
    """The spillover against the treated share of neighbours, over the binned data."""
    found, experiment = spillover_shape(inside(fit), layer), fit.experiment
    axis = "Share of a unit's neighbours treated"
    figure = effects.curve(found.curve, axis, effects.effect_axis(experiment), thin=found.is_thin)
    return effects.over_bins(figure, found.bins).update_yaxes(tickformat=effects.tick_format(experiment))


def gains(fit: Posterior, table: pd.DataFrame | None = None) -> go.Figure:
    """How each effect differs with each trait. Hollow points are not clear of chance."""
    table = fit.who_gains() if table is None else table
    if table.empty:
        raise InputError("There are no covariates, so nothing can be said of who gains. Fit with some.")
    rows = table.assign(doubtful=~table["is_clear"]).set_axis(table["trait"] + ", " + table["comparison"])
    forests = {
        str(name): effects.forest(
            {"": each}, "Difference in the effect", colours=[style.EFFECT_COLOURS[str(name)]]
        )
        for name, each in rows.groupby("effect", sort=False)
    }
    return panels.side_by_side(forests, same_rows=True)


def _effects(fit: Posterior) -> go.Figure:
    shown = [lead for lead in leads(fit) if np.ptp(lead.model.draws)]
    if not shown:
        raise InputError("One draw has no spread to draw. Run the fit for longer.")
    return panels.side_by_side({style.text(lead.of.label): lead_density(lead) for lead in shown})


def forest(fit: Posterior, with_design: bool = True) -> go.Figure:
    """Every effect by every method, but for a spillover that is zero by assumption."""
    return results.side_by_side(explanation.explainable(fit), with_design)


def layers(fit: Posterior) -> go.Figure:
    """The spillover by distance where layers are rings, and otherwise through each layer."""
    if len(table := rings.by_distance(fit)):
        return results.by_distance(fit.experiment, table)
    if not (through := [each for each in results_of(fit) if each.of.through]):
        raise InputError(
            "This fit has no layers to set side by side. Give the network as a mapping of several."
        )
    return results.side_by_side(through)


def _explain(fit: Posterior, effect: str | None = None, treatment: Any = None) -> go.Figure:
    return results.explanation(
        fit.experiment, explanation.steps(explanation.result_named(fit, effect, treatment))
    )


def _curves(fit: Posterior, estimands: tuple[str, ...] = ("e_ase", "e_ate")) -> go.Figure:
    thin, keys = thin_shares(fit), [estimands] if isinstance(estimands, str) else estimands
    return panels.side_by_side(over_shares(fit, keys, thin))


def _strategies(
    fit: Posterior, strategies: Mapping[str, Any] | None = None, budget: float = 0.3
) -> go.Figure:
    return strategy_forests(fit, compare_strategies(fit, strategies or usual_strategies(budget)))


def _on_graph(column: str) -> Callable[[Posterior], go.Figure]:
    def draw(fit: Posterior) -> go.Figure:
        drawn, table = picture(fit.experiment.network), fit.clusters()
        values = graph.cluster_labels(table[column]) if column == "cluster" else table[column]
        return graph.network(drawn, values, graph.hover_texts(fit.experiment, drawn.rows, table))

    return draw


def _units(fit: Posterior, effect: str = "spillover") -> go.Figure:
    return effects.ranked_units(fit.unit_effects(effect), effects.effect_axis(fit.experiment))


def _heat_map(fit: Posterior, column: str, estimand: str = "overall") -> go.Figure:
    return effects.heat_map(fit.heat_map(column, estimand), effects.effect_axis(fit.experiment))


def prior_and_posterior(fit: Posterior) -> list[go.Figure]:
    """One for each quantity."""
    pairs = reweighting.prior_and_posterior(fit).items()
    return [
        distributions.two_densities({"prior": prior, "posterior": posterior}, name)
        for name, (prior, posterior) in pairs
    ]


KINDS: dict[str, Callable[..., go.Figure]] = {
    "effects": _effects,
    "results": lambda fit: forest(fit),
    "explain": _explain,
    "layers": layers,
    "curves": _curves,
    "strategies": _strategies,
    "gains": lambda fit: gains(fit),
    "doses": doses,
    "heat_map": _heat_map,
    "units": _units,
    "forms": forms,
    "shape": shape,
    "by_count": by_count,
    "clusters": _on_graph("cluster"),
    "spillover": _on_graph("spillover"),
    "doi": _on_graph("doi"),
    "certainty": _on_graph("certainty"),
    "priors": lambda fit: panels.side_by_side(prior_and_posterior(fit)),
    "traces": lambda fit: chains.traces(inside(fit).run),
    "settling": lambda fit: chains.settling(inside(fit).run),
}
