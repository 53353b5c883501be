"""A paragraph for a paper's methods section, from what was fitted."""

import numpy as np

from doi_model.base.wording import counted, listed
from doi_model.estimators.design_based import adjusted_for
from doi_model.exports.design_words import design_sentence
from doi_model.inference.diagnostics import diagnose
from doi_model.model.priors import PRESETS
from doi_model.posterior.posterior import Posterior, inside
from doi_model.results.table import results_of


def _data(fit: Posterior) -> str:
    experiment = fit.experiment
    groups, treatment = experiment.network.groups, experiment.treatment
    ties = (
        f"joined by {counted(experiment.n_ties, 'directed tie' if experiment.network.directed else 'tie')}"
        if groups is None
        else f"in {counted(len(np.unique(groups[groups >= 0])), 'group')}, within which units can affect each other"
    )
    if layers := experiment.network.layers:
        ties = f"that reach each other through the layers {listed(layers)}"
    missing = int((~experiment.has_outcome).sum())
    return (
        f"The {'synthetic ' * experiment.synthetic}data are {counted(experiment.n_units, 'unit')} {ties}. "
        f"The outcome is '{experiment.outcome_name}', and the treatment is '{experiment.treatment_name}', which "
        f"{(treatment.values != treatment.control).mean():.0%} of the units received. "
        + f"Units without an outcome ({missing:,}) expose their neighbours, and are otherwise left out. "
        * bool(missing)
        + f"{experiment.outcome_coding} " * bool(experiment.outcome_coding)
        + "We named no covariates. " * (not experiment.covariate_names)
        + design_sentence(experiment)
    )


def _priors(fit: Posterior) -> str:
    given = inside(fit).model.given_priors
    name = next((name for name, preset in PRESETS.items() if preset == given), None)
    which = "our own" if name is None else "the default" if name == "auto" else f"the preset '{name}'"
    scale = "scaled to the data's spread" if fit.priors.scaled else "in the data's raw units"
    return f"We used {which} priors, {scale}."


def _sampler(fit: Posterior) -> str:
    settings, kept = fit.settings, inside(fit)
    found = [diagnose(fit.trace(key)) for key in kept.model.traced]
    varying = [each for each in found if not each.status]
    figures = (
        f" For the effects, R-hat was at most {max(each.rhat for each in varying):.3f} and the effective sample "
        f"size at least {min(each.ess for each in varying):,.0f}."
        if varying
        else ""
    )
    return (
        f"We ran {counted(settings.chains, 'Markov chain')}, discarding {settings.warmup:,} draws of each as "
        f"warm-up and keeping {kept.run.kept:,}, with {counted(settings.thin, 'sweep')} to a draw and seed "
        f"{settings.seed}.{figures}"
        + " The run was stopped early." * fit.is_partial
        + " The chains had not converged." * (fit.convergence.state == "not converged")
        + " We report posterior means and central 95% credible intervals."
    )


def _beside(fit: Posterior) -> str:
    first = results_of(fit)[0].of
    regression, adjusted = first.plain.sentence(), adjusted_for(fit.experiment)
    by_design = (
        f" The design-based estimates are Hájek's, adjusted for {listed(adjusted, 12, False) or 'nothing'}."
    )
    has_design = any(each.of.design.interval for each in results_of(fit))
    return f"Beside the model we report l{regression[1:]}" + by_design * has_design


def methods_paragraph(fit: Posterior) -> str:
    """The data, the design, the model and the sampler."""
    method = "We fitted the Degree of Interference model (Ohnishi, Karmakar and Sabbaghi, arXiv:2210.17516)."
    terms = (term.sentence for term in fit.specification.terms if term.sentence)
    return " ".join([_data(fit), method, *terms, _priors(fit), _sampler(fit), _beside(fit)])
