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


def _is_derived(experiment: Experiment, name: str) -> bool:
    """The user's own column of that name comes first."""
    return name in DERIVED and name not in experiment.units.columns


def _variable(experiment: Experiment, by: str) -> pd.Series:
    if not _is_derived(experiment, by):
        return experiment.column(by)
    if by == "degree":
        return pd.Series(experiment.network.degree)
    if by == "treated_share":
        return pd.Series(
            np.where(experiment.network.degree > 0, treated_neighbours(experiment)[1].round(2), np.nan)
        )
    treated = pd.Series(experiment.treatment.values != experiment.treatment.control)
    return treated.groupby(experiment.network.components).transform("mean").round(2)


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


def is_one_for_each(experiment: Experiment, values: Any) -> bool:
    """Whether a list holds a value for each unit. A list of ids that long would not repeat itself."""
    return len(values) == experiment.n_units > 2 and len(set(values)) <= len(values) / 2


def _is_mask(where: Any) -> bool:
    if isinstance(where, np.ndarray) and where.dtype == bool:
        return True
    values = where.infer_objects() if isinstance(where, pd.Series) else pd.Series(list(where))
    return (
        pd.api.types.is_bool_dtype(values)
        or len(values) > 2
        and pd.api.types.is_numeric_dtype(values)
        and bool(values.dropna().isin([0, 1]).all())
    )


def _in_row_order(experiment: Experiment, where: Any) -> Array:
    """A Series is matched by id, unless its index is the one that the table of units was given with."""
    if not isinstance(where, pd.Series):
        return np.asarray(where)
    where, ids = where.fillna(False) if where.hasnans else where, experiment.ids
    by_id = where.loc[ids].to_numpy() if where.index.is_unique and ids.isin(where.index).all() else None
    is_named = ids.name is None or where.index.name == ids.name
    if by_id is None or len(where) != len(ids):
        return where.to_numpy() if by_id is None else by_id
    if not is_named and where.index.equals(pd.RangeIndex(len(where))):
        return where.to_numpy()
    if not is_named and set(where.index) == set(range(len(where))) and not where.index.equals(ids):
        raise InputError(
            f"The subgroup's index could hold row numbers or the ids in '{ids.name}'. Give a list of ids, or name "
            f"the index '{ids.name}'."
        )
    return by_id


def select(experiment: Experiment, where: Any) -> Array:
    """A mask from {column: value}, from an array or Series of booleans or of 0 and 1, or from a list of ids."""
    if isinstance(where, dict):
        mask = np.ones(experiment.n_units, dtype=bool)
        for name, value in where.items():
            wanted = round(value, 2) if _is_derived(experiment, name) else value
            mask &= columns.id_texts(_variable(experiment, name)) == columns.id_text(wanted)
    elif _is_mask(where):
        mask = _in_row_order(experiment, where).astype(bool)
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
