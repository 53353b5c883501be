from functools import partial

import streamlit as st

from doi_model.dashboard.forms import prior_form
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import comparison_view, gates, verdicts
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.fitting import Fit
from doi_model.plots import chains
from doi_model.plots import checks as check_plots
from doi_model.posterior.posterior import inside

st.title("Checks")
space = session.workspace()
if space.experiment is not None and gates.fitted_job() is None:
    st.subheader("Before the fit: do the priors allow data like these?", anchor=False)
    prior_form.predictive(prior_form.model_of(space.experiment, space.plan))
fit = gates.need_fit()
failed = len(fit.warnings)
st.markdown(
    f"**{failed} of {len(fit.checks())} checks failed.** Read those before using the estimates."
    if failed
    else "**No check failed.** That rules out the usual faults; it cannot prove the model right."
)

ABOUT = {
    "convergence": f"Chains that agree have level rank plots, {ui.term('R-hat')} under 1.01 "
    f"and an {ui.term('ESS')} "
    "over 400. MCSE is the sampler's own error in a mean.",
    "reading": "The control level and the design must be those of the experiment.",
    "outcome": "The kind of outcome, which can be changed on the Fit page, must suit its values.",
    "predictive": "If the model is right, data simulated from it look like the real data.",
    "design": f"{ui.term('Horvitz-Thompson and Hájek')} estimates rest on the randomisation alone. "
    "Horvitz-Thompson swings with the number that happened to be treated, so the verdict uses adjusted Hájek.",
    "randomisation": "Half the units keep their treatment while the others' is drawn again. Without spillover, the "
    "observed link would be typical.",
    "support": "E-ASE compares with nobody treated. Without units near that state it has little "
    f"{ui.term('support')}.",
}
OTHERS = {"prior": "Prior predictive", "comparison": "Other models"}


def convergence(fit: Fit) -> None:
    names = chains.trace_names(inside(fit).run)
    name = session.kept(
        st.selectbox,
        "Quantity",
        "checked-trace",
        options=list(names),
        index=len(inside(fit).model.shown_traces) - 1,
        format_func=names.get,
        width=240,
    )
    for place, draw in zip(st.columns(2), (chains.ranks, chains.autocorrelation), strict=True):
        with place:
            chart(
                session.once(fit, (draw.__name__, name), partial(draw, fit.trace(name))),
                draw.__name__,
            )
    table = session.once(fit, "summary", fit.summary).set_axis([*inside(fit).model.traced, *list(names)[-3:]])
    table = table.loc[list(names)].rename(names)
    formats = {"rhat": ("R-hat", ".3f"), "ess": ("ESS", ",.0f"), "mcse": ("MCSE", ".2g")}
    ui.table(
        {"": table.index}
        | {
            label: [cell if isinstance(cell, str) else format(cell, how) for cell in table[key]]
            for key, (label, how) in formats.items()
        },
        "convergence",
        table.rename_axis("quantity"),
    )


@ui.section
def details(fit: Fit) -> None:
    checks = {check.key: check for check in fit.checks()}
    colours = {"pass": "green", "note": "blue", "warning": "orange"}
    labels = {
        key: f":{colours[check.verdict]}[{ui.VERDICTS[check.verdict][1]}] {check.title}"
        for key, check in checks.items()
    } | OTHERS
    first = next((index for index, check in enumerate(checks.values()) if check.verdict == "warning"), 0)
    menu, body = st.columns([1, 3], gap="medium")
    key = session.kept(
        menu.radio,
        "Check",
        f"check-{space.run_id}",
        options=list(labels),
        index=first,
        format_func=labels.get,
        label_visibility="collapsed",
    )
    with body:
        if key == "prior":
            prior_form.predictive(inside(fit).model)
        elif key == "comparison":
            comparison_view.against_rivals(fit)
        else:
            ui.verdict(checks[key])
            if checks[key].verdict != "pass":
                verdicts.remedy(key)
            st.caption(ABOUT.get(key, "") + " Nothing needs doing." * (checks[key].verdict == "pass"))
        if key == "convergence":
            convergence(fit)
        elif key in checks:
            for index, figure in enumerate(
                session.once(fit, ("check", key), lambda: check_plots.pictures(fit, checks[key]))
            ):
                chart(figure, f"check-{key}-{index}")
            if key == "design" and len(table := checks[key].table):
                ui.table(
                    {
                        "Estimator": table.index,
                        f"{table.attrs.get('effect', 'effect').capitalize()} (95% interval)": ui.estimates(
                            table
                        ),
                    },
                    "estimators",
                    table.rename_axis("estimator"),
                )


details(fit)
