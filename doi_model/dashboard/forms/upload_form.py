"""Uploading units, and saying what their columns are."""

import copy
from dataclasses import fields, replace
from typing import Any

import streamlit as st

from doi_model.base import columns, wording
from doi_model.base.report import DataReport
from doi_model.dashboard.forms import (
    design_form,
    layers_form,
    network_form,
    outcome_form,
    questions,
    round_form,
)
from doi_model.dashboard.forms.file_form import FILE_TYPES, reading_options, select
from doi_model.dashboard.runtime import session
from doi_model.dashboard.widgets import ui
from doi_model.experiment import missing, rounds
from doi_model.experiment.experiment import Experiment
from doi_model.families import FAMILIES
from doi_model.population.network.specs import Groups
from doi_model.population.treatment import KINDS, Treatment, read_treatment
from doi_model.readers import experiment_files
from doi_model.readers.file import File
from doi_model.readers.layouts import NetworkChoices
from doi_model.readers.roles import Roles, guess_roles
from doi_model.readers.tables import Table

_MOST_FURTHER_OUTCOMES = 11
_MOST_BUILDS_KEPT = 6
_NO_SHOCKS = "(none)"


def _guessed_roles(units: Table) -> Roles:
    """Ids that repeat for no clear reason are left to the experiment, which warns of them."""
    name = experiment_files.likely_id(units.frame)
    repeats = name and rounds.find_repeats(units.frame, name)
    if repeats and repeats.column:  # a household's id then names no group
        return replace(guess_roles(units.frame.drop(columns=[name, repeats.column])), unit_id=name)
    return replace(guess_roles(units.frame), unit_id=None if repeats else name)


def _roles(names: list[str], guess: Roles, key: str) -> dict[str, Any]:
    first, second, third = st.columns(3)
    with first:
        roles = {"outcome": select("Outcome", f"{key}-outcome", names, guess.outcome)}
    with second:
        roles["treatment"] = select("Treatment", f"{key}-treatment", names, guess.treatment)
    with third:
        roles["unit_id"] = select("Unit id", f"{key}-id", names, guess.unit_id, placeholder="Find it for me")
    first, second = st.columns(2)
    others = [name for name in names if name not in roles.values()]
    roles["covariates"] = session.kept(
        first.multiselect,
        "Covariates",
        f"{key}-covariates",
        options=others,
        placeholder="Optional: what was known before treatment",
    )
    roles["further"] = session.kept(
        second.multiselect,
        "More outcomes",
        f"{key}-further",
        options=[name for name in others if name not in roles["covariates"]],
        max_selections=_MOST_FURTHER_OUTCOMES,
        placeholder="Optional: fitted in the same go",
    )
    return roles


def _whom_effects_are_for(names: list[str], key: str) -> dict[str, Any]:
    first, second, third = st.columns(3)
    with first:
        about = "Effects are then averaged over the population that the weights stand for."
        column = select("Survey weights", f"{key}-weights", names, None, placeholder="None", help=about)
    with second:
        groups = select(
            "Or let each group count equally",
            f"{key}-equal-groups",
            names,
            None,
            placeholder="Each unit counts equally",
            help="The effect on the average village, say, and not on the average villager.",
            disabled=column is not None,
        )
    with third:
        took_up = select(
            "Who took up the offer", f"{key}-took-up", names, None, placeholder="Optional: a yes-or-no column"
        )
    return {"weights": column or (Groups(groups) if groups else None), "took_up": took_up}


def _rare_options(names: list[str], covariates: list[str], key: str) -> dict[str, Any]:
    first, second, third = st.columns(3)
    codes = session.kept(
        first.text_input,
        "Codes for no answer",
        f"{key}-missing",
        placeholder="Such as -99, 999, refused",
        help="In the outcomes, the treatment and the covariates; never in ids.",
    )
    categorical = session.kept(
        second.multiselect,
        "Covariates whose numbers are categories",
        f"{key}-categorical",
        options=covariates,
        placeholder="None",
    )
    shocks = session.kept(
        third.multiselect,
        "Groups that share shocks",
        f"{key}-shocks",
        options=[_NO_SHOCKS, *names],
        placeholder="The design's, else the network's",
        help="Units of one village share its weather, say. Intervals allow for that, as clustered errors do.",
    )
    return _whom_effects_are_for(names, key) | {
        "missing": missing.typed(codes) or None,
        "categorical": categorical or None,
        "errors_by": False if _NO_SHOCKS in shocks else shocks[0] if len(shocks) == 1 else shocks or None,
    }


def _treatment(
    units: Table, name: str, codes: list[Any] | None, kind: str | None, control: Any
) -> tuple[Treatment, bool]:
    """As read, and whether its control is clear."""

    def read() -> tuple[Treatment, bool]:
        report = DataReport()
        column = missing.emptied(units.frame[[name]], {name: codes or []}, report)[name]
        return read_treatment(column, kind, control, report), not report.doubts

    return session.once(units, ("treatment", name, repr(codes), kind, control), read)


