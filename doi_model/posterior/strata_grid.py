"""An effect over the probabilities of two strata."""

import numpy as np
import pandas as pd

from doi_model.base import columns
from doi_model.base.errors import InputError
from doi_model.designs.rules import Stratified
from doi_model.experiment.experiment import Experiment


def strata_grid(
    experiment: Experiment, column: str, steps: int
) -> tuple[list[Stratified], pd.Index, pd.Index]:
    """Designs row by row, with the first stratum's probability down and the second's across."""
    strata = sorted(set(columns.id_texts(experiment.column(column))))
    if len(strata) != 2:
        raise InputError(
            f"'{column}' has {len(strata):,} values. A heat map needs a column with exactly two."
        )
    shares = np.linspace(0, 1, steps).round(6)
    designs = [
        Stratified(column, dict(zip(strata, (down, across), strict=True)))
        for down in shares
        for across in shares
    ]
    return designs, *(pd.Index(shares, name=f"{column} = {name}") for name in strata)  # type: ignore[return-value]
