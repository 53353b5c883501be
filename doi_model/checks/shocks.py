"""Whether groups share shocks that the paper's model leaves out."""

import numpy as np

from doi_model.checks.check import Check
from doi_model.model.model import Model
from doi_model.stats import variances
from doi_model.stats.least_squares import LeastSquares

_TOO_NARROW, _SURPRISE = 1.2, 3.0


def check_shocks(model: Model) -> Check | None:
    """Only for a model without shocks, on data that have groups."""
    experiment, title = model.experiment, "Shared shocks"
    if (
        model.blueprint.shocks
        or not (level := experiment.dependence.coarsest)
        or experiment.errors_by is False
    ):
        return None
    groups, y = level.codes[model.rows], experiment.y[model.rows]
    residuals, sizes = model.plain_residuals(y), np.bincount(groups)
    shared = variances.intraclass_correlation(residuals, groups)
    columns = [experiment.treatment.values[model.rows], *model.observed[:1, model.rows]]
    together, alone = LeastSquares(y, columns, groups), LeastSquares(y, columns)
    factors = [(together.variance(at)[0] / alone.variance(at)[0]) ** 0.5 for at in range(len(columns))]
    factor = np.nan_to_num(factors).max()
    if factor < _TOO_NARROW or shared * np.sqrt((sizes * (sizes - 1.0)).sum() / 2) < _SURPRISE:
        return Check(
            "shocks", title, "pass", f"The {level} share too little to make the intervals too narrow."
        )
    reason = (
        f"The {level} share shocks ({shared:.0%} of the unexplained variance), which this model ignores, as the "
        f"paper's does. Its intervals should be up to {factor:.1f} times as wide."
    )
    named = f", or name the groups (`errors_by={level.name!r}`, `--errors-by {level.name}`)" * bool(
        level.name
    )
    return Check("shocks", title, "warning", reason, f"Use the default priors{named}.")
