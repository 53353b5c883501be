"""A count: visits, cases or children, often overdispersed and often zero."""

import numpy as np
import pandas as pd

from doi_model.base import columns
from doi_model.base.arrays import Array
from doi_model.families.binned import Binned, observed_numbers, refuse_any
from doi_model.families.family import Words
from doi_model.families.shape import leans_on_zero

_LARGEST_TYPICAL_COUNT = 100  # whole numbers above it are more likely money


class Count(Binned):
    name = "count"
    words = Words(
        kind="count",
        equation="The count rises, in steps set by the data, with xβ + G + noise of variance λ.",
        latex=r"Y_i = h(V_i),\quad V_i \sim N(x_i\beta_{Z_i} + G_i,\ \lambda_{Z_i})",
        latent_scale="latent scale",
        latent_note="These are on the latent scale, where the outcome's SD is 1.",
    )

    @classmethod
    def recognises(cls, column: pd.Series) -> bool:
        y = observed_numbers(column)
        return leans_on_zero(y) and not (y % 1).any() and np.median(y[y > 0]) <= _LARGEST_TYPICAL_COUNT

    @classmethod
    def read(cls, column: pd.Series) -> tuple[Array, list[str]]:
        y = columns.numbers(column, "outcome")
        refuse_any(column, (y < 0) | (y % 1 > 0), "A count is a whole number of zero or more")
        return y, [f"The outcome '{column.name}' is read as a count. Effects are changes in its mean."]
