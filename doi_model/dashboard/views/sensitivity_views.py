"""The views of the Sensitivity page."""

from dataclasses import replace
from functools import partial

import pandas as pd
import streamlit as st

from doi_model.base import wording
from doi_model.checks import reweighting, sensitivity
from doi_model.checks.sensitivity import BASE, Sensitivity
from doi_model.dashboard import origin
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import arms, refits
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.fitting import Fit
from doi_model.inference.options import FitOptions
from doi_model.model.priors import LABELS
from doi_model.plots import effects, of_fit, style
from doi_model.posterior.posterior import inside, traced_effects

_FACTORS = {
    0.1: "÷ 10",
    0.25: "÷ 4",
    0.5: "÷ 2",
    0.7: "÷ 1.4",
    1.0: "as fitted",
    1.4: "× 1.4",
    2.0: "× 2",
    4.0: "× 4",
    10.0: "× 10",
}
_MAIN = ("gamma_centre_sd", "gamma_sd", "alpha_scale", "sigma_scale")
_GRIDS = {
    "Each prior ÷ 4 and × 4": sensitivity.prior_grid,
    "Each form of μ": sensitivity.form_grid,
    "The paper's four Bogotá priors": sensitivity.paper_grid,
}


def _forests(fit: Fit, table: pd.DataFrame, key: str) -> None:
    names = table["effect"].unique()
    for place, name in zip(st.columns(len(names)), names, strict=True):
        rows = table[table["effect"] == name].set_index("setting")
        with place:
            chart(
                effects.forest(
                    {name: rows},
                    f"{name}: {effects.effect_axis(fit.experiment).lower()}",
                    colours=[style.EFFECT_COLOURS[name]],
                ),
                f"{key}-{name}",
            )


def _before_and_after(fit: Fit, after: pd.DataFrame, label: str, doubtful: bool) -> None:
    arm = arms.chosen(fit.experiment)
    effects_of = session.once(fit, ("as fitted", arm), lambda: traced_effects(fit, arm))
    before = pd.DataFrame({name: each.figures() for name, each in effects_of.items()}).T
    titles = {"E-ATE": "**Direct effect** (E-ATE)", "E-ASE": "**Spillover** (E-ASE)"}
    for name, old, new in zip(before.index, ui.estimates(before), ui.estimates(after), strict=True):
        st.markdown(
            f"{titles.get(name, f'**{name}**')}: {ui.plain(old)}" + f" → **{ui.plain(new)}**" * bool(label)
        )
        rows = pd.DataFrame([before.loc[name], after.loc[name]], ["as fitted", label or "new priors"]).assign(
            doubtful=[False, doubtful]
        )
        chart(
            effects.forest(
                {name: rows}, effects.effect_axis(fit.experiment), colours=[style.EFFECT_COLOURS[name]]
            ),
            f"moved-{name}",
        )


def _refit(fit: Fit, changes: dict[str, float], moved: str) -> None:
    batch = session.workspace().batches.get("refit")
    is_known = batch is not None and not origin.differences(batch.about, refits.asked(fit, moved))
    if not is_known or (
        batch and batch.state == "stopped" and st.button("Refit", icon=":material/play_arrow:")
    ):
        plan = replace(FitOptions.of(inside(fit).run), priors=fit.priors.replace(**changes))
        refits.start("refit", fit, moved, {"The refit": plan})

    def draw(found: Sensitivity, is_whole: bool) -> None:
        if variant := found.variants.get("The refit"):
            _before_and_after(fit, pd.DataFrame(variant.effects).T, "refitted", not variant.converged)
            if not variant.converged:
                st.warning("The refit has not converged, so it supports no conclusion.")

    refits.follow("refit", fit, moved, draw)


