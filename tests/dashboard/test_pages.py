"""Every page, through Streamlit's AppTest."""

import re
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from builders import rebuilt
from streamlit.testing.v1 import AppTest
from streamlit.testing.v1.element_tree import Block, Widget
from villages import village_table, village_trial

import doi_model as doi
from doi_model.dashboard.forms import design_picker, mu_form
from doi_model.dashboard.lesson.steps import STEPS
from doi_model.dashboard.runtime import jobs, registry
from doi_model.dashboard.runtime.registry import REGISTRY
from doi_model.dashboard.runtime.server import SCRIPT
from doi_model.dashboard.views.lab import paper as lab
from doi_model.dashboard.widgets import ui
from doi_model.estimands.definitions import ESTIMANDS
from doi_model.exports.kinds import EXPORTS
from doi_model.inference.options import FitOptions
from doi_model.posterior.posterior import inside
from doi_model.readers.file import File
from doi_model.saved_runs.store import RunStore

PAGES = sorted(path.stem for path in (Path(__file__).parents[2] / "pages").glob("*.py"))
SHORT = FitOptions(chains=2, warmup=50, draws=100, thin=1)


def checked(app):
    app.run()
    assert not app.exception
    assert [error.value for error in app.error] == []
    return app


def visit(app, name):
    app.switch_page(str(ui.page(name)))
    return checked(app)


def press(app, label):
    next(button for button in app.button if button.label == label).click()
    return checked(app)


def put(app, key, value):
    app.session_state[key] = value
    return checked(app)


def wait(work):
    deadline = time.monotonic() + 240
    while work.is_active:
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return work


def job_of(app):
    space = app.session_state["workspace"]
    return REGISTRY.get(space.store, space.run_id)


def said(app):
    boxes = (app.markdown, app.caption, app.info, app.warning, app.success)
    return " ".join(element.value for box in boxes for element in box).replace("\\", "")


def content(app):
    """All that the page shows, charts and tables too, without its controls."""
    parts = (
        each for each in app.main if not isinstance(each, Block | Widget) and each.type != "download_button"
    )
    return "".join(text for each in parts if "doi_address" not in (text := str(each.proto)))


def walk(app, key, values):
    """Each choice shows something of its own, and the last shows the same again."""
    shown = [content(put(app, key, value)) for value in values]
    assert len(set(shown)) == len(values), f"two choices of '{key}' show the same"
    assert content(checked(app)) == shown[-1]


def shows(app, effect):
    """Whether the effect's estimate and both ends of its interval are on the page, as they are or in percent."""
    text = said(app) + "".join(each.proto.body for each in app.get("html"))
    numbers = set(re.findall(r"\d+(?:\.\d+)?", text.replace(",", "")))
    figures = np.abs([effect.mean, *effect.interval()])
    ways = [(1, 1), (1, 2), (1, 3), (100, 0), (100, 1)]
    return any({f"{scale * each:.{decimals}f}" for each in figures} <= numbers for scale, decimals in ways)


@pytest.fixture
def app():
    return checked(AppTest.from_file(str(SCRIPT), default_timeout=240))


def with_run(app, experiment, plan=SHORT):
    job = wait(REGISTRY.start(app.session_state["workspace"].store, plan.start(experiment)))
    fresh = AppTest.from_file(str(SCRIPT), default_timeout=240)
    fresh.query_params["run"] = job.card.id
    return checked(fresh)


def effects_views(app):
    return visit(app, "effects").button_group(key="effects-view").options


def experiment_of(kind):
    base = doi.generate(
        doi.Recipe("households" if kind == "probit" else "blocks", 150, 3, binary=kind == "probit")
    )
    rng = np.random.default_rng(0)
    units = base.units.assign(side=np.arange(150) % 2, p=0.5)
    changes = {
        "categorical": {"z": rng.choice(["none", "low", "high"], 150)},
        "continuous": {"z": rng.random(150)},
    } | dict.fromkeys(("gaps", "probit"), {"y": units["y"].mask(units.index % 9 == 0)})
    return rebuilt(
        base,
        units=units.assign(**changes.get(kind, {})),
        design=None,
        control=None,
        treatment_type=None,
        truth=None,
    )


