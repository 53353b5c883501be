"""A fit's results as tables."""

import pandas as pd

from doi_model.base import wording
from doi_model.estimands.definitions import ESTIMANDS
from doi_model.posterior.posterior import Posterior, share_curves
from doi_model.results.table import METHODS, results_of

_CURVES = ("e_ate", "e_ase", "total", "overall")
_COVERED = (
    "the spillover between two shares that the data cover; against nobody treated it is an extrapolation"
)


def effects_table(fit: Posterior) -> pd.DataFrame:
    """A row for each effect: the model's figures and diagnostics, and then the other methods' figures."""
    rows = {}
    for each in results_of(fit):
        model, meaning = (
            each.model,
            _COVERED if each.of.baseline is not None else ESTIMANDS[each.of.key].meaning,
        )
        rows[each.of.name] = (
            model.figures()
            | {"rhat": model.rhat, "ess": model.ess, "mcse": model.mcse, "meaning": meaning}
            | {"title": each.of.title, "outcome": fit.experiment.outcome_label}
            | {
                f"{method}_{name}": value
                for method, answer in each.answers().items()
                for name, value in answer.figures().items()
                if method != "model"
            }
        )
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("effect")


def side_by_side(table: pd.DataFrame) -> pd.DataFrame:
    """The table of results as text, with a column for each method."""
    cells: dict[str, dict[str, str]] = {title: {} for title in table["title"]}
    for row in table.itertuples():
        among = f", {row.among}" * bool(row.among)
        cells[row.title][METHODS[row.method]] = wording.estimate(row.mean, row.lower, row.upper) + among
    shown = pd.DataFrame.from_dict(cells, orient="index").reindex(list(cells))
    return shown[[name for name in METHODS.values() if name in shown]].rename_axis("Effect").reset_index()


def curves_table(fit: Posterior) -> pd.DataFrame:
    curves = share_curves(fit, _CURVES)
    support = [fit.support(float(share)) for share in curves[0].x]
    treatment = fit.experiment.treatment
    own = f" ({treatment.label(treatment.typical)})" * (treatment.kind != "binary")
    names = [curve.name + suffix for curve, suffix in zip(curves, (own, "", own, ""), strict=True)]
    tables = (curve.table().assign(supporting_units=support) for curve in curves)
    return pd.concat(tables, keys=names, names=["effect"]).droplevel(1)
