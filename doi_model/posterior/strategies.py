"""Allocation strategies side by side: their effects, and whether one is clearly best."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array
from doi_model.base.errors import InputError
from doi_model.base.wording import estimate, listed
from doi_model.designs.assignment import Assignment
from doi_model.designs.rules import Bernoulli, Design, Targeted
from doi_model.estimands.definitions import ESTIMANDS
from doi_model.posterior.best_of_several import chances_of_best, negligible_gap
from doi_model.posterior.effect import summarise
from doi_model.posterior.posterior import Posterior, inside
from doi_model.posterior.strata_grid import strata_grid
from doi_model.posterior.support import THIN_SUPPORT, supporting_units

_CLEAR = 0.975
_LARGE_SHARES = (1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2)


@dataclass(frozen=True, eq=False)
class Strategies:
    """`effects` has a table for each effect's name. Those, and `about`, have a row for each strategy."""

    effects: dict[str, pd.DataFrame]
    about: pd.DataFrame
    sentence: str

    def table(self) -> pd.DataFrame:
        """A row for each effect and strategy."""
        return pd.concat(
            {name: table.join(self.about) for name, table in self.effects.items()}, names=["effect"]
        )


def usual_strategies(budget: float = 0.3) -> dict[str, Design]:
    """At random, and by the number of neighbours."""
    return {
        "Coin toss": Bernoulli(budget),
        "Best connected first": Targeted("degree", budget),
        "Least connected first": Targeted("degree", budget, highest=False),
    }


def _averaged(fit: Posterior, keys: list[str], bound: list[Assignment], arm: str | None) -> dict[str, Array]:
    return inside(fit).over(bound, {key: None if key == "e_ase" else arm for key in keys})


def strata_map(fit: Posterior, column: str, key: str, arm: str | None = None, steps: int = 6) -> pd.DataFrame:
    """An effect's posterior mean over the shares of a column's two strata that get `arm`."""
    designs, down, across = strata_grid(fit.experiment, column, steps)
    bound = [fit.experiment.assignment(replace(design, level=arm)) for design in designs]
    return pd.DataFrame(
        _averaged(fit, [key], bound, arm)[key].mean(axis=0).reshape(steps, steps), down, across
    )


def scaling_up(fit: Posterior, arm: str | None = None) -> str:
    """Against the experiment's own allocation: treating the largest share that the data cover, or giving one arm."""
    experiment, words = fit.experiment, inside(fit).family.words
    design, eligible = experiment.assignment(), getattr(experiment.design, "eligible", None)
    own = float(design.chance[design.eligible].mean())
    at = partial(Bernoulli, eligible=eligible, level=arm)
    covered = (
        share for share in _LARGE_SHARES if share > own + 0.05 and fit.support(at(share)) >= THIN_SUPPORT
    )
    if (share := own if arm else next(covered, None)) is None:
        return f"The data say little of treating more than the experiment's {own:.0%}."
    effect = fit.effect("contrast", at(share), baseline=experiment.design, draws=inside(fit).curve_draws)
    size = estimate(*(words.factor * each for each in (effect.mean, *effect.interval()))) + words.unit
    subject = words.subject.format(f"'{experiment.outcome_label}'")
    changes = f"would change {subject} by {size}, averaged over all units."
    if arm:
        return f"Giving '{arm}' to the {own:.0%} who are treated, instead of the design's mix, {changes}"
    limit = " The data cover no larger share." * (share < 1)
    return f"Treating {share:.0%}{' of the eligible' * bool(eligible)} instead of {own:.0%} {changes}{limit}"


def compare_strategies(
    fit: Posterior, strategies: Mapping[str, Any], more_is_better: bool = True, arm: str | None = None
) -> Strategies:
    """E-ATE, E-ASE and the overall effect of each, on the same draws. The best has the best overall effect.

    E-ATE is that of `arm`.
    """
    if not strategies:
        raise InputError("There are no strategies to compare. Choose at least one.")
    experiment, names = fit.experiment, pd.Index(list(strategies), name="strategy")
    bound = [experiment.assignment(design) for design in strategies.values()]
    draws = _averaged(fit, ["e_ate", "e_ase", "overall"], bound, arm)
    scores = draws["overall"] if more_is_better else -draws["overall"]
    gap = negligible_gap(scores, max(each.chance.sum() for each in bound))
    about = pd.DataFrame(
        {
            "probability_best": chances_of_best(scores, gap),
            "treated_share": [each.chance.mean() for each in bound],
            "doubtful": [supporting_units(experiment, each) < THIN_SUPPORT for each in bound],
        },
        names,
    )
    effects = {ESTIMANDS[key].name: summarise(values).set_axis(names) for key, values in draws.items()}
    return Strategies(effects, about, _verdict(names, scores, gap))


def _verdict(names: pd.Index, scores: Array, gap: float) -> str:
    if len(names) == 1:
        return "Add another strategy to compare this one with."
    leader = int(scores.mean(axis=0).argmax())
    leads = scores[:, [leader]] - scores
    is_level = (leads.mean(axis=0) <= gap) | ((leads > 0).mean(axis=0) < _CLEAR)
    if is_level.sum() == 1:
        return f"'{names[leader]}' is clearly the best of these."
    level = "These strategies" if is_level.all() else listed(names[is_level], 12)
    are_tied = np.abs(leads[:, is_level]).mean(axis=0).max() <= gap
    reason = "tie: they differ by too little to matter" if are_tied else "cannot be told apart on these data"
    return f"No strategy stands out. {level} {reason}." + " The rest do worse." * (not is_level.all())
