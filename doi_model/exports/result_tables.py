"""A fit's results as tables, and tables as CSV and LaTeX."""

import re

import numpy as np
import pandas as pd

from doi_model.base import wording
from doi_model.estimands.definitions import ESTIMANDS
from doi_model.exports.formats import to_csv  # noqa: F401
from doi_model.posterior.posterior import Posterior

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}


def effects_table(fit: Posterior) -> pd.DataFrame:
    """The four expected effects under the design; with several levels, the direct and total effect of each."""
    treatment, rows = fit.experiment.treatment, {}
    levels = treatment.levels[1:] or [treatment.label(treatment.typical)]
    for name in ("e_ate", "e_ase", "total", "overall"):
        by_level = treatment.kind != "binary" and name in ("e_ate", "total")
        for index, level in enumerate(levels if by_level else [""]):
            effect = fit.effect(name, treatment=level if index else None)
            diagnostics = {"rhat": effect.rhat, "ess": effect.ess, "mcse": effect.mcse}
            rows[effect.name + f" ({level})" * by_level] = (
                effect.figures() | diagnostics | {"meaning": ESTIMANDS[name].meaning}
            )
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("effect")


def curves_table(fit: Posterior) -> pd.DataFrame:
    curves = [fit.curve(name) for name in ("e_ate", "e_ase", "total", "overall")]
    support = [fit.support(float(share)) for share in curves[0].x]
    treatment = fit.experiment.treatment
    own = f" ({treatment.label(treatment.typical)})" * (treatment.kind != "binary")
    names = [curve.name + suffix for curve, suffix in zip(curves, (own, "", own, ""), strict=True)]
    tables = (curve.table().assign(supporting_units=support) for curve in curves)
    return pd.concat(tables, keys=names, names=["effect"]).droplevel(1)


def units_table(fit: Posterior) -> pd.DataFrame:
    experiment = fit.experiment
    given = experiment.units[[experiment.treatment_name, experiment.outcome_name]].set_axis(
        ["treatment", "outcome"], axis=1
    )
    effects = [fit.unit_effects(kind).add_prefix(f"{kind}_") for kind in ("direct", "spillover", "total")]
    table = pd.concat(
        [
            given.assign(degree=experiment.network.degree.astype(int)),
            fit.clusters().drop(columns="spillover"),
            *effects,
        ],
        axis=1,
    )
    return table.set_axis(pd.Index(experiment.ids.to_flat_index(), name="id"))


def _latex_text(text: str) -> str:
    return re.sub(r"[\\~^<>|&%$#_{}]", lambda found: _LATEX.get(found[0], f"\\{found[0]}"), text)


def effects_latex(fit: Posterior) -> bytes:
    rows = []
    for name, row in effects_table(fit).iterrows():
        decimals = wording.decimals_for(row["upper"] - row["lower"])
        mean, sd, lower, upper = (
            f"{row[column]:z.{decimals}f}" for column in ("mean", "sd", "lower", "upper")
        )
        checked = "-- & --" if np.isnan(row["rhat"]) else f"{row['rhat']:.3f} & {row['ess']:.0f}"
        rows.append(rf"{_latex_text(str(name))} & ${mean}$ & ${sd}$ & $[{lower},\ {upper}]$ & {checked} \\")
    experiment = fit.experiment
    about = (
        f"Effects on {experiment.outcome_name} under the design"
        + ", on synthetic data" * experiment.synthetic
    )
    about += " (partial run)" * fit.is_partial
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{_latex_text(about)}.}}",
        r"\begin{tabular}{lrrcrr}",
        r"\hline",
        r"Effect & Mean & SD & 95\% interval & $\widehat{R}$ & ESS \\",
        r"\hline",
        *rows,
        r"\hline",
        r"\end{tabular}",
        r"\end{table}",
        "",
    ]
    return "\n".join(lines).encode()
