"""Every result on screen says what made it, and is never shown under other data, settings or arms."""

import ast
import re
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import test_pages
from builders import rebuilt
from test_pages import SHORT, checked, job_of, press, put, said, shows, visit, wait
from villages import village_table, village_trial

import doi_model as doi
from doi_model.base.wording import estimate
from doi_model.dashboard import origin
from doi_model.dashboard.runtime.registry import REGISTRY
from doi_model.dashboard.widgets import remedies
from doi_model.readers.file import File
from doi_model.saved_runs import store

app = test_pages.app
SHARE = replace(SHORT, mu=doi.mu.NAMED["share"], priors=doi.PRIOR_PRESETS["auto"])


def text(app):
    return (said(app) + "".join(each.proto.body for each in app.get("html"))).replace("\u2060", "")


def started(app, *experiments, plan=SHARE):
    """By the Start button."""
    space = app.session_state["workspace"]
    space.experiment, space.others, space.plan, space.suggested = experiments[0], experiments[1:], plan, plan
    space.revision += 1
    before = {card.id for card in REGISTRY.cards(space.store)}
    press(visit(app, "fit"), "Start")
    cards = sorted(REGISTRY.cards(space.store), key=lambda card: card.number)
    return [REGISTRY.get(space.store, card.id) for card in cards if card.id not in before]


def test_data_are_told_apart_by_their_content():
    table = village_table()
    first, again = village_trial(table=table), rebuilt(village_trial(table=table.copy()), title="Renamed")
    assert origin.same_data(first, again)
    changed = table.assign(income=table["income"].mask(table.index == 150, 0))
    others = [village_trial(table=changed), village_trial(design=doi.TwoStage("village", "saturation"))]
    assert not any(origin.same_data(first, each) for each in [*others, rebuilt(first, errors_by=False)])
    assert not any(origin.same_study(each, village_trial("enrolled")) for each in others)
    coded = table.assign(income=table["income"].mask(table.index < 9, -99))
    assert origin.same_study(
        *(rebuilt(village_trial(name, coded), missing=[-99]) for name in ("income", "enrolled"))
    )


def test_two_files_with_the_same_treatments_keep_their_outcomes_apart(app):
    table = village_table()
    other = table.assign(income=table["income"][::-1].to_numpy(), enrolled=1 - table["enrolled"])
    income, enrolled = map(wait, started(app, village_trial(), village_trial("enrolled")))
    wait(*started(app, village_trial("enrolled", other)))
    put(visit(app, "effects"), "effects-view", "Table")
    assert "Run 3 " in text(app) and "(1)" not in text(app)
    assert not [each for each in app.button_group if each.key.startswith("outcome-")]
    visit(app, "runs").button(key=f"open-{income.card.id}").click()
    assert re.search(r"\(1\) Run 1 .* \(2\) Run 2 ", text(checked(app)).replace("\n", ""))
    assert "Run 2 " in put(app, f"outcome-{income.card.id}", enrolled.card.id).caption[0].value


def test_the_table_shows_the_warnings_of_every_outcome(app):
    table = village_table()
    table["harvest"] = table["income"].mask(table.index % 12 == 0, -99)
    first, second = map(wait, started(app, village_trial("income", table), village_trial("harvest", table)))
    put(visit(app, "effects"), "effects-view", "Table")
    warning = next(each.value.replace("\\", "") for each in app.warning if "99" in each.value)
    assert (
        warning.startswith("**harvest:**") and "Codes for no answer" in warning and "missing=" not in warning
    )
    assert re.search("Checks that failed for harvest: [^.]*the data as read", text(app))


def test_changed_settings_and_new_data_never_wear_an_old_result(app):
    job = wait(*started(app, village_trial(), plan=replace(SHARE, thin=None, draws=600)))
    assert put(app, "fit-part", "Chains").success and "Out of date" not in text(app)
    put(app, f"fit-{app.session_state['workspace'].revision}-seed", 7)
    assert "Changed since: chains" in text(app) and not app.success
    assert "seed 1" in visit(app, "effects").caption[0].value and "Out of date" in text(app)
    wait(job_of(press(app, "Fit again")))
    assert "seed 7" in checked(app).caption[0].value and "Out of date" not in text(app)

    app.session_state["workspace"].experiment = village_trial(table=village_table(seed=1))
    for page in ("effects", "fit"):
        assert "without the model" in text(visit(app, page)) and not shows(app, job.fit.e_ate())
        assert "Converged" not in text(app)