def _treatment_details(units: Table, settings: dict[str, Any], key: str) -> dict[str, Any]:
    name, codes = columns.find_column(units.frame, settings["treatment"]), settings["missing"]
    accepted, key = questions.accepted_designs(key), f"{key}-{name}"
    first, second, third = st.columns(3)
    with first:
        usual = _treatment(units, name, codes, None, None)[0].kind
        kind = select("Kind of treatment", f"{key}-kind-{usual}", list(KINDS), usual)
    guess, is_clear = _treatment(units, name, codes, kind, None)
    with second:
        if guess.is_continuous:
            control = session.kept(
                st.number_input, "Dose that means untreated", f"{key}-zero", value=0.0, format="%g"
            )
        else:
            clear = guess.levels[0] if is_clear else None
            control = select(
                "Value that means untreated",
                f"{key}-control",
                list(guess.levels),
                clear,
                placeholder="Choose one",
            )
    roles = (settings["outcome"], name, settings["unit_id"], *settings["further"])
    likely = session.once(
        units,
        ("design", repr(codes), kind, control, roles),
        lambda: design_form.suggested(units.frame, _treatment(units, name, codes, kind, control)[0], roles),
    )
    likely = accepted[-1] if accepted else likely
    design = design_form.ask(
        units.frame, name, kind, f"{key}-design" + "-again" * len(accepted), likely, third
    )
    # Left open where it was only told from the values, since an answer about a code may yet change those.
    return {"treatment_type": None if kind == usual else kind, "control": control, "design": design}


def _built(
    units: Table, file: File, network: network_form.Chosen, settings: questions.Settings
) -> list[Experiment]:
    """One for each outcome. Only the last few are kept, since each may be large."""
    kept: dict[Any, list[Experiment]] = session.once(units, "experiments", dict)
    if (key := (network.key, network.unit_id, repr(settings))) not in kept:
        given = {"title": file.name, "synthetic": file.name.startswith("synthetic_"), **settings}
        choices = {
            field.name: given.pop(field.name) for field in fields(NetworkChoices) if field.name in given
        }
        spec, notes = network.make(**choices)
        spec, further = given.pop("network", spec), given.pop("further")
        outcomes = [{}, *({"outcome": name, "outcome_type": None, "scores": None} for name in further)]
        kept[key] = [experiment_files.assemble(units, spec, notes, **given | outcome) for outcome in outcomes]
        if len(kept) > _MOST_BUILDS_KEPT:
            del kept[next(iter(kept))]
    return kept[key]


def _confirmed(experiment: Experiment, confirmed: set[str]) -> Experiment:
    """A copy, so that the form can still ask."""
    twin, report = copy.copy(experiment), experiment.report
    twin.report = replace(report, notes=[*report.notes], doubts=[*report.doubts], findings=[*report.findings])
    for finding in report.findings:
        if finding.question in confirmed:
            twin.report.confirm(finding)
    return twin


def _summary(experiments: list[Experiment]) -> str:
    first = experiments[0]
    groups = "" if first.network.groups is None else f" in {first.network.groups.max() + 1:,} groups"
    kinds = [f"{each.outcome_label} ({FAMILIES[each.family].words.kind})" for each in experiments]
    outcomes = f"Outcome{'s' * (len(kinds) > 1)}: {wording.listed(kinds, len(kinds), quote=False)}"
    shocks = first.shock_groups and f" Shocks are shared within each {first.shock_groups.name or 'group'}."
    return f"{first.n_units:,} units{groups}, with {first.n_ties:,} ties. {outcomes}.{shocks or ''}"


def form() -> None:
    st.markdown("**1. Units**")
    label = "One row for each unit: CSV, Excel, Stata, SPSS, SAS, R, Parquet, or a graph file with node attributes"
    file = ui.upload(label, "units", FILE_TYPES)
    if file is None or (reading := reading_options(file, f"upload-{file.name}")) is None:
        return
    units = session.once(file, reading, lambda: experiment_files.open_units(file, reading))
    key, names = f"upload-{file.name}-{reading.sheet}", list(dict.fromkeys(units.frame.columns))
    guess = session.once(units, "roles", lambda: _guessed_roles(units))
    st.dataframe(units.frame.head(3).astype(str).loc[:, ~units.frame.columns.duplicated()], hide_index=True)
    st.caption(
        "What is filled in below is guessed from the columns' names and values. Change whatever is wrong."
    )
    settings = _roles(names, guess, key)
    settings |= round_form.ask(units, settings, key)
    details = st.container()
    with st.expander(
        "Kind of outcome, its event or order, codes for no answer, shared shocks, weights and take-up"
    ):
        settings |= outcome_form.ask(units, settings["outcome"], key)
        settings |= _rare_options(names, settings["covariates"], key)
    if settings["treatment"]:
        with details:
            settings |= _treatment_details(round_form.one_round(units, settings), settings, key)
    st.markdown("**2. Who can affect whom**")
    network = layers_form.ask(units, file, reading, guess, settings["unit_id"], key)
    needed = {
        "outcome": settings["outcome"],
        "treatment": settings["treatment"],
        "value that means untreated": settings.get("control", "") is not None,
        "network": network,
    }
    if network is None or not all(needed.values()):
        st.button("Use these data", type="primary", disabled=True)
        st.caption(
            f"Still needed: the {' and the '.join(name for name, given in needed.items() if not given)}."
        )
        return
    st.markdown("**3. Check, and go on**")
    settings["unit_id"] = network.unit_id
    experiments, confirmed = questions.ask(lambda given: _built(units, file, network, given), settings, key)
    with st.container(horizontal=True, vertical_alignment="center"):
        is_done = st.button(
            "Use these data", type="primary", icon=":material/arrow_forward:", icon_position="right"
        )
        st.caption(ui.plain(_summary(experiments)))
    if is_done:
        first, *others = (_confirmed(each, confirmed) for each in experiments)
        session.use(first, others=others)
        session.workspace().widgets["data-source"] = (
            "In use"  # so that Data next opens on them, not on this form
        )
        st.switch_page(ui.page("fit"))
