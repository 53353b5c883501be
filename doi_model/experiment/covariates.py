"""The covariates, turned into numbers under stated rules."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from doi_model.base import columns, limits
from doi_model.base.arrays import Array, Span
from doi_model.base.wording import counted


@dataclass
class Covariates:
    """Numeric columns by name. Those in `shared` have one coefficient for all arms."""

    values: dict[str, Array] = field(default_factory=dict)
    shared: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)


def read_covariates(
    units: pd.DataFrame, names: list[str], shared: list[str], used: Array, arms: Array
) -> Covariates:
    """Encode covariates. `used` marks the units with an outcome, on which redundancy is judged."""
    result = Covariates()
    span = Span(int(used.sum()))
    in_arm = [used & (arms == arm) for arm in np.unique(arms[used])]
    for name in names:
        encoded = _encode(units[name], result.notes)
        remedy = f"Leave out '{name}' or other covariates, or merge their categories."
        limits.check_count(
            len(result.values) + len(encoded), limits.COVARIATE_COLUMNS, "covariate columns", remedy
        )
        if not encoded:
            result.notes.append(f"The covariate '{name}' is constant or empty, so it is set aside.")
        for label, values in encoded.items():
            if not span.add(values[used]):
                reason = (
                    "is constant" if np.ptp(values[used]) == 0 else "repeats what earlier covariates hold"
                )
                result.notes.append(f"The covariate '{label}' {reason}, so it is set aside.")
                continue
            result.values[label] = values
            if name in shared:
                result.shared.add(label)
            elif any(np.ptp(values[members]) == 0 for members in in_arm):
                result.shared.add(label)
                result.notes.append(
                    f"'{label}' is constant within an arm, so all arms share its coefficient."
                )
    return result


def _encode(column: pd.Series, notes: list[str]) -> dict[str, Array]:
    name = str(column.name)
    parsed, other = columns.try_numbers(column)
    # Many different numbers and a few words are numbers with typing errors, not categories.
    mistyped = other.any() and len(np.unique(parsed[~np.isnan(parsed)])) > max(10, column[other].nunique())
    if isinstance(column.dtype, pd.CategoricalDtype) or (other.any() and not mistyped):
        return _dummies(column, notes)
    values = columns.numbers(column, "covariate")
    missing = np.isnan(values)
    if missing.all():
        return {}
    if not missing.any():
        return {name: values}
    notes.append(
        f"The covariate '{name}' is missing for {counted(int(missing.sum()), 'unit')}. "
        "They stay, with its mean filled in and an indicator of the gap."
    )
    return {name: np.where(missing, np.nanmean(values), values), f"{name} is missing": missing.astype(float)}


def _dummies(column: pd.Series, notes: list[str]) -> dict[str, Array]:
    codes, labels = columns.categories(column)
    remedy = "Leave this covariate out, or merge its categories."
    limits.check_count(len(labels), limits.COVARIATE_COLUMNS, f"categories in '{column.name}'", remedy)
    dummies = {
        f"{column.name} = {label}": (codes == code).astype(float) for code, label in enumerate(labels) if code
    }
    if dummies:
        notes.append(f"The covariate '{column.name}' is text: each category is compared with '{labels[0]}'.")
    if labels and (codes < 0).any():
        missing = counted(int((codes < 0).sum()), "unit")
        notes.append(
            f"The covariate '{column.name}' is missing for {missing}. They stay, as a category of their own."
        )
        dummies[f"{column.name} is missing"] = (codes < 0).astype(float)
    return dummies