def test_one_choice_of_arm_governs_the_effects(app):
    rng, table = np.random.default_rng(0), village_table()
    table["treated"] = rng.choice(["none", "cash", "goats"], len(table))
    table["income"] = rng.normal(size=len(table)) + table["treated"].map({"none": 0, "cash": 2, "goats": 7})
    experiment = doi.Experiment(table, "income", "treated", [], "id", doi.Groups("village"), control="none")
    fit = wait(*started(app, experiment)).fit
    for arm, other in (("cash", "goats"), ("goats", "cash")):
        put(visit(app, "sensitivity"), "arm-treated", arm)
        assert shows(app, fit.e_ate(treatment=arm)) and not shows(app, fit.e_ate(treatment=other))
        put(put(visit(app, "effects"), "effects-view", "Overview"), "arm-treated", arm)
        assert shows(app, fit.e_ate(treatment=arm)) and f"'{other}'" not in text(app)
        for view in ("Spillover", "Strategies"):
            assert f"All who are treated get '{arm}'" in text(put(app, "effects-view", view))
        assert shows(app, fit.effect("overall", doi.Bernoulli(0.3, level=arm), draws=200))
        put(put(put(app, "effects-view", "Explore"), "explore", "Any estimand"), "estimand", "e_ate")
        assert shows(app, fit.e_ate(treatment=arm))


def test_a_grid_a_saturation_and_a_comparison_are_of_the_arm_that_they_name(app):
    rng, table = np.random.default_rng(0), village_table(n_villages=60)
    table["treated"] = np.where(table["treated"], rng.choice(["cash", "goats"], len(table)), "none")
    table["income"] = rng.normal(size=len(table)) + table["treated"].map({"none": 0, "cash": 2, "goats": 7})
    design = doi.TwoStage("village", [0, 0.4, 0.8])
    experiment = doi.Experiment(
        table, "income", "treated", [], "id", doi.Groups("village"), design, control="none"
    )
    first, second = (wait(*started(app, experiment, plan=replace(SHARE, seed=seed))) for seed in (1, 2))
    for arm, truth in (("cash", 2), ("goats", 7)):
        direct = doi.saturation_effects(second.fit, arm).query("effect == 'e_ate'")
        for prefix in ("", "design_"):
            assert (abs(direct[f"{prefix}mean"] - truth) < 4 * direct[f"{prefix}sd"]).all()
    put(put(visit(app, "effects"), "effects-view", "Spillover"), "arm-treated", "goats")
    assert estimate(*direct[["mean", "lower", "upper"]].iloc[0]) in text(app)

    put(put(visit(app, "sensitivity"), "sensitivity-view", "A grid of fits"), "arm-treated", "goats")
    batch = wait(press(app, "Run the grid").session_state["workspace"].batches["grid"])
    assert all(abs(variant.effects["E-ATE"]["mean"] - 7) < 0.5 for _, variant in batch.results)
    assert "arm: 'goats'" in text(checked(app)) and "Changed since: arm" in text(
        put(app, "arm-treated", "cash")
    )

    put(visit(app, "runs"), "compared-runs", [first.card.id, second.card.id])
    assert all(
        f"E-ATE ({arm})" in text(app) and shows(app, first.fit.e_ate(treatment=arm))
        for arm in ("cash", "goats")
    )


def test_a_run_opened_afresh_is_refitted_with_its_other_outcomes(app):
    income, _ = map(wait, started(app, village_trial(), village_trial("enrolled")))
    space = app.session_state["workspace"]
    space.experiment, space.others, space.run_id = None, (), None  # as after a restart
    visit(app, "runs").button(key=f"open-{income.card.id}").click()
    assert checked(app) and [each.outcome_name for each in space.others] == ["enrolled"]


def test_stop_and_continue_take_every_outcome(app):
    table = village_table().assign(a=lambda rows: -rows["income"], b=lambda rows: 2 * rows["income"])
    outcomes = [village_trial(name, table) for name in ("income", "a", "b")]
    jobs = started(app, *outcomes, plan=replace(SHARE, warmup=500_000))
    for _ in range(2):
        assert all(job.is_active for job in jobs)
        press(app, "Stop")
        assert [wait(job).state for job in jobs] == ["stopped"] * 3
        press(checked(app), "Continue")
    press(app, "Stop")


