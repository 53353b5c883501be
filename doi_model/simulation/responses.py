"""How the outcome answers to treatment in each kind of experiment. `strength` multiplies every effect."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse, special
from scipy.sparse import linalg

from doi_model.base.arrays import Array, ratio
from doi_model.population.network import generators
from doi_model.simulation import settings
from doi_model.simulation.process import Expected, Process, Setting, over_counts
from doi_model.simulation.settings import Rng

_SHARED = 0.15  # of the noise's variance, within a group
_ANSWER_CUTS = np.array([-1.5, 0.0, 1.0, 2.6])
_ENORMOUS_CHANCE, _ENORMOUS_FACTOR = 0.005, 30
_EXACT_TRACE_UP_TO, _PROBES = 1000, 200


def _linear(setting: Setting, expected: Expected, noise: Array) -> Process:
    """For a mean that is linear in the others' treatments, so that their chances can stand in for them."""
    z = setting["z"].astype(float)
    return Process(setting, (np.where(z, expected(1, z), expected(0, z)) + noise).round(3), expected)


def _additive(
    setting: Setting, noise: Array, direct: Array | float, spillover: Array | float, level: Array | float = 0
) -> Process:
    base = setting["x"] + level
    return _linear(
        setting, lambda own, others: base + direct * own + spillover * setting.share(others), noise
    )


def _friends(rng: Rng, n_units: int, degree: float = 5, **columns: Array) -> Setting:
    return settings.coins(rng, settings.random_ties(rng, n_units, degree), **columns)


def _shocks(rng: Rng, group: Array) -> tuple[Array, Array]:
    """Each unit's group shock and own noise, with a variance of 1 together."""
    shock = rng.normal(0, _SHARED**0.5, group.max() + 1)[group]
    return shock, rng.normal(0, (1 - _SHARED) ** 0.5, len(group))


def _in_groups(rng: Rng, setting: Setting, column: str, strength: float) -> Process:
    shock, noise = _shocks(rng, setting[column])
    return _additive(setting, noise, strength, strength, shock)


def plain(rng: Rng, n_units: int, strength: float) -> Process:
    return _additive(_friends(rng, n_units), rng.normal(size=n_units), strength, strength)


def heavy_tails(rng: Rng, n_units: int, strength: float) -> Process:
    return _additive(_friends(rng, n_units), rng.standard_t(2.5, n_units), strength, strength)


def villages(rng: Rng, n_units: int, strength: float) -> Process:
    return _in_groups(rng, settings.villages(rng, n_units), "village", strength)


def schools(rng: Rng, n_units: int, strength: float) -> Process:
    return _in_groups(rng, settings.schools(rng, n_units), "school", strength)


def whole_groups(rng: Rng, n_units: int, strength: float) -> Process:
    return replace(_in_groups(rng, settings.whole_groups(rng, n_units), "group", strength), only_total=True)


def strata(rng: Rng, n_units: int, strength: float) -> Process:
    setting = settings.strata(rng, n_units)
    priority = setting["stratum"] == "priority"
    direct = strength * np.where(priority, 2.0, 0.5)
    return _additive(setting, rng.normal(size=n_units), direct, strength, 0.5 * priority)


def friends_alike(rng: Rng, n_units: int, strength: float) -> Process:
    setting = settings.coins(rng, generators.generate("small_world", n_units, 6, rng)[0])
    trait = rng.normal(size=n_units)
    for _ in range(4):
        trait = (trait + setting.ties @ trait) / (1 + setting.degree)
    noise = 0.8**0.5 * trait / trait.std() + rng.normal(0, 0.2**0.5, n_units)
    return _additive(setting, noise, strength, strength)


def untreated_only(rng: Rng, n_units: int, strength: float) -> Process:
    setting = _friends(rng, n_units)
    return _linear(
        setting,
        lambda own, others: setting["x"] + strength * (own + (1 - own) * setting.share(others)),
        rng.normal(size=n_units),
    )


def friends_of_friends(rng: Rng, n_units: int, strength: float) -> Process:
    setting = _friends(rng, n_units, 3)
    near = setting.ties + sparse.eye_array(n_units)
    second = (near @ near > 0).astype(float) - near

    def expected(own: float, others: Array) -> Array:
        further = ratio(second @ others, second.sum(axis=1))
        return setting["x"] + strength * (own + setting.share(others) + 0.7 * further)

    return _linear(setting, expected, rng.normal(size=n_units))


def trait(rng: Rng, n_units: int, strength: float) -> Process:
    setting = _friends(rng, n_units, trait=(rng.random(n_units) < 0.4).astype(int))
    process = _additive(setting, rng.normal(size=n_units), strength, 2 * strength * setting["trait"])
    return replace(process, covariates=("x", "trait"))


def few_respond(rng: Rng, n_units: int, strength: float) -> Process:
    setting = _friends(rng, n_units, true_type=1 + (rng.random(n_units) < 0.15))
    return _additive(setting, rng.normal(size=n_units), 5 * strength * (setting["true_type"] - 1), strength)


