"""A fit as a notebook shows it."""

from html import escape

from doi_model.exports.formats import html_table
from doi_model.exports.result_tables import shown_effects
from doi_model.posterior import sentences
from doi_model.posterior.posterior import Posterior


def fit_html(fit: Posterior, warnings: list[str]) -> str:
    """Plain HTML that takes the notebook's own style."""
    experiment = fit.experiment
    about = f"{experiment.title}{' (synthetic data)' * experiment.synthetic}, {experiment.n_units:,} units"
    findings = (
        f"<p><b>{escape(lead.title)}.</b> {escape(lead.sentence)}</p>" for lead in sentences.leads(fit)
    )
    cautions = [f"<p><b>Warning.</b> {escape(warning)}</p>" for warning in warnings]
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>Fit</b> of {escape(about)}</p>{"".join(findings)}'
        f"{html_table(shown_effects(fit))}"
        f"{''.join(cautions) or f'<p>{escape(fit.convergence.sentence)} No check failed.</p>'}</div>"
    )
