"""Models compared by how well they predict a unit that was left out."""

from collections.abc import Mapping

import streamlit as st

from doi_model.checks import comparison, sensitivity
from doi_model.checks.comparison import Loo
from doi_model.dashboard.views import refits
from doi_model.dashboard.widgets import ui
from doi_model.dashboard.widgets.chart import chart
from doi_model.fitting import Fit
from doi_model.plots import effects


def ranking(scores: Mapping[str, Loo], doubtful: set[str], key: str = "loo") -> None:
    table = comparison.rank_by_loo(scores)
    st.info(ui.plain(comparison.describe_ranking(table)), icon=":material/leaderboard:")
    margin = 2 * table["difference_se"]
    rows = table.assign(
        mean=table["difference"],
        lower=table["difference"] - margin,
        upper=table["difference"] + margin,
        doubtful=table.index.isin(doubtful),
    )
    chart(effects.forest({"": rows}, "Predictive score (elpd) against the best, ± 2 SE"), key)
    names = {
        "elpd": "elpd",
        "difference": "Difference",
        "difference_se": "Its SE",
        "unreliable_units": "Units with Pareto k over 0.7",
    }
    ui.table({"Model": table.index, **table.round(1).rename(columns=names)}, key, table.rename_axis("model"))
    if doubtful:
        st.warning(f"Not converged, so supporting no conclusion: {ui.plain(', '.join(sorted(doubtful)))}.")
    st.caption(
        f"By {ui.term('PSIS-LOO')}, with each unit's cluster summed out. **What to do:** if another model "
        "is clearly better, fit that one."
    )


def _draw(found: sensitivity.Sensitivity, is_whole: bool) -> None:
    if len(found.variants) > 1:
        scores = {name: variant.loo for name, variant in found.variants.items() if variant.loo}
        ranking(scores, {name for name, variant in found.variants.items() if not variant.converged})


def against_rivals(fit: Fit) -> None:
    st.markdown(
        "Does this model predict better than one with no interference, or one whose spillover differs by "
        "own treatment?"
    )
    asked = "Refitted with this run's priors and chains"
    if st.button("Fit both and compare", type="primary"):
        refits.start("rivals", fit, asked, sensitivity.rivals(fit), with_loo=True)
    refits.follow("rivals", fit, asked, _draw, "Press Fit both and compare.")
    ui.link("runs", "Compare your own runs")