def test_a_page_without_data_offers_a_way_on(app):
    titles = set()
    for name in PAGES:
        titles.add(visit(app, name).title[0].value)
        if name in ("fit", "effects", "clusters", "checks", "sensitivity", "target"):
            assert "Fit the example" in [button.label for button in app.button], name
    assert len(titles) == len(PAGES)


@pytest.mark.parametrize("kind", ["probit", "categorical", "continuous"])
def test_every_view_of_every_kind_of_fit(app, kind):
    app = visit(with_run(app, experiment_of(kind)), "effects")
    fit = job_of(app).fit
    assert shows(app, fit.e_ase())
    assert fit.describe_clusters() in said(visit(app, "clusters")).replace("\u2060", "")
    views = {
        ("fit", "fit-part"): ["Priors", "Chains", "Form of μ"],
        ("effects", "effects-view"): sorted(effects_views(app), key="Explore".__eq__),
        ("effects", "explore"): ["Who gains", "Units", "Any estimand"],
        ("effects", "estimand"): list(ESTIMANDS),
        ("effects", "allocation-As in the experiment"): [
            way
            for way in design_picker.kinds_for(job_of(app).fit.experiment.treatment.kind)
            if "column" not in way
        ]
        + ["Targeted"],
        ("effects", "subgroup"): ["degree", "x", "side"],
        ("clusters", f"cluster-colour-{len(inside(job_of(app).fit).clusters.sizes) == 1}"): [
            "DoI",
            "Certainty",
            "Outcome",
            "Treatment",
        ],
        ("checks", f"check-{job_of(app).card.id}"): [check.key for check in job_of(app).fit.checks()]
        + ["prior", "comparison"],
        ("sensitivity", "sensitivity-view"): ["A grid of fits", "Prior against posterior"],
    }
    last = None
    for (page, key), values in views.items():
        if key.startswith("allocation"):  # several give every unit the same chance, and so the same effects
            for value in values:
                assert put(app, key, value).selectbox(key=key).value == value
        else:
            walk(app if page == last else visit(app, page), key, values)
        last = page
    assert len(REGISTRY.cards(app.session_state["workspace"].store)) == 1, "no view may start a fit"


@pytest.mark.parametrize(
    "kind",
    [
        "whole groups",
        "count",
        *(pytest.param(kind, marks=pytest.mark.study) for kind in ("amount", "ordinal")),
    ],
)
def test_every_view_and_export_of_a_village_trial(app, kind):
    is_whole = kind == "whole groups"
    table = village_table(saturations=(0, 1) if is_whole else (0, 0.4, 0.8))
    rng, level = np.random.default_rng(0), table["income"] - 10
    outcomes = {
        "count": rng.poisson(np.exp(level / 3)),
        "amount": np.exp(level / 2) * (level > 0),
        "ordinal": pd.qcut(level, 4, labels=False) + 1,
    }
    experiment = rebuilt(
        village_trial("income", table, doi.WholeGroups("village", 0.5) if is_whole else None),
        units=table.assign(income=outcomes.get(kind, level), age=rng.normal(size=len(table))),
        covariates=["age"],
        outcome_type=None if is_whole else kind,
    )
    app = visit(with_run(app, experiment), "effects")
    fit = job_of(app).fit
    assert ("Treating a whole group" in said(app)) == is_whole == ("E-ASE" not in repr(fit))
    assert shows(app, fit.total_effect() if is_whole else fit.e_ate())
    walk(app, "effects-view", effects_views(app))
    app.session_state["workspace"].widgets[f"clicked-{job_of(app).card.id}"] = 3
    for page in ("fit", "clusters", "sensitivity", "checks"):
        visit(app, page)
    for check in fit.checks():
        assert check.reason in said(put(app, f"check-{job_of(app).card.id}", check.key)).replace("\u2060", "")
    put(visit(app, "sensitivity"), "sensitivity-view", "Prior against posterior")
    assert all(export.content(fit) for export in EXPORTS.values() if export.suits(fit))
    assert fit.plot().data and fit.plot("settling").data and "income" in fit._repr_html_()


