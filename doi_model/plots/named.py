"""The figure that `Fit.plot` is asked for."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import plotly.graph_objects as go

from doi_model.base.errors import InputError
from doi_model.base.wording import listed
from doi_model.checks.check import Check
from doi_model.plots import checks, of_fit, panels, style
from doi_model.posterior.posterior import Posterior


def figure_named(
    fit: Posterior, kind: str, run_checks: Callable[[], list[Check]], options: Mapping[str, Any]
) -> go.Figure:
    """On white, with a footnote on its data. The checks are run only if one may be meant."""
    draw = of_fit.KINDS.get(str(kind)) or _of_check(kind, run_checks())
    try:
        inspect.signature(draw).bind(fit, **options)
    except TypeError:
        taken = listed(list(inspect.signature(draw).parameters)[1:]) or "no options"
        raise InputError(
            f"The plot '{kind}' takes {taken}, and was given {listed(options) or 'none'}."
        ) from None
    figure = draw(fit, **options).update_layout(
        paper_bgcolor="white", plot_bgcolor="white", font_color="black"
    )
    if footnote := style.footnote(fit.experiment.synthetic, fit.experiment._coded_label):
        corner = {
            "x": 0.99,
            "y": 0.01,
            "xanchor": "right",
            "yanchor": "bottom",
            "automargin": True,
            "pad": {"t": 6},
        }
        figure.update_layout(title={"text": footnote, "font": {"size": 10, "color": "#666"}} | corner)
    return figure


def _of_check(kind: str, found: list[Check]) -> Callable[[Posterior], go.Figure]:
    by_key = {check.key: check for check in found}
    if kind not in by_key:
        raise InputError(f"The plot '{kind}' is unknown. Choose from {listed([*of_fit.KINDS, *by_key], 40)}.")

    def draw(fit: Posterior) -> go.Figure:
        if not (pictures := checks.pictures(fit, by_key[kind])):
            raise InputError(f"The check '{kind}' has nothing to draw here. {by_key[kind].reason}")
        return pictures[0] if len(pictures) == 1 else panels.side_by_side(pictures)

    return draw
