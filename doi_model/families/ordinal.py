"""An ordered answer, such as one on a five-point scale."""

import re

import numpy as np
import pandas as pd

from doi_model.base import columns
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.families.binned import Binned, observed_numbers, refuse_any
from doi_model.families.family import Words

_MOST_ANSWERS = 30
_SCALES = (
    "strongly disagree<disagree<somewhat disagree<neutral<neither agree nor disagree<somewhat agree<agree"
    "<strongly agree",
    "very dissatisfied<dissatisfied<somewhat dissatisfied<neutral<neither satisfied nor dissatisfied"
    "<somewhat satisfied<satisfied<very satisfied",
    "very unlikely<unlikely<somewhat unlikely<neutral<somewhat likely<likely<very likely",
    "never<rarely<seldom<occasionally<sometimes<often<usually<very often<always",
    "very poor<very bad<poor<bad<fair<average<good<very good<excellent",
    "none<very low<low<mild<medium<moderate<high<severe<very high",
)


def _scores_of_words(column: pd.Series) -> dict[str, float] | None:
    """Each answer's score, where the column's own order, a leading number or a well-known scale gives one."""
    labels = columns.categories(column)[1]
    numbered = [re.match(r"-?\d+(?=[\s.):=-])", label) for label in labels]
    if all(numbered):
        return {label: float(found[0]) for label, found in zip(labels, numbered, strict=True) if found}
    orders = [scale.split("<") for scale in _SCALES]
    if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered:
        own = [columns.id_text(label).casefold() for label in column.cat.categories]
        return {label: own.index(label.casefold()) + 1.0 for label in labels}
    for order in orders:
        if all(label.casefold() in order for label in labels):
            ranked = sorted(labels, key=lambda label: order.index(label.casefold()))
            return {label: place + 1.0 for place, label in enumerate(ranked)}
    return None


class Ordinal(Binned):
    name = "ordinal"
    words = Words(
        kind="ordered",
        equation="The answer rises, in steps set by the data, with xβ + G + noise of variance λ.",
        latex=r"Y_i = h(V_i),\quad V_i \sim N(x_i\beta_{Z_i} + G_i,\ \lambda_{Z_i})",
        latent_scale="latent scale",
        latent_note="These are on the latent scale, where the outcome's SD is 1.",
        subject="the mean score of {}",
        unclear_units="An answer on a short scale says little about any one unit",
    )
    priors = Binned.priors | {"gamma_sd": 0.35, "level_sd": 0.35}
    has_true_zero = False

    @classmethod
    def recognises(cls, column: pd.Series) -> bool:
        y = observed_numbers(column)
        if not len(y):
            few = 2 < len(columns.categories(column)[1]) <= _MOST_ANSWERS
            return few and _scores_of_words(column) is not None
        if len(np.unique(y)) <= 2 or (y % 1).any() or y.max() > 10:
            return False
        if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered:
            return True
        # A scale is cut off at its ends, where a count or a rounded measure thins out.
        at_top = np.mean(y == y.max()) >= max(0.02, 3 / len(y))
        return bool((y.min() == 1 and (at_top or y.max() <= 5)) or (y.min() in (0, -y.max()) and at_top))

    @classmethod
    def read(cls, column: pd.Series) -> tuple[Array, list[str]]:
        opening = f"The outcome '{column.name}' is read as an ordered answer"
        if not columns.try_numbers(column)[1].any():
            y = columns.numbers(column, "outcome")
            refuse_any(column, y % 1 > 0, "An ordered answer is numbered by whole numbers")
            return y, [f"{opening}. Effects are changes in its mean score."]
        (codes, labels), scores = columns.categories(column), _scores_of_words(column)
        if scores is None:
            raise InputError(
                f"The order of the answers {listed(labels)} in '{column.name}' is not known. Number them, or "
                "give an ordered pandas Categorical."
            )
        scored = listed(
            (f"'{label}' = {scores[label]:g}" for label in sorted(scores, key=scores.__getitem__)), 12, False
        )
        y = np.array([*(scores[label] for label in labels), np.nan])[codes]
        return y, [f"{opening}, scored {scored}. Effects are changes in the mean score."]
