from functools import partial

import streamlit as st

from doi_model.case_studies import stereolithography as study
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import case_study
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.plots import cylinder

st.title("Stereolithography")
st.markdown(
    "A printed cylinder comes out too small, so material is added or removed in 16 sections round its "
    "rim. **Does a point feel only its own compensation, or its neighbours' too?** The measurements of "
    "Sabbaghi and colleagues (2014) are not public, so this is a synthetic reconstruction, in thousandths "
    "of an inch, in which compensation blurs across section edges."
)
experiment = case_study.built(study.stereolithography)
ui.data_label(experiment)
PLANS = {
    "The paper's μ: doses over distance": study.PLAN,
    "With two short-range terms added": study.SHORT_RANGE_PLAN,
}
fit = case_study.fit_on_click(experiment, PLANS[ui.choice("Form of μ", "cylinder-mu", list(PLANS))])

panels = {
    "The design, and the deviations": lambda: session.once(
        experiment, "design", lambda: cylinder.design(experiment.units)
    )
}
if fit:
    points = session.once(fit, "points", partial(study.round_the_circle, fit))
    found = study.findings(points)
    st.markdown(
        f"Interference is negligible (under {study.NEGLIGIBLE}, a tenth of a step) for "
        f"**{found['negligible']:.0%}** of points; in the generator's truth it is "
        f"**{found['truly_negligible']:.0%}**. The fit recovers {found['recovered']:.0%} of the size of "
        "the true spillovers."
    )
    if found["in_minor_clusters"]:
        st.markdown(
            f"The minor clusters hold {found['in_minor_clusters']:.0%} of the points. "
            f"**{found['minor_near_an_edge']:.0%} of those lie at a section's edge**, where only "
            f"{found['near_an_edge']:.0%} of all points do."
        )
    if found["recovered"] < 0.7:
        st.info(
            "The clusters find *where* points interfere, but this μ reaches too far to measure *how "
            "much*: it reads the blur as noise. Add the short-range terms, and fit again."
        )
    panels |= {
        "Clusters": lambda: session.once(fit, "ring", lambda: cylinder.clusters(points)),
        "Total effect: against no compensation anywhere": lambda: session.once(
            fit, "total", lambda: cylinder.effect(points, "total")
        ),
        "Spillover: against every point getting this one's compensation": lambda: session.once(
            fit, "like me", lambda: cylinder.effect(points, "like_me")
        ),
    }
    case_study.hand_over()
for (title, figure), place in ui.grid(panels.items(), 2):
    with place:
        st.markdown(f"**{title}**")
        chart(figure(), f"cylinder-{title}")
