"""Which recorded traits go with larger effects."""

import numpy as np
import pandas as pd
from scipy import special

from doi_model.base.arrays import Array
from doi_model.base.cached import once_each
from doi_model.base.wording import rounded
from doi_model.estimands.definitions import contrast_for
from doi_model.posterior.departures import Departures
from doi_model.posterior.effect import summarise
from doi_model.posterior.stored_draws import StoredDraws

_MOST_TRAITS = 40
_FEWEST_UNITS = 10
_FALSE_ALARMS = 0.05  # over the whole table
_COLUMNS = ["trait", "comparison", "effect", "mean", "sd", "lower", "upper", "is_clear"]


def _halves(name: str, values: Array) -> tuple[Array, str]:
    distinct = np.unique(values)
    if len(distinct) == 2:
        is_flag = set(distinct) == {0, 1} and (" = " in name or name.endswith(" is missing"))
        words = "against the rest" if is_flag else f"{rounded(distinct[1])} against {rounded(distinct[0])}"
        return values == distinct[1], words
    middle = min(np.quantile(values, 0.5, method="lower"), distinct[-2])
    return values > middle, f"above {rounded(middle, 3)} against the rest"


@once_each
def who_gains(kept: StoredDraws, arm: str | None = None) -> pd.DataFrame:
    """Each effect among the units where a covariate is high, less that among the others.

    A difference is clear if it stands out after allowing for how many are in the table.
    """
    model, experiment = kept.model, kept.model.experiment
    effects = {key: name for key, name in model.traced.items() if key != "e_ase" or model.columns}
    contrasts = [
        contrast_for(key, experiment, experiment.assignment(), None if key == "e_ase" else arm)
        for key in effects
    ]
    draws, tables = 2 * kept.curve_draws, []
    own = Departures(model, kept.draws(draws)) if model.blueprint.checks_subgroups else None
    for name, values in list(experiment.covariates.values.items())[:_MOST_TRAITS]:
        high, words = _halves(name, values[model.rows])
        one, other = (model.unit_weights * side for side in (high, ~high))
        if min(np.count_nonzero(one), np.count_nonzero(other)) >= _FEWEST_UNITS:
            one, other = one / one.sum(), other / other.sum()
            gaps = own.within(contrasts, one, other) if own else kept.weighted(contrasts, one - other, draws)
            tables.append(summarise(gaps).assign(trait=name, comparison=words, effect=list(effects.values())))
    if not tables:
        return pd.DataFrame(columns=_COLUMNS)
    table = pd.concat(tables, ignore_index=True)
    bar = special.ndtri(1 - _FALSE_ALARMS / (2 * len(table))) * table["sd"] + 1e-9 * np.nanstd(experiment.y)
    return table.assign(is_clear=(table["mean"].abs() > bar) & (table["lower"] * table["upper"] > 0))[
        _COLUMNS
    ]
