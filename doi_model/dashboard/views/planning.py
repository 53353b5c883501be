"""A plan's approximate answer, its simulation, and the draw."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import study
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.exports.formats import to_csv
from doi_model.planning import drawing
from doi_model.planning.comparison import Comparison
from doi_model.planning.plan import Plan, readable, remarks
from doi_model.planning.rehearsal import Rehearsal


def _recommendation(found: Plan) -> None:
    (st.success if found.recommended else st.warning)(ui.plain(found.reason), icon=":material/recommend:")


def _table(found: Plan, name: str) -> None:
    if len(shown := readable(found)):
        ui.table(shown, name, found.table)
    if lacking := remarks(found):
        st.caption("  \n".join(map(ui.plain, lacking)))


def approximate(found: Plan) -> None:
    st.markdown("**A first answer** :orange-badge[approximate]")
    _recommendation(found)
    _table(found, "plan_approximate")
    st.caption(
        f"{ui.plain(' '.join(found.notes))} Power is the chance that the 95% interval "
        "leaves out 0; the smallest detectable effect has a power of 80%. The expected spillover is that of each "
        "design's own treated share."
    )
    if found.table["power"].notna().any():
        for against in ("size", "saturation"):
            chart(found.plot(against), f"power-by-{against}")


def _simulated(rehearsal: Rehearsal, table: pd.DataFrame) -> None:
    if table["repeats"].min() >= 5:
        found = Plan(rehearsal.comparison, table)
        _recommendation(found)
        _table(found, "plan_simulated")
        st.caption("After ± comes the Monte Carlo standard error.")


def simulation(comparison: Comparison) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        repeats = session.kept(
            st.selectbox, "Experiments for each design", "plan-repeats", options=[20, 50, 100, 200, 500, 1000],
            index=2, width=220,
        )  # fmt: skip
        wanted = study.controls("plan", "Simulate", partial(Rehearsal, comparison, repeats), resumes=False)
    study.results("plan", wanted, _simulated)


def _offer(label: str, name: str, table: Callable[[], pd.DataFrame], synthetic: bool) -> None:
    st.download_button(
        f"{label} (CSV)",
        lambda: to_csv(table(), synthetic),
        "synthetic_" * synthetic + f"{name}.csv",
        "text/csv",
        on_click="ignore",
        icon=":material/download:",
    )


@ui.section
def assignment(comparison: Comparison, recommended: str | None) -> None:
    names = list(comparison.candidates)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = session.kept(
            st.selectbox, "Design to draw", f"plan-drawn-{recommended}", options=names,
            index=names.index(recommended or names[0]), width=220,
        )  # fmt: skip
        seed = session.kept(
            st.number_input, "Seed", "plan-seed", min_value=0, max_value=2**31, value=1, width=160
        )
        population, synthetic = comparison.population, session.shows_synthetic()
        table = drawing.assignment_file(population, comparison.candidates[name].design, seed)
        _offer("Assignment", f"assignment_seed_{seed}", lambda: table, synthetic)
        if synthetic and population.network.groups is None:  # these ties are in no file of the user's
            _offer("Ties", "ties", partial(drawing.ties_file, population), synthetic)
    st.caption(
        f"{drawing.described(table)} Fix the seed before you look: drawing again until you like the result is another "
        "design. Afterwards, add a column of outcomes and upload the file on the Data page, which reads its design."
    )
