"""Weights, which say whom an effect is averaged over."""

import numpy as np

from doi_model.base import columns
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.findings import Finding
from doi_model.base.wording import counted, listed, rounded
from doi_model.population.network.specs import Groups
from doi_model.population.population import Population

Weights = str | Groups | None
_WILD = 50  # times the median weight
_WILD_SHARE = 0.5  # of the squares' sum, and so of a mean's variance


def weights_words(given: Weights) -> str:
    """To follow "weighted"."""
    if isinstance(given, Groups):
        names = [given.column] if isinstance(given.column, str) else given.column
        return f"so that each group of {listed(names)} counts equally"
    return f"by '{given}'"


def read_weights(population: Population, given: Weights, used: Array) -> Array | None:
    """With mean 1 over the units that have an outcome (`used`), and 0 for the rest."""
    if given is None:
        return None
    if isinstance(given, Groups):
        groups = population.groups(given.column)
        values = used / np.maximum(np.bincount(groups, used), 1)[groups]
    elif isinstance(given, str):
        values = _of_column(population, given, used)
    else:
        raise InputError(
            f"weights is a {type(given).__name__}. Name the column that holds them, or give doi.Groups(column)."
        )
    effective = values.sum() ** 2 / np.square(values).sum()
    population.report.notes.append(
        f"Effects are weighted {weights_words(given)}. The {used.sum():,} units then count as about {effective:,.0f}."
    )
    return np.asarray(values / values[used].mean())


def _of_column(population: Population, name: str, used: Array) -> Array:
    values, ids = np.where(used, columns.numbers(population.column(name), "weight"), 0), population.ids
    for fault, odd in (("empty", np.isnan(values)), ("negative", values < 0)):
        if odd.any():
            raise InputError(
                f"The weight '{name}' is {fault} for {counted(odd.sum(), 'unit')} with an outcome: "
                f"{listed(ids[odd])}. Give each a weight, or 0 to leave it out of the averages."
            )
    if not values.any():
        raise InputError(f"The weight '{name}' is 0 for every unit with an outcome. Choose another column.")
    if (idle := used & (values == 0)).any():
        population.report.notes.append(
            f"The weight is 0 for {counted(idle.sum(), 'unit')} ({listed(ids[idle], 3)}), which the averages leave out."
        )
    usual = np.median(values[values > 0])
    wild = values > _WILD * usual
    if np.square(values[wild]).sum() > _WILD_SHARE * np.square(values).sum():
        population.report.find(
            Finding(
                f"The weight '{name}' is up to {rounded(values.max() / usual, 2)} times its median, for "
                f"{listed(ids[np.argsort(-values)[: wild.sum()]])}, who hold {values[wild].sum() / values.sum():.0%} "
                "of all weight.",
                "The weights are used as they are, so the effects are largely those of these few.",
                "Correct or trim them if they are slips or codes.",
            )
        )
    return values
