from dataclasses import replace

import streamlit as st

from doi_model.base import limits, wording
from doi_model.dashboard import origin
from doi_model.dashboard.forms import mu_form, outcome_form, prior_form
from doi_model.dashboard.runtime import same_study, session
from doi_model.dashboard.views import gates, live, outcomes, terms
from doi_model.dashboard.views.effects import regression
from doi_model.dashboard.widgets import scroll, ui
from doi_model.inference.options import FitOptions

st.title("Fit")
experiment, space, job = gates.need_experiment(), session.workspace(), gates.fitted_job()
key = f"fit-{space.revision}"
scroll.to_top_for(key)
with st.container():
    if job:
        ui.run_label(job)
        outcomes.choose()
    else:
        ui.data_label(experiment)
        names = wording.listed([each.outcome_label for each in (experiment, *space.others)], 12)
        st.markdown(
            ui.plain(f"Start estimates how '{experiment.treatment_name}' changes {names}")
            + ", in the units that receive it and, by spillover, in those around them."
        )
        for doubt in dict.fromkeys(
            doubt for each in (experiment, *space.others) for doubt in each.report.doubts
        ):
            st.warning(ui.plain(doubt), icon=":material/warning:")


def chain_settings(plan: FitOptions) -> FitOptions:
    given, most = vars(space.suggested), 20_000 if session.is_classroom() else limits.DRAWS
    fields = (
        ("chains", "Chains", 1, limits.CHAINS, "Independent runs, which should end up agreeing."),
        ("warmup", "Warm-up", 0, most, "Early draws, which are not kept."),
        ("draws", "Draws", 1, most, "Kept draws for each chain."),
        ("thin", "Sweeps to a draw", 1, limits.THIN, "More sweeps make each draw count for more."),
        ("seed", "Seed", 0, 2**32, "The same seed gives the same draws."),
    )
    chosen = {
        name: session.kept(
            place.number_input,
            label,
            f"{key}-{name}",
            min_value=low,
            max_value=high,
            value=given[name] and min(given[name], high),
            placeholder="To suit the data",
            help=about,
        )
        for place, (name, label, low, high, about) in zip(st.columns(len(fields)), fields, strict=True)
    }
    return replace(plan, **chosen)


buttons, is_valid = st.container(horizontal=True, vertical_alignment="center"), False
with (
    st.expander(
        "Model, priors and chains", space.widgets.get("fit-settings", False), key=f"settings-{space.run_id}"
    ),
    ui.messages(),
):
    part = ui.choice("Settings", "fit-part", ["Form of μ", "Kind of outcome", "Priors", "Chains"])
    if part == "Form of μ":
        space.plan = mu_form.choose(experiment, space.plan, space.suggested, key)
        model = prior_form.model_of(experiment, space.plan)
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
    runs = same_study.jobs(job) if job else []
    is_active = any(each.is_active for each in runs)
    is_new = job is None or bool(origin.differences(origin.of_run(job.run), gates.wanted(job)))
    start = st.button(
        "Start",
        type="primary" if is_new else "secondary",
        icon=":material/play_arrow:",
        disabled=not is_valid or is_active,
    )
    stop = bool(job) and st.button("Stop", icon=":material/stop:", disabled=not is_active)
    resume = bool(job) and st.button(
        "Continue",
        icon=":material/resume:",
        disabled=is_active,
        help="Finishes a stopped run, or doubles a finished one.",
    )
    until = session.kept(
        st.toggle,
        "Run until converged",
        "until-converged",
        help="Doubles the draws, up to five times, until the chains agree.",
    )
    if is_new and is_valid:
        st.caption(ui.plain(f"Start will use {origin.line(origin.of_plan(space.plan))}"))
    elif len(runs) > 1 and is_active:
        st.caption(f"{sum(not each.is_active for each in runs)} of {len(runs)} outcomes are done.")
if start:
    space.widgets["fit-settings"] = False
    session.start_fit(until)
elif job and stop:
    outcomes.stop(job)
elif job and resume:
    outcomes.resume(job, until)
if start or stop or resume:
    st.rerun()

with st.container(key=f"run-{job and job.card.id}"):
    if job:
        ui.is_outdated(origin.of_run(job.run), gates.wanted(job), "Press Start to bring them up to date.")
        live.watch(job, is_current=not is_new)
        live.rerun_when_done([each for each in runs if each is not job])
if job is None or job.is_active or not job.run.kept:
    regression.before_the_model(experiment, FitOptions.of(job.run) if job else space.plan)
if (
    is_valid
    and (held := st.expander("What the model holds, and why", key="fit-terms", on_change="rerun")).open
):
    with held:
        terms.show(prior_form.model_of(experiment, space.plan) if job is None or is_new else job.run.model)
if job is None:
    with st.expander("What was read"):
        st.markdown("\n".join(f"- {ui.plain(fact)}" for fact in experiment.report.sentences()))
        ui.link("data", "See the balance and the attrition", ("data-source", "In use"))
