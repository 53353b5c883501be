"""Whom to treat, why, and what is gained by it."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.designs.rules import Given
from doi_model.population.network.centrality import importance
from doi_model.posterior.effect import Effect, summarise
from doi_model.posterior.posterior import Posterior, inside
from doi_model.targeting import advice
from doi_model.targeting.belief import Blinded, clusters_are_noise
from doi_model.targeting.budget import Budget, read_budget
from doi_model.targeting.mean_outcome import Surface, transposed
from doi_model.targeting.search import Search
from doi_model.targeting.valuation import Valuer

CHOSEN, AT_RANDOM, CHEAPEST = "Chosen", "At random", "Cheapest first"
RULES = ("Best connected", "Highest PageRank", "Largest own effect")
_VALUED_CELLS = 20_000_000
_CURVE_POINTS = 10
_LOTTERIES = 12
_FORMULA = (
    r"\frac1N \sum_i Y_i(\mathbf{z}^{\mathrm{chosen}}) - "
    r"\mathbb{E}_{\mathrm{random}}\big[Y_i(\mathbf{Z})\big]"
)


class Choice:
    """The answer of `Fit.best_allocation`. Printing it gives that answer in words.

    ids: whom to treat, those who add most for their cost first. They may cost less than the budget.
    allocation: the same, for any estimand.
    gain: the mean outcome under this choice, less that of spending the budget at random. Where less is better,
        a good choice has a negative gain.
    budget, spent: in units, or in the costs' own measure.
    """

    def __init__(self, fit: Posterior, budget: Budget, more_is_better: bool) -> None:
        self._fit, self._budget, self.more_is_better = fit, budget, more_is_better
        experiment, self._is_blind = fit.experiment, clusters_are_noise(inside(fit).model)
        self._kept = kept = Blinded(inside(fit)) if self._is_blind else inside(fit)
        self._surface = Surface(kept, 1 if more_is_better else -1)
        self._search = search = Search(self._surface, experiment.network, budget)
        self._reaches = transposed(experiment.network.neighbours, np.ones(experiment.n_units))
        self._treated = search.best([budget.spend_on_highest(self._reaches)])
        self._order = search.additions(search.nobody, self._treated, np.inf, -np.inf)
        self.ids: list[Any] = experiment.ids[self._order].tolist()
        self.allocation = Given(self.ids)
        self.budget, self.spent = budget.total, float(budget.cost[self._treated].sum())

        draws = max(_VALUED_CELLS // experiment.n_units, kept.curve_draws)
        self._valuer = Valuer(kept, self._surface.responsiveness(self._treated), draws)
        self._chosen = self._valuer.of_sets([self._treated])[:, 0]
        self._at_random = self._valuer.at_random([budget])[:, 0]
        self.gain = self._effect("Gain over chance", self._over_chance(self._chosen), _FORMULA)

    def _effect(self, name: str, values: Array, formula: str = "") -> Effect:
        return Effect(name, values.reshape(self._fit.settings.chains, -1), formula)

    def _over_chance(self, values: Array) -> Array:
        """A difference that is only rounding error is none."""
        gain = values - self._at_random
        return np.where(np.abs(gain) <= 1e-9 * np.abs(self._at_random).max(), 0.0, gain)

    @property
    def overall(self) -> Effect:
        """The mean outcome under this choice, less that with nobody treated."""
        return self._effect("Overall effect", self._chosen)

    @property
    def is_priced(self) -> bool:
        """Whether the budget is in costs, and not a number of units."""
        return self._budget.is_priced

    @property
    def beats_chance(self) -> bool:
        """Whether the gain's 95% interval lies wholly on the better side of 0."""
        lower, upper = self.gain.interval()
        return lower > 0 if self.more_is_better else upper < 0

    @cached_property
    def notes(self) -> list[str]:
        """What to know before acting on the choice, such as exposures that the experiment never saw."""
        is_at_stake = self.beats_chance and not self._is_blind
        unrecorded = self._gain_from_clusters() / abs(self.gain.mean) if is_at_stake else 0
        return advice.notes(self._fit, self._budget, self._treated, unrecorded, self._is_blind)

    def _gain_from_clusters(self) -> float:
        """How much of the gain would go, if it were not known which of a block's units is in which cluster."""
        blind = Surface(Blinded(self._kept), self._surface.sign)
        chosen, *at_random = (
            self._surface.value(each) - blind.value(each)
            for each in (self._treated, *self._budget.lotteries(_LOTTERIES))
        )
        return float(chosen - np.mean(at_random)) / len(blind.rows)

    def table(self) -> pd.DataFrame:
        """By chosen id: what treating it adds to its own outcome and to the sum of the others', given the rest.

        `reaches` counts its neighbours. The effects are posterior means, and are not shrunk as `gain` is.
        The units' own columns follow. An index that only numbers the rows is headed "row".
        """
        own, passed = (self._surface.sign * each for each in self._surface.worth(self._treated))
        found = {"own_effect": own, "passed_on": passed, "reaches": self._reaches.round().astype(int)}
        found |= {"cost": self._budget.cost} if self._budget.is_priced else {}
        table = pd.DataFrame(found).iloc[self._order]
        table.insert(0, "rank", np.arange(1, len(table) + 1))
        experiment = self._fit.experiment
        return experiment._headed(experiment.unit_list(table, np.asarray(self._order, dtype=int)))

    @cached_property
    def _rules(self) -> dict[str, Array]:
        """Each rule of thumb treats the units with the highest score for their cost.

        One that scores all units alike has no choice to make, and is left out.
        """
        experiment, budget = self._fit.experiment, self._budget
        scores = (
            self._reaches,
            importance(experiment.network, experiment.units, "pagerank")
            if experiment.n_ties
            else self._reaches,
            self._surface.worth(self._search.nobody)[0],
        )
        rules = {
            name: each for name, each in zip(RULES, scores, strict=True) if _varies(each[budget.eligible])
        }
        if np.ptp(budget.cost[budget.eligible]) > 0:
            rules[CHEAPEST] = np.ones(experiment.n_units)
        return rules

    def compare(self) -> pd.DataFrame:
        """The gain over chance of this choice and of each rule of thumb, with 95% intervals."""
        sets = [self._budget.spend_on_highest(scores) for scores in self._rules.values()]
        values = [self._chosen, *(self._valuer.of_sets(sets).T if sets else ())]
        table = summarise(np.column_stack([self._over_chance(each) for each in values]))
        table.insert(0, "units", [treated.sum() for treated in (self._treated, *sets)])
        return self._fit.experiment._headed(table.set_axis(pd.Index([CHOSEN, *self._rules], name="strategy")))

    def curve(self) -> pd.DataFrame:
        """The overall effect of each strategy, with its 95% interval, at budgets up to twice this one.

        Smaller budgets take the first of the chosen and larger ones add to them, so a search of their own
        may do a little better.
        """
        budget, search = self._budget, self._search
        most = min(2 * budget.total or budget.enough_for_all / 5, budget.enough_for_all)
        totals = np.append(np.linspace(0, most, _CURVE_POINTS + 1), min(budget.total, most))
        totals = np.unique(totals if budget.is_priced else totals.round())
        budgets = [replace(budget, total=float(total)) for total in totals]
        wider = Search(self._surface, self._fit.experiment.network, budgets[-1])
        further = wider.additions(self._treated, budget.eligible, budgets[-1].limit, search.negligible)
        order = np.array([*self._order, *further], dtype=int)
        sets = {CHOSEN: [each.spend(order) for each in budgets]}
        sets |= {
            name: [each.spend_on_highest(rule) for each in budgets] for name, rule in self._rules.items()
        }
        valuer = Valuer(self._kept, self._surface.responsiveness(self._treated), self._kept.curve_draws)
        values = {name: valuer.of_sets(each) for name, each in sets.items()}
        values[AT_RANDOM] = valuer.at_random(budgets)
        tables = {name: summarise(each).set_axis(totals) for name, each in values.items()}
        return self._fit.experiment._headed(pd.concat(tables, names=["strategy", "budget"]).reset_index())

    def __str__(self) -> str:
        return advice.verdict(
            self._fit, self._budget, self._treated, self.gain, self.overall, self.beats_chance
        )

    def __repr__(self) -> str:
        return f"<Choice: {len(self.ids):,} to treat, gain over chance {self.gain}>"


