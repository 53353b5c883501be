"""A yes-or-no outcome: whether the latent normal outcome is above zero."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from doi_model.base import columns
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.families.coding import Coding, Scores, event_coding
from doi_model.families.family import Family, Remark, Seen, Words
from doi_model.families.gaussian import Gaussian


def _distinct_numbers(column: pd.Series) -> int:
    parsed = columns.try_numbers(column)[0]
    return len(np.unique(parsed[~np.isnan(parsed)]))


class Probit(Family):
    name = "probit"
    words = Words(
        kind="yes-or-no",
        equation="The chance of the event is Φ(xβ + G).",
        latex=r"P(Y_i = 1) = \Phi(x_i\beta_{Z_i} + G_i)",
        subject="the chance of {}",
        factor=100,
        unit=" percentage points",
        tick_format=".2~%",
        latent_scale="probit scale",
        latent_note="These are on the probit scale, and not chances.",
        unclear_units="A yes-or-no outcome says little about any one unit",
        categories=("no event", "event"),
    )
    # A binary outcome says little about a unit's cluster, so the priors must be firm.
    priors = Gaussian.priors | {
        "intercept_sd": 2.5, "beta_sd": 0.5, "gamma_centre_sd": 0.5, "gamma_sd": 0.25, "level_sd": 0.25,
        "sigma_shape": 10, "sigma_scale": 1, "alpha_scale": 0.1,
    }  # fmt: skip
    has_spread = False
    has_level = False

    @classmethod
    def recognises(cls, column: pd.Series) -> bool:
        return _distinct_numbers(column) <= 2

    @classmethod
    def coding(cls, column: pd.Series, event: Any, scores: Scores) -> Coding:
        if (count := _distinct_numbers(column)) > 2:
            raise InputError(f"A probit needs two outcome values, but '{column.name}' has {count:,}.")
        labels = columns.categories(column)[1]
        is_plain = {columns.yes_or_no(label) for label in labels} == {False, True}
        if (len(labels) > 2 and not is_plain) or np.isinf(columns.try_numbers(column)[0]).any():
            try:
                columns.numbers(column, "outcome")
            except InputError as error:
                if count:
                    raise
                remedy = (
                    "If its words are ordered answers, list them from the lowest up (`scores=`, `--scores`)."
                )
                raise InputError(f"{error} {remedy}") from None
        return event_coding(column, event)

    @classmethod
    def sweeps(cls, y: Array) -> int:
        """A probit's sweep updates the parameters twice, so half as many do; but rare events slow it."""
        return max(super().sweeps(y) // 2, min(round(0.2 / (y.mean() * (1 - y.mean()))), 8))

    def observations(self, y: Array) -> Seen:
        return Seen("sign", 2 * y - 1)

    def working(self, y: Array) -> Array:
        return (y - y.mean()) * np.sqrt(2 * np.pi) * np.exp(0.5 * special.ndtri(y.mean()) ** 2)

    def mean(self, mean: Array, variance: Array) -> Array:
        return special.ndtr(mean / np.sqrt(variance))

    def draw(self, mean: Array, variance: Array, rng: np.random.Generator) -> Array:
        return (mean + np.sqrt(variance) * rng.standard_normal(len(mean)) > 0).astype(float)

    def log_density(self, y: Array, mean: Array, variance: Array) -> Array:
        return special.log_ndtr((2 * y - 1) * mean / np.sqrt(variance))

    def residual(
        self, y: Array, mean: Array, variance: Array, rng: np.random.Generator | None = None
    ) -> Array:
        sd = (2 * y - 1) * np.sqrt(variance)
        if rng is None:
            return sd * np.sqrt(2 / np.pi) / special.erfcx(-mean / sd / np.sqrt(2))
        return -sd * special.ndtri_exp(special.log_ndtr(mean / sd) - rng.standard_exponential(len(mean)))

    def remark(self, y: Array, arms: pd.Categorical, residuals: Array) -> Remark:
        counts = {"units": np.bincount(arms.codes), "events": np.bincount(arms.codes, y).astype(int)}
        table = pd.DataFrame(counts, pd.Index(arms.categories, name="arm"))
        if stuck := list(table.index[(table["events"] == 0) | (table["events"] == table["units"])]):
            reason = (
                f"In the arm {listed(stuck)} every unit has the same outcome (no events, or only events), "
                "so the prior sets the size of the effect."
            )
            return Remark(
                "warning", reason, "Trust the sign more than the size, and try other priors.", table
            )
        return Remark("pass", "Every arm has both events and non-events.", table=table)
