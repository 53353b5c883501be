"""The complier effects in words, for the pages, the command line and the report."""

from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import wording
from doi_model.estimators.compliers import complier_effects
from doi_model.experiment.experiment import Experiment
from doi_model.families import FAMILIES

_TITLES = {
    "take_up": "The offer, on take-up",
    "direct": "Taking it up, on compliers",
    "total": "Taking it up, on compliers, in total",
    "spillover": "Spillover, on compliers",
}


def _title(experiment: Experiment, row: Any) -> str:
    treatment, title = experiment.treatment, _TITLES[row.effect]
    if treatment.is_continuous:
        return title.replace("The offer", "One more of the dose")
    if treatment.kind != "binary":
        return f"{title} ({row.arm})"
    whom = " without an offer" if row.arm == treatment.label(0) else " with an offer"
    return title + whom * (row.effect == "spillover")


def _estimate(experiment: Experiment, row: Any) -> str:
    if np.isnan(row.lower):
        return "Too few groups to say"
    if np.isinf(row.lower):
        return "Any size: take-up " + ("did not change" if np.isnan(row.mean) else "is not clearly moved")
    moved = f"; take-up moves {wording.number(100 * row.compliers, 1)} points" * (row.effect == "spillover")
    words = FAMILIES["probit" if row.effect == "take_up" else experiment.family].words
    return (
        wording.estimate(*(words.factor * each for each in (row.mean, row.lower, row.upper)))
        + words.unit
        + moved
    )


def shown_table(experiment: Experiment, table: pd.DataFrame) -> pd.DataFrame:
    """`complier_effects` as text."""
    rows: list[Any] = list(table.itertuples())
    return pd.DataFrame(
        {
            "Effect": [_title(experiment, row) for row in rows],
            "Share offered": [
                f"{row.saturation:.0%}" + f" against {row.against:.0%}" * (not np.isnan(row.against))
                for row in rows
            ],
            "Estimate (95% interval)": [_estimate(experiment, row) for row in rows],
        }
    )


def cautions(table: pd.DataFrame) -> list[str]:
    """What the table's own numbers give reason to say."""
    is_bounded = np.isfinite(table["lower"])
    said = {
        "Where the change in take-up cannot be told from none, the data put no bound on the effect on compliers.":
            np.isinf(table["lower"]),
        "Where take-up changes by under 10 points, any breach of the assumptions is magnified over tenfold.":
            is_bounded & (table["arm"] != "") & (table["compliers"].abs() < 0.1),
        "The offer lowers take-up. Unless it was meant to, check which values mean offered and taken up.":
            (table["effect"] == "take_up") & (table["arm"] != "") & (table["upper"] < 0),
    }  # fmt: skip
    return [sentence for sentence, rows in said.items() if rows.any()]


def as_lines(experiment: Experiment) -> list[str]:
    """For the command line. There are none without take-up."""
    if experiment.take_up is None:
        return []
    table = complier_effects(experiment)
    rows = [
        f"{title}, at {share}: {found}" for title, share, found in shown_table(experiment, table).to_numpy()
    ]
    said = [*cautions(table), table.attrs["method"], "It assumes:"]
    assumed = [f"- {each}" for each in table.attrs["assumptions"]]
    return [f"Take-up ('{experiment.take_up.name}'):", *(f"  {line}" for line in (*rows, *said, *assumed))]
