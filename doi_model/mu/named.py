"""Forms of μ that have names, and the candidates behind "auto"."""

from dataclasses import replace
from typing import Any

import numpy as np

from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.mu.beyond_neighbours import (
    Custom,
    Decay,
    GroupShare,
    Hyperedges,
    LinearInMeans,
    OrderShares,
    Travel,
)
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


def as_mu(mu: Any) -> Mu:
    """A Mu from a name, a term, a list of terms or a function."""
    if isinstance(mu, Mu):
        return mu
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
    if len(mu.terms) > _MOST_CANDIDATES and mu.select:
        raise InputError(
            f"Averaging takes at most {_MOST_CANDIDATES} terms, and there are {len(mu.terms)}. Use fewer."
        )
    if mu.terms or not mu.select:
        return mu
    terms: list[Term] = [Share(), DampedShare(), Count()]
    if population.treatment.kind == "binary":
        terms += [RootCount(), AnyTreated(), Majority(), Fading(), Threshold(2), Threshold(3), Threshold(4)]
        terms += [SCurve(2), SCurve(3), SCurve(4)]
    if population.network.weights is not None:
        terms += [Share(weighted=True), Count(weighted=True)]
    if population.network.hyperedges:
        terms.append(Hyperedges())
    if population.treatment.kind == "binary" and _has_friends_of_friends(population):
        terms += [Travel(0.7, 2), Travel(0.3), Travel(0.55), Travel(0.8)]
    return replace(mu, terms=terms)


def _has_friends_of_friends(population: Population) -> bool:
    network = population.network
    return bool((network.degree < np.bincount(network.components)[network.components] - 1).any())


def name_of(mu: Mu) -> str:
    """A short name for tables."""
    plain = replace(mu, by_arm=False, intercept=None)
    name = next((name.replace("_", " ") for name, named in NAMED.items() if named == plain), None)
    name = name or (" or " if mu.select else " + ").join(term.label for term in mu.terms)
    return ("no interference" if name == "none" else name) + ", by arm" * mu.by_arm
