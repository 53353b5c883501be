"""A saturation trial's effects at each of its saturations, by the model and by the design alone."""

import json
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base.arrays import Array, evenly_spaced
from doi_model.base.errors import InputError
from doi_model.base.wording import estimate
from doi_model.checks.weighted_means import WeightedMeans
from doi_model.checks.weighting import Weighting, at_saturation, design_of, saturation_weights
from doi_model.designs.assignment import Grouped
from doi_model.designs.clusters import share_inside
from doi_model.experiment.experiment import Experiment
from doi_model.posterior.posterior import Posterior

EFFECTS = {"e_ate": "Direct", "e_ase": "Spillover on the untreated", "total": "Total", "overall": "Overall"}
_FIGURES = ["mean", "sd", "lower", "upper"]
_MOST_SATURATIONS = 12
_MOSTLY_INSIDE = 0.95
_DRAWS = 1000


def trial(experiment: Experiment) -> Grouped | None:
    """The design, if it has several saturations and is not one of whole groups."""
    mechanism = design_of(experiment).mechanism
    if not isinstance(mechanism, Grouped) or mechanism.is_whole or experiment.treatment.is_continuous:
        return None
    return mechanism if len(np.unique(mechanism.saturations[mechanism.shares > 0])) > 1 else None


def _weighting(
    experiment: Experiment, key: str, here: tuple[Array, float], lowest: tuple[Array, float]
) -> Weighting:
    sides = {
        "e_ate": lambda: [at_saturation(experiment, *here, 1), at_saturation(experiment, *here, 0)],
        "e_ase": lambda: [at_saturation(experiment, *here, 0), at_saturation(experiment, *lowest, 0)],
        "total": lambda: [at_saturation(experiment, *here, 1), at_saturation(experiment, *lowest, 0)],
        "overall": lambda: [here[0], lowest[0]],
    }
    units = experiment.has_outcome & (here[0] > 1e-6 if key == "e_ate" else True)
    return Weighting([1, -1], sides[key](), units, is_direct=key == "e_ate")


def _observed(key: str, level: float, is_lowest: bool) -> bool:
    """Whether the trial holds units on both sides of this contrast."""
    return 0 < level < 1 if key == "e_ate" else not is_lowest and (key != "e_ase" or level < 1)


def design_by_saturation(experiment: Experiment) -> pd.DataFrame:
    """The rows of `saturation_effects` by the design alone, NaN where it has too few groups."""
    design, rows = trial(experiment), []
    if design is not None:
        means, weights = WeightedMeans(experiment), saturation_weights(experiment)
        order = [place for place in np.argsort(design.saturations) if design.shares[place] > 0]
        lowest = weights[order[0]], design.saturations[order[0]]
        # Across groups, a unit's neighbours do not share its saturation.
        is_contained = share_inside(experiment.network, design.groups) >= _MOSTLY_INSIDE
        for place in np.array(order)[evenly_spaced(len(order), _MOST_SATURATIONS)]:
            level = float(design.saturations[place])
            for key in (key for key in EFFECTS if _observed(key, level, place == order[0])):
                row = {"saturation": level, "against": np.nan if key == "e_ate" else lowest[1], "effect": key}
                if is_contained:
                    with suppress(InputError):
                        row |= means.hajek(
                            _weighting(experiment, key, (weights[place], level), lowest)
                        ).figures()
                rows.append(row)
    return pd.DataFrame(rows, columns=["saturation", "against", "effect", *_FIGURES])


def saturation_effects(fit: Posterior) -> pd.DataFrame:
    """A two-stage trial's effects at each saturation: the model's, and as `design_...` those of the design alone.

    All but the direct effect are against the lowest saturation. The table is empty for other designs.
    """
    table = design_by_saturation(fit.experiment)
    model = [
        fit.effect(key, level, baseline=against if against > 0 else None, draws=_DRAWS).figures()
        for level, against, key in table[["saturation", "against", "effect"]].to_numpy()
    ]
    by_design = table[_FIGURES].add_prefix("design_")
    return pd.concat([table.drop(columns=_FIGURES), pd.DataFrame(model, columns=_FIGURES), by_design], axis=1)


def shown_table(table: pd.DataFrame) -> pd.DataFrame:
    """`saturation_effects` in words."""

    def texts(prefix: str) -> list[str]:
        rows = table[[prefix + name for name in ("mean", "lower", "upper")]].to_numpy(dtype=float)
        return ["–" if np.isnan(row).any() else estimate(*row) for row in rows]

    return pd.DataFrame(
        {
            "Saturation": [f"{level:.0%}" for level in table["saturation"]],
            "Effect": table["effect"].map(EFFECTS).tolist(),
            "Model (95% interval)": texts(""),
            "Design alone (95% interval)": texts("design_"),
        }
    )


def note(table: pd.DataFrame) -> str:
    """What the rows of `saturation_effects` compare."""
    lowest = table["against"].min()
    return (
        "Direct sets the treated against the untreated at one saturation. Spillover sets the untreated, and total "
        f"the treated, against the untreated at {lowest:.0%}. Overall sets whole groups against those at {lowest:.0%}."
    ) + " A dash marks too few groups, or too many ties between groups, for the design alone." * bool(
        table["design_mean"].isna().any()
    )


def as_lines(fit: Posterior) -> list[str]:
    """For the command line."""
    table = saturation_effects(fit)
    if table.empty:
        return []
    lines = shown_table(table).to_string(index=False).splitlines()
    return ["Effects at each saturation:", *(f"  {line}" for line in (*lines, note(table)))]


def as_records(fit: Posterior) -> list[dict[str, Any]]:
    """With None for NaN, as JSON needs."""
    return list(json.loads(saturation_effects(fit).to_json(orient="records", double_precision=15)))
