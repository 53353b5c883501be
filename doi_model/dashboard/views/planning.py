"""A plan's approximate answer, its simulation, and the draw."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import study
from doi_model.dashboard.widgets import hand_over, ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.experiment.balance import balance_sentence, balance_table
from doi_model.experiment.experiment import Experiment
from doi_model.exports.formats import to_csv
from doi_model.planning import drawing
from doi_model.planning.balance import as_experiment
from doi_model.planning.comparison import Comparison
from doi_model.planning.plan import Plan, readable, record, remarks
from doi_model.planning.rehearsal import Rehearsal
from doi_model.plots.design import as_drawn


def _recommendation(found: Plan) -> None:
    (st.success if found.recommended else st.warning)(ui.plain(found.reason), icon=":material/recommend:")


def _table(found: Plan, name: str) -> None:
    if len(shown := readable(found)):
        ui.table(shown, name, record(found), typed_key=name)
    if lacking := remarks(found):
        st.caption("  \n".join(map(ui.plain, lacking)))


def approximate(found: Plan, comparison: Comparison) -> None:
    st.markdown("**A first answer** :orange-badge[approximate]")
    _recommendation(found)
    _table(found, "plan_approximate")
    notes = " ".join(note for note in found.notes if note not in comparison.doubts)
    st.caption(
        f"{ui.plain(notes)} Power is the chance that the 95% interval leaves out 0; the smallest (minimum) detectable "
        "effect has a power of 80%. The expected spillover is that of each design's own treated share."
    )
    if found.table["power"].notna().any():
        for against in ("size", "saturation"):
            chart(found.plot(against), f"power-by-{against}")


def _simulated(rehearsal: Rehearsal, table: pd.DataFrame) -> None:
    if table["repeats"].min() >= 5:
        found = Plan(rehearsal.comparison, table, rehearsal)
        _recommendation(found)
        _table(found, "plan_simulated")
        st.caption("The outcomes are synthetic. After ± comes the Monte Carlo standard error.")


def simulation(comparison: Comparison) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        repeats = session.kept(
            st.selectbox, "Experiments for each design", "plan-repeats", options=[20, 50, 100, 200, 500, 1000],
            index=2, width=220,
        )  # fmt: skip
        wanted = study.controls("plan", "Simulate", partial(Rehearsal, comparison, repeats), resumes=False)
    study.results("plan", wanted, _simulated)


def _offer(label: str, name: str, table: Callable[[], pd.DataFrame], synthetic: bool) -> None:
    hand_over.button(
        f"{label} (CSV)", lambda: to_csv(table(), synthetic), f"{name}.csv", f"plan-save-{label}"
    )


def _as_it_fell(experiment: Experiment, left_out: str) -> None:
    picture, balance, sentence = session.once(
        experiment,
        "fell",
        lambda: (as_drawn(experiment), balance_table(experiment), balance_sentence(experiment)),
    )
    if picture:
        chart(picture[0], "plan-draw")
        st.caption(ui.plain(picture[1]))
    if len(balance):
        st.markdown("**Balance of this draw**")
        st.caption(ui.plain(sentence + left_out))
        ui.table(balance, "balance_of_the_draw", typed_key="balance")


@ui.section
def assignment(comparison: Comparison, recommended: str | None) -> None:
    names = list(comparison.candidates)
    if (
        session.workspace().widgets.get("plan-drawn") not in names
    ):  # once chosen, it stays as the settings move
        session.set_widget("plan-drawn", recommended or names[0])
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = session.kept(st.selectbox, "Design to draw", "plan-drawn", options=names, width=240)
        seed = session.kept(
            st.number_input, "Seed", "plan-seed", min_value=0, max_value=2**31, value=1, width=160
        )
        session.save_forms()  # this part reruns alone
        candidate, synthetic = comparison.candidates[name], session.shows_synthetic()
        population = candidate.population
        table = session.once(
            candidate, seed, lambda: drawing.assignment_file(population, candidate.design, seed)
        )
        _offer("Assignment", f"assignment_seed_{seed}", lambda: table, synthetic)
        if synthetic and population.network.groups is None:  # these ties are in no file of the user's
            _offer("Ties", "ties", partial(drawing.ties_file, population), synthetic)
    if comparison.doubts:
        st.warning("The units' file drew warnings, at the top of this page. Mend it before you draw.")
    advice = f" The plan now recommends '{recommended}'." * (recommended not in (None, name))
    st.markdown(ui.plain(drawing.described(table) + advice))
    st.caption(
        f"{ui.plain(candidate.design)}. Fix the seed before you look: drawing again until you like the result is "
        "another design. Afterwards, add a column of outcomes and upload the file on the Data page, which reads its "
        "design."
    )
    treated = table["treatment"].to_numpy()
    if 0 < treated.sum() < len(treated):
        _as_it_fell(*session.once(candidate, (seed, "fell"), lambda: as_experiment(candidate, treated)))
