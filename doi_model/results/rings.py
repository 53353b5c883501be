"""The spillover of one more treated unit, ring by ring."""

import pandas as pd

from doi_model.estimators.regression import regression_of
from doi_model.posterior.posterior import Posterior
from doi_model.results.table import coefficients


def by_distance(fit: Posterior) -> pd.DataFrame:
    """A row for each ring and method, with the ring's `start` and `end`. Empty without rings, or with several arms."""
    rings = {name: layer.ring for name, layer in fit.experiment.network.layers.items() if layer.ring}
    if not rings or fit.experiment.treatment.n_arms > 2:
        return pd.DataFrame()
    plain = regression_of(fit.experiment, "count", fit.adjust)
    ends = pd.DataFrame(rings, ["start", "end"]).T.sort_values("end")
    tables = {"model": coefficients(fit, plain), "regression": plain.table()}
    return pd.concat(
        {method: ends.join(table) for method, table in tables.items()}, names=["method", "layer"]
    ).dropna(subset="mean")
