"""Who is in a synthetic experiment, who knows whom, and how they are randomised."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, spatial

from doi_model.base.arrays import Array
from doi_model.designs.rules import Bernoulli, Design, Stratified, TwoStage, WholeGroups
from doi_model.population.network import generators
from doi_model.population.network.specs import Groups
from doi_model.simulation.process import Setting

Rng = np.random.Generator
_FEWEST_GROUPS = 12


def _setting(
    rng: Rng, ties: sparse.csr_array, design: Design, chances: Array, treated: Array, **columns: Any
) -> Setting:
    n_units = len(treated)
    units = pd.DataFrame(
        {"id": np.arange(1, n_units + 1), "z": treated.astype(int), "x": rng.normal(size=n_units).round(3)}
    )
    return Setting(units.assign(**columns), ties, design, chances)


def coins(rng: Rng, ties: sparse.csr_array, **columns: Any) -> Setting:
    """A fair coin for each unit."""
    n_units = ties.shape[0]
    return _setting(
        rng, ties, Bernoulli(0.5), np.full((1, n_units), 0.5), rng.random(n_units) < 0.5, **columns
    )


def random_ties(rng: Rng, n_units: int, degree: float = 5) -> sparse.csr_array:
    return generators.erdos_renyi(n_units, degree / (n_units - 1), rng)


def nearby_ties(rng: Rng, n_units: int, degree: float = 6) -> sparse.csr_array:
    """Units are scattered on a square, and tied to those nearby."""
    pairs = spatial.KDTree(rng.random((n_units, 2))).query_pairs(
        np.sqrt(degree / (np.pi * n_units)), output_type="ndarray"
    )
    upper = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(n_units, n_units))
    return sparse.csr_array(upper + upper.T)


def strata(rng: Rng, n_units: int) -> Setting:
    """The two fifths of units in the stratum "priority" are treated four times as often as the others."""
    probabilities = {"priority": 0.5, "other": 0.125}
    stratum = np.where(rng.random(n_units) < 0.4, "priority", "other")
    chance = pd.Series(stratum).map(probabilities).to_numpy()
    design, treated = Stratified("stratum", probabilities), rng.random(n_units) < chance
    return _setting(rng, random_ties(rng, n_units), design, chance[None], treated, stratum=stratum)


def _groups(rng: Rng, n_units: int, size: int) -> Array:
    """Groups numbered from 0, of about `size` units and at least two."""
    n_groups = max(_FEWEST_GROUPS, n_units // size)
    weights = rng.uniform(0.6, 1.4, n_groups)
    sizes = 2 + rng.multinomial(n_units - 2 * n_groups, weights / weights.sum())
    return np.repeat(np.arange(n_groups), sizes)


def _everyone_within(group: Array) -> sparse.csr_array:
    blocks = [sparse.csr_array(1 - np.eye(size)) for size in np.bincount(group)]
    return sparse.csr_array(sparse.block_diag(blocks, format="csr"))


def _by_saturation(
    rng: Rng, group: Array, ties: sparse.csr_array, design: Design, saturations: tuple[float, ...], name: str
) -> Setting:
    """The saturations are dealt out evenly, as in most trials, so that none goes unused."""
    dealt = rng.permutation(np.resize(rng.permutation(saturations), group.max() + 1))[group]
    chances = np.outer(saturations, np.ones(len(group)))
    treated = rng.random(len(group)) < dealt
    return _setting(rng, ties, design, chances, treated, **{name: group + 1, "saturation": dealt})


def villages(rng: Rng, n_units: int) -> Setting:
    """Everyone in a village knows everyone else, and a third of the villages are left untreated."""
    group, saturations = _groups(rng, n_units, 22), (0.0, 0.35, 0.7)
    design = TwoStage("village", saturations)
    setting = _by_saturation(rng, group, _everyone_within(group), design, saturations, "village")
    return replace(setting, network=Groups("village"))


def schools(rng: Rng, n_units: int) -> Setting:
    """Five friends each, all in the same school."""
    group, saturations = _groups(rng, n_units, 33), (0.15, 0.5, 0.85)
    friendships = [random_ties(rng, size) for size in np.bincount(group)]
    ties = sparse.csr_array(sparse.block_diag(friendships, format="csr"))
    return _by_saturation(rng, group, ties, TwoStage("school", saturations), saturations, "school")


def whole_groups(rng: Rng, n_units: int) -> Setting:
    """Half of the groups are treated, each as a whole."""
    group = _groups(rng, n_units, 25)
    setting = _by_saturation(
        rng, group, _everyone_within(group), WholeGroups("group", 0.5), (0.0, 1.0), "group"
    )
    return replace(setting, units=setting.units.drop(columns="saturation"), network=Groups("group"))