@ui.section
def sliders(fit: Fit) -> None:
    controls, result = st.columns([2, 3], gap="large")
    values, changes, names = (
        fit.priors.numbers(),
        dict[str, float](),
        reweighting.adjustable(inside(fit).model),
    )
    with controls:
        main, rest = st.container(), st.expander("More priors")
        for name in names:
            label, key = f"{LABELS[name]} ({values[name]:.3g})", f"factor-{name}-{session.workspace().run_id}"
            factor = session.kept(
                (main if name in _MAIN else rest).select_slider,
                label,
                key,
                options=list(_FACTORS),
                value=1.0,
                format_func=_FACTORS.get,
            )
            changes |= {name: values[name] * factor} if factor != 1 else {}
    with result:
        found = session.once(fit, ("reweighted", *changes.items()), lambda: fit.reweight(**changes))
        about = (
            f"{found.effective_draws:,.0f} of {len(found.weights):,} draws still count (Pareto k "
            f"{wording.number(found.pareto_k, 2)})"
        )
        moved = "Moved: " + "; ".join(
            f"{LABELS[name]} from {values[name]:.3g} to {value:.3g}" for name, value in changes.items()
        )
        if found.is_reliable:
            if refit := session.workspace().batches.get("refit"):
                refit.stop()
            if changes:
                ui.made_by(origin.given(settings=moved), is_of_data=False)
            table = reweighting.weighted_table(fit, found.weights, arms.chosen(fit.experiment))
            _before_and_after(fit, table, "reweighted" * bool(changes), False)
            st.caption(
                f"By {ui.term('reweighting')}, with no new fit: {about}."
                if changes
                else "Move a slider, and the effects move at once."
            )
        else:
            st.info(
                f"This is too far from the fitted priors to reweight reliably: {about}. These effects come "
                "from a new fit instead."
            )
            _refit(fit, changes, moved)


def influence(fit: Fit) -> None:
    arm = arms.chosen(fit.experiment)
    table = session.once(fit, ("influence", arm), lambda: reweighting.prior_influence(fit, arm)).abs()
    name, effect = table.index[0], table.iloc[0].idxmax()
    size = table.iloc[0].max()
    verdict = "Near these priors, the data decide." if size < 0.15 else "The priors have a say here."
    st.markdown(
        f"**{verdict}** A small change matters most in the *{LABELS[name]}*: at that rate, doubling it would move "
        f"{effect} by about {size:.2f} posterior SDs. The grid refits under large changes, so it may name another."
    )


def _grid_results(fit: Fit, found: Sensitivity, is_whole: bool) -> None:
    table = found.table()
    if is_whole:
        st.info(ui.plain(found.conclusion()), icon=":material/summarize:")
    marked = table.assign(
        doubtful=~table["converged"],
        setting=table["setting"].where(table["converged"], table["setting"] + " (not converged)"),
    )
    _forests(fit, marked, "grid")
    shown = marked.drop_duplicates("setting")
    ui.table(
        {"Setting": shown["setting"]}
        | {
            name: pd.Series(ui.estimates(rows), rows["setting"]).reindex(shown["setting"])
            for name, rows in marked.groupby("effect", sort=False)
        }
        | {
            "Clusters": shown["clusters"],
            "In a draw": shown["mean_n_clusters"].round(1),
            "Agreement": ui.percents(shown["agreement"]),
        },
        "sensitivity-grid",
        table,
    )
    st.caption(
        "Effects with 95% intervals; the number of clusters in the summary and in the average draw; and the "
        "share of pairs of units that are grouped as in this fit."
    )
    if inside(fit).model.tells_apart:
        st.markdown("**Spillover at each treated share**")
        curves = {
            name: variant.curve
            for name, variant in found.variants.items()
            if variant.converged or name == BASE
        }
        chart(effects.overlaid_curves(curves, effects.effect_axis(fit.experiment)), "grid-curves")


def grid(fit: Fit) -> None:
    left, right = st.columns([3, 1], vertical_alignment="bottom")
    chosen = session.kept(
        left.multiselect,
        "Refit in the background under",
        "grids",
        options=list(_GRIDS),
        default=list(_GRIDS)[:1],
    )
    asked = f"Refitted under: {'; '.join(chosen)}"
    if right.button("Run the grid", type="primary", disabled=not chosen, width="stretch"):
        refits.start(
            "grid", fit, asked, {name: plan for each in chosen for name, plan in _GRIDS[each](fit).items()}
        )
    refits.follow("grid", fit, asked, partial(_grid_results, fit), "Press Run the grid.")


def prior_against_posterior(fit: Fit) -> None:
    st.markdown(
        "Where the posterior is much narrower than the prior, the data have spoken. Where they coincide, "
        "the answer is the prior's."
    )

    figures = session.once(fit, "prior against posterior", lambda: of_fit.prior_and_posterior(fit))
    for (index, figure), place in ui.grid(enumerate(figures)):
        with place:
            chart(figure, f"prior-posterior-{index}")
