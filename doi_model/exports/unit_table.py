"""A row for each unit: its cluster and effects, and the user's own columns."""

import pandas as pd

from doi_model.posterior.posterior import Posterior


def unit_table(fit: Posterior, kinds: tuple[str, ...]) -> pd.DataFrame:
    """`kinds` are the effects that the fit can tell apart."""
    experiment = fit.experiment
    given = experiment.units[[experiment.treatment_name, experiment.outcome_name]].set_axis(
        ["treatment", "outcome"], axis=1
    )
    parts = [
        given.assign(degree=experiment.network.degree.astype(int)),
        fit.clusters().drop(columns="spillover"),
        *(fit.unit_effects(kind).add_prefix(f"{kind}_") for kind in kinds),
    ]
    return experiment.unit_list(pd.concat(parts, axis=1))
