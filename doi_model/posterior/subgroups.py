"""Sets of units within which an effect is averaged."""

from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import columns, wording
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.experiment.experiment import Experiment
from doi_model.population.exposure import treated_neighbours

DERIVED = ("degree", "treated_share", "group_treated_share")
_MOST_VALUES = 8
_MOST_CATEGORIES = 60


def _variable(experiment: Experiment, by: str) -> pd.Series:
    if by == "degree":
        return pd.Series(experiment.network.degree)
    if by == "treated_share":
        return pd.Series(
            np.where(experiment.network.degree > 0, treated_neighbours(experiment)[1].round(2), np.nan)
        )
    if by == "group_treated_share":
        treated = pd.Series(experiment.treatment.values != experiment.treatment.control)
        return treated.groupby(experiment.network.components).transform("mean").round(2)
    return experiment.column(by)


def split(experiment: Experiment, by: str) -> dict[str, Array]:
    """Masks by label: one for each value, or for each quarter if a number takes many values."""
    variable = _variable(experiment, by)
    values, other = columns.try_numbers(variable)
    if other.any() or len(np.unique(values[~np.isnan(values)])) <= _MOST_VALUES + 4 * (by in DERIVED[1:]):
        codes, labels = columns.categories(variable)
        if len(labels) > _MOST_CATEGORIES:
            raise InputError(
                f"'{by}' has {len(labels):,} categories. Choose a column with at most {_MOST_CATEGORIES}."
            )
        masks = {label: codes == code for code, label in enumerate(labels)}
    else:
        quarter = np.where(
            np.isnan(values), -1, np.searchsorted(np.nanquantile(values, [0.25, 0.5, 0.75]), values)
        )
        parts = [quarter == index for index in range(4) if (quarter == index).any()]
        ends = np.array([(values[part].min(), values[part].max()) for part in parts])
        decimals = (
            wording.decimals_for(np.diff(ends[:, 0]).min(initial=np.ptp(ends))) if (ends % 1).any() else 0
        )
        masks = {
            " to ".join(wording.number(end, decimals) for end in pair): part
            for pair, part in zip(ends, parts, strict=True)
        }
    return {label: mask for label, mask in masks.items() if (mask & experiment.has_outcome).any()}


def select(experiment: Experiment, where: Any) -> Array:
    """A mask from {column: value}, from a boolean array or Series, or from a list of ids."""
    if isinstance(where, dict):
        mask = np.ones(experiment.n_units, dtype=bool)
        for name, value in where.items():
            wanted = round(value, 2) if name in DERIVED else value
            mask &= columns.id_texts(_variable(experiment, name)) == columns.id_text(wanted)
    elif np.asarray(where).dtype == bool:
        mask = np.asarray(where)
        if isinstance(where, pd.Series) and experiment.ids.isin(where.index).all():
            mask = where.loc[experiment.ids].to_numpy()
        if mask.shape != (experiment.n_units,):
            raise InputError(
                f"The subgroup's mask has shape {mask.shape}. Give one value for each of "
                f"{experiment.n_units:,} units."
            )
    else:
        mask = np.isin(np.arange(experiment.n_units), experiment.rows(where))
    if not (mask & experiment.has_outcome).any():
        raise InputError("The subgroup holds no unit with an outcome. Choose a wider one.")
    return mask
