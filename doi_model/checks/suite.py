"""All the checks of a fit, and those that need no file of their own."""

import numpy as np
import pandas as pd

from doi_model.base.cached import once_each
from doi_model.base.wording import counted
from doi_model.checks.check import Check
from doi_model.checks.design_based import check_against_design, design_sentence
from doi_model.checks.feedback import check_feedback
from doi_model.checks.predictive import check_predictions
from doi_model.checks.randomisation import check_no_spillover
from doi_model.checks.shocks import check_shocks
from doi_model.population.treatment import Treatment
from doi_model.posterior.posterior import Posterior, inside
from doi_model.posterior.support import NEAR_NOBODY, THIN_SUPPORT, is_extrapolated, observed_levels
from doi_model.results.sentences import sentence
from doi_model.results.table import leads


@once_each
def run_checks(fit: Posterior) -> list[Check]:
    checks = (
        check_convergence,
        check_outcome,
        check_predictions,
        check_against_design,
        check_no_spillover,
        check_support,
        lambda fit: check_shocks(inside(fit).model),
        check_feedback,
        check_reading,
    )
    return [found for check in checks if (found := check(fit)) is not None]


def check_convergence(fit: Posterior) -> Check:
    found, table = fit.convergence, fit.summary()[["rhat", "ess", "mcse"]]
    reason, advice = found.sentence, "Continue the run, or run it until converged."
    if not fit.priors.scaled:
        advice += " Vague priors can keep the chains apart for good; the default priors mix far better."
    asides = ""
    if fit.settings.chains == 1:
        asides += (
            " With one chain, R-hat is split R-hat: it compares parts of that chain, and misses what it "
            "never visits."
        )
    if table["rhat"]["n_clusters"] == "constant":
        asides += " The number of clusters is constant, so nothing can be said of its mixing."
    if fit.is_partial:
        reason = f"Partial: the run stopped after {inside(fit).run.kept:,} of {fit.settings.draws:,} draws. {reason}"
        if found.state == "converged":
            advice = "Continue the run for the rest of its draws."
            return Check("convergence", "Convergence", "note", reason + asides, advice, table)
    if fit.is_partial or found.state == "not converged":
        return Check("convergence", "Convergence", "warning", reason + asides, advice, table)
    if asides or found.state == "nearly":
        advice = "Use four chains." if fit.settings.chains == 1 else advice
        return Check("convergence", "Convergence", "note", reason + asides, advice, table)
    return Check("convergence", "Convergence", "pass", reason, table=table)


def check_reading(fit: Posterior) -> Check:
    report, title = fit.experiment.report, "The data as read"
    if report.doubts:
        return Check(
            "reading",
            title,
            "warning",
            " ".join(report.doubts),
            "Check this before you rely on the effects.",
            report.table(),
        )
    return Check("reading", title, "pass", " ".join(report.sentences()), table=report.table())


def check_outcome(fit: Posterior) -> Check:
    model, experiment = inside(fit).model, fit.experiment
    y = experiment.y[model.rows]
    arms = pd.Categorical.from_codes(model.arms, experiment.treatment.levels or ["all"])
    # A long tail among the treated alone is no fault where clusters have their own direct effects.
    judged = model.arms == 0 if len(model.having("direct")) else slice(None)
    found = model.family.remark(y, arms, model.plain_residuals(y)[judged])
    advice = f"{found.advice} {design_sentence(fit)}".strip() if found.prefers_design else found.advice
    table = pd.DataFrame() if found.table is None else found.table
    return Check("outcome", "The outcome's shape", found.verdict, found.reason, advice, table)


def _doses_far_from_control(treatment: Treatment) -> str:
    low, high = treatment.values.min(), treatment.values.max()
    if abs(np.clip(treatment.control, low, high) - treatment.control) <= NEAR_NOBODY * (high - low):
        return ""
    return (
        f"The doses run from {treatment.label(low)} to {treatment.label(high)}, and both effects compare with "
        f"the dose {treatment.label(treatment.control)}. They are extrapolations, and rest on the model's shape."
    )


def check_support(fit: Posterior) -> Check:
    experiment, title = fit.experiment, "Support"
    level = observed_levels(experiment)
    if gap := _doses_far_from_control(experiment.treatment):
        return Check("support", title, "note", gap, "Name a control dose within that range.")
    if not experiment.network.has_ties:
        reason = (
            "A layer has only an exposure column, so nothing checks how near nobody treated its units came."
        )
        return Check("support", title, "note", reason, "Look at that column's lowest values.")
    if not len(level) or not inside(fit).model.columns:
        return Check(
            "support", title, "pass", "The model has no spillover of its own, so nothing is extrapolated."
        )
    near = int((level <= NEAR_NOBODY).sum())
    # The stretch from zero up to where enough units were seen, as a share of the way to the typical exposure.
    covered_from = np.sort(level)[min(THIN_SUPPORT, len(level)) - 1]
    extrapolated = min(covered_from / level.mean(), 1.0) if level.any() else 0.0
    table = pd.DataFrame(
        {"units": [len(level), int((level == 0).sum()), near]},
        ["with neighbours", "none treated", "at most a tenth"],
    )
    exposure = (
        "a tenth of the largest dose around them"
        if experiment.treatment.is_continuous
        else "a tenth of their neighbours treated"
    )
    seen = (
        f"E-ASE compares with nobody treated, and {counted(near, 'unit')} of {len(level):,} had at most "
        f"{exposure}."
    )
    if near >= THIN_SUPPORT:
        return Check(
            "support", title, "pass", f"{seen} That end of the comparison was observed.", table=table
        )
    reason = (
        f"{seen} About {extrapolated:.0%} of the way from there to the typical exposure is extrapolation, "
        "and rests on the shape of μ."
    )
    if is_extrapolated(experiment):
        covered = [each for each in leads(fit) if each.of.baseline is not None]
        advice = "Rely on a contrast that the data cover" + (
            f". {sentence(covered[0])}" if covered else ", not on E-ASE."
        )
        return Check(
            "support", title, "warning", f"The spillover is an extrapolation. {reason}", advice, table
        )
    return Check(
        "support",
        title,
        "note",
        reason,
        "The contrast between two allocations that the data cover is safer.",
        table,
    )
