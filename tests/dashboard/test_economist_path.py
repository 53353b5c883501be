"""An economist's way through the dashboard in Chromium: watching a run, and taking its results away."""

import re
import time
from dataclasses import replace
from xml.etree import ElementTree

import pandas as pd
import pytest
from browser import PATIENCE, click_point, go, new_page, press, run_id, saved, see, settle
from builders import quick_fit
from PIL import Image
from playwright.sync_api import expect
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from villages import village_table, village_trial

import doi_model as doi
from doi_model.inference.options import FitOptions
from doi_model.posterior.posterior import inside
from doi_model.saved_runs.store import Card

COUNT_CLICKS = "addEventListener('pointerdown', () => window.clicks = (window.clicks ?? 0) + 1, true)"

ENDLESS = FitOptions("share", chains=1, warmup=50, draws=500_000, thin=20)


def stored(store, experiment, plan):
    """The card of a run that has not begun."""
    run = plan.start(experiment)
    store.save(card := Card.new(run, store), run)
    return card


def test_clusters_and_effects_are_drawn_before_the_run_ends(browser, served):
    address, store = served
    card = stored(store, doi.sample(), ENDLESS)
    page = new_page(browser)
    page.goto(f"{address}/fit?run={card.id}")
    press(page, "Continue")
    for name, drawn in (("traces", "trace"), ("live-clusters", "point"), ("settling", "js-fill")):
        expect(page.locator(f".st-key-{name} .scatterlayer .{drawn}").last).to_be_in_viewport(
            timeout=PATIENCE
        )
    expect(page.locator(".st-key-live-clusters").get_by_text("Cluster 2")).to_be_visible()
    expect(page.locator(".st-key-settling").get_by_text(re.compile(r"E-ASE 1\.\d"))).to_be_visible()
    see(page, "without the model")
    for title, chart in (("Clusters", "cluster-graph"), ("Effects", "effects")):
        go(page, title)
        expect(page.locator(f".st-key-{chart} .scatterlayer .trace").nth(1)).to_be_visible()
        see(page, "Provisional")
    see(page, "Treating a unit raises")
    note = page.get_by_text("From the first")
    expect(note).not_to_have_text(note.inner_text())
    assert store.card(card.id).state == "running"
    go(page, "Fit")
    press(page, "Stop")
    see(page, "Partial: stopped after")
    go(page, "Effects")
    see(page, "Partial results")
    see(page, "Treating a unit raises")
    expect(page.get_by_text("Provisional")).to_have_count(0)
    page.context.close()


@pytest.mark.study
def test_a_run_is_watched_for_minutes(browser, served):
    """Fragments that poll while the user clicks can empty Streamlit's cache of messages, so none may refer to it."""
    address, store = served
    page, references, failures = new_page(browser), [], []

    def note(frame):
        references.append(ForwardMsg.FromString(frame).WhichOneof("type") == "ref_hash")

    page.on("websocket", lambda socket: socket.on("framereceived", note))
    page.on("console", lambda message: failures.extend(re.findall("ForwardMsg MISS", message.text)))
    page.goto(f"{address}/fit?run={stored(store, doi.sample(), replace(ENDLESS, thin=200)).id}")
    press(page, "Continue")
    end, progress = time.monotonic() + 150, page.get_by_text("Sampling: draw")
    while time.monotonic() < end:
        for title in ("Effects", "Clusters", "Fit"):
            go(page, title)
            expect(progress).not_to_have_text(progress.inner_text())
            page.wait_for_timeout(5000)
        page.get_by_text("Pause the pictures").click()
        page.wait_for_timeout(5000)
    press(page, "Stop")
    see(page, "Partial: stopped after")
    expect(page.get_by_role("dialog")).to_have_count(0)
    assert len(references) > 500 and not any(references) and not failures


def test_a_renamed_run_is_the_one_exported_opened_and_deleted(browser, served, tmp_path):
    (address, store), page = served, new_page(browser)
    mine, other = (stored(store, village_trial(), FitOptions("share", seed=seed)) for seed in (1, 2))
    page.goto(f"{address}/runs")
    row = page.locator(f".st-key-run-{mine.id}")
    row.get_by_role("button", name="Edit").click()
    page.get_by_role("textbox", name="Name").fill("For the paper")
    page.get_by_role("button", name="Save the name").click()
    expect(row).to_contain_text("For the paper")
    settle(page)
    file = saved(page, row.get_by_role("button", name="Export"), tmp_path)
    assert file.name == f"synthetic_run{mine.number}_For_the_paper_run.doi"
    row.get_by_role("button", name="Open").click()
    see(page, f"Run {mine.number}, 'For the paper'")
    go(page, "Runs")
    row.get_by_role("button", name="Edit").click()
    page.get_by_role("button", name="Delete it for good").click()
    expect(row).to_have_count(0)
    assert {mine.id, other.id} & {card.id for card in store.cards()} == {other.id}
    page.get_by_text("Open a run from a file").click()
    page.locator("input[type=file]").set_input_files(file)
    press(page, "Add it to the runs")
    see(page, f"{other.number + 1}. For the paper")
    page.context.close()


