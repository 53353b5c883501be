"""A synthetic experiment from a recipe."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace

import numpy as np

from doi_model.base import limits
from doi_model.base.arrays import Array, ratio
from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.experiment.experiment import Experiment
from doi_model.population.network import generators
from doi_model.population.network.specs import Groups
from doi_model.simulation import kinds, outcomes, settings
from doi_model.simulation.process import Process

TRUE_FORMS: dict[str, Callable[[Array, Array], Array]] = {
    "share": lambda count, degree: ratio(count, degree),
    "damped share": lambda count, degree: count / (degree + 1),
    "count": lambda count, degree: count,
    "root of count": lambda count, degree: np.sqrt(count),
    "any": lambda count, degree: 1.0 * (count > 0),
    "majority": lambda count, degree: 1.0 * ((2 * count >= degree) & (count > 0)),
}
OF_A_KIND = ("kind", "n_units", "strength", "seed")
_TITLE = "Generated experiment"


@dataclass(frozen=True)
class Recipe:
    """y = x + direct × z + spillover[type] × form(treated neighbours, degree) + noise.

    A binary outcome is whether that exceeds its mean. In blocks and households, members share their type.

    With a `kind`, such as "villages" or "visits", the experiment is of that kind instead. Only `n_units`,
    `seed` and `strength`, which multiplies its effects, then apply.
    """

    network: str = "blocks"
    n_units: int = 600
    degree: float = 8
    probability: float = 0.5
    direct: float = 3
    spillover: tuple[float, ...] = (1, 8)
    type_shares: tuple[float, ...] = (2 / 3, 1 / 3)
    form: str = "share"
    noise: float = 0.6
    binary: bool = False
    seed: int = 1
    kind: str | None = None
    strength: float = 1


def _of_a_kind(recipe: Recipe, key: str, title: str) -> Experiment:
    kind = kinds.kind_of(key)
    for field in fields(recipe):
        if field.name not in OF_A_KIND and not np.array_equal(getattr(recipe, field.name), field.default):  # type: ignore[arg-type]
            raise InputError(
                f"The kind '{key}' sets its own {field.name}. Leave that out, or leave out the kind."
            )
    # A kind whose point is its small size keeps it.
    is_small = kind.n_units < Recipe.n_units and recipe.n_units == Recipe.n_units
    experiment = kinds.make(key, recipe.seed, None if is_small else recipe.n_units, recipe.strength)
    experiment.title = kind.title if title == _TITLE else title
    return experiment


def _check(recipe: Recipe) -> None:
    if recipe.strength != 1:
        raise InputError("A strength goes with a kind. Without one, set `direct` and `spillover`.")
    limits.whole_number(recipe.n_units, "The number of units", 20, limits.UNITS)
    limits.whole_number(recipe.seed, "The seed", 0, 2**64)
    limits.finite_number(recipe.noise, "The noise SD", 1e-6)
    if recipe.form not in TRUE_FORMS:
        raise InputError(f"The form '{recipe.form}' is unknown. Choose from {listed(TRUE_FORMS)}.")
    if len(recipe.spillover) != len(recipe.type_shares) or min(recipe.type_shares, default=0) <= 0:
        raise InputError("Give a spillover and a positive share for each type of unit.")


def generate(recipe: Recipe | None = None, title: str = _TITLE) -> Experiment:
    """A synthetic experiment. Its `truth` holds the true effects, and any column `true_type` the types."""
    recipe = recipe or Recipe()
    if recipe.kind is not None:
        return _of_a_kind(recipe, recipe.kind, title)
    _check(recipe)
    rng, n_units = np.random.default_rng(recipe.seed), recipe.n_units
    ties, groups = generators.generate(recipe.network, n_units, recipe.degree, rng)
    lots = (
        rng.random(n_units)
        if groups is None
        else ((rng.permutation(groups.max() + 1) + 0.5) / (groups.max() + 1))[groups]
    )
    kind = np.searchsorted(np.cumsum(recipe.type_shares)[:-1] / sum(recipe.type_shares), lots)
    named = {} if groups is None else {"household" if recipe.network == "households" else "block": groups + 1}
    setting = settings.coins(rng, ties, limits.probability(recipe.probability), **named, true_type=kind + 1)
    if recipe.network == "households":
        setting = setting.stating(network=Groups("household"))
    noise, slope = recipe.noise * rng.normal(size=n_units), np.array(recipe.spillover, dtype=float)[kind]
    process = Process(setting, outcomes.plus(noise), recipe.direct, slope, form=TRUE_FORMS[recipe.form])
    if recipe.binary:
        process = replace(
            process, outcome=outcomes.yes_or_no(noise, recipe.noise, process.observed_index().mean())
        )
    return process.experiment(title)
