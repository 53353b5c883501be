"""Any estimand, under any allocation, within any subgroup."""

from typing import Any

import numpy as np
import streamlit as st

from doi_model.dashboard.forms import design_picker
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import arms
from doi_model.dashboard.views.effects import details
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.estimands.definitions import ESTIMANDS
from doi_model.fitting import Fit
from doi_model.plots import effects
from doi_model.posterior.posterior import inside
from doi_model.posterior.support import THIN_SUPPORT

_DRAWS = 1000
_AS_IT_WAS, _NOBODY = "As in the experiment", "Nobody treated"
_SUBGROUPS = {
    "degree": "Number of neighbours",
    "treated_share": "Treated share of neighbours",
    "group_treated_share": "Treated share of own group",
}


def _allocation(fit: Fit, label: str, key: str, one_assignment: bool, first: str) -> tuple[bool, Any]:
    """Whether the choice is complete, and the allocation."""
    experiment = fit.experiment
    random = () if one_assignment else design_picker.kinds_for(experiment.treatment.kind)
    kind = session.kept(st.selectbox, label, f"{key}-{first}", options=[first, *random, *design_picker.FIXED])
    if kind == first:
        return True, None
    design = design_picker.pick(kind, experiment.units, key, experiment.treatment_name)
    return design is not None, arms.given_to(design, experiment)


def _own_treatment(fit: Fit, estimand: str) -> Any:
    treatment, is_spillover = fit.experiment.treatment, estimand in ("e_ase", "a_case")
    if estimand in ("overall", "contrast") or (treatment.kind == "binary" and not is_spillover):
        return None
    if treatment.is_continuous:
        return session.kept(
            st.number_input,
            "Own dose, *z*",
            f"own-dose-{is_spillover}",
            value=treatment.control if is_spillover else treatment.typical,
            format="%g",
        )
    if not is_spillover:
        return arms.chosen(fit.experiment)
    return session.kept(st.selectbox, "Own treatment, *z*", "own-level", options=list(treatment.levels))


@ui.section
def explore(fit: Fit) -> None:
    controls, result = st.columns([1, 2], gap="large")
    experiment, separates = fit.experiment, inside(fit).model.tells_apart
    with controls:
        key = session.kept(
            st.selectbox,
            "Estimand",
            "estimand",
            options=list(ESTIMANDS) if separates else ["total"],
            index=int(separates),
            format_func=lambda name: ESTIMANDS[name].name,
        )
        fixed = key in ("a_cate", "a_case")
        label = "Assignment" if fixed else "Allocation"
        ready, allocation = (
            _allocation(fit, label, "allocation", fixed, _AS_IT_WAS) if separates else (True, None)
        )
        baseline = None
        if key in ("contrast", "a_case"):
            baseline_ready, baseline = _allocation(
                fit, "Against", "baseline", fixed, _NOBODY if fixed else _AS_IT_WAS
            )
            ready, baseline = ready and baseline_ready, baseline or (None if fixed else experiment.design)
        own = _own_treatment(fit, key)
        names = [
            *_SUBGROUPS,
            *(
                name
                for name in experiment.units.columns
                if name not in (experiment.outcome_name, experiment.ids.name)
            ),
        ]
        by = session.kept(
            st.selectbox,
            "Within subgroups of",
            "subgroup",
            options=names,
            index=None,
            placeholder="All units together",
            format_func=lambda name: _SUBGROUPS.get(name, name),
        )
    with result:
        about, axis = ESTIMANDS[key], effects.effect_axis(experiment)
        st.markdown(f"**{about.name}**: {about.meaning}.")
        st.latex(about.latex)
        if not ready:
            st.info("Upload the list to go on.")
            return
        question = (key, repr(allocation), own, repr(baseline), by, arm := arms.chosen(experiment))
        if arm:
            others = (
                "the design's mix of arms"
                if allocation is None
                else f"'{arm}', where the allocation leaves it open"
            )
            st.caption(
                ui.plain(f"Own treatment is '{own}'. " * bool(own) + f"The treated others get {others}.")
            )
        if by is None:
            effect = session.once(
                fit, question, lambda: fit.effect(key, allocation, own, baseline=baseline, draws=_DRAWS)
            )
            if np.abs(effect.draws).max() < 1e-12 * np.nanstd(experiment.y):
                st.info(
                    "This is exactly zero: the model sees no difference between the two sides. Change one."
                )
                return
            st.markdown(f"### {ui.plain(effect)}")
            if inside(fit).has_percentages:
                share = session.once(fit, (*question, "percent"), lambda: fit.percent(effect))
                st.caption(f"In percent of the mean with nobody treated: {ui.plain(share)}.")
            chart(effects.posterior(effect.draws, axis), "estimand-density")
        else:
            table = session.once(
                fit,
                question,
                lambda: fit.by_subgroup(key, by, allocation, own, baseline=baseline, draws=_DRAWS // 2),
            )
            chart(
                effects.forest(
                    {
                        "": table.set_axis(
                            [f"{name} ({size:,} units)" for name, size in table["units"].items()]
                        )
                    },
                    axis,
                ),
                "subgroups",
            )
            ui.table(
                {
                    "Subgroup": table.index,
                    "Units": table["units"].to_numpy(),
                    "Estimate (95% interval)": ui.estimates(table),
                },
                f"{key}-by-{by}",
                table,
            )
        if allocation is not None and (support := fit.support(allocation)) < THIN_SUPPORT:
            st.caption(
                f":material/info: In effect only {support:.0f} units saw exposures like these, so this "
                "rests on the shape of μ."
            )


def choose(fit: Fit) -> None:
    views = {"Who gains": details.who_gains, "Any estimand": explore, "Units": details.by_unit}
    offered = list(views)[: 3 if inside(fit).model.tells_apart else 2]
    views[
        session.kept(
            st.radio, "Explore", "explore", options=offered, horizontal=True, label_visibility="collapsed"
        )
    ](fit)
