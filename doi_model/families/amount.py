"""An amount: spending, income or yield, skewed and perhaps with exact zeros."""

import pandas as pd

from doi_model.base import columns
from doi_model.base.arrays import Array
from doi_model.families.binned import Binned, observed_numbers, refuse_any
from doi_model.families.family import Words
from doi_model.families.shape import leans_on_zero


class Amount(Binned):
    name = "amount"
    words = Words(
        kind="amount",
        equation="The amount rises, in steps set by the data, with xβ + G + noise of variance λ.",
        latex=r"Y_i = h(V_i),\quad V_i \sim N(x_i\beta_{Z_i} + G_i,\ \lambda_{Z_i})",
        latent_scale="latent scale",
        latent_note="These are on the latent scale, where the outcome's SD is 1.",
    )

    @classmethod
    def recognises(cls, column: pd.Series) -> bool:
        return leans_on_zero(observed_numbers(column))

    @classmethod
    def read(cls, column: pd.Series) -> tuple[Array, list[str]]:
        y = columns.numbers(column, "outcome")
        refuse_any(column, y < 0, "An amount is zero or more")
        return y, [f"The outcome '{column.name}' is read as an amount. Effects are changes in its mean."]
