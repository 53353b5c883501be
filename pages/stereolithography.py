from functools import partial

import pandas as pd
import streamlit as st

from doi_model.case_studies import stereolithography as printing
from doi_model.dashboard.runtime import session
from doi_model.dashboard.runtime.jobs import Batch
from doi_model.dashboard.views import case_study
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.plots import cylinder

PAPERS, BETTER = "The paper's μ", "With two short-range terms"
PANELS = {
    "spillover": "Spillover: against the same compensation all round",
    "total": "Total effect: against no compensation at all",
    "clusters": "Clusters",
}


def improve() -> None:
    session.set_widget("cylinder-mu", BETTER)
    if studies[BETTER].is_wanting():
        with ui.messages():
            studies[BETTER].start()


def show_radii(results: list[dict[str, float]]) -> None:
    table = pd.DataFrame(results)
    shown = {
        "Radii": [
            f"{inner:g} and {outer:g}" + " (as above)" * ((inner, outer) == printing.RADII)
            for inner, outer in zip(table["inner"], table["outer"], strict=True)
        ],
        "Size recovered": ui.percents(table["recovered"]),
        "Error, as a share of the true spillover": ui.percents(table["error"] / table["true_size"]),
        "Points in minor clusters": ui.percents(table["in_minor_clusters"]),
        "Predictive check": table["misfits"].map({True: "fails", False: "passes"}),
        "Converged": table["converged"].map({True: "yes", False: "no"}),
    }
    ui.table(shown, "stereolithography-radii", table)


st.title("Stereolithography")
experiment = case_study.built(printing.stereolithography)
studies = {
    name: case_study.Study(experiment, plan, about_mu=True)
    for name, plan in ((PAPERS, printing.PLAN), (BETTER, printing.SHORT_RANGE_PLAN))
}
story, picture = st.columns([3, 2], gap="large")
with story:
    st.markdown(
        "**Does a point on a 3D-printed cylinder feel only its own correction, or its neighbours' too?**\n\n"
        "The cylinder comes out too small, so material is added or removed in 16 sections round its rim: that is "
        "the *compensation*. Then each point's *deviation* from the intended radius is measured, in thousandths of "
        "an inch.\n\nThe measurements of Sabbaghi and colleagues (2014) are not public. This is a synthetic "
        "reconstruction, in which compensation blurs a little way across each edge. So the truth is known, and "
        f"we can ask whether the paper's {ui.term('μ')}, a sum of compensation over distance, finds it."
    )
    ui.data_label(experiment)
    name = ui.choice("Form of μ", "cylinder-mu", list(studies))
    fits = case_study.fit_on_click(studies[name])
with picture:
    chart(session.once(experiment, "design", lambda: cylinder.design(experiment.units)), "cylinder-design")

if fits:
    (fit,) = fits
    points = session.once(fit, "points", partial(printing.round_the_circle, fit))
    found = printing.findings(points)
    case_study.heading("The answer")
    # Support concerns comparisons with nobody treated, so it goes beside the one picture that makes one.
    checks = {check.key: check for check in fit.checks()}
    support = checks.pop("support")
    misfits = [check for check in checks.values() if check.verdict == "warning"]
    if name == BETTER:
        for check in misfits:
            ui.verdict(check)
    elif misfits:
        reasons = " ".join(ui.plain(check.reason) for check in misfits)
        st.warning(
            f"**This fit fails its own checks, and that is the lesson.** {reasons}", icon=":material/school:"
        )
    case_study.cards(printing.answer(found))
    case_study.heading("What it means")
    st.markdown(printing.meaning(found, bool(misfits)))
    if name == PAPERS:
        st.button("Add two short-range terms to μ", type="primary", icon=":material/build:", on_click=improve)
    figures = session.once(fit, "cylinder", partial(cylinder.results, points))
    for (key, title), place in ui.grid(PANELS.items()):
        with place:
            st.caption(title)
            chart(figures[key], f"cylinder-{key}")
    if support.verdict != "pass":
        st.caption(
            f"The total effect has little {ui.term('support')}: hardly a point had uncompensated neighbours on "
            "both sides, so it rests on the shape of μ."
        )
    studies[name].hand_over()

    if name == BETTER:
        case_study.heading("Would other radii do?")
        st.markdown(
            f"The two terms are the mean compensation within {printing.RADII[0]} and {printing.RADII[1]} radians. "
            f"**Those radii were chosen knowing the generator**, whose blur has an SD of {printing.BLUR_RADIANS}. "
            "With real data you would have to guess."
        )
        batch = session.workspace().batches.get("radii")
        if (batch is None or batch.state in ("stopped", "failed")) and st.button("Try other radii"):
            session.start_batch(
                "radii", Batch(None, partial(printing.try_radii, experiment), len(printing.OTHER_RADII))
            )
            st.rerun()
        if batch:
            ui.follow(batch, "radii", "short fits", show_radii)

    case_study.heading("Beside the paper")
    st.markdown(
        "On the real cylinder, the paper finds negligible interference at about 90% of points, and minor clusters "
        f"at the sections' edges. Here it is negligible at {found['negligible']:.0%}. The reconstruction was built "
        "to resemble that cylinder, so it tests the method, and says nothing about the paper's data."
    )
