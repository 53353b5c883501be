from dataclasses import replace

import streamlit as st

from doi_model.base import limits, wording
from doi_model.dashboard.forms import mu_form, outcome_form, prior_form
from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.registry import REGISTRY
from doi_model.dashboard.views import gates, live
from doi_model.dashboard.views.effects import paper, regression
from doi_model.dashboard.widgets import ui
from doi_model.inference.options import FitOptions
from doi_model.inference.run import default_thin
from doi_model.mu.named import name_of

st.title("Fit")
experiment, space, job = gates.need_experiment(), session.workspace(), session.current_job()
ui.data_label(experiment)
key = f"fit-{space.revision}"
is_fitted = job is not None and job.run.model.experiment is experiment
if is_fitted:
    paper.choose_outcome()
else:
    outcomes = wording.listed([each.outcome_name for each in (experiment, *space.others)], 12)
    st.markdown(
        ui.plain(f"Start estimates how '{experiment.treatment_name}' changes {outcomes}")
        + ", in the units that receive it and, by spillover, in those around them."
        " The settings below can stay as they are."
    )
    for doubt in dict.fromkeys(doubt for each in (experiment, *space.others) for doubt in each.report.doubts):
        st.warning(ui.plain(doubt), icon=":material/warning:")


def chain_settings(plan: FitOptions) -> FitOptions:
    given, most = space.suggested, 20_000 if session.is_classroom() else limits.DRAWS
    fields = (
        ("chains", "Chains", 1, limits.CHAINS, "Independent runs, which should end up agreeing."),
        ("warmup", "Warm-up", 0, most, "Early draws, which are not kept."),
        ("draws", "Draws", 1, most, "Kept draws for each chain."),
        ("thin", "Sweeps to a draw", 1, limits.THIN, "More sweeps make each draw count for more."),
        ("seed", "Seed", 0, 2**32, "The same seed gives the same draws."),
    )
    start = vars(given) | {"thin": given.thin or default_thin(prior_form.model_of(experiment, plan))}
    chosen = {
        name: session.kept(
            place.number_input,
            label,
            f"{key}-{name}",
            min_value=low,
            max_value=high,
            value=min(start[name], high),
            help=about,
        )
        for place, (name, label, low, high, about) in zip(st.columns(len(fields)), fields, strict=True)
    }
    return replace(plan, **chosen)


@ui.section
def controls() -> None:
    buttons = st.container(horizontal=True, vertical_alignment="center")
    is_valid = False
    with st.expander("Model, priors and chains", expanded=not is_fitted), ui.messages():
        part = ui.choice("Settings", "fit-part", ["Form of μ", "Kind of outcome", "Priors", "Chains"])
        if part == "Form of μ":
            space.plan = mu_form.choose(experiment, space.plan, space.suggested, key)
            model = prior_form.model_of(experiment, space.plan)
            with st.expander("What the model holds, and why"):
                mu_form.terms(model)
            with st.expander("The model in formulas"):
                mu_form.describe(model)
        elif part == "Kind of outcome":
            outcome_form.choose(key)
        elif part == "Priors":
            space.plan = prior_form.choose(experiment, space.plan, space.suggested, key)
            prior_form.describe(prior_form.model_of(experiment, space.plan))
        else:
            space.plan = chain_settings(space.plan)
        is_valid = True

    with buttons:
        is_active = job is not None and job.is_active
        start = st.button(
            "Start",
            type="primary",
            icon=":material/play_arrow:",
            disabled=not is_valid or (is_active and is_fitted),
        )
        stop = st.button("Stop", icon=":material/stop:", disabled=not is_active)
        resume = st.button(
            "Continue",
            icon=":material/resume:",
            disabled=job is None or is_active,
            help="Finishes a stopped run, or doubles a finished one.",
        )
        until = session.kept(
            st.toggle,
            "Run until converged",
            "until-converged",
            help="Doubles the draws, up to five times, until the chains agree.",
        )
        if job:
            fitted = job.run
            st.caption(
                f"μ: {ui.plain(name_of(fitted.model.given_mu))} · {fitted.settings.chains} chains · seed "
                f"{fitted.settings.seed}"
            )
    if start:
        session.start_fit(until)
    elif job and stop:
        job.stop()
    elif job and resume:
        REGISTRY.resume(job, job.run.settings.draws if job.run.is_finished else 0, until)
    if start or stop or resume:
        st.rerun()
    if job:
        gates.say_if_outdated(job)


controls()
if job is None or not is_fitted or not job.run.done:
    regression.before_the_model(experiment, space.plan)
if not is_fitted:
    with st.expander("What was read"):
        st.markdown("\n".join(f"- {ui.plain(fact)}" for fact in experiment.report.sentences()))
        ui.link("data", "See the balance and the attrition", ("data-source", "In use"))
if job:
    live.watch(job)
