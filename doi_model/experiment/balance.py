"""Whether the arms were alike before treatment."""

import numpy as np
import pandas as pd

from doi_model.base import columns, wording
from doi_model.base.arrays import Array
from doi_model.experiment.arms import p_text
from doi_model.experiment.experiment import Experiment


def _traits(experiment: Experiment) -> dict[str, Array]:
    """The covariates as recorded, with every category and no gap filled in, and the number of neighbours."""
    traits: dict[str, Array] = {}
    for name in experiment.covariate_names:
        if name in experiment.covariates.categories:
            codes, labels = experiment.covariates.categories[name]
            traits |= {f"{name} = {label}": (codes == code) * 1.0 for code, label in enumerate(labels)}
        else:
            traits[name] = columns.try_numbers(experiment.units[name])[0]
    traits["Number of neighbours"] = experiment.network.degree
    return {name: values for name, values in traits.items() if len(np.unique(values[~np.isnan(values)])) > 1}


def _comparisons(experiment: Experiment) -> list[tuple[str, list[float], float, list[float]]]:
    """Each trait's name, its mean in each arm, its SD within arms, and each treated arm's p-value."""
    arms, rows = experiment._arms, []
    for name, values in _traits(experiment).items():
        known = ~np.isnan(values)
        means = [arms.mean(values, known & (arms.codes == arm)) for arm in range(len(arms.names))]
        spread = np.sqrt(arms.mean(np.square(values - np.nan_to_num(means)[arms.codes]), known))
        p_values = [arms.p_against_control(values, arm, known) for arm in range(1, len(means))]
        rows.append((name, means, float(spread or np.std(values[known])), p_values))
    return rows


def balance_table(experiment: Experiment) -> pd.DataFrame:
    """Text to show: each arm's means, and its difference from the control. Empty if nothing varies."""
    arms, rows = experiment._arms, []
    for name, means, spread, p_values in _comparisons(experiment):
        decimals = wording.decimals_for(spread / 2)
        row = [name, *("" if np.isnan(mean) else wording.number(mean, decimals) for mean in means)]
        for mean, p_value in zip(means[1:], p_values, strict=True):
            gap = (mean - means[0]) / spread
            row += ["" if np.isnan(gap) else wording.number(gap, 2), p_text(p_value)]
        rows.append(row)
    headings = [
        "Before treatment",
        *(f"{name} (n = {(arms.codes == arm).sum():,})" for arm, name in enumerate(arms.names)),
    ]
    for name in arms.names[1:]:
        whose = f" ({name})" * (len(arms.names) > 2)
        headings += [f"Difference in SDs{whose}", f"p-value{whose}"]
    return pd.DataFrame(rows, columns=headings)


def balance_sentence(experiment: Experiment) -> str:
    p_values = np.array([p for *_, each in _comparisons(experiment) for p in each if not np.isnan(p)])
    if not len(p_values):
        return "There are no covariates on which to compare the arms."
    arms = experiment._arms
    verdict = "more than chance explains" if p_values.min() < 0.01 / len(p_values) else "as chance could give"
    return (
        f"Differences significant at the 5% level: {(p_values < 0.05).sum()} of {len(p_values)}, {verdict}."
        + " Means are weighted by the inverse chance of each unit's arm." * bool(np.ptp(arms.chance) > 0)
        + " Arms are compared within blocks." * (arms.blocks is not None)
        + " The p-values allow for shocks that groups share." * bool(arms.groups.max() + 1 < len(arms.groups))
    )
