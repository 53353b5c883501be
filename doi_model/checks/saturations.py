"""A saturation trial's effects at each of its saturations, by the model beside the design alone."""

import json
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from doi_model.base.cached import once_each
from doi_model.base.errors import InputError
from doi_model.base.wording import estimate
from doi_model.estimands.definitions import contrast_for
from doi_model.estimators.saturations import COMPARISONS, design_by_saturation
from doi_model.posterior.effect import summarise
from doi_model.posterior.posterior import Posterior, inside

_FIGURES = ["mean", "sd", "lower", "upper"]
_DRAWS = 1000


def saturation_effects(fit: Posterior, treatment: Any = None) -> pd.DataFrame:
    """A two-stage trial's effects at each saturation: the model's, and as `design_...` those of the design alone.

    All but the direct effect are against the lowest saturation that has such units. Where some units were not
    eligible, only the overall effect is over all. The table is empty for other designs.

    treatment: the treated unit's own level, by default the first. The others get the design's mix.
    """
    arm = 1.0 if treatment is None else fit.experiment.treatment.encode(treatment)
    if arm == fit.experiment.treatment.control and treatment is not None:
        raise InputError(f"'{treatment}' is the control. Give a level that counts as treated.")
    return fit.experiment._headed(_by_both(fit, arm))


@once_each
def _by_both(fit: Posterior, arm: float) -> pd.DataFrame:
    experiment, stored, table = fit.experiment, inside(fit), design_by_saturation(fit.experiment, arm)
    comparisons, contrasts = [COMPARISONS[key] for key in table["effect"]], []
    at = cache(experiment.assignment)
    for each, (level, against) in zip(comparisons, table[["saturation", "against"]].to_numpy(), strict=True):
        own = experiment.treatment.label(arm) if each.own and each.own[0] else None
        baseline = at(against) if against > 0 else None
        contrasts.append(contrast_for(each.estimand, experiment, at(level), own, baseline))
    if experiment.assignment().eligible.all():  # over the same units, contrasts can share their work
        draws = [stored.average(contrasts, draws=_DRAWS, points=1)] if contrasts else []
    else:
        draws = [
            stored.average([contrast], each.units(experiment), _DRAWS)
            for each, contrast in zip(comparisons, contrasts, strict=True)
        ]
    by_model = summarise(np.hstack(draws))[_FIGURES] if draws else pd.DataFrame(columns=_FIGURES)
    return pd.concat([table.drop(columns=_FIGURES), by_model, table[_FIGURES].add_prefix("design_")], axis=1)


def shown_table(table: pd.DataFrame) -> pd.DataFrame:
    """`saturation_effects` in words."""

    def texts(prefix: str) -> list[str]:
        rows = table[[prefix + name for name in ("mean", "lower", "upper")]].to_numpy(dtype=float)
        return ["–" if np.isnan(row).any() else estimate(*row) for row in rows]

    return pd.DataFrame(
        {
            "Saturation": [f"{level:.0%}" for level in table["saturation"]],
            "Effect": [COMPARISONS[key].title for key in table["effect"]],
            "Model (95% interval)": texts(""),
            "Design alone (95% interval)": texts("design_"),
        }
    )


def note(table: pd.DataFrame) -> str:
    """What the rows of `saturation_effects` compare."""
    against = table.groupby("effect")["against"].min()
    lowest, of_treated = against.min(), against.get("e_ase_treated", 0)
    return (
        "Direct sets the treated against the untreated at one saturation. " * ("e_ate" in against)
        + f"Spillover sets the untreated, and total the treated, against the untreated at {lowest:.0%}. "
        + f"Spillover on the treated is against the treated at {of_treated:.0%}. " * bool(of_treated)
        + f"Overall sets whole groups against those at {lowest:.0%}."
        + " Saturations are shares of the eligible." * ("e_ase_ineligible" in against)
        + " A dash marks too few groups, or too many ties between groups, for the design alone."
        * bool(table["design_mean"].isna().any())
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
