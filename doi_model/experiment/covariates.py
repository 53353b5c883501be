"""The covariates, turned into numbers under stated rules."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from doi_model.base import annotations, column_names, columns, limits
from doi_model.base.arrays import Array, Span
from doi_model.base.findings import Answer, Finding
from doi_model.base.wording import counted
from doi_model.stats.variances import nests

_MOST_CATEGORIES = 20  # that get columns, with a slope for each arm


@dataclass
class Covariates:
    """Numeric columns by name. Those in `shared` have one coefficient for all arms.

    `categories` holds, for each covariate that has them, the units' codes and the categories' names. `absorbed`
    holds the codes of those with too many categories to make columns of. `sources` gives the covariate that each of
    `values` came from. `repeats` names those that were set aside because they fix each unit's arm.
    """

    values: dict[str, Array] = field(default_factory=dict)
    shared: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    categories: dict[str, tuple[Array, list[str]]] = field(default_factory=dict)
    absorbed: dict[str, Array] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)
    repeats: list[str] = field(default_factory=list)


def read_covariates(
    units: pd.DataFrame, names: list[str], shared: list[str], categorical: list[str], used: Array, arms: Array,
    as_columns: bool = False,
) -> Covariates:  # fmt: skip
    """Encode covariates. `used` marks the units with an outcome, on which redundancy is judged.

    With `as_columns`, none is absorbed, or set aside for repeating the treatment.
    """
    result = Covariates()
    span = Span(int(used.sum()))
    in_arm = [used & (arms == arm) for arm in np.unique(arms[used])]
    for name in names:
        if is_categorical := name in categorical or _holds_categories(units[name]):
            codes, labels = columns.categories(units[name])
            result.categories[name] = codes, annotations.names_of(units[name], labels)
            if len(labels) > 0.75 * len(codes):  # names or free text
                _check_categories(name, labels)
        else:
            codes = pd.factorize(units[name])[0]
        # A quantity may well take each of its values in one arm only.
        may_repeat = not as_columns and len(in_arm) > 1 and (is_categorical or codes.max() < len(in_arm))
        if may_repeat and nests(codes[used] + 1, arms[used]):
            result.repeats.append(name)
            result.notes.append(
                f"The covariate '{name}' repeats the treatment: it fixes each unit's arm, so it is set aside."
            )
            continue
        if is_categorical and len(labels) > _MOST_CATEGORIES and not as_columns:
            result.absorbed[name] = np.unique(codes, return_inverse=True)[1]
            result.notes.append(
                f"The covariate '{name}' holds {len(labels):,} categories. They are absorbed: each has a level, "
                "which all arms share."
                + " Units without one are a category of their own."
                * bool(codes.min() < 0)
            )
            continue
        if is_categorical:
            encoded = _dummies(name, *result.categories[name], result.notes)
        else:
            encoded = _numbers(units[name], result.notes)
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
            result.values[label], result.sources[label] = values, name
            if name in shared:
                result.shared.add(label)
            elif any(np.ptp(values[members]) == 0 for members in in_arm):
                result.shared.add(label)
                result.notes.append(
                    f"'{label}' is constant within an arm, so all arms share its coefficient."
                )
    return result


def numbered_category_findings(units: pd.DataFrame, covariates: Covariates, skip: list[str]) -> list[Finding]:
    """Covariates that are named like a category, and hold a few whole numbers."""
    found = []
    for name in covariates.values:
        if column_names.of_categories(name) and name in units and name not in skip:
            values = pd.Series(columns.try_numbers(units[name])[0]).dropna().unique()
            if (values % 1 == 0).all() and 2 < len(values) <= min(
                len(units) / 4, limits.COVARIATE_COLUMNS / 2
            ):
                found.append(
                    Finding(
                        f"The covariate '{name}' holds {len(values)} whole numbers, and is named like a category.",
                        "It is taken for a quantity, with one slope.",
                        f"If the numbers are only names, say so (`categorical=[{name!r}]`, `--categorical`); if not, "
                        "say that (`categorical=[]`).",
                        f"Are the numbers in '{name}' only names?",
                        (Answer("Yes, they are categories", {"categorical": [name]}),),
                        "No, it is a quantity",
                    )
                )
    return found


def _holds_categories(column: pd.Series) -> bool:
    parsed, other = columns.try_numbers(column)
    # Many different numbers and a few words are numbers with typing errors, not categories.
    mistyped = other.any() and len(np.unique(parsed[~np.isnan(parsed)])) > max(10, column[other].nunique())
    return isinstance(column.dtype, pd.CategoricalDtype) or bool(other.any() and not mistyped)


def _numbers(column: pd.Series, notes: list[str]) -> dict[str, Array]:
    name = str(column.name)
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


def _check_categories(name: str, labels: list[str]) -> None:
    remedy = "Leave this covariate out, or merge its categories."
    limits.check_count(len(labels), limits.COVARIATE_COLUMNS, f"categories in '{name}'", remedy)


def _dummies(name: str, codes: Array, labels: list[str], notes: list[str]) -> dict[str, Array]:
    _check_categories(name, labels)
    dummies = {
        f"{name} = {label}": (codes == code).astype(float) for code, label in enumerate(labels) if code
    }
    if dummies:
        notes.append(f"The covariate '{name}' holds categories: each is compared with '{labels[0]}'.")
    if labels and (codes < 0).any():
        missing = counted(int((codes < 0).sum()), "unit")
        notes.append(
            f"The covariate '{name}' is missing for {missing}. They stay, as a category of their own."
        )
        dummies[f"{name} is missing"] = (codes < 0).astype(float)
    return dummies
