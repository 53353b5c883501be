"""Kinds that differ in how a treatment travels along ties."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse, spatial, special
from scipy.sparse import linalg

from doi_model.base.arrays import Array, ratio
from doi_model.designs.rules import Stratified
from doi_model.population.network import generators
from doi_model.population.network.reach import TieReach
from doi_model.population.network.specs import Coordinates
from doi_model.simulation import settings
from doi_model.simulation.kinds.kind import kind
from doi_model.simulation.outcomes import Rng, plus
from doi_model.simulation.process import Process
from doi_model.simulation.settings import Setting

_EXACT_TRACE_UP_TO, _PROBES = 1000, 200


@kind("Plain")
def plain(rng: Rng, n_units: int) -> Process:
    """Five ties each, a fair coin, and spillover by the treated share."""
    return Process(settings.friends(rng, n_units), plus(rng.normal(size=n_units)))


@kind("Small", n_units=120)
def small(rng: Rng, n_units: int) -> Process:
    """The plain experiment, with 120 units."""
    return plain(rng, n_units)


@kind("Strata")
def strata(rng: Rng, n_units: int) -> Process:
    """A stratum that is treated more often gains more. Only the design names it."""
    priority = rng.random(n_units) < 0.4
    chance, design = np.where(priority, 0.5, 0.125), Stratified("stratum", {"priority": 0.5, "other": 0.125})
    treated, ties = rng.random(n_units) < chance, TieReach(settings.random_ties(rng, n_units))
    setting = settings.assigned(
        rng, ties, design, [chance], treated, stratum=np.where(priority, "priority", "other")
    )
    noise = rng.normal(size=n_units)
    return Process(setting, plus(noise), np.where(priority, 2.0, 0.5), baseline=setting["x"] + 0.5 * priority)


def _smooth_noise(rng: Rng, setting: Setting, shared: float) -> Array:
    """Of variance 1, of which `shared` is a trait that neighbours have in common."""
    trait = rng.normal(size=setting.n_units)
    for _ in range(4):
        trait = (trait + setting.neighbours.apply(trait)) / (1 + setting.degree)
    return shared**0.5 * trait / trait.std() + rng.normal(0, (1 - shared) ** 0.5, setting.n_units)


@kind("Friends alike")
def friends_alike(rng: Rng, n_units: int) -> Process:
    """A small world in which most of the noise is an unrecorded trait that friends share."""
    setting = settings.coins(rng, generators.generate("small_world", n_units, 6, rng)[0])
    return Process(setting, plus(_smooth_noise(rng, setting, 0.8)))


@kind("The untreated only")
def untreated_only(rng: Rng, n_units: int) -> Process:
    """Spillover reaches only those who are not treated themselves."""
    process = plain(rng, n_units)
    return replace(process, reach=lambda own, others: (1 - own) * process.setting.share(others))


@kind("Friends of friends")
def friends_of_friends(rng: Rng, n_units: int) -> Process:
    """Three ties each. The treated share at two steps matters too, 0.7 times as much."""
    setting = settings.friends(rng, n_units, 3)
    near = setting.neighbours.matrix + sparse.eye_array(n_units)
    second = (near @ near > 0).astype(float) - near

    def reach(own: Array | float, others: Array) -> Array:
        return setting.share(others) + 0.7 * ratio(second @ others, second.sum(axis=1))

    return Process(setting, plus(rng.normal(size=n_units)), reach=reach)


@kind("Dense and saturating")
def saturating(rng: Rng, n_units: int) -> Process:
    """Twenty ties each, and the first few treated friends do nearly all. No unit is near "nobody treated"."""
    setting = settings.friends(rng, n_units, min(20, n_units / 2))
    return Process(setting, plus(rng.normal(size=n_units)), form=lambda count, degree: 1 - np.exp(-count / 3))


@kind("S-curve")
def s_curve(rng: Rng, n_units: int) -> Process:
    """Little happens until about three friends are treated."""
    return replace(
        plain(rng, n_units),
        spillover=1.5,
        form=lambda count, _: special.expit(2 * (count - 3)) - special.expit(-6),
    )


def _by_share(rng: Rng, n_units: int, shape: Callable[[Array], Array]) -> Process:
    return replace(plain(rng, n_units), form=lambda count, degree: shape(ratio(count, degree)))


@kind("Gathering pace")
def gathering_pace(rng: Rng, n_units: int) -> Process:
    """Spillover is 1.5 times the square of the treated share."""
    return _by_share(rng, n_units, lambda share: 1.5 * share**2)


@kind("Rise and fall")
def rise_and_fall(rng: Rng, n_units: int) -> Process:
    """Spillover is greatest with half of the friends treated, and gone with all."""
    return _by_share(rng, n_units, lambda share: 3 * share * (1 - share))


def _in_equilibrium(rng: Rng, setting: Setting, feedback: float, luck: Array | float = 0) -> Process:
    """y = x + z + feedback × the neighbours' mean y + luck + noise."""
    n_units = setting.n_units
    pull = sparse.diags_array(ratio(feedback, setting.degree)) @ setting.neighbours.matrix
    settle = linalg.splu(sparse.csc_array(sparse.eye_array(n_units) - pull)).solve
    # What comes back to a unit of its own treatment is the inverse's diagonal, which random signs estimate.
    if n_units <= _EXACT_TRACE_UP_TO:
        echo = settle(np.eye(n_units)).diagonal()
    else:
        probes = (rng.choice([-1.0, 1.0], n_units) for _ in range(_PROBES))
        echo = sum(signs * settle(signs) for signs in probes) / _PROBES
    outcome = plus(settle(luck + rng.normal(size=n_units)))
    return Process(
        setting,
        outcome,
        echo,
        baseline=settle(setting["x"]),
        reach=lambda own, others: settle(others) - echo * others,
    )


@kind("Peer feedback")
def peer_feedback(rng: Rng, n_units: int) -> Process:
    """Outcomes follow the mean outcome of those nearby, with a coefficient between 0.4 and 0.8."""
    setting = settings.coins(rng, settings.nearby_ties(rng.random((n_units, 2))))
    return _in_equilibrium(rng, setting, rng.uniform(0.4, 0.8))


@kind("Strong feedback")
def strong_feedback(rng: Rng, n_units: int) -> Process:
    """Peer feedback with a coefficient of 0.8, and luck that rises from west to east."""
    places = rng.random((n_units, 2))
    return _in_equilibrium(rng, settings.coins(rng, settings.nearby_ties(places)), 0.8, places[:, 0] - 0.5)


@kind("Short reach")
def short_reach(rng: Rng, n_units: int) -> Process:
    """Spillover fades within a third of the radius that the analyst gives, and luck follows place."""
    places, degree = rng.random((n_units, 2)), min(18, n_units / 4)
    radius = np.sqrt(degree / (np.pi * n_units))
    setting = settings.coins(rng, settings.nearby_ties(places, degree), east=places[:, 0], north=places[:, 1])
    tree = spatial.KDTree(places)
    near = sparse.csr_array(tree.sparse_distance_matrix(tree, radius, output_type="coo_matrix"))
    near.data = 0.5 * np.exp(-((3 * near.data / radius) ** 2)) * (near.data > 0)
    return Process(
        setting.stating(network=Coordinates(["east", "north"], radius, geographic=False)),
        plus(_smooth_noise(rng, setting, 0.3)),
        reach=lambda own, others: near @ others,
    )