def test_several_outcomes_are_fitted_in_one_go_and_keep_their_numbers(app):
    space = app.session_state["workspace"]
    space.experiment, space.others = village_trial(), (village_trial("enrolled"),)
    space.suggested = space.plan = replace(SHORT, mu=doi.mu.NAMED["share"], priors=doi.PRIOR_PRESETS["auto"])
    press(visit(app, "fit"), "Start")
    second, first = sorted(REGISTRY.cards(space.store), key=lambda card: -card.number)
    assert first.label.startswith("1. income in") and second.label.startswith("2. enrolled in")
    for card in (first, second):
        wait(REGISTRY.get(space.store, card.id))
    put(visit(app, "effects"), "effects-view", "Table")
    assert "<th>(1) income</th><th>(2) enrolled" in "".join(each.proto.body for each in app.get("html"))
    assert "chance of 'enrolled" in said(
        put(put(app, f"outcome-{first.id}", second.id), "effects-view", "Overview")
    )
    compared = said(put(visit(app, "runs"), "compared-runs", [first.id, second.id]))
    assert "Effects on income" in compared and "Effects on enrolled" in compared
    REGISTRY.delete(space.store, first.id)
    assert [card.number for card in REGISTRY.cards(space.store)] == [2]


def test_every_term_can_be_built_from_widgets(app):
    app = visit(with_run(app, experiment_of("gaps")), "fit")
    key = f"fit-{app.session_state['workspace'].revision}"
    app.session_state[f"{key}-terms"], app.session_state["show-terms"] = 1, True
    put(app, f"{key}-mu", "combine")
    built = {
        type(put(app, f"{key}-term0", kind).session_state["workspace"].plan.mu.terms[0])
        for kind in mu_form._TERMS
        if kind not in ("Hyperedges", "Share within a group")
    }
    assert len(built) == len(mu_form._TERMS) - 2
    assert "belong to the old settings" in said(app)


def test_stop_in_warm_up_then_continue_then_stop_again(app):
    press(visit(app, "data"), "Open")
    space = app.session_state["workspace"]
    space.plan = replace(space.plan, warmup=500_000)
    press(visit(app, "fit"), "Start")
    assert REGISTRY.start(space.store, space.plan.start(space.experiment)) is job_of(app), (
        "Start twice is one run"
    )
    press(app, "Stop")
    wait(job_of(app))
    assert "No draws were kept" in said(visit(app, "effects"))

    space.plan = replace(space.plan, warmup=10, draws=500_000)
    press(visit(app, "fit"), "Start")
    while not job_of(app).run.kept:
        time.sleep(0.02)
    press(app, "Stop")
    kept = wait(job_of(app)).run.kept
    assert "Partial results" in said(visit(app, "effects"))
    press(visit(app, "fit"), "Continue")
    while job_of(app).run.kept == kept:
        time.sleep(0.02)
    job_of(app).stop(wait=True)


def test_background_grids_refits_and_comparisons(app):
    app = visit(
        with_run(app, doi.sample("one_type"), FitOptions("share", warmup=200, draws=400)), "sensitivity"
    )
    batches, run_id = app.session_state["workspace"].batches, job_of(app).card.id
    assert "with no new fit" in said(put(app, f"factor-alpha_scale-{run_id}", 1.4))
    assert "from a new fit" in said(put(app, f"factor-gamma_sd-{run_id}", 0.1))
    assert wait(batches["refit"]).state == "finished"
    press(put(app, "sensitivity-view", "A grid of fits"), "Run the grid")
    wait(batches["grid"])
    assert "E-ATE is positive throughout" in said(checked(app))
    press(put(visit(app, "checks"), f"check-{run_id}", "comparison"), "Fit both and compare")
    wait(batches["rivals"])
    assert "Clearly worse: 'no interference'" in said(checked(app)).replace("\u2060", "")


def test_runs_are_named_compared_and_deleted(app):
    experiment = experiment_of("gaps")
    app = visit(with_run(with_run(app, experiment), experiment, replace(SHORT, mu="none")), "runs")
    store = app.session_state["workspace"].store
    app.text_input[0].set_value("**mine**")
    press(app, "Save the name")
    assert "**mine**" in [card.name for card in store.cards()]
    assert "PSIS-LOO" in said(put(app, "compared-runs", [card.id for card in store.cards()]))
    press(app, "Delete it for good")
    assert len(list(store.folder.iterdir())) == 2


