"""Kinds in which groups are randomised, and share their luck."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from doi_model.base.arrays import Array
from doi_model.designs.rules import WholeGroups
from doi_model.population.network.reach import TieReach
from doi_model.simulation import settings
from doi_model.simulation.kinds.kind import kind
from doi_model.simulation.outcomes import Rng, amounts, plus, shared_noise, yes_or_no
from doi_model.simulation.process import Process, Question
from doi_model.simulation.settings import Setting

SHARED = 0.15  # of the noise's variance, within a group
TOTAL = {"e_ate": Question("total")}


def with_shocks(rng: Rng, setting: Setting, column: str, level: Array | float = 0) -> Process:
    shock, noise = shared_noise(rng, setting[column], SHARED)
    return Process(setting, plus(noise), baseline=setting["x"] + level + shock)


def treated_whole(rng: Rng, group: Array, design: WholeGroups, treated: Array, **columns: Array) -> Setting:
    assert isinstance(design.column, str)
    return replace(
        settings.in_groups(rng, design.column, group, design, [1], treated, **columns), is_whole=True
    )


@kind("Villages")
def villages(rng: Rng, n_units: int) -> Process:
    """Villages are treated at 0%, 35% or 70%, and 15% of the noise is shared within a village."""
    return with_shocks(rng, settings.villages(rng, n_units), "village")


@kind("Villages, yes or no")
def villages_binary(rng: Rng, n_units: int) -> Process:
    """The village trial, with a yes-or-no outcome."""
    setting = settings.villages(rng, n_units)
    shock, noise = shared_noise(rng, setting["village"], SHARED)
    return Process(setting, yes_or_no(noise, (1 - SHARED) ** 0.5, 0.7), baseline=setting["x"] + shock)


@kind("Village spending")
def village_spending(rng: Rng, n_units: int) -> Process:
    """The village trial, with spending as its outcome."""
    setting = settings.villages(rng, n_units)
    return Process(
        setting, amounts(rng), baseline=setting["x"] + 3 * shared_noise(rng, setting["village"], SHARED)[0]
    )


@kind(
    "A change of sign", n_units=1800, questions={"e_ate": Question("e_ate", 0.8), "e_ase": Question("e_ase")}
)
def sign_change(rng: Rng, n_units: int) -> Process:
    """The direct effect is 0.3 in villages treated at 20%, and −0.3 at 80%. A study asks for the latter."""
    setting = settings.villages(rng, n_units, saturations=(0.0, 0.2, 0.8))
    process = with_shocks(rng, setting, "village")
    return replace(process, direct=0.5, reach=lambda own, others: (0.5 - own) * setting.share(others))


@kind("Schools")
def schools(rng: Rng, n_units: int) -> Process:
    """Friendships lie inside schools that differ. Only the two-stage design names the school."""
    group = settings.groups_of(rng, n_units, 33)
    ties = sparse.block_diag([settings.random_ties(rng, size) for size in np.bincount(group)], format="csr")
    setting = settings.two_stages(rng, "school", group, (0.15, 0.5, 0.85))
    setting = replace(setting, neighbours=TieReach(sparse.csr_array(ties)))
    return with_shocks(rng, setting.stating(network=setting.neighbours.matrix), "school")


@kind("Whole groups", mu="none", questions=TOTAL)
def whole_groups(rng: Rng, n_units: int) -> Process:
    """Groups that differ are treated whole, so only the total effect can be estimated."""
    group = settings.groups_of(rng, n_units, 25)
    chance = settings.dealt(rng, (0.0, 1.0), group.max() + 1)[group]
    setting = treated_whole(rng, group, WholeGroups("group", 0.5), rng.random(n_units) < chance)
    return with_shocks(rng, setting, "group")
