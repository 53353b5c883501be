"""The dashboard in Chromium, against a real server."""

import time

import numpy as np
import pytest
from browser import (
    PATIENCE,
    choose,
    chromium,
    chromium_path,
    click_point,
    go,
    new_page,
    press,
    run_id,
    see,
    server,
    settle,
)
from conftest import skip_or_fail
from playwright.sync_api import expect

import doi_model as doi
from doi_model.case_studies import sources
from doi_model.dashboard.lesson import village
from doi_model.saved_runs.store import RunStore


@pytest.fixture(scope="module")
def browser():
    if not chromium_path():
        skip_or_fail("Chromium is not installed")
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def dashboard(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    with server(home) as (address, _):
        yield address, RunStore(home / "runs")


def finished(page):
    expect(page.get_by_role("link", name="See the effects")).to_be_visible(timeout=PATIENCE)


def test_bogota_from_home_to_the_curve_with_a_reload_mid_run(browser, real_file, dashboard):
    real_file(sources.BOGOTA)
    (address, store), page = dashboard, new_page(browser)
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    page.goto(address)
    go(page, "Data")
    press(page, "Bogotá study")
    press(page, "Open the study")
    see(page, "2,135 units in 1,012 groups")
    go(page, "Fit")
    press(page, "Start")
    see(page, "draw ")
    started = run_id(page)
    assert store.card(started).state == "running"
    page.reload()
    finished(page)
    see(page, "Converged. The chains agree")
    go(page, "Effects")
    expect(page.locator(".st-key-curve-left .scatterlayer .trace").nth(1)).to_be_visible()
    assert all(url.startswith(address) for url in requested if url.startswith("http"))
    assert run_id(page) == started and len(store.cards()) == 1
    fit = doi.load(store.folder / f"{started}.doi")
    assert fit.mu == doi.mu.NAMED["bogota"] and fit.priors.scaled
    assert max(fit.e_ate().rhat, fit.e_ase().rhat) <= 1.01
    assert abs(fit.e_ate().mean - 0.011) < 0.01
    assert fit.e_ase().interval()[0] < 0 < fit.e_ase().interval()[1]
    see(page, f"by {100 * fit.e_ate().mean:.1f} percentage points")


def test_upload_fit_click_and_export(browser, dashboard, tmp_path):
    (address, store), page = dashboard, new_page(browser)
    sample, name = doi.sample(), "**x** <b>y</b> $z$ :smile:"
    sample.units.rename(columns={"y": name}).to_excel(tmp_path / "mine.xlsx", index=False)
    sample.network.describe(sample.ids).table.to_csv(tmp_path / "ties.csv", index=False, header=False)
    page.goto(f"{address}/data")
    press(page, "Upload")
    page.locator("input[type=file]").first.set_input_files(tmp_path / "mine.xlsx")
    choose(page, "Outcome", name)
    page.locator("input[type=file]").nth(1).set_input_files(tmp_path / "ties.csv")
    see(page, "The two ends of a tie")
    page.reload()
    press(page, "Use these data")
    see(page, "600 units · 2,420 ties")
    choose(page, "How do the others", "Count of neighbours")
    page.reload()
    press(page, "Start")
    finished(page)
    see(page, "μ: count")
    go(page, "Clusters")
    row = click_point(page, "cluster-graph", trace=1, point=5)
    see(page, f"Unit {sample.ids[row]}")
    see(page, "DoI, centred")
    go(page, "Effects")
    see(page, "Treating a unit")
    assert name in page.get_by_text("Treating a unit").inner_text().replace("\u2060", "")
    press(page, "Export")
    runs = len(store.cards())
    for _ in range(2):
        with page.expect_download() as download:
            page.get_by_role("button", name="Report").click()
    download.value.save_as(tmp_path / "report.html")
    assert len(store.cards()) == runs
    offline = new_page(browser, offline=True)
    offline.goto((tmp_path / "report.html").as_uri())
    see(offline, f"Change in {name}")


def test_links_to_a_lesson_step_and_an_example(browser, dashboard):
    page = new_page(browser)
    page.goto(f"{dashboard[0]}/learn?step=4")
    see(page, "break a random piece off a stick")
    press(page, "Interference")
    for treated in ("true", "false"):
        villager = village.NAMES[click_point(page, "village", trace=-1, point=0)]
        expect(page.get_by_role("button", name=villager, exact=True)).to_have_attribute(
            "aria-pressed", treated
        )
    page.goto(f"{dashboard[0]}/data?network=small_world&n_units=123&spillover=2&type_shares=1")
    see(page, "123 units")
    press(page, "Share this example")
    other = new_page(browser)
    other.goto(page.get_by_test_id("stCode").inner_text())
    see(other, "123 units · 492 ties")


def test_a_killed_server_resumes_from_its_checkpoint(browser, tmp_path):
    store, page = RunStore(tmp_path / "runs"), new_page(browser)
    with server(tmp_path) as (address, process):
        page.goto(f"{address}/effects")
        press(page, "Fit the example")
        see(page, "Treating a unit")
        whole = run_id(page)
        go(page, "Fit")
        page.get_by_text("Model, priors and chains").click()
        press(page, "Chains")
        page.get_by_role("spinbutton", name="Sweeps to a draw").fill("1000")
        page.keyboard.press("Enter")
        settle(page)
        page.get_by_role("spinbutton", name="Warm-up").fill("0")
        page.keyboard.press("Enter")
        settle(page)
        press(page, "Start")
        see(page, "Sampling: draw")
        cut, deadline = run_id(page), time.monotonic() + 60
        while store.card(cut).done < 8 and time.monotonic() < deadline:
            time.sleep(0.1)
        process.kill()
    saved = doi.load(store.folder / f"{cut}.doi")
    assert saved.is_partial and not doi.load(store.folder / f"{whole}.doi").is_partial
    with server(tmp_path) as (address, _):
        page.goto(f"{address}/fit?run={cut}")
        see(page, "The server stopped during this run")
        press(page, "Continue")
        see(page, "Sampling: draw")
        press(page, "Stop")
        finished(page)
    resumed, before = doi.load(store.folder / f"{cut}.doi").e_ase().draws, saved.e_ase().draws
    assert resumed.shape[1] > before.shape[1]
    np.testing.assert_array_equal(resumed[:, : before.shape[1]], before)


@pytest.mark.parametrize("size", [2, pytest.param(10, marks=pytest.mark.study)])
def test_a_class_is_kept_apart(browser, tmp_path, size):
    with server(tmp_path, "--classroom") as (address, _):
        pages = [new_page(browser) for _ in range(size)]
        for page in pages:
            page.goto(f"{address}/runs")
            go(page, "Effects")
        for page in pages:
            page.get_by_role("button", name="Fit the example").click(no_wait_after=True)
        for page in pages:
            see(page, "Treating a unit")
        ids = [run_id(page) for page in pages]
        assert len(set(ids)) == size
        assert (
            sorted(len(list(folder.glob("*.doi"))) for folder in (tmp_path / "visitors").iterdir())
            == [1] * size
        )
        for page in pages[1:]:
            page.close()
        pages[0].goto(f"{address}/runs?run={ids[1]}")
        see(pages[0], "belongs to someone else")
        see(pages[0], "Only this browser can see yours")
        pages[0].get_by_role("combobox", name="Run", exact=False).first.click()
        expect(pages[0].get_by_role("option")).to_have_count(1)
        assert str(tmp_path) not in pages[0].content()
