"""An ordered answer, such as one on a five-point scale."""

from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import columns
from doi_model.families.binned import Binned, observed_numbers, refuse_any
from doi_model.families.coding import Coding, Scores, likely_scores, score_coding
from doi_model.families.family import Words

_MOST_ANSWERS = 30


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
        if not len(y) or columns.try_numbers(column)[1].any():
            few = 2 < len(columns.categories(column)[1]) <= _MOST_ANSWERS
            return few and likely_scores(column) is not None
        if len(np.unique(y)) <= 2 or (y % 1).any() or y.max() > 10:
            return False
        if isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered:
            return True
        # A scale is cut off at its ends, where a count or a rounded measure thins out.
        at_top = np.mean(y == y.max()) >= max(0.02, 3 / len(y))
        return bool((y.min() == 1 and (at_top or y.max() <= 5)) or (y.min() in (0, -y.max()) and at_top))

    @classmethod
    def coding(cls, column: pd.Series, event: Any, scores: Scores) -> Coding:
        if scores is None and not columns.try_numbers(column)[1].any():
            is_broken = columns.numbers(column, "outcome") % 1 > 0
            refuse_any(column, is_broken, "An ordered answer is numbered by whole numbers")
        return score_coding(column, scores)
