"""The paper's scenarios, beside its printed results."""

import numpy as np
import pandas as pd
import streamlit as st

from doi_model.dashboard.runtime import session
from doi_model.dashboard.views import study
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.mu import NAMED
from doi_model.plots import effects
from doi_model.simulation.runner import Study, share_interval
from doi_model.simulation.scenarios import NETWORKS, SCENARIOS
from doi_model.simulation.study import OTHER_METHODS, Simulation, method_label

METHODS = {
    name: method_label(name) for name in (*OTHER_METHODS, *NAMED) if name not in ("bogota", "hyperedges")
}
_MOST_CHARTED = 40
MEASURES = {"MSE": "mse", "Bias": "bias", "Coverage": "coverage", "Width": "width"}


def _form() -> Study:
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
        grid = scenarios, networks, sizes, repetitions, methods, "auto" if usual else "paper", usual
        ties = space.experiment if own else None
        return study.controls(
            "lab", "Run the study", lambda seed: Simulation(*grid, seed=seed, own_network=ties)
        )


def _intervals(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Each figure, with the 95% interval that its Monte Carlo error leaves."""
    if name == "coverage":
        bounds = np.array([share_interval(*row) for row in rows[[name, "repetitions"]].to_numpy()])
    else:
        bounds = rows[[name]].to_numpy() + np.outer(rows[f"{name}_se"].fillna(0), [-1.96, 1.96])
    return pd.DataFrame({"mean": rows[name], "lower": bounds[:, 0], "upper": bounds[:, 1]})


def _charts(table: pd.DataFrame) -> None:
    label = ui.choice("Measure", "lab-measure", list(MEASURES))
    name = MEASURES[label]
    for column, title in (("scenario", "Scenario"), ("network", "Network"), ("n_units", "Units")):
        if (
            table["estimand"].value_counts().max() > _MOST_CHARTED
        ):  # too many for one chart, so a part at a time
            options = table[column].unique().tolist()
            table = table[
                table[column] == ui.choice(title, f"lab-shown-{column}", options, label_visibility="visible")
            ]
    for place, (estimand, rows) in zip(st.columns(2), table.groupby("estimand", sort=False), strict=False):
        varying = [column for column in ("scenario", "network", "n_units") if rows[column].nunique() > 1]
        rows = rows.set_axis([" · ".join(map(str, parts)) for parts in rows[[*varying, "method"]].to_numpy()])
        shown = {"this study, with its 95% interval": _intervals(rows, name)}
        if len(printed := rows.get(f"paper_{name}", pd.Series()).dropna()):
            shown["the paper"] = pd.DataFrame({"mean": printed, "lower": printed, "upper": printed})
        with place:
            chart(effects.forest(shown, f"{label} of {estimand}"), f"lab-{estimand}")


@ui.section
def _draw(_: Study, table: pd.DataFrame) -> None:
    _charts(table.sort_values("estimand", ascending=False, kind="stable"))
    cells = {
        "Scenario": table["scenario"],
        "Network": table["network"],
        "Units": table["n_units"],
        "Method": table["method"],
        "Effect": table["estimand"],
        "Data sets": table["repetitions"],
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
    alike = [name for name in ("Network", "Units") if cells[name].nunique() == 1]
    ui.table(pd.DataFrame(cells).drop(columns=alike), "simulation", table, scroll=True)
    st.caption(
        "Bias is estimate less truth, and the paper's sign is turned to match. Coverage and width are of "
        "95% intervals. After ± comes the Monte Carlo standard error. The paper prints one design-based "
        "column, which stands beside both Horvitz-Thompson and Hájek."
    )


def show() -> None:
    """The form, and the results so far."""
    study.results("lab", _form(), _draw)
    with st.expander("How the paper is read"):
        st.markdown(
            "- **Centrality** (scenarios 2 to 5) is the leading eigenvector of the ties, with an untreated "
            "neighbour counted at 0.1, scaled to unit length. It is computed afresh for each assignment.\n"
            "- **Barabási-Albert** networks grow from a ring.\n"
            "- **The unmeasured trait** of scenario 6 has SD 0.5.\n"
            "- **μ**: the paper says it fits the count of treated neighbours, but only the damped share gives "
            "its tables. Add *DoI, count* to see."
        )
