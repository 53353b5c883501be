from functools import partial

import streamlit as st

from doi_model.case_studies import insurance, sources
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import case_study
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.plots import effects, four_groups, style

GROUPS = [[f"{when} round, {meeting}" for when in ("First", "Second")] for meeting in ("simple", "intensive")]

st.title("Weather insurance among friends")
story, picture = st.columns([2, 3], gap="large")
story.markdown(
    "**Does explaining a new insurance make a farmer buy it, and does the word reach his friends?**\n\n"
    "Rice farmers in China were invited at random to a simple or an intensive meeting, in one of two rounds, and "
    "decided there whether to buy. Only the second round could have heard from a friend, so the spillover is "
    "theirs.\n\nEach household named up to five friends, and many of those were never surveyed. So every household "
    "is fitted twice: counting its *surveyed* friends, and *all* that it named. The data are those of Cai, de "
    "Janvry and Sadoulet (2015)."
)
found = case_study.files([sources.INSURANCE_SURVEY, sources.INSURANCE_FRIENDS])
studies = {
    key: case_study.Study(
        case_study.built(insurance.insurance, *found, heard_from=key)
        if found
        else case_study.built(insurance.twin, key),
        insurance.PLAN,
    )
    for key in insurance.FRIENDS
}
experiment = studies["surveyed"].experiment
ui.data_label(experiment)
with picture:
    chart(
        session.once(
            experiment,
            "design",
            lambda: four_groups.design(
                insurance.groups(experiment), GROUPS, "households", "buy", [(1, 1), (1, 0)], [(1, 0)]
            ),
        ),
        "insurance-design",
    )

if fitted := case_study.fit_on_click(*studies.values()):
    fits = dict(zip(studies, fitted, strict=True))
    told = session.once(fitted[0], ("story", fitted[1]), partial(insurance.story, fits))
    case_study.heading("The answer")
    for key, fit in fits.items():
        case_study.warn(fit, f"**{insurance.FRIENDS[key]}.** ")
    case_study.cards(told.answer)
    case_study.heading("What it means")
    case_study.bullets(told.meaning)
    with st.container(horizontal=True):
        for key, study in studies.items():
            study.hand_over(["effects"], f": {insurance.FRIENDS[key].lower()}")
    st.caption(
        "The Effects page averages over both rounds. For the figures above, take subgroups of *delay*."
    )

    case_study.heading("Beside a regression")
    words, figure = st.columns([2, 3], gap="large")
    slopes = " and ".join(
        f"{row.slope:z.2f} (SE {row.se:.2f})" for row in told.spillovers["least squares"].itertuples()
    )
    words.markdown(
        "The study regresses second-round take-up on the informed share of friends. With village, number of "
        "friends and own meeting held fixed, and errors clustered by address, that slope is "
        f"{slopes} under the two definitions. The chart multiplies it by the share that the design informs."
    )
    with figure:
        chart(
            effects.forest(
                told.spillovers,
                "Change in a second-round household's chance of buying",
                colours=[style.GREEN, style.GREY],
            ).update_xaxes(tickformat=".0%"),
            "insurance-forest",
        )
case_study.the_data(experiment)
