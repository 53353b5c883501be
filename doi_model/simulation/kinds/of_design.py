"""Kinds that are randomised or sampled as real trials are, with effects of the sizes seen in the field."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array
from doi_model.designs.rules import TwoStage, WholeGroups
from doi_model.simulation import settings
from doi_model.simulation.kinds.in_groups import TOTAL, treated_whole, with_shocks
from doi_model.simulation.kinds.kind import kind
from doi_model.simulation.outcomes import Rng, plus
from doi_model.simulation.process import Process, Question

_FIELD: dict[str, Any] = {"direct": 0.3, "spillover": 0.2}


def _drawn_by_lot(rng: Rng, block: Array, counts: Array) -> Array:
    """So many of each block's members."""
    return pd.Series(rng.random(len(block))).groupby(block).rank().to_numpy() <= counts[block]


def _in_blocks(rng: Rng, group: Array, name: str, block: Array, counts: Array, levels: Array) -> Process:
    """`block` is each group's, and `counts` and `levels` are each block's treated groups and mean outcome."""
    treated, design = _drawn_by_lot(rng, block, counts)[group], WholeGroups("school", within=name, exact=True)
    setting = treated_whole(rng, group, design, treated, **{name: block[group] + 1})
    return replace(with_shocks(rng, setting, "school", levels[block[group]]), **_FIELD)


@kind("Blocks", n_units=1200, questions=TOTAL)
def blocked(rng: Rng, n_units: int) -> Process:
    """Schools are treated whole within six districts, and more of them in the districts that do better anyway."""
    group, shares = settings.groups_of(rng, n_units, 20), np.linspace(0.25, 0.75, 6)
    district = np.arange(group.max() + 1) % 6
    counts = np.clip(np.round(shares * np.bincount(district)), 1, np.bincount(district) - 1)
    return _in_blocks(rng, group, "district", district, counts, 3 * shares + rng.normal(0, 0.3, 6))


@kind("Matched pairs", n_units=1200, questions=TOTAL)
def paired(rng: Rng, n_units: int) -> Process:
    """One school of each pair is treated whole. Pairs differ far more than their members do."""
    group = settings.groups_of(rng, n_units, 20)
    count = (group.max() + 1) // 2
    pair = np.minimum(np.arange(group.max() + 1) // 2, count - 1)
    return _in_blocks(rng, group, "pair", pair, np.ones(count), rng.normal(size=count))


@kind("Exact counts", n_units=1200)
def exact(rng: Rng, n_units: int) -> Process:
    """Households of four are dealt exactly none, one or three treated members."""
    home, saturations = np.arange(n_units // 4 * 4) // 4, (0.0, 0.25, 0.75)
    level = settings.dealt(rng, saturations, n_units // 4)
    design, treated = TwoStage("home", saturations, exact=True), _drawn_by_lot(rng, home, 4 * level)
    setting = settings.in_groups(rng, "home", home, design, saturations, treated, saturation=level[home])
    return replace(with_shocks(rng, setting, "home"), direct=0.3, spillover=0.4)


@kind(
    "The eligible only",
    n_units=1500,
    questions={"e_ate": Question("total", 1.0, {"poor": 1}), "e_ase": Question("e_ase", 1.0, {"poor": 0})},
)
def eligible(rng: Rng, n_units: int) -> Process:
    """In half of the villages all the poor are treated. A study asks what they gain, and what the others do."""
    group = settings.groups_of(rng, n_units, 25)
    poor = 1 * (rng.random(n_units) < rng.uniform(0.4, 0.8, group.max() + 1)[group])
    treated = poor * settings.dealt(rng, (0, 1), group.max() + 1)[group]
    design = WholeGroups("village", 0.5, exact=True, eligible="poor")
    setting = settings.in_groups(rng, "village", group, design, [0, poor], treated, poor=poor)
    return replace(with_shocks(rng, setting, "village", -0.5 * poor), direct=0.3, spillover=0.4)


@kind("Survey weights", n_units=1200)
def weighted(rng: Rng, n_units: int) -> Process:
    """The remote gain most, and are half of the sample but a fifth of the people. Only the weights say so."""
    remote = rng.random(n_units) < 0.5
    setting = settings.friends(rng, n_units, weight=np.where(remote, 0.4, 1.6)).stating(weights="weight")
    return Process(setting, plus(rng.normal(size=n_units)), 0.2 + 0.6 * remote, 0.3 + 0.6 * remote)


@kind("Uneven samples", n_units=1500, questions=TOTAL)
def uneven_samples(rng: Rng, n_units: int) -> Process:
    """Schools are treated whole, and the survey takes about twice as many pupils from the treated ones."""
    arm = settings.dealt(rng, (0, 1), max(12, n_units // 25))
    taken = (1 + arm) * rng.uniform(0.9, 1.1, len(arm))
    school = np.repeat(np.arange(len(arm)), 2 + rng.multinomial(n_units - 2 * len(arm), taken / taken.sum()))
    setting = treated_whole(rng, school, WholeGroups("school", 0.5), arm[school])
    return replace(with_shocks(rng, setting, "school"), **_FIELD)