def peer_feedback(rng: Rng, n_units: int, strength: float) -> Process:
    """y = x + z + ρ × the neighbours' mean y + noise, in equilibrium."""
    setting = settings.coins(rng, settings.nearby_ties(rng, n_units))
    feedback = (
        sparse.diags_array(ratio(np.full(n_units, rng.uniform(0.4, 0.8)), setting.degree)) @ setting.ties
    )
    settle = linalg.splu(sparse.csc_array(sparse.eye_array(n_units) - feedback)).solve
    # What comes back to a unit of its own treatment is the inverse's diagonal, which random signs estimate.
    if n_units <= _EXACT_TRACE_UP_TO:
        echo = settle(np.eye(n_units)).diagonal()
    else:
        probes = (rng.choice([-1.0, 1.0], n_units) for _ in range(_PROBES))
        echo = sum(signs * settle(signs) for signs in probes) / _PROBES
    base = settle(setting["x"])
    return _linear(
        setting,
        lambda own, others: base + strength * (settle(others) + echo * (own - others)),
        settle(rng.normal(size=n_units)),
    )


def _shaped(rng: Rng, setting: Setting, strength: float, shape: Callable[[Array], Array]) -> Process:
    def mean(own: Array | float, count: Array) -> Array:
        return setting["x"] + strength * (own + shape(count))

    outcome = mean(setting["z"], setting.ties @ setting["z"]) + rng.normal(size=setting.n_units)
    return Process(setting, outcome.round(3), over_counts(setting, mean))


def saturating(rng: Rng, n_units: int, strength: float) -> Process:
    setting = _friends(rng, n_units, min(20, n_units / 2))
    return _shaped(rng, setting, strength, lambda count: 1 - np.exp(-count / 3))


def s_curve(rng: Rng, n_units: int, strength: float) -> Process:
    def shape(count: Array) -> Array:
        return 1.5 * (special.expit(2 * (count - 3)) - special.expit(-6))

    return _shaped(rng, _friends(rng, n_units), strength, shape)


def _linked(
    setting: Setting,
    strength: float,
    mean: Callable[[Array], Array],
    draw: Callable[[Array], Array],
    level: Array | float = 0,
) -> Process:
    """For an outcome whose `mean` and `draw` depend on x + z + the treated share."""

    def index(own: Array | float, count: Array) -> Array:
        return setting["x"] + level + strength * (own + ratio(count, setting.degree + 0 * count))

    outcome = draw(index(setting["z"], setting.ties @ setting["z"]))
    return Process(setting, outcome, over_counts(setting, lambda own, count: mean(index(own, count))))


def villages_yes_or_no(rng: Rng, n_units: int, strength: float) -> Process:
    setting = settings.villages(rng, n_units)
    shock, noise = _shocks(rng, setting["village"])
    return _linked(
        setting,
        strength,
        lambda index: special.ndtr(index / (1 - _SHARED) ** 0.5),
        lambda index: (index + noise > 0).astype(int),
        shock - 0.7,
    )


def visits(rng: Rng, n_units: int, strength: float) -> Process:
    def mean(index: Array) -> Array:
        return np.exp(0.3 + 0.45 * index)

    return _linked(
        _friends(rng, n_units),
        strength,
        mean,
        lambda index: rng.poisson(mean(index) * rng.gamma(1.5, 1 / 1.5, n_units)),
    )


def ordered(rng: Rng, n_units: int, strength: float) -> Process:
    return _linked(
        _friends(rng, n_units),
        strength,
        lambda index: 1 + special.expit(index[..., None] - _ANSWER_CUTS).sum(axis=-1),
        lambda index: 1 + np.searchsorted(_ANSWER_CUTS, index + rng.logistic(size=n_units)),
    )


def _spending(rng: Rng, setting: Setting, strength: float, level: Array | float = 0) -> Process:
    """Whether to spend and how much are drawn apart, and both rise with treatment."""

    def spends(index: Array) -> Array:
        return special.expit(0.4 + 0.35 * index)

    def draw(index: Array) -> Array:
        amount = rng.lognormal(3 + 0.3 * index, 0.9)
        return (amount * (rng.random(len(index)) < spends(index))).round(2)

    return _linked(
        setting, strength, lambda index: spends(index) * np.exp(3 + 0.3 * index + 0.9**2 / 2), draw, level
    )


def spending(rng: Rng, n_units: int, strength: float) -> Process:
    return _spending(rng, _friends(rng, n_units), strength)


def village_spending(rng: Rng, n_units: int, strength: float) -> Process:
    setting = settings.villages(rng, n_units)
    return _spending(rng, setting, strength, 3 * _shocks(rng, setting["village"])[0])


def messy_amounts(rng: Rng, n_units: int, strength: float) -> Process:
    tidy = spending(rng, n_units, strength)
    amount = tidy.outcome * np.where(rng.random(n_units) < _ENORMOUS_CHANCE, _ENORMOUS_FACTOR, 1)
    step = np.select([amount < 10, amount < 50, amount < 200], [1, 10, 50], 100)
    heaped = step * np.floor(amount / step + rng.random(n_units))  # up or down at odds that keep the mean
    inflation = 1 + _ENORMOUS_CHANCE * (_ENORMOUS_FACTOR - 1)
    return replace(
        tidy,
        outcome=np.where(rng.random(n_units) < 0.6, heaped, amount).round(2),
        expected=lambda own, others: inflation * tidy.expected(own, others),
    )
