from functools import partial

import streamlit as st

from doi_model.case_studies import bogota
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import case_study
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.plots import effects, four_groups, style

GROUPS = [
    ["No transfer in the family", "Only a sibling is paid"],
    ["Only the child is paid", "Both are paid"],
]

st.title("Cash transfers in Bogotá")
story, picture = st.columns([2, 3], gap="large")
with story:
    st.markdown(
        "**Does paying a child to go to school make her go, and what does it do to her brothers and sisters?**\n\n"
        "A lottery chose the children who would be paid for regular attendance. It drew children, not families, "
        "so some who lost have a sibling who won. The data are those of Barrera-Osorio, Bertrand, Linden and "
        "Perez-Calle (2011), and this is the first case study of Ohnishi, Karmakar and Sabbaghi's paper."
    )
    experiment = case_study.bogota_experiment()
ui.data_label(experiment)
with picture:
    chart(
        session.once(
            experiment,
            "design",
            lambda: four_groups.design(
                bogota.groups(experiment), GROUPS, "children", "attend", [(0, 0)], [(1, 0), (1, 1)]
            ),
        ),
        "bogota-design",
    )

study = case_study.Study(experiment, bogota.PLAN)
if fits := case_study.fit_on_click(study):
    (fit,) = fits
    case_study.heading("The answer")
    case_study.warn(fit)
    case_study.cards(bogota.answer(fit))
    case_study.heading("What it means")
    case_study.bullets(bogota.meaning(fit))
    study.hand_over()

    case_study.heading("Beside the paper")
    table = session.once(fit, "paper", partial(bogota.beside_the_paper, fit))
    printed = table.filter(like="paper_").rename(columns=lambda name: name.removeprefix("paper_"))
    words, figure = st.columns([2, 3], gap="large")
    with words:
        st.markdown(
            f"{ui.term('E-ATE')} is the effect on the child, and {ui.term('E-ASE')} the spillover from her siblings."
        )
        if experiment.synthetic:
            st.info("The twin is synthetic, so it need not agree with the paper.")
        else:
            case_study.bullets(bogota.against_the_paper(table))
    with figure:
        chart(
            session.once(
                fit,
                "paper figure",
                lambda: effects.forest(
                    {"this fit": table, "the paper": printed},
                    "Change in the chance of attending regularly",
                    colours=[style.BLUE, style.GREY],
                ).update_xaxes(tickformat=".0%"),
            ),
            "bogota-forest",
        )
    with st.expander("The same as a table, and how the paper was read"):
        shown = {
            "Estimand": table.index,
            "This fit": ui.estimates(table),
            "SD": table["sd"].map("{:.3f}".format),
            "The paper": ui.estimates(printed),
            "Its SD": printed["sd"].map("{:.3f}".format),
        }
        ui.table(shown, "bogota-beside-the-paper", table.rename_axis("estimand"))
        st.markdown(
            "- **The 33%, 50% and 66% rows** are read as the household's treated share, the student included. "
            "As shares of siblings they would not match the paper's precision.\n"
            "- **The study's priors** are firmer than the paper's. With so few who do not attend, its vague ones "
            "can keep chains from agreeing. Try them on the Fit page, and this page follows."
        )
case_study.the_data(experiment)
