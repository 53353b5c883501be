"""What was learned about the form of μ."""

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array, evenly_spaced
from doi_model.base.errors import InputError
from doi_model.estimands.contrasts import prepare
from doi_model.estimands.worlds import World
from doi_model.model.model import Model
from doi_model.population.treatment import Fixed
from doi_model.posterior.effect import Curve
from doi_model.sampler.draws import Draws

_UNITS_SHOWN = 40


def form_probabilities(model: Model, visited: Array) -> pd.Series:
    sets = model.blueprint.form_sets
    shares = np.bincount(visited.astype(np.int64).ravel(), minlength=len(sets)) / visited.size
    # A line that bends is counted as the curve, and not as the line too.
    bends = {feature.term for feature in model.features if feature.role == "bend"}
    named = [bends.intersection(chosen) or chosen for chosen in sets]
    found = {label: shares[[term in chosen for chosen in named]].sum() for term, label in model.forms.items()}
    return pd.Series(found, name="probability", dtype=float).rename_axis("form").sort_values(ascending=False)


def typical_degree(model: Model) -> int:
    degree = model.experiment.network.degree[model.rows]
    return int(np.quantile(degree[degree > 0], 0.5, method="higher")) if degree.any() else 0


def spillover_by_count(model: Model, draws: Draws, degree: int | None) -> Curve:
    """Averaged over the units of that degree. Which of a unit's neighbours are treated is picked at random."""
    experiment, treatment = model.experiment, model.experiment.treatment
    degree = typical_degree(model) if degree is None else degree
    chosen = experiment.network.degree[model.rows] == degree
    if not chosen.any() or not degree:
        raise InputError(f"No unit with an outcome has {degree} neighbours. Choose another degree.")
    counts = evenly_spaced(degree + 1, 21)
    neighbours = experiment.network.neighbours
    untreated = World(treatment.control, treatment.nobody)
    if all(column.reach is neighbours and column.source is None for column in model.columns):
        worlds = [World(treatment.control, _exposures_at(model, count)) for count in counts]
        values = prepare(model, [(world, untreated) for world in worlds], chosen / chosen.sum()).average(
            draws
        )
        return Curve("Spillover", "treated neighbours", counts, values)
    rng, values = np.random.default_rng(0), np.zeros((len(draws), len(counts)))
    shown = np.flatnonzero(chosen)[
        evenly_spaced(
            chosen.sum(), int(np.clip(200_000 // (experiment.n_ties + experiment.n_units), 2, _UNITS_SHOWN))
        )
    ]
    for position in shown:
        row = model.rows[position]
        order = np.full(experiment.n_units, degree)
        order[neighbours.matrix[[row]].indices] = rng.permutation(degree)
        assignments = [
            Fixed(np.where(order < count, treatment.typical, treatment.control), treatment.control)
            for count in counts
        ]
        contrasts = [(World(treatment.control, others), untreated) for others in assignments]
        values += prepare(model, contrasts, (model.rows == row) / len(shown)).average(draws)
    return Curve("Spillover", "treated neighbours", counts, values)


def _exposures_at(model: Model, count: int) -> Array:
    """μ's columns if every unit had `count` treated neighbours."""
    treatment, n_units = model.experiment.treatment, model.experiment.n_units
    rows = []
    for column in model.columns:
        treated, control = treatment.signal(np.array([treatment.typical, treatment.control]), column.level)
        rows.append(column.finish(count * treated + (model.experiment.network.degree - count) * control))
    return np.array(rows).reshape(-1, n_units)
