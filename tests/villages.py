"""A synthetic village trial, made with NumPy alone."""

import numpy as np
import pandas as pd

import doi_model as doi


def village_table(n_villages=30, size=10, saturations=(0, 0.4, 0.8), seed=0):
    """Income rises by 2 with own treatment, and by 3 with all the other villagers'."""
    rng = np.random.default_rng(seed)
    village = np.repeat(np.arange(n_villages), size)
    saturation = np.resize(saturations, n_villages)[village]
    treated = (rng.random(len(village)) < saturation).astype(int)
    share = (np.bincount(village, treated)[village] - treated) / (size - 1)
    income = (
        10 + 2 * treated + 3 * share + rng.normal(0, 0.3, n_villages)[village] + rng.normal(size=len(village))
    )
    return pd.DataFrame(
        {
            "id": np.arange(len(village)) + 1,
            "village": [f"V{each}" for each in village],
            "saturation": saturation,
            "treated": treated,
            "income": income.round(3),
            "enrolled": (rng.random(len(village)) < 0.4 + 0.2 * treated).astype(int),
        }
    )


def village_trial(outcome="income", table=None, design=None):
    design = design or doi.TwoStage("village", [0, 0.4, 0.8])
    table = village_table() if table is None else table
    return doi.Experiment(table, outcome, "treated", [], "id", doi.Groups("village"), design, synthetic=True)
