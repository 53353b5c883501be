"""Every estimand is a difference of expected potential outcomes. This turns one into numbers for each draw."""

from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np

from doi_model.base import limits
from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.estimands.curved import CurvedContrasts
from doi_model.estimands.linear import LinearContrasts
from doi_model.estimands.worlds import Contrast, World
from doi_model.model.model import Model
from doi_model.population.network.reach import stays_within
from doi_model.population.treatment import Fixed
from doi_model.sampler.draws import Draws

ONLY_TOTAL = (
    "Whole groups were treated together, so every unit had the same treatment as all its neighbours. The "
    "direct effect (E-ATE) and the spillover (E-ASE) cannot be told apart, and nor can anything be said of "
    "treating part of a group. Use the total effect, which is their sum: total_effect()."
)


def _is_whole(model: Model, world: World) -> bool:
    """Whether each unit gets what its neighbours get. Being treated under the design means that one's group is."""
    experiment, others = model.experiment, world.others
    if isinstance(others, np.ndarray):
        return True
    if isinstance(others, Fixed):
        alike = stays_within(experiment.network.neighbours, np.unique(others.values, return_inverse=True)[1])
        return alike and (world.is_allocated or bool(np.all(world.own == others.values)))
    by_group = others.is_whole and stays_within(experiment.network.neighbours, others.mechanism.sets)
    if by_group or others is experiment.assignment():
        return world.is_allocated or bool(np.all(world.own != others.control))
    return False


def averager(
    model: Model, contrasts: Sequence[Contrast], weights: Array | None = None, **options: int
) -> Callable[[Draws], Array]:
    """Gives draws by contrasts. Without `weights`, what treats the unit itself is averaged over the eligible."""
    control, usual = model.experiment.treatment.control, model.unit_weights
    eligible = model.experiment.assignment().eligible[model.rows]
    treats = np.array([isinstance(world.own, float) and world.own != control for world, _ in contrasts])
    if weights is not None or eligible.all() or not treats.any():
        return prepare(model, contrasts, usual if weights is None else weights, **options).average
    parts = [
        prepare(model, list(compress(contrasts, chosen)), each, **options)
        for chosen, each in ((~treats, usual), (treats, usual * eligible / (usual @ eligible)))
        if chosen.any()
    ]
    order = np.argsort(np.argsort(treats, kind="stable"))
    return lambda draws: np.hstack([part.average(draws) for part in parts])[:, order]


def prepare(
    model: Model, contrasts: Sequence[Contrast], weights: Array, **options: int
) -> LinearContrasts | CurvedContrasts:
    """`weights` are over the sampler's units."""
    if not model.separates and not all(
        _is_whole(model, world) for pair in contrasts for world in pair if world
    ):
        raise InputError(ONLY_TOTAL)
    limits.release_memory(len(weights))
    return (LinearContrasts if model.family.is_linear else CurvedContrasts)(
        model, contrasts, weights, **options
    )
