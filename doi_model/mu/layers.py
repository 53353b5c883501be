"""μ on a network with layers: each has a form of its own, and they add."""

import copy
import itertools
import math
from collections.abc import Collection
from dataclasses import dataclass, replace

from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.mu.beyond_neighbours import Custom, GroupShare
from doi_model.mu.column import Column
from doi_model.mu.neighbours import AnyTreated, Count, RootCount, Share
from doi_model.mu.terms import Mu, Term
from doi_model.population.population import Population

# Prior odds. That a layer carries nothing has low odds, since a weak spillover is hard to tell from none.
_CANDIDATES: dict[Term, float] = {Share(): 42, Count(): 36, RootCount(): 7, AnyTreated(): 7}
_ODDS_OF_NOTHING, _ODDS_OF_OTHERS = 8, 30
_MOST_SETS = 2000


@dataclass(frozen=True)
class Through(Term):
    """A term on one layer. Unless `is_fixed`, it is one of that layer's candidates."""

    layer: str
    term: Term
    is_fixed: bool = True

    @property
    def label(self) -> str:
        return f"{self.term.label} in {self.layer}"

    @property
    def latex(self) -> str:
        name = "".join(sign for sign in self.layer if sign.isalnum() or sign == " ")
        return rf"\big[{self.term.latex}\big]_{{\text{{{name}}}}}"

    def _columns(self, population: Population) -> list[Column]:
        view = copy.copy(population)
        view.network = population.network.layers[self.layer]
        columns = self.term._columns(view)
        if not view.network.has_ties and not all(
            each.is_linear and each.reach is view.network.neighbours and each.source is None
            for each in columns
        ):
            raise InputError(
                f"'{self.term.label}' needs ties, and the layer '{self.layer}' has only an exposure column. Use the "
                "count or the share."
            )
        suffix = f" in {self.layer}"
        return [
            replace(
                each,
                name=each.name + suffix,
                feature=each.feature and each.feature + suffix,
                layer=self.layer,
            )
            for each in columns
        ]


def _needs_no_layer(term: Term) -> bool:
    return isinstance(term, Through | Custom) or (isinstance(term, GroupShare) and term.column is not None)


def through_layers(mu: Mu, population: Population) -> Mu:
    """With each term on its layer. A layer that μ does not name gets μ's own terms, or else the candidates."""
    layers, named = population.network.layers, dict(mu.layers)
    if unknown := [name for name in named if name not in layers]:
        remedy = (
            f"Choose from {listed(layers)}." if layers else "This network has none: give one form, by name."
        )
        raise InputError(f"μ names the layer {listed(unknown)}, which the network lacks. {remedy}")
    if not layers or any(isinstance(term, Through) for term in mu.terms):
        return mu
    is_simple = population.treatment.kind != "binary" or (len(_CANDIDATES) + 1) ** len(layers) > _MOST_SETS
    terms = [term for term in mu.terms if _needs_no_layer(term)]
    for name, layer in layers.items():
        form = named.get(name, replace(mu, terms=[term for term in mu.terms if term not in terms]))
        if form.select and not form.terms and (name in named or not mu.terms):
            form = replace(form, terms=list(_CANDIDATES)[: 2 if is_simple or not layer.has_ties else None])
        terms += [Through(name, term, not form.select, dose=term.dose) for term in form.terms]
    select = any(isinstance(term, Through) and not term.is_fixed for term in terms)
    return replace(mu, terms=terms, select=select, layers=())


def prior_over_layers(mu: Mu, usable: Collection[int]) -> dict[tuple[int, ...], float]:
    """The fixed terms are always in, and with them one candidate of each other layer, or none."""
    fixed, options = [], dict[str, dict[tuple[int, ...], float]]()
    for place, term in enumerate(mu.terms):
        if place in usable and isinstance(term, Through) and not term.is_fixed:
            odds = _CANDIDATES.get(term.term, _ODDS_OF_OTHERS)
            options.setdefault(term.layer, {(): _ODDS_OF_NOTHING})[(place,)] = odds
        elif place in usable:
            fixed.append(place)
    prior = {
        tuple(sorted(itertools.chain(fixed, *(places for places, _ in chosen)))): math.prod(
            odds for _, odds in chosen
        )
        for chosen in itertools.product(*(each.items() for each in options.values()))
    }
    total = sum(prior.values())
    return {places: odds / total for places, odds in prior.items()}
