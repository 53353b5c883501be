"""A fit's results as tables."""

import pandas as pd

from doi_model.estimands.definitions import ESTIMANDS
from doi_model.posterior.effect import Effect
from doi_model.posterior.posterior import Posterior, inside
from doi_model.posterior.sentences import covered_spillover

_EXPECTED = ("e_ate", "e_ase", "total", "overall")
_MEANINGS = {key: about.meaning for key, about in ESTIMANDS.items()} | {
    "covered": "the spillover between two shares that the data cover; against nobody treated it is an extrapolation"
}


def design_effects(fit: Posterior) -> dict[str, tuple[str, Effect]]:
    """By name, each expected effect under the design, with its key. Each level has its own direct and total effect.

    Where E-ASE is an extrapolation, a contrast that the data cover comes before it.
    """
    treatment, found = fit.experiment.treatment, {}
    levels = treatment.levels[1:] or [treatment.label(treatment.typical)]
    for key in _EXPECTED if inside(fit).model.tells_apart else ("total",):
        if key == "e_ase" and (covered := covered_spillover(fit)):
            found[covered.title] = (covered.key, covered.effect)
        by_level = treatment.kind != "binary" and key in ("e_ate", "total")
        for index, level in enumerate(levels if by_level else [""]):
            effect = fit.effect(key, treatment=level if index else None)
            found[effect.name + f" ({level})" * by_level] = (key, effect)
    return found


def effects_table(fit: Posterior) -> pd.DataFrame:
    """The effects under the design, with their diagnostics."""
    rows = {
        name: effect.figures()
        | {"rhat": effect.rhat, "ess": effect.ess, "mcse": effect.mcse, "meaning": _MEANINGS[key]}
        for name, (key, effect) in design_effects(fit).items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("effect")


def shown_effects(fit: Posterior) -> pd.DataFrame:
    """The effects under the design, as text."""
    rows = [(name, str(effect), _MEANINGS[key]) for name, (key, effect) in design_effects(fit).items()]
    return pd.DataFrame(rows, columns=["Effect", "Estimate (95% interval)", "Meaning"])


def curves_table(fit: Posterior) -> pd.DataFrame:
    curves = [fit.curve(name) for name in _EXPECTED]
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
    kinds = ("direct", "spillover", "total") if inside(fit).model.tells_apart else ("total",)
    effects = [fit.unit_effects(kind).add_prefix(f"{kind}_") for kind in kinds]
    table = pd.concat(
        [
            given.assign(degree=experiment.network.degree.astype(int)),
            fit.clusters().drop(columns="spillover"),
            *effects,
        ],
        axis=1,
    )
    return table.set_axis(pd.Index(experiment.ids.to_flat_index(), name="id"))
