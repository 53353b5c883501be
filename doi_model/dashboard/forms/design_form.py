"""Asking how a finished experiment was randomised, with the design that its data point to filled in."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from doi_model import designs
from doi_model.base.errors import InputError
from doi_model.dashboard.forms import design_picker
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.designs import blocking, fields
from doi_model.designs.suggestion import Suggestion, recorded_design, suggest
from doi_model.population.population import population_of
from doi_model.population.treatment import Treatment
from doi_model.readers.experiment_files import guess_roles

_AS_RECORDED = "As the file records"
_COINS = fields.BY_KEY["coins"]


def suggested(units: pd.DataFrame, treatment: Treatment, roles: Collection[str | None]) -> Suggestion | None:
    """`roles` are the columns of outcome, treatment and id."""
    known = ~np.isnan(treatment.values)
    treated, found = treatment.values[known] != treatment.control, recorded_design(units)
    if found or treated.all():
        return found
    population, found = (
        population_of(units[known].reset_index(drop=True)),
        suggest(units[known], treated, roles),
    )
    population.treatment = replace(treatment, values=treatment.values[known])
    with suppress(InputError):
        if found:
            return blocking.completed(found, population, roles)
        return blocking.refined(population, designs.Bernoulli(), roles)
    return found


def _as_asked(title: str) -> str:
    return fields.BY_TITLE[title].as_asked if title in fields.BY_TITLE else title


def ask(
    units: pd.DataFrame, treatment: str, kind: str, key: str, guess: Suggestion | None, place: DeltaGenerator
) -> designs.Design | None:
    """`kind` is the treatment's, and `place` is for the first question. None leaves the design to the experiment."""
    is_recorded = guess is not None and guess.is_recorded
    options = [_AS_RECORDED] * is_recorded + list(design_picker.kinds_for(kind))
    likely = guess.design if guess and guess.is_sure and not is_recorded else None
    usual = fields.kind_of(likely).title if likely else options[0]
    key = f"{key}-{usual}"
    how = session.kept(
        place.selectbox,
        "How it was randomised",
        key,
        options=options,
        index=options.index(usual),
        format_func=_as_asked,
    )
    design = None
    if chosen := fields.BY_TITLE.get(how):
        roles = guess_roles(units)
        known = (
            {name: value for name, value in vars(likely).items() if value} if likely and how == usual else {}
        )
        start = {"column": roles.group, "probability": roles.probability} | known
        form = design_picker.Form(units, f"{key}-{how}", start, treatment, is_done=True)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            values = form.ask(chosen.fields)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            values |= form.ask(chosen.shared)
        is_unsaid = chosen is _COINS and how == usual and not any(values.values())
        design = None if is_unsaid else chosen.make(values)
    if guess:
        st.caption(f":material/lightbulb: {ui.plain(guess.reason)}")
    return design