def test_the_lesson_and_the_lab(app):
    visit(app, "learn")
    for step in range(2, 9):
        assert STEPS[step - 1].parts[0].idea in [each.value for each in press(app, "Next").markdown]
    press(put(visit(app, "lab"), "lab-repetitions", 10), "Run the study")
    wait(app.session_state["workspace"].batches["lab"])
    table = checked(app).dataframe[0].value
    assert table[["Scenario", "Data sets"]].to_numpy().tolist() == [[1, 10]] * 4
    assert "Out of date" not in said(app)
    stale = said(put(app, "lab-scenarios", [4]))
    assert "Out of date" in stale and "Scenario 1 · ER(0.01) · 300 units · 10 data sets a row" in stale


def test_the_lab_draws_again_and_charts_every_row(app, monkeypatch):
    monkeypatch.setattr(lab, "_MOST_CHARTED", 2)
    visit(app, "lab")
    for key, value in {"scenarios": [1, 6, 7], "sizes": [100], "methods": ["ols"], "repetitions": 10}.items():
        app.session_state[f"lab-{key}"] = value
    tables = []
    for button in ("Run the study", "Draw again"):
        wait(press(checked(app), button).session_state["workspace"].batches["lab"])
        tables.append(checked(app).dataframe[0].value)
    assert "seed 2" in said(app) and "Out of date" not in said(app)
    assert (tables[0]["Bias"] != tables[1]["Bias"]).all()
    walk(app, "lab-shown-scenario", [1, 6, 7])


def test_case_studies_offer_a_twin_offline(app, monkeypatch):
    monkeypatch.delenv("DOI_DATA_DIR", raising=False)
    for name in ("bogota", "insurance"):
        assert "synthetic data" in said(visit(app, name))


def test_a_workers_failure_reaches_the_page(app, monkeypatch):
    monkeypatch.setattr(jobs, "sample", lambda run: 1 / 0)
    store = app.session_state["workspace"].store
    app.session_state["workspace"].run_id = wait(REGISTRY.start(store, SHORT.start(doi.sample()))).card.id
    app.switch_page(str(ui.page("effects"))).run()
    assert not app.exception
    assert "failed unexpectedly" in app.error[0].value


def test_runs_queue_behind_a_bounded_pool(tmp_path):
    store, experiment = RunStore(tmp_path), village_trial()
    started = [
        REGISTRY.start(store, FitOptions(warmup=500_000, seed=seed).start(experiment)) for seed in range(6)
    ]
    with pytest.raises(doi.InputError, match="under way"):
        REGISTRY.start(store, FitOptions().start(experiment))
    time.sleep(0.3)
    assert sum(job.state == "running" for job in started) == min(registry.WORKERS, 6)
    for job in reversed(started):
        job.stop(wait=True)


def test_a_run_that_cannot_be_saved_goes_on(tmp_path):
    (tmp_path / "file").touch()
    job = wait(REGISTRY.start(RunStore(tmp_path / "file"), SHORT.start(doi.sample())))
    assert job.state == "finished" and "could not be written" in job.save_error


def test_an_upload_asks_for_an_unclear_control_and_finds_the_ids(app, units):
    table = units.assign(z=units["z"].map({0: "B", 1: "A"})).rename(columns={"id": "Nr"})[::-1]
    ties = "".join(f"{unit},{unit + 1}\n" for unit in range(1, 60))
    space = visit(app, "data").session_state["workspace"]
    space.uploads |= {
        "units": File("u.csv", table.to_csv(index=False).encode()),
        "ties": File("t.csv", ties.encode()),
    }
    assert "Still needed: the value that means untreated" in said(put(app, "data-source", "Upload"))
    next(box for box in app.selectbox if "untreated" in box.label).set_value("B")
    press(checked(app), "Use these data")
    assert space.experiment.treatment.levels == ("B", "A") and space.experiment.ids.name == "Nr"
