"""The paper's scenarios, beside its printed results."""

from typing import Any

import pandas as pd
import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.views.lab.studies import start
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.mu import NAMED
from doi_model.plots import effects
from doi_model.simulation import study as simulation
from doi_model.simulation.scenarios import NETWORKS, SCENARIOS

METHODS = simulation.OTHER_METHODS | {
    name: f"DoI, {name.replace('_', ' ')}" for name in NAMED if name not in ("bogota", "hyperedges")
}
MEASURES = {"MSE": "mse", "Bias": "bias", "Coverage": "coverage", "Width": "width"}


def _form() -> None:
    space = session.workspace()
    with st.container(border=True):
        left, right = st.columns(2, gap="large")
        with left:
            scenarios = session.kept(
                st.multiselect,
                "Scenarios",
                "lab-scenarios",
                options=list(SCENARIOS),
                default=[1],
                format_func=lambda number: f"{number}. {SCENARIOS[number]}",
            )
            methods = session.kept(
                st.multiselect,
                "Methods",
                "lab-methods",
                options=list(METHODS),
                default=["damped_share", "ht", "hajek"],
                format_func=METHODS.get,
            )
            repetitions = session.kept(
                st.select_slider,
                "Data sets for each row",
                "lab-repetitions",
                options=[10, 20, 50, 100, 200, 500, 1000],
                value=50,
            )
        with right:
            own = (
                session.kept(
                    st.toggle,
                    "Use the network of the data in use",
                    "lab-own",
                    disabled=space.experiment is None,
                )
                and space.experiment is not None
            )
            networks = session.kept(
                st.multiselect,
                "Networks",
                "lab-networks",
                options=NETWORKS,
                default=NETWORKS[:1],
                disabled=own,
                help="Erdős-Rényi by tie probability; Barabási-Albert by starting units and ties for each new "
                "unit.",
            )
            sizes = session.kept(
                st.multiselect,
                "Units",
                "lab-sizes",
                options=[100, 300, 500, 1000, 2000, 3000],
                default=[300],
                disabled=own,
            )
            usual = session.kept(
                st.toggle,
                "Default priors and adjustment",
                "lab-defaults",
                help="Otherwise the paper's priors, unadjusted.",
            )
        if st.button(
            "Run the study",
            type="primary",
            icon=":material/play_arrow:",
            help="A stopped study resumes where it was.",
        ):
            study = simulation.Simulation(
                scenarios,
                networks,
                sizes,
                repetitions,
                methods,
                "auto" if usual else "paper",
                usual,
                own_network=space.experiment if own else None,
            )
            start("lab", study, simulation.stream)


@ui.section
def _draw(results: list[Any]) -> None:
    table = session.once(
        session.workspace().batches["lab"], len(results), lambda: simulation.performance(results)
    )
    label = ui.choice("Measure", "lab-measure", list(MEASURES))
    name = MEASURES[label]
    for place, estimand in zip(st.columns(2), ("E-ATE", "E-ASE"), strict=True):
        rows = table[table["estimand"] == estimand].head(40)
        varying = [column for column in ("scenario", "network", "n_units") if rows[column].nunique() > 1]
        rows = rows.set_axis([" · ".join(map(str, parts)) for parts in rows[[*varying, "method"]].to_numpy()])
        margin = 2 * rows[f"{name}_se"].fillna(0)
        shown = {
            "this study, ± 2 SE": pd.DataFrame(
                {"mean": rows[name], "lower": rows[name] - margin, "upper": rows[name] + margin}
            )
        }
        if len(printed := rows.get(f"paper_{name}", pd.Series()).dropna()):
            shown["the paper"] = pd.DataFrame({"mean": printed, "lower": printed, "upper": printed})
        if len(rows):
            with place:
                chart(effects.forest(shown, f"{label} of {estimand}"), f"lab-{estimand}")
    cells = {
        "Scenario": table["scenario"],
        "Network": table["network"],
        "Units": table["n_units"],
        "Method": table["method"],
        "Effect": table["estimand"],
    }
    for title, key in MEASURES.items():
        digits = 2 if key in ("coverage", "width") else 4
        cells[title] = [
            f"{value:.{digits}f} ± {error:.{digits}f}"
            for value, error in table[[key, f"{key}_se"]].fillna(0).to_numpy()
        ]
        cells |= (
            {f"Paper's {title if key == 'mse' else key}": table[f"paper_{key}"]} if key != "width" else {}
        )
    alike = [name for name in ("Scenario", "Network", "Units") if cells[name].nunique() == 1]
    ui.table(pd.DataFrame(cells).drop(columns=alike), "simulation", table, scroll=True)
    st.caption(
        "Bias is estimate less truth, and the paper's sign is turned to match. Coverage and width are of "
        "95% intervals. After ± comes the Monte Carlo standard error. The paper prints one design-based "
        "column, which stands beside both Horvitz-Thompson and Hájek."
    )


def show() -> None:
    """The form, and the results so far."""
    _form()
    if batch := session.workspace().batches.get("lab"):
        ui.follow(batch, "lab", "networks", _draw)
    with st.expander("How the paper is read"):
        st.markdown(
            "- **Centrality** (scenarios 2 to 5) is the leading eigenvector of the ties, with an untreated "
            "neighbour counted at 0.1, scaled to unit length. It is computed afresh for each assignment.\n"
            "- **Barabási-Albert** networks grow from a ring.\n"
            "- **The unmeasured trait** of scenario 6 has SD 0.5.\n"
            "- **μ**: the paper says it fits the count of treated neighbours, but only the damped share gives "
            "its tables. Add *DoI, count* to see."
        )
