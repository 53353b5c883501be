"""A fit's data fitted again in the background, under other settings."""

import threading
from collections.abc import Callable, Mapping
from functools import partial

import streamlit as st

from doi_model.checks import sensitivity
from doi_model.checks.sensitivity import Sensitivity
from doi_model.dashboard import origin
from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.jobs import Batch
from doi_model.dashboard.views import arms
from doi_model.dashboard.widgets import ui
from doi_model.fitting import Fit
from doi_model.inference.options import FitOptions


def asked(fit: Fit, settings: str) -> origin.Origin:
    """Of the open run, as far as it has got."""
    run, arm = origin.Input("", session.workspace().run_id), arms.chosen(fit.experiment)
    found = {"run": run, "draws": origin.Input("", fit.trace("alpha").size)} | origin.given(settings=settings)
    return found | {"arm": origin.Input(f"arm: '{arm}'" * bool(arm), arm)}


def start(
    name: str, fit: Fit, settings: str, plans: Mapping[str, FitOptions], with_loo: bool = False
) -> None:
    """`settings` says in words what the plans change."""
    stopping, made = threading.Event(), asked(fit, settings) | {"order": origin.Input("", list(plans))}
    produce = partial(
        sensitivity.stream, fit, plans, with_loo=with_loo, stopping=stopping, arm=made["arm"].content
    )
    session.start_batch(name, Batch(made, produce, len(plans) + 1, stopping))


def follow(
    name: str, fit: Fit, settings: str, draw: Callable[[Sensitivity, bool], None], remedy: str = ""
) -> None:
    """The open run's refits so far. `draw` is also told whether they are all in."""
    batch, wanted = session.workspace().batches.get(name), asked(fit, settings)
    if batch is None or "run" in origin.differences(batch.about, wanted):
        return

    def collected(results: list[tuple[str, sensitivity.Variant | str]]) -> None:
        found = Sensitivity.collect(results, batch.about["order"].content)
        for setting, reason in found.refused.items():
            st.caption(ui.plain(f"{setting} could not be fitted. {reason}"))
        draw(found, len(results) == batch.total)

    ui.made_by(batch.about, wanted, remedy, is_of_data=False)
    ui.follow(batch, name, "fits", collected)
