"""A fit as a notebook shows it."""

from html import escape

from doi_model.exports.formats import html_table
from doi_model.exports.result_tables import side_by_side
from doi_model.posterior.posterior import Posterior
from doi_model.results.sentences import sentence
from doi_model.results.table import as_table, leads, results_of


def fit_html(fit: Posterior, warnings: list[str]) -> str:
    """Plain HTML that takes the notebook's own style."""
    experiment = fit.experiment
    about = f"{experiment.title}{' (synthetic data)' * experiment.synthetic}, {experiment.n_units:,} units"
    findings = (f"<p><b>{escape(lead.of.label)}.</b> {escape(sentence(lead))}</p>" for lead in leads(fit))
    cautions = [f"<p><b>Warning.</b> {escape(warning)}</p>" for warning in warnings]
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>Fit</b> of {escape(about)}</p>{"".join(findings)}'
        f"{html_table(side_by_side(as_table(results_of(fit))))}"
        f"{''.join(cautions) or f'<p>{escape(fit.convergence.sentence)} No check failed.</p>'}</div>"
    )
