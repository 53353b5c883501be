"""A picture for each check."""

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from doi_model.checks.check import Check
from doi_model.checks.predictive import observed_sample, posterior_replicates
from doi_model.plots import chains, distributions, effects, style
from doi_model.population.exposure import exposure_level
from doi_model.posterior.posterior import Posterior, inside


def _predictions(table: pd.DataFrame, axis: str) -> go.Figure:
    means = table[table["statistic"] == "mean"].drop_duplicates("group").set_index("group")
    result = effects.forest(
        {"predicted": means.rename(columns={"predicted": "mean"})}, axis, colours=[style.GREY]
    )
    result.data[0].update(name="predicted, 95%", showlegend=True)
    result.add_trace(
        {"type": "scatter"}
        | style.dots(
            means["observed"], np.arange(len(means)), style.BLUE, "observed", 9, marker={"symbol": "diamond"}
        )
    )
    return result.update_layout(showlegend=True, height=100 + 20 * len(means))


def pictures(fit: Posterior, check: Check) -> list[go.Figure]:
    experiment, model, table = fit.experiment, inside(fit).model, check.table
    binary = bool(inside(fit).family.words.categories)
    if check.key == "convergence":
        trace = fit.trace(list(model.traced)[-1 if model.columns else 0])
        return [chains.ranks(trace), chains.autocorrelation(trace)]
    if check.key in ("feedback", "shocks") or (check.key == "randomisation" and table.empty):
        return []
    if check.key == "reading":
        return [distributions.histogram(experiment.network.degree, "Neighbours")]
    if check.key == "outcome":
        if binary:
            return [
                effects.probabilities(
                    (table["events"] / table["units"]).rename(lambda arm: f"arm {arm}"),
                    "Share of units with the event",
                )
            ]
        return [distributions.histogram(experiment.y, experiment.outcome_name)]
    if check.key == "predictive":
        overall = distributions.against_replicates(
            observed_sample(inside(fit).model),
            posterior_replicates(fit, 100),
            experiment.outcome_name,
            model.family,
        )
        return [overall] + (
            [_predictions(table, f"Mean of {style.text(experiment.outcome_name)}")] if len(table) else []
        )
    if check.key == "design":
        return (
            [effects.forest({"": table}, table.attrs.get("effect") or effects.effect_axis(experiment))]
            if len(table)
            else []
        )
    if check.key == "randomisation":
        axis = "Link between outcomes and neighbours' treatment"
        return [
            distributions.histogram(
                table["statistic"].to_numpy()[1:],
                axis,
                "Reassignments",
                style.GREY,
                mark=(table["statistic"][0], "observed"),
            )
        ]
    axis = (
        "Neighbours' mean dose, over the largest dose"
        if experiment.treatment.is_continuous
        else "Share of a unit's neighbours treated"
    )
    return [
        distributions.histogram(
            exposure_level(experiment)[experiment.network.degree > 0],
            axis,
            colour=style.GREEN,
            mark=(0, "nobody"),
        )
    ]
