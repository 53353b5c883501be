from functools import partial

import streamlit as st

from doi_model.case_studies import bogota
from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import case_study
from doi_model.dashboard.views.effects import headline
from doi_model.dashboard.widgets import graph_view, ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.plots import effects, style

st.title("Cash transfers in Bogotá")
st.markdown(
    "A lottery enrolled students in a programme that paid them for attending school. **Did it raise their "
    "attendance, and did it help or hurt their siblings'?** The data are those of Barrera-Osorio, "
    "Bertrand, Linden and Perez-Calle (2011), and this is the first case study of Ohnishi, Karmakar and "
    "Sabbaghi."
)
experiment = case_study.bogota_experiment()
ui.data_label(experiment)

if fit := case_study.fit_on_click(experiment, bogota.PLAN):
    headline.cards(fit)
    case_study.hand_over()
    st.subheader("Beside the paper's two tables", anchor=False)
    if experiment.synthetic:
        st.info("The twin is synthetic, so it need not agree with the paper.")
    table = session.once(fit, "paper", partial(bogota.beside_the_paper, fit))
    printed = table.filter(like="paper_").rename(columns=lambda name: name.removeprefix("paper_"))
    chart(
        session.once(
            fit,
            "paper figure",
            lambda: effects.forest(
                {"this fit": table, "the paper": printed},
                "Change in the chance",
                colours=[style.BLUE, style.GREY],
            ),
        ),
        "bogota-forest",
    )
    formatted = {
        "This fit": ui.estimates(table),
        "SD": table["sd"].map("{:.3f}".format),
        "The paper": ui.estimates(printed),
        "Its SD": printed["sd"].map("{:.3f}".format),
    }
    ui.table({"Estimand": table.index} | formatted)
    st.markdown(
        "**Why they differ**\n"
        "- **The sign of E-ASE** is noise: zero lies inside both intervals, and counting *over* 80% "
        "instead of *at least* 80% can turn it.\n"
        "- **At small p** the paper's spillover is largest. By its definition E-ASE must vanish as p goes "
        "to 0, and here it does.\n"
        "- **Subgroups** are narrower here. The paper draws each unit's cluster and outcome afresh; this "
        "fit averages expected outcomes.\n"
        "- **The 33%, 50% and 66% rows** are read as the household's treated share, the student included. "
        "As shares of siblings they would not match the paper's precision.\n"
        "- **The priors** are firmer here. With so few non-attenders, the paper's vague ones can keep "
        "chains from agreeing. Try them on the Fit page."
    )

st.subheader("The data", anchor=False)
graph_view.overview(experiment)
