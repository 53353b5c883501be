"""The randomisation test, set against the model's spillover."""

import pandas as pd

from doi_model.checks.check import Check
from doi_model.estimators.randomisation import randomisation_test, whole_group_test
from doi_model.experiment.dependence import is_treated_whole
from doi_model.posterior.posterior import Posterior, inside


def check_no_spillover(fit: Posterior) -> Check:
    title, is_whole = "Randomisation test", is_treated_whole(fit.experiment)
    if not fit.experiment.n_ties and not fit.experiment.network.has_ties:
        reason = "The test deals out the neighbours' treatments again, and their ties are not on file."
        return Check(
            "randomisation", title, "note", reason, "The spillover rests on the model and the regression."
        )
    count = 999 if fit.experiment.n_units <= 20_000 else 199
    test = (whole_group_test if is_whole else randomisation_test)(fit.experiment, count)
    table = pd.DataFrame(
        {"statistic": [test.statistic, *test.null], "observed": [True] + [False] * len(test.null)}
    )
    if is_whole:
        seen = "gives no clear sign of any effect" if test.p_value > 0.05 else "shows an effect"
        reason = (
            f"The randomisation alone {seen} (p = {test.p_value:.3f}). Groups were treated whole, so no test can "
            "tell spillover from the direct effect."
        )
        return Check("randomisation", title, "pass", reason, table=table)
    lower, upper = fit.e_ase().interval()
    if test.p_value > 0.05:
        aside = (
            " The test uses only some of the outcomes and no model, so it can miss what the model finds."
            * (lower > 0 or upper < 0)
        )
        reason = f"The randomisation alone gives no clear sign of spillover (p = {test.p_value:.2f}).{aside}"
        return Check("randomisation", title, "pass", reason, table=table)
    reason = (
        f"The randomisation alone shows spillover (p = {test.p_value:.3f}), with no model and whatever the "
        "direct effect."
    )
    if not inside(fit).model.columns:
        return Check(
            "randomisation",
            title,
            "warning",
            f"{reason} This model has none.",
            "Fit a μ with spillover.",
            table,
        )
    if lower < 0 < upper and test.p_value < 0.01:
        advice = (
            "The model's interval for E-ASE holds zero: spillover may not be monotone, or E-ASE is too "
            "far an extrapolation."
        )
        return Check("randomisation", title, "note", reason, advice, table)
    return Check("randomisation", title, "pass", reason, table=table)
