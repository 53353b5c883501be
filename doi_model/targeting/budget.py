"""What may be spent, on whom, and what spending it at random would mean."""

import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base import columns, limits
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.population.population import Population

_COST_BANDS = 50
_LOTTERY_CELLS = 2_000_000
COMPARISONS = {"under": np.less, "at most": np.less_equal, "at least": np.greater_equal, "over": np.greater}
_SIGNS = {"<": "under", "<=": "at most", ">=": "at least", ">": "over"}
_RULE = re.compile(
    rf"(?P<column>.+?)(?:\s+(?P<word>{'|'.join(COMPARISONS)})\s|\s*(?P<sign>[<>]=?))\s*(?P<bound>[-+.\d]\S*)"
)


@dataclass(frozen=True, eq=False)
class Budget:
    """`cost` and `eligible` are by unit. Unless `is_priced`, each unit costs 1.

    `n_unknown` counts the units that a rule of eligibility could not judge, since their cell is empty.
    """

    total: float
    cost: Array
    eligible: Array
    is_priced: bool
    n_unknown: int = 0

    @property
    def limit(self) -> float:
        """The total, with room for the rounding in a sum of costs."""
        return self.total * (1 + 1e-12)

    @property
    def affordable(self) -> Array:
        return self.eligible & (self.cost <= self.limit)

    @property
    def enough_for_all(self) -> float:
        return float(self.cost[self.eligible].sum())

    def per_cost(self, values: Array) -> Array:
        """A unit that costs nothing counts as very cheap, so that such units keep their order."""
        return values / np.maximum(self.cost, 1e-9 * self.cost.max() or 1)

    def spend(self, order: Array) -> Array:
        """Who is treated when units are taken in this order, passing over those that no longer fit."""
        treated, left = np.zeros(len(self.cost), dtype=bool), self.limit
        while len(order := order[self.eligible[order] & (self.cost[order] <= left)]):
            running = np.cumsum(self.cost[order])
            count = np.searchsorted(running, left, side="right")
            treated[order[:count]], left, order = True, left - running[count - 1], order[count:]
        return treated

    def spend_on_highest(self, scores: Array) -> Array:
        """Equal scores are taken in a fixed random order, since that of the rows may mean something."""
        shuffled = np.random.default_rng(0).permutation(len(scores))
        return self.spend(shuffled[np.argsort(-self.per_cost(scores)[shuffled], kind="stable")])

    def lotteries(self, count: int) -> Array:
        """Assignments by units, each from spending in a random order. The seed is fixed."""
        rng, units = np.random.default_rng(0), np.flatnonzero(self.affordable)
        return np.array([self.spend(rng.permutation(units)) for _ in range(count)])

    def chances(self) -> Array:
        """Each unit's chance of treatment in such a lottery."""
        cost, chance = self.cost[self.affordable], np.zeros(len(self.cost))
        if cost.sum() <= self.limit:
            chance[self.affordable] = 1
        elif np.ptp(cost) == 0:
            chance[self.affordable] = self.limit // cost[0] / len(cost)
        else:
            drawn = self.lotteries(int(np.clip(_LOTTERY_CELLS // len(chance), 20, 4000))).mean(axis=0)
            # The chance depends on cost alone, so pooling like costs removes most of the simulation's noise.
            edges = np.quantile(cost, np.linspace(0, 1, _COST_BANDS, endpoint=False))
            band = 2 * np.searchsorted(edges, cost) + np.isin(cost, edges)
            chance[self.affordable] = pd.Series(drawn[self.affordable]).groupby(band).transform("mean")
        return chance


def _by_unit(population: Population, given: Any, role: str) -> pd.Series:
    """From a column's name, a mapping or Series by id, or values in row order."""
    if isinstance(given, str):
        return population.units[columns.find_column(population.units, given, f"{role} column")]
    if isinstance(given, Mapping | pd.Series):
        values = np.full(population.n_units, None, dtype=object)
        series = pd.Series(given)
        is_by_row = (
            series.index.equals(pd.RangeIndex(len(values))) and not series.index.isin(population.ids).all()
        )
        values[np.arange(len(values)) if is_by_row else population.rows(series.index)] = series.to_numpy()
        return pd.Series(values, population.ids, name=role)
    if np.shape(given) != (population.n_units,):
        raise InputError(
            f"Give the {role} as a column's name, a mapping by id, or one value for each of the "
            f"{population.n_units:,} units."
        )
    return pd.Series(given, population.ids, name=role)


def _says_yes(column: pd.Series) -> Array:
    codes, labels = columns.categories(column)
    meanings = [columns.yes_or_no(label) for label in labels]
    if unclear := [label for label, meaning in zip(labels, meanings, strict=True) if meaning is None]:
        raise InputError(
            f"'{column.name}' must say yes or no for each unit, but holds {listed(unclear)}. Choose another "
            "column, or name the values that make a unit eligible."
        )
    return np.array([*meanings, False], dtype=bool)[codes]


def is_rule(text: str) -> bool:
    """Whether it reads like "income under 500" or "age >= 18"."""
    return bool(_RULE.fullmatch(text.strip()))


def _by_rule(population: Population, text: str) -> tuple[Array, int]:
    """Who meets it, and how many have no value to judge."""
    rule = _RULE.fullmatch(text.strip())
    assert rule is not None
    values = columns.numbers(_by_unit(population, rule["column"], "eligibility"), "eligibility column")
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", rule["bound"]):
        raise InputError(f"The rule '{text}' must end in a plain number, such as 1500 or 0.5.")
    mask = COMPARISONS[rule["word"] or _SIGNS[rule["sign"]]](values, float(rule["bound"]))
    if not mask.any():
        raise InputError(f"Nobody is eligible by the rule '{text}', so there is nobody to choose. Widen it.")
    return mask, int(np.isnan(values).sum())


def _eligible(population: Population, given: Any) -> Array:
    mask = np.ones(population.n_units, dtype=bool)
    if isinstance(given, Mapping):
        for name, wanted in given.items():
            values = wanted if isinstance(wanted, list | tuple | set) else [wanted]
            mask &= np.isin(columns.id_texts(population.column(name)), list(map(columns.id_text, values)))
    elif isinstance(given, str) or pd.api.types.infer_dtype(np.ravel(given)) == "boolean":
        mask = _says_yes(_by_unit(population, given, "eligibility"))
    elif np.iterable(given):
        ids = list(given)
        if len(ids) == population.n_units > 2 and set(pd.Series(ids).dropna()) <= {0, 1}:
            mask = _says_yes(
                _by_unit(population, given if isinstance(given, pd.Series) else ids, "eligibility")
            )
        else:
            mask = np.isin(np.arange(population.n_units), population.rows(ids))
    elif given is not None:
        raise InputError(
            "Give who is eligible as a yes-or-no column's name, a rule such as 'income under 500', {column: value}, "
            "or a list of ids."
        )
    if not mask.any():
        raise InputError("Nobody is eligible, so there is nobody to choose. Make at least one unit eligible.")
    return mask


def _costs(population: Population, given: Any, eligible: Array) -> Array:
    is_flat = isinstance(given, numbers.Real) and not isinstance(given, bool)
    column = _by_unit(population, np.full(population.n_units, given) if is_flat else given, "cost")
    cost = np.where(eligible, columns.numbers(column.where(eligible), "cost"), 0)
    if (bad := ~(cost >= 0)).any():
        row = int(bad.argmax())
        found = "empty" if np.isnan(cost[row]) else f"negative ({cost[row]:g})"
        raise InputError(
            f"The cost of unit '{population.shown_ids[row]}' is {found}. Give every eligible unit a cost of 0 or more."
        )
    return cost


def read_budget(population: Population, total: Any, cost: Any = None, eligible: Any = None) -> Budget:
    """The arguments of `Fit.best_allocation`, checked."""
    is_number = isinstance(total, numbers.Real) and not isinstance(total, bool)
    amount = limits.finite_number(total if is_number else str(total), "The budget", 0)
    by_rule = isinstance(eligible, str) and eligible not in population.units and is_rule(eligible)
    allowed, n_unknown = _by_rule(population, eligible) if by_rule else (_eligible(population, eligible), 0)
    if cost is not None:
        return Budget(amount, _costs(population, cost, allowed), allowed, True, n_unknown)
    if amount % 1:
        raise InputError(
            f"The budget is {amount:g}, but without costs it is a number of units. Give a whole number."
        )
    return Budget(amount, np.ones(population.n_units), allowed, False, n_unknown)