def test_a_moved_prior_is_named_and_its_refit_stops(app):
    job = wait(*started(app, village_trial(), plan=replace(SHARE, draws=300)))
    value, batches = job.fit.priors.alpha_scale, app.session_state["workspace"].batches
    put(visit(app, "sensitivity"), f"factor-alpha_scale-{job.card.id}", 1.4)
    assert f"Moved: Scale of α from {value:.3g} to {1.4 * value:.3g}" in text(app)
    # The same draws, as of a run whose refit would take hours.
    job.run = replace(job.run, settings=replace(job.run.settings, draws=500_000, thin=100))
    put(app, f"factor-sigma_scale-{job.card.id}", 0.1)
    assert "Scale of σ² from" in text(app) and "from a new fit" in text(app)
    while not batches["refit"].results:
        time.sleep(0.02)
    press(checked(app), "Stop")
    assert wait(batches["refit"]).state == "stopped"
    assert "Refit" in [button.label for button in checked(app).button] and not batches["refit"].is_active


@pytest.mark.study
def test_a_step_that_is_reweighted_agrees_with_its_refit():
    fit = doi.fit(doi.sample("one_type"), "share", draws=900, threads=1)
    for name in ("gamma_sd", "sigma_scale", "alpha_scale"):
        changes = {name: 1.4 * getattr(fit.priors, name)}
        found = fit.reweight(**changes)
        assert found.is_reliable or found.effective_draws < len(found.weights) / 2
        again = doi.fit(fit.experiment, "share", fit.priors.replace(**changes), draws=900, threads=1).e_ase()
        noise = np.hypot(again.mcse, 1.5 * fit.e_ase().mcse)
        assert found.table.loc["E-ASE", "mean"] == pytest.approx(again.mean, abs=4 * noise)


def test_an_exported_run_keeps_its_name(app):
    job = wait(*started(app, village_trial()))
    REGISTRY.rename(job.store, job.card.id, "Für das Papier")
    run, name = store.imported(store.exported(job.card, job.run), "mine.doi")
    card = REGISTRY.adopt(job.store, run, name).card
    assert card.label == "2. Für das Papier" and card.content == job.card.content
    np.testing.assert_array_equal(run.traces["e_ate"], job.run.traces["e_ate"])
    assert "Run 1, 'Für das Papier'" in text(visit(app, "effects"))


def uploaded(app, **tables):
    files = {key: File(f"{key}.csv", table.to_csv(index=False).encode()) for key, table in tables.items()}
    app.session_state["workspace"].uploads |= files
    return put(visit(app, "data"), "data-source", "Upload")


def test_new_units_are_not_given_the_old_ties_unasked(app, units):
    units = units.drop(columns="home")
    assert "59 ties" in text(
        uploaded(app, units=units, ties=pd.DataFrame({"from": range(1, 60), "to": range(2, 61)}))
    )
    uploaded(app, units=units.assign(y=-units["y"]))
    assert "Still needed: the network" in text(app) and "was given with the earlier" in text(app)
    assert "59 ties" in text(press(app, "Use it with these units too"))


def test_an_accepted_design_stands_in_its_box(app):
    def box():
        return next(each for each in app.selectbox if each.label == "How it was randomised")

    uploaded(app, units=village_table().drop(columns="enrolled"))
    suggested = box().value
    box().select_index(0)
    assert checked(app) and box().value != suggested
    next(each for each in app.radio if "use that design" in each.options[0]).set_value("Yes, use that design")
    assert checked(app) and box().value == suggested


def test_a_page_names_a_control_where_code_names_an_option():
    message = (
        "Say so (`missing={'a (b)': []}`, `--missing a=`). Or not (`threads=1`). 'Arm (control=0)' (`mine`)."
    )
    assert remedies.on_a_page(message) == (
        "Say so (“Codes for no answer” on the Data page). Or not. 'Arm (control=0)' (`mine`)."
    )
    package = Path(doi.__file__).parent
    forms = "".join(
        path.read_text(encoding="utf-8") for path in package.rglob("*.py") if path.stem != "remedies"
    )
    forms += (package.parent / "pages" / "fit.py").read_text(encoding="utf-8")
    assert [
        name
        for name in re.findall("“(.+?)”", " ".join(remedies.CONTROLS.values()))
        if f'"{name}"' not in forms
    ] == []


def test_no_message_outside_the_command_line_names_a_flag_unmarked():
    bare = []
    for path in Path(doi.__file__).parent.rglob("*.py"):
        if not {"cli", "dashboard"} & set(path.parts):
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Constant) and re.search(r"(\(|, |or )--[a-z]", str(node.value)):
                    bare.append(f"{path.name}:{node.lineno}")
    assert bare == []
