"""Forms of μ that have names, and the candidates behind "auto"."""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.mu.bend import Bend
from doi_model.mu.beyond_neighbours import (
    Custom,
    Decay,
    GroupShare,
    Hyperedges,
    LinearInMeans,
    OrderShares,
    Travel,
)
from doi_model.mu.layers import Through, prior_over_layers, through_layers
from doi_model.mu.nearby import Nearby
from doi_model.mu.neighbours import (
    AnyTreated,
    Count,
    DampedShare,
    Fading,
    Gap,
    Majority,
    RootCount,
    SCurve,
    Share,
    Threshold,
)
from doi_model.mu.terms import Mu, Term
from doi_model.population.population import Population

NAMED = {
    "auto": Mu(select=True),
    "share": Mu([Share()]),
    "damped_share": Mu([DampedShare()]),
    "count": Mu([Count()]),
    "root_count": Mu([RootCount()]),
    "any": Mu([AnyTreated()]),
    "majority": Mu([Majority()]),
    "fading": Mu([Fading()]),
    "travel": Mu([Travel()]),
    "weighted_share": Mu([Share(weighted=True)]),
    "weighted_count": Mu([Count(weighted=True)]),
    "component_share": Mu([GroupShare()]),
    "order_shares": Mu([OrderShares()]),
    "decay": Mu([Decay()]),
    "linear_in_means": Mu([LinearInMeans()]),
    "hyperedges": Mu([Hyperedges()]),
    "bogota": Share() + Gap("grade"),
    "none": Mu(),
}
_MOST_CANDIDATES = 24
# Prior odds under a binary treatment. Forms that rise steeply at first, or reach far, are barely told from the share
# and give a larger E-ASE, so together they must weigh less than it does.
_OF_NEIGHBOURS: dict[Term, float] = {
    Share(): 56, DampedShare(): 4, Count(): 12, RootCount(): 8, AnyTreated(): 2, Majority(): 2, Fading(): 1.5,
    Threshold(2): 1, Threshold(3): 1, SCurve(2): 2, SCurve(3): 2, SCurve(4): 2,
}  # fmt: skip
_FAR: dict[Term, float] = {Travel(0.7, 2): 2.5, Travel(0.55): 3, Travel(0.8): 0.5}
_ODDS_OF_STATED = 15  # forms that use what the network states beyond its ties, such as their weights
_CURVED, _PAIRS = 0.2, 0.25


def as_mu(mu: Any) -> Mu:
    """A Mu from a name, a term, a list of terms or a function; or from a mapping of those by layer."""
    if isinstance(mu, Mu):
        return mu
    if isinstance(mu, Mapping):
        forms = [(str(name).strip(), as_mu(form)) for name, form in mu.items()]
        return Mu(select=True, by_arm=any(form.by_arm for _, form in forms), layers=forms)
    if isinstance(mu, Term | list | tuple):
        return Mu([mu] if isinstance(mu, Term) else mu)
    if callable(mu):
        return Mu([Custom(mu)])
    key = str(mu).strip().lower().replace(" ", "_").replace("-", "_")
    if key not in NAMED:
        raise InputError(
            f"μ = '{mu}' is unknown. Choose from {listed(NAMED, 30)}, or combine terms from doi.mu."
        )
    return NAMED[key]


def with_candidates(mu: Mu, population: Population) -> Mu:
    """μ with the terms that "auto" averages over on these units, if it names none itself."""
    if mu.layers or population.network.layers:
        return through_layers(mu, population)
    if len(mu.terms) > _MOST_CANDIDATES and mu.select:
        raise InputError(
            f"Averaging takes at most {_MOST_CANDIDATES} terms, and there are {len(mu.terms)}. Use fewer."
        )
    if mu.terms or not mu.select:
        return mu
    is_binary = population.treatment.kind == "binary"
    terms: list[Term] = [*_OF_NEIGHBOURS, Bend()] if is_binary else [Share(), DampedShare(), Count()]
    if population.network.weights is not None:
        terms += [Share(weighted=True), Count(weighted=True)]
    if ring := population.network.ring:  # a radius is a guess, and often a wide one
        ninth, fifth, third = (float(f"{ring[0] + (ring[1] - ring[0]) / part:.2g}") for part in (9, 5, 3))
        terms += [Nearby(fifth), Nearby(ninth), Nearby(third, 2), Count(within=third), Share(within=third)]
    if population.network.hyperedges:
        terms.append(Hyperedges())
    if is_binary and _has_friends_of_friends(population):
        terms += _FAR
    return replace(mu, terms=terms)


def prior_of_sets(mu: Mu, usable: Collection[int]) -> dict[tuple[int, ...], float]:
    """The sets of terms that may be in together, by their places in μ: one, two, or a bend with its line."""
    if any(isinstance(term, Through) for term in mu.terms):
        return prior_over_layers(mu, usable)
    bends = {place: term for place, term in enumerate(mu.terms) if isinstance(term, Bend)}
    odds = {
        place: (_OF_NEIGHBOURS | _FAR).get(term, _ODDS_OF_STATED) if bends else term._odds
        for place, term in enumerate(mu.terms)
        if place in usable and place not in bends
    }
    singles = {(place,): each for place, each in odds.items()}
    pairs = {
        (one, other): odds[one] * odds[other]
        for one, other in itertools.combinations(odds, 2)
        if not (isinstance(mu.terms[one], Travel) and isinstance(mu.terms[other], Travel))
    }
    curved = {
        (line, place): 1.0
        for place, bend in bends.items()
        for line in odds
        if place in usable and mu.terms[line] == bend.line
    }
    shares = (1 - _PAIRS - _CURVED, _PAIRS, _CURVED) if bends else (1, 1, 0)
    prior: dict[tuple[int, ...], float] = {}
    kinds: tuple[Mapping[Any, float], ...] = (singles, pairs, curved)
    for sets, share in zip(kinds, shares, strict=True):
        prior |= {chosen: share * each / sum(sets.values()) for chosen, each in sets.items()}
    return {chosen: each / sum(prior.values()) for chosen, each in prior.items()}


def _has_friends_of_friends(population: Population) -> bool:
    network = population.network
    return bool((network.degree < np.bincount(network.components)[network.components] - 1).any())


def name_of(mu: Mu) -> str:
    """A short name for tables."""
    plain = replace(mu, by_arm=False, intercept=None)
    if mu.layers:
        return ", ".join(f"{name_of(form)} in {name}" for name, form in mu.layers) + ", by arm" * mu.by_arm
    name = next((name.replace("_", " ") for name, named in NAMED.items() if named == plain), None)
    name = name or (" or " if mu.select else " + ").join(term.label for term in mu.terms)
    return ("no interference" if name == "none" else name) + ", by arm" * mu.by_arm
