"""Eight made-up villagers, whose degrees of interference can be worked out by hand."""

import itertools

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array
from doi_model.simulation.generator import TRUE_FORMS

NAMES = ("Ana", "Ben", "Cai", "Dev", "Eva", "Femi", "Gus", "Hana")
POINTS = np.array(
    [(0, 1.1), (0, -0.9), (1.3, 0.1), (2.8, 0.1), (4.1, 1.1), (4.1, -0.9), (5.4, 0.1), (2.6, 1.6)]
)
TIES = np.array([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (4, 6), (5, 6), (3, 7)])
BASELINE, DIRECT, SPILLOVER = 10, 3, 4

_NEIGHBOURS = np.zeros((len(NAMES), len(NAMES)))
_NEIGHBOURS[TIES[:, 0], TIES[:, 1]] = _NEIGHBOURS[TIES[:, 1], TIES[:, 0]] = 1
_DEGREE = _NEIGHBOURS.sum(axis=1)
_ASSIGNMENTS = np.array(list(itertools.product((0, 1), repeat=len(NAMES))))


def received(treated: Array, slope: float | Array = SPILLOVER, form: str = "share") -> Array:
    """Each villager's DoI, under one assignment or under a row of them each."""
    return slope * TRUE_FORMS[form](treated @ _NEIGHBOURS, _DEGREE)


def villagers(treated: Array, slope: float | Array = SPILLOVER, form: str = "share") -> pd.DataFrame:
    """Each villager's neighbours, DoI and outcome."""
    count, doi = treated @ _NEIGHBOURS, received(treated, slope, form)
    columns = {
        "treated": treated,
        "neighbours": _DEGREE.astype(int),
        "count": count.astype(int),
        "share": count / _DEGREE,
        "baseline": BASELINE,
        "direct": DIRECT * treated,
        "doi": doi,
        "outcome": BASELINE + DIRECT * treated + doi,
    }
    return pd.DataFrame(columns, NAMES)


def a_case_chances(share: float, slope: float | Array = SPILLOVER) -> pd.Series:
    """The chance of each value of A-CASE, over every assignment that coins could give."""
    chances = np.where(_ASSIGNMENTS, share, 1 - share).prod(axis=1)
    return pd.Series(chances).groupby(received(_ASSIGNMENTS, slope).mean(axis=1).round(9)).sum()


def e_ase(share: float, slope: float | Array = SPILLOVER) -> float:
    chances = a_case_chances(share, slope)
    return float(chances.to_numpy() @ chances.index.to_numpy())


def toss(share: float) -> list[str]:
    """The names of those whom fresh coins treat."""
    return list(itertools.compress(NAMES, np.random.default_rng().random(len(NAMES)) < share))