def _varies(scores: Array) -> bool:
    return bool(np.ptp(scores) > 1e-6 * np.abs(scores).max())


def check_can_choose(fit: Posterior) -> None:
    """Refuse a fit that cannot say what treating one unit does."""
    kind = fit.experiment.treatment.kind
    if kind != "binary":
        raise InputError(
            f"Choosing whom to treat needs a treatment with two values, and this one is {kind}. Recode it as "
            "treated or not and fit again, or compare allocations of your own."
        )
    if not fit.experiment.network.has_ties:
        raise InputError(
            "Choosing whom to treat needs to know whom each unit reaches, and a layer has only an exposure column. "
            "Give its ties, or compare shares treated."
        )
    if not inside(fit).model.separates:
        raise InputError(
            "Groups were treated whole, so the data cannot say what treating one unit does, and give no ground "
            "to choose units. That needs an experiment in which treatment varies within groups."
        )


def choose(fit: Posterior, budget: Any, cost: Any, eligible: Any, more_is_better: bool) -> Choice:
    """`Fit.best_allocation`."""
    check_can_choose(fit)
    if not isinstance(more_is_better, bool | np.bool_):
        raise InputError(f"more_is_better is {more_is_better!r}. Give True or False.")
    eligible = fit.experiment.assignment().eligible if eligible is None else eligible
    return Choice(fit, read_budget(fit.experiment, budget, cost, eligible), bool(more_is_better))
