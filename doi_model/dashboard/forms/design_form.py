"""Asking how a finished experiment was randomised, with the design that its data point to filled in."""

from collections.abc import Collection

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from doi_model import designs
from doi_model.base.arrays import Array
from doi_model.dashboard.forms import design_picker
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.designs.suggestion import Suggestion, suggest
from doi_model.population.treatment import Treatment
from doi_model.readers.experiment_files import guess_roles

OBSERVED_SHARE = "Coin toss, at the observed share"
_AS_RECORDED = "As the file records"
_TYPED = "(type them in)"
_KINDS = {
    designs.Bernoulli: "Chances in a column",
    designs.Stratified: "By stratum",
    designs.WholeGroups: "Whole groups",
    designs.TwoStage: "Two-stage",
}


def suggested(units: pd.DataFrame, treatment: Treatment, roles: Collection[str | None]) -> Suggestion | None:
    """`roles` are the columns of outcome, treatment and id."""
    known: Array = ~pd.isna(treatment.values)
    treated = treatment.values[known] != treatment.control
    return None if treated.all() else suggest(units[known], treated, roles)


def ask(
    units: pd.DataFrame, treatment: str, kind: str, key: str, guess: Suggestion | None, place: DeltaGenerator
) -> designs.Design | None:
    """`kind` is the treatment's, and `place` is for the first question. None leaves the design to the experiment."""
    is_recorded = guess is not None and not guess.how
    first = _AS_RECORDED if is_recorded else OBSERVED_SHARE
    options = [first, *design_picker.kinds_for(kind)]
    # Strata stay a hint: a column that treatment changed looks just the same.
    likely = guess.design if guess and not is_recorded else None
    usual = first if likely is None or isinstance(likely, designs.Stratified) else _KINDS[type(likely)]
    key = f"{key}-{usual}"
    how = session.kept(
        place.selectbox, "How it was randomised", key, options=options, index=options.index(usual)
    )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        design = None if how == first else _details(how, units, treatment, f"{key}-{how}", likely)
    if guess:
        st.caption(f":material/lightbulb: {ui.plain(guess.reason)}")
    return design


def _details(
    how: str, units: pd.DataFrame, treatment: str, key: str, likely: designs.Design | None
) -> designs.Design | None:
    """Chances that the data can supply are not asked for."""
    named, others = getattr(likely, "column", None), units.drop(columns=treatment)
    if how == "Fixed number":
        return designs.FixedNumber()
    if how == "Graph clusters":
        return designs.GraphClusters(design_picker.cluster_size(key), None)
    if how == "Chances in a column":
        guess = getattr(likely, "probability", None) or guess_roles(units).probability
        return designs.Bernoulli(
            design_picker.column("Column of chances", key, design_picker.numeric_columns(others), guess)
        )
    if how == "By stratum" and not session.kept(st.toggle, "Type in the chances", f"{key}-typed"):
        choices = design_picker.few_valued_columns(others, max(len(units) // 4, 2))
        return designs.Stratified(design_picker.column("Strata", key, choices, named))
    if how not in ("Whole groups", "Two-stage"):
        return design_picker.pick(how, units, key, treatment)
    groups = design_picker.group_column(others, key, named or guess_roles(units).group)
    if how == "Whole groups":
        return designs.WholeGroups(groups)
    levels = getattr(likely, "saturations", (0.25, 0.75))
    source = design_picker.column(
        "Column of saturations",
        f"{key}-column",
        [_TYPED, *others.columns],
        levels if isinstance(levels, str) else None,
    )
    if source != _TYPED:
        return designs.TwoStage(groups, source)
    typed = (0.25, 0.75) if isinstance(levels, str) else levels, getattr(likely, "probabilities", None) or ()
    usual, often = (", ".join(f"{100 * value:.3g}" for value in values) for values in typed)
    return designs.TwoStage(groups, *design_picker.saturations(key, usual, often))