def test_a_chart_that_failed_is_drawn_at_the_next_chance(browser, served):
    page = new_page(browser)
    page.route("**/plotly-*.js", lambda route: route.abort())
    page.goto(served[0])
    expect(page.locator(".doi-chart[data-failure]")).to_have_count(1)
    page.unroute("**/plotly-*.js")
    page.set_viewport_size({"width": 1200, "height": 800})
    expect(page.locator(".doi-chart .main-svg").first).to_be_visible()
    expect(page.locator(".doi-chart[data-failure]")).to_have_count(0)
    page.context.close()


@pytest.mark.parametrize("theme", ["dark", pytest.param("light", marks=pytest.mark.study)])
def test_from_a_survey_file_to_the_table_and_figure_in_ten_clicks(browser, served, theme, tmp_path):
    address, store = served
    data = village_table(seed=len(theme)).drop(columns="enrolled")
    data.to_csv(tmp_path / "villages.csv", index=False)
    page = new_page(browser, color_scheme=theme)
    page.add_init_script(COUNT_CLICKS)
    page.goto(address)
    press(page, "Upload your data")
    with page.expect_file_chooser() as chooser:
        page.get_by_test_id("stFileUploaderDropzone").first.locator("button").click()
    chooser.value.set_files(tmp_path / "villages.csv")
    see(page, "300 units in 30 groups")
    press(page, "Use these data")
    see(page, "Start estimates how 'treated' changes 'income'")
    expect(page.locator(".st-key-regression-alone").get_by_text("Design alone")).to_be_in_viewport()
    press(page, "Start")
    see(page, "Get the table")
    press(page, "Get the table")
    see(page, "Spillover at 80%")
    chart = page.locator(".st-key-effects")
    expect(chart.get_by_text("Design alone")).to_be_visible()
    files = [
        saved(page, place.get_by_role("button", name=name), tmp_path)
        for place, name in ((page, "LaTeX"), (chart, "SVG"))
    ]
    assert page.evaluate("window.clicks") <= 10
    number, latex = store.card(run_id(page)).number, files[0].read_text()
    assert [file.name for file in files] == [
        f"run{number}_income_{name}" for name in ("table.tex", "effects.svg")
    ]

    fit = doi.load(store.folder / f"{run_id(page)}.doi")
    assert all(
        fact in latex for fact in ("income", "Two-stage", "Groups & $30$", f"${fit.e_ate().mean:.2f}$")
    )
    table = pd.read_csv(saved(page, page.get_by_role("button", name="↓ CSV"), tmp_path), index_col=0)[
        "income"
    ]
    assert float(table["Control mean"]) == pytest.approx(
        data["income"][data["treated"] == 0].mean(), abs=0.006
    )

    label = next(
        each for each in ElementTree.parse(files[1]).iter() if "Change in income" in (each.text or "")
    )
    assert "fill: rgb(0, 0, 0)" in label.get("style")
    image = Image.open(saved(page, chart.get_by_role("button", name="PNG"), tmp_path)).convert("RGBA")
    assert image.width > 2000 and image.getpixel((2, 2)) == (255, 255, 255, 255)

    press(page, "Overview")
    for answer in ("Treating a unit raises", "Can you believe it?", "What next?", "Change in income"):
        expect(page.get_by_text(answer)).to_be_in_viewport()

    for title in ("Fit", "Data", "Degree of Interference"):
        page.go_back()
        settle(page)
        expect(page.get_by_role("heading", name=title, exact=True)).to_be_visible()


def test_a_unit_without_an_outcome_can_be_clicked(browser, served):
    (address, store), page, table = served, new_page(browser), village_table()
    table["income"] = (1e6 * table["income"]).mask(table.index % 7 == 0)
    run = inside(quick_fit(village_trial(table=table), "share")).run
    store.save(card := Card.new(run, store), run)
    page.goto(f"{address}/clusters?run={card.id}")
    see(page, "Click a unit")
    settle(page)
    assert click_point(page, "cluster-graph", trace=-1, point=3) % 7 == 0
    see(page, "Without one it has no cluster")
    tooltips = page.locator(".st-key-cluster-graph .js-plotly-plot").evaluate(
        "plot => plot.data.flatMap(trace => trace.hovertext ?? []).join()"
    )
    assert "no outcome" in tooltips and "nan" not in tooltips
    go(page, "Effects")
    see(page, "Can you believe it?")
    ticks = page.locator(".xtick")
    expect(ticks.last).to_contain_text("00,000")
