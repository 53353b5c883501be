"""Kinds in which units differ in their effects. The column `true_type` says how, and the model is not told."""

from dataclasses import replace

from doi_model.base.arrays import Array
from doi_model.population.network import generators
from doi_model.simulation import settings
from doi_model.simulation.kinds.kind import kind
from doi_model.simulation.outcomes import Rng, plus, yes_or_no
from doi_model.simulation.process import Process, Question
from doi_model.simulation.settings import Setting

_LEVELS_ALIKE, _LEVELS_APART = 0.2, 0.8  # the SD of the blocks' levels
_SATURATIONS = (0.0, 0.5, 0.8)


@kind("A trait")
def trait(rng: Rng, n_units: int) -> Process:
    """Only the 40% of units with a recorded trait receive spillover."""
    setting = settings.friends(rng, n_units, trait=(rng.random(n_units) < 0.4).astype(int))
    noise = rng.normal(size=n_units)
    return Process(setting.stating(covariates=["x", "trait"]), plus(noise), spillover=2 * setting["trait"])


@kind("Few respond")
def few_respond(rng: Rng, n_units: int) -> Process:
    """15% of units have a direct effect of 5, and the rest none."""
    setting = settings.friends(rng, n_units, true_type=1 + (rng.random(n_units) < 0.15))
    return Process(setting, plus(rng.normal(size=n_units)), 5 * (setting["true_type"] - 1))


@kind("A subgroup", questions={key: Question(key, where={"poor": 1}) for key in ("e_ate", "e_ase")})
def subgroup(rng: Rng, n_units: int) -> Process:
    """Only the poor 30% gain, and no covariate says who they are. A study asks for their effects alone."""
    setting = settings.friends(rng, n_units, poor=(rng.random(n_units) < 0.3).astype(int))
    return Process(setting, plus(rng.normal(size=n_units)), 0.6 * setting["poor"], setting["poor"])


def _receiving(
    rng: Rng, setting: Setting, block: Array, receives: Array, levels: float = _LEVELS_ALIKE
) -> Process:
    """Those who receive get twice the treated share, and the others nothing. Blocks differ in level."""
    baseline = setting["x"] + rng.normal(0, levels, block.max() + 1)[block]
    typed = replace(setting, units=setting.units.assign(true_type=1 + receives))
    return Process(typed, plus(rng.normal(size=len(block))), 0.5, 2.0 * receives, baseline)


def _communities(rng: Rng, n_units: int, receiving: int, levels: float) -> Process:
    ties, block = generators.generate("blocks", n_units, 6, rng, blocks=8)
    assert block is not None
    return _receiving(rng, settings.coins(rng, ties), block, rng.permutation(8)[block] < receiving, levels)


def _villages(rng: Rng, n_units: int, size: int, receiving: float, levels: float) -> Process:
    setting = settings.villages(rng, n_units, size, _SATURATIONS)
    block, count = setting["village"] - 1, setting["village"].max()
    return _receiving(rng, setting, block, rng.permutation(count)[block] < receiving * count, levels)


@kind("Communities of two types", n_units=1200)
def community_types(rng: Rng, n_units: int) -> Process:
    """Three of eight communities, which no column names, receive a spillover of 2. The others receive none."""
    return _communities(rng, n_units, 3, _LEVELS_ALIKE)


@kind("Villages of two types", n_units=1800)
def village_types(rng: Rng, n_units: int) -> Process:
    """A third of the villages, of about 24 people each, receive a spillover of 2. The others receive none."""
    return _villages(rng, n_units, 24, 1 / 3, _LEVELS_ALIKE)


@kind("Villages of two types, yes or no", n_units=7500)
def village_types_binary(rng: Rng, n_units: int) -> Process:
    """Villages of two types, with about 100 people in each and a yes-or-no outcome."""
    process = _villages(rng, n_units, 100, 1 / 3, _LEVELS_ALIKE)
    return replace(process, outcome=yes_or_no(rng.normal(size=n_units), 1, 0.5))


@kind("The young", n_units=1200)
def young(rng: Rng, n_units: int) -> Process:
    """Those under 35 receive a spillover of 2, and the others none. Age is a covariate."""
    setting = settings.friends(rng, n_units, age=rng.integers(18, 70, n_units)).stating(
        covariates=["x", "age"]
    )
    return _receiving(rng, setting, setting["age"] // 10, setting["age"] < 35)


@kind("Communities of one type", n_units=1200)
def communities_alike(rng: Rng, n_units: int) -> Process:
    """Eight communities differ much in level, and all receive the same spillover."""
    return _communities(rng, n_units, 8, _LEVELS_APART)


@kind("Villages of one type", n_units=1800)
def villages_alike(rng: Rng, n_units: int) -> Process:
    """Villages differ much in level, and all receive the same spillover."""
    return _villages(rng, n_units, 24, 1, _LEVELS_APART)
