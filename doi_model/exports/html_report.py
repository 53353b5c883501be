"""One self-contained HTML report, readable offline."""

from html import escape

import pandas as pd
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from doi_model.base import wording
from doi_model.checks import design_based, saturations
from doi_model.checks.suite import run_checks
from doi_model.estimators.compliers import complier_effects
from doi_model.experiment import attrition, balance
from doi_model.experiment.experiment import Experiment
from doi_model.exports.design_words import design_sentence
from doi_model.exports.formats import html_table
from doi_model.exports.methods import methods_paragraph
from doi_model.exports.paper_table import PaperTable
from doi_model.model.priors import LABELS
from doi_model.plots import chains, graph, of_fit, results
from doi_model.plots import checks as check_plots
from doi_model.plots.cluster_curves import cluster_curves
from doi_model.population.network.layout import picture
from doi_model.posterior import learned, sentences
from doi_model.posterior.posterior import Posterior, inside
from doi_model.posterior.spillover_curve import has_shape
from doi_model.results import explanation, take_up
from doi_model.results.sentences import beside, coefficient_table, percent_sentence, sentence
from doi_model.results.table import leads

CITATION = (
    "Ohnishi, Karmakar and Sabbaghi. Degree of Interference: A General Framework for Causal Inference "
    "Under Interference. arXiv:2210.17516."
)
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 52rem; margin: 2rem auto; padding: 0 1rem; }
h2 { margin-top: 2.5rem; border-bottom: 1px solid #ddd; }
table { border-collapse: collapse; margin: 1rem 0; display: block; overflow-x: auto; }
th, td { border: 0; border-bottom: 1px solid #e5e5e5; padding: .3rem .8rem; text-align: left; }
.warning, .note, .pass { border-left: 4px solid; padding: .4rem .8rem; background: #f7f7f7; }
.warning { border-color: #D55E00; } .note { border-color: #2A86C7; } .pass { border-color: #009E73; }
"""


def _paragraph(text: str, kind: str = "") -> str:
    return f'<p class="{kind}">{escape(text)}</p>' if text else ""


def _table(table: pd.DataFrame) -> str:
    return str(
        table.rename_axis(None).to_html(escape=True, border=0, na_rep="", float_format=wording.rounded)
    )


def _figure(figure: go.Figure) -> str:
    return str(figure.to_html(full_html=False, include_plotlyjs=False, config={"displayModeBar": False}))


def _heading(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _model(fit: Posterior) -> list[str]:
    settings = fit.settings
    terms = (
        " + ".join(
            "γₖ₀" if each.role == "level" else f"γₖ × ({each.name})"
            for each in inside(fit).model.features
            if each.role in ("level", "slope")
        )
        or "0"
    )
    scale = "in units of the data's own spread" if fit.priors.scaled else "in the data's raw units"
    return [
        _paragraph(inside(fit).family.words.equation),
        _paragraph(
            "β depends on a unit's own treatment. G is its degree of interference: in cluster k, normal "
            f"with variance σ²ₖ and mean μ = {terms}."
        ),
        html_table(fit.specification.table().drop(columns="turn_off").rename(columns=_heading)),
        *map(_paragraph, learned.form_sentences(fit)),
        _paragraph("One or two forms are in μ at a time, with these probabilities:")
        + _table(fit.forms().to_frame())
        if fit.mu.select and inside(fit).model.columns
        else "",
        _paragraph(
            f"{settings.chains} chains of {settings.warmup:,} warm-up and {inside(fit).run.kept:,} kept draws; "
            f"sweeps to a draw: {settings.thin}; seed {settings.seed}."
        ),
        _paragraph(f"The priors, {scale}:"),
        _table(pd.Series(fit.priors.numbers(), name="value").rename(LABELS).to_frame()),
    ]


def _findings(fit: Posterior) -> list[str]:
    parts = [_paragraph(fit.experiment.outcome_coding)]
    for lead in leads(fit):
        said = [f"{lead.of.label}.", sentence(lead), *beside(lead), explanation.difference(lead)]
        parts.append(_paragraph(" ".join(said).strip()))
    remarks = (percent_sentence(fit), learned.shared_sentence(fit), *design_based.reasons(fit))
    return [*parts, _figure(of_fit.forest(fit)), *map(_paragraph, remarks)]


def _regression(fit: Posterior) -> list[str]:
    plain = leads(fit)[0].of.plain
    parts = [_paragraph(plain.sentence()), html_table(coefficient_table(fit, plain))]
    for each in (each for each in explanation.explainable(fit) if each.of.is_lead):
        parts += [
            f"<h3>{escape(each.of.title)}, step by step</h3>",
            _figure(results.explanation(fit.experiment, explanation.steps(each))),
            html_table(explanation.shown_steps(each)),
        ]
    return parts


def _effects(fit: Posterior) -> list[str]:
    table = PaperTable.of([fit])
    parts = [table.html(), _paragraph(table.note)]
    if len(each := saturations.saturation_effects(fit)):
        parts += [html_table(saturations.shown_table(each)), _paragraph(saturations.note(each))]
    if fit.experiment.take_up:
        found = complier_effects(fit.experiment)
        said = [*take_up.cautions(found), found.attrs["method"], "It assumes:", *found.attrs["assumptions"]]
        parts += [
            "<h3>Take-up</h3>",
            html_table(take_up.shown_table(fit.experiment, found)),
            *map(_paragraph, said),
        ]
    if len(fit.experiment.network.layers) > 1 and inside(fit).model.columns:
        parts += ["<h3>Through each layer</h3>", _figure(of_fit.layers(fit))]
    if inside(fit).model.tells_apart:
        parts += [_figure(of_fit.KINDS["curves"](fit)), _paragraph(sentences.flat_curve_note(fit))]
        if has_shape(inside(fit).model):
            parts += ["<h3>The spillover's shape</h3>", _figure(of_fit.shape(fit))]
    if len(gains := fit.who_gains()):
        parts += [
            "<h3>Who gains</h3>",
            _paragraph(learned.gains_sentence(fit)),
            _figure(of_fit.gains(fit, gains)),
        ]
    return parts


def _arms(experiment: Experiment) -> list[str]:
    tables = balance.balance_table(experiment), attrition.attrition_table(experiment)
    alike, lost = (html_table(table) if len(table) else "" for table in tables)
    return [
        "<h3>Balance</h3>",
        _paragraph(balance.balance_sentence(experiment)),
        alike,
        "<h3>Attrition</h3>",
        *map(_paragraph, attrition.attrition_sentences(experiment)),
        lost,
    ]


def report_html(fit: Posterior) -> bytes:
    experiment, checks, drawn = fit.experiment, run_checks(fit), picture(fit.experiment.network)
    title = escape(experiment.title + " (synthetic data)" * experiment.synthetic)
    roles = (
        f"Outcome '{experiment.outcome_name}', treatment '{experiment.treatment_name}', covariates: "
        f"{wording.listed(experiment.covariate_names, 200) or 'none'}. {design_sentence(experiment)}"
    )
    sections = {
        "Findings": [
            *(_paragraph(str(check), "warning") for check in checks if check.verdict == "warning"),
            *_findings(fit),
        ],
        "From the regression to the model": _regression(fit),
        "Effects": _effects(fit),
        "Methods": [_paragraph(methods_paragraph(fit))],
        "Data": [_paragraph(roles), *map(_paragraph, experiment.report.sentences()), *_arms(experiment)],
        "Model and priors": _model(fit) + [_paragraph(note, "note") for note in inside(fit).model.notes],
        "Clusters": [
            _paragraph(fit.describe_clusters()),
            _figure(
                graph.network(
                    drawn, graph.cluster_labels(fit.clusters()["cluster"], inside(fit).clusters.members)
                )
            ),
            _paragraph(drawn.note),
            _figure(cluster_curves(fit))
            if len(fit.cluster_summary()) > 1 and inside(fit).model.columns
            else "",
            _table(sentences.cluster_table(fit)),
            _paragraph(sentences.cluster_table_note(fit)),
        ],
        "Checks": [
            f"<h3>{escape(check.title)}: {check.verdict}</h3>{_paragraph(str(check), check.verdict)}"
            + "".join(map(_figure, check_plots.pictures(fit, check)))
            for check in checks
        ],
        "Traces": [_table(fit.summary()), _figure(chains.traces(inside(fit).run))],
        "Citation": [_paragraph(CITATION)],
    }
    body = "\n".join(f"<h2>{heading}</h2>\n{''.join(parts)}" for heading, parts in sections.items())
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        f'<meta name="viewport" content="width=device-width"><title>{title}</title><style>{_STYLE}</style>'
        f"<script>{get_plotlyjs()}</script></head><body><h1>{title}</h1>{body}</body></html>"
    ).encode()
