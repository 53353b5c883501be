"""Whether outcomes themselves spread along ties, which carries an effect further than the data can follow.

Friends who are merely alike have correlated outcomes too. But only under feedback does whatever raises a neighbour's
outcome raise one's own: its covariates, and the treatments of its own neighbours.
"""

import numpy as np

from doi_model.base.arrays import Span, ratio
from doi_model.checks.check import Check
from doi_model.model.model import Model
from doi_model.mu.column import Column
from doi_model.mu.walks import WalkReach
from doi_model.posterior.posterior import Posterior, inside

_SURPRISE = 2.2
# A correlation with the neighbours' mean, past which a covariate may itself be what friends share.
_ALIKE = 0.15


def _surprise(model: Model) -> float:
    """How far the residuals follow the neighbours' fitted outcomes, in standard errors."""
    experiment, problem, rows = model.experiment, model.problem, model.rows
    network, chance = experiment.network, experiment.assignment().chance
    share = Column("share", network.neighbours, scale=ratio(1.0, network.degree))
    two_steps = Column("two steps", WalkReach(network.neighbours, 1.0, 2))
    luck = (experiment.treatment.values != experiment.treatment.control) - chance
    exposure, working = share.of_signal(luck[:, None])[rows, 0], model.family.working(experiment.y[rows])
    span = Span(len(rows))
    for column in np.delete(model.shared_design(problem), model.noise, axis=0):
        span.add(column)
    rest = span.residual(exposure)
    slope = (rest * working).sum() / max(np.square(rest).sum(), 1e-300)
    span.add(exposure)
    residuals = np.zeros((experiment.n_units, 1))
    residuals[rows, 0] = span.residual(working)

    near = share.transposed(residuals)[:, 0]
    far = slope * (two_steps.transposed(residuals)[:, 0] - near)
    score, variance = (far * luck).sum(), (far**2 * chance * (1 - chance)).sum()
    covariates = [
        values - values.mean()
        for values in experiment.covariates.values.values()
        if abs(np.corrcoef(values, share.of_signal(values[:, None] - values.mean())[:, 0])[0, 1]) < _ALIKE
    ]
    if covariates:
        index = np.linalg.lstsq(np.array(covariates).T[rows], working - working.mean())[0] @ covariates
        score, variance = score + (near * index).sum(), variance + index.var() * np.square(near).sum()
    return float(score / np.sqrt(variance)) if variance > 0 else 0.0


def check_feedback(fit: Posterior) -> Check | None:
    """Only where neighbours' outcomes were found to be correlated."""
    model, title = inside(fit).model, "Feedback between outcomes"
    if (model.blueprint.network_ratio or 1) == 1 or not model.experiment.n_ties:
        return None
    if _surprise(model) < _SURPRISE:
        reason = "Neighbours' outcomes are alike, but with no sign that one raises another. The intervals allow for it."
        return Check("feedback", title, "pass", reason)
    reason = (
        "Outcomes seem to feed back on each other: whatever raises a neighbour's outcome goes with a higher outcome "
        "of one's own. Spillover then travels further than the data can follow, and E-ASE may be far too small."
    )
    advice = (
        "Fit a μ that travels beside this (`mu='travel'`, `--mu travel`). Read E-ASE here as the nearer part of the "
        "spillover."
    )
    return Check("feedback", title, "warning", reason, advice)
