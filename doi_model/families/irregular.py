"""A number of any shape: a score heaped at its ceiling, or a profit that is often nothing and sometimes a loss."""

import pandas as pd

from doi_model.base import columns
from doi_model.base.arrays import Array
from doi_model.families.binned import Binned, observed_numbers
from doi_model.families.family import Words
from doi_model.families.shape import heap


class Irregular(Binned):
    name = "irregular"
    words = Words(
        kind="irregular",
        equation="The outcome rises, in steps set by the data, with xβ + G + noise of variance λ.",
        latex=r"Y_i = h(V_i),\quad V_i \sim N(x_i\beta_{Z_i} + G_i,\ \lambda_{Z_i})",
        latent_scale="latent scale",
        latent_note="These are on the latent scale, where the outcome's SD is 1.",
    )

    @classmethod
    def recognises(cls, column: pd.Series) -> bool:
        """By a heap, and not by skew, which hubs or a skewed covariate give to a normal outcome too."""
        y = observed_numbers(column)
        return len(set(y)) > 2 and heap(y) is not None

    @classmethod
    def read(cls, column: pd.Series) -> tuple[Array, list[str]]:
        note = f"The outcome '{column.name}' is read as an irregular number. Effects are changes in its mean."
        return columns.numbers(column, "outcome"), [note]
