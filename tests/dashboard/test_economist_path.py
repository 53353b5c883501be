"""An economist's way through the dashboard in Chromium: watching a run, and taking its results away."""

import re
from xml.etree import ElementTree

import pandas as pd
import pytest
from browser import PATIENCE, chromium, chromium_path, go, new_page, press, run_id, saved, see, server, settle
from conftest import skip_or_fail
from PIL import Image
from playwright.sync_api import expect
from villages import village_table

import doi_model as doi
from doi_model.inference.options import FitOptions
from doi_model.saved_runs.store import Card, RunStore

COUNT_CLICKS = "addEventListener('pointerdown', () => window.clicks = (window.clicks ?? 0) + 1, true)"


@pytest.fixture(scope="module")
def dashboard(tmp_path_factory):
    if not chromium_path():
        skip_or_fail("Chromium is not installed")
    home = tmp_path_factory.mktemp("home")
    with server(home) as (address, _), chromium() as browser:
        yield browser, address, RunStore(home / "runs")


def test_clusters_and_effects_are_drawn_before_the_run_ends(dashboard):
    browser, address, store = dashboard
    endless = FitOptions("share", chains=1, warmup=50, draws=500_000, thin=20).start(doi.sample())
    store.save(card := Card.new(endless, store), endless)
    page = new_page(browser)
    page.goto(f"{address}/fit?run={card.id}")
    press(page, "Continue")
    for name, drawn in (("traces", "trace"), ("live-clusters", "point"), ("settling", "js-fill")):
        expect(page.locator(f".st-key-{name} .scatterlayer .{drawn}").last).to_be_in_viewport(
            timeout=PATIENCE
        )
    expect(page.locator(".st-key-live-clusters").get_by_text("Cluster 2")).to_be_visible()
    expect(page.locator(".st-key-settling").get_by_text(re.compile(r"E-ASE 1\.\d"))).to_be_visible()
    for title, chart in (("Clusters", "cluster-graph"), ("Effects", "curve-right")):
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


@pytest.mark.parametrize("theme", ["light", "dark"])
def test_a_village_trial_from_home_to_a_table_in_ten_clicks(dashboard, theme, tmp_path):
    browser, address, store = dashboard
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
    press(page, "Start")
    see(page, "Get the table")
    press(page, "Get the table")
    see(page, "Spillover at 80%")
    latex = saved(page, page.get_by_role("button", name="LaTeX"), tmp_path).read_text()
    assert page.evaluate("window.clicks") <= 10

    fit = doi.load(store.folder / f"{run_id(page)}.doi")
    assert all(
        fact in latex for fact in ("income", "Two-stage", "Groups & $30$", f"${fit.e_ate().mean:.2f}$")
    )
    table = pd.read_csv(saved(page, page.get_by_role("button", name="CSV"), tmp_path), index_col=0)["income"]
    assert float(table["Control mean"]) == pytest.approx(
        data["income"][data["treated"] == 0].mean(), abs=0.006
    )

    press(page, "Overview")
    chart = page.locator(".st-key-density-e_ate")
    drawing = ElementTree.parse(saved(page, chart.get_by_role("button", name="SVG"), tmp_path))
    label = next(each for each in drawing.iter() if each.text == "Change in income")
    assert "fill: rgb(0, 0, 0)" in label.get("style")
    image = Image.open(saved(page, chart.get_by_role("button", name="PNG"), tmp_path)).convert("RGBA")
    assert image.width > 2000 and image.getpixel((2, 2)) == (255, 255, 255, 255)

    for title in ("Fit", "Data", "Degree of Interference"):
        page.go_back()
        settle(page)
        expect(page.get_by_role("heading", name=title, exact=True)).to_be_visible()
