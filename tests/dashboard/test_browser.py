"""The dashboard in Chromium, against a real server."""

import time

import numpy as np
import pytest
import test_pages
from browser import (
    PATIENCE,
    choose,
    click_point,
    go,
    new_page,
    press,
    run_id,
    see,
    server,
)
from playwright.sync_api import expect
from streamlit.testing.v1 import AppTest

import doi_model as doi
from doi_model.dashboard.runtime.server import SCRIPT
from doi_model.inference.options import FitOptions
from doi_model.saved_runs.store import Card, RunStore


def finished(page):
    expect(page.get_by_role("link", name="See the effects")).to_be_visible(timeout=PATIENCE)


def test_upload_fit_click_and_export(browser, served, tmp_path):
    (address, store), page = served, new_page(browser)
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
    page.get_by_text("Model, priors and chains").click()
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
    press(page, "Table")
    runs = len(store.cards())
    for _ in range(2):
        with page.expect_download() as download:
            page.get_by_role("button", name="Report").click()
    download.value.save_as(tmp_path / "report.html")
    assert len(store.cards()) == runs
    offline = new_page(browser, offline=True)
    offline.goto((tmp_path / "report.html").as_uri())
    see(offline, f"Change in {name}")


def test_a_link_to_an_example(browser, served):
    page = new_page(browser)
    page.goto(f"{served[0]}/data?network=small_world&n_units=123&spillover=2&type_shares=1")
    see(page, "123 units")
    press(page, "Share this example")
    other = new_page(browser)
    other.goto(page.get_by_test_id("stCode").inner_text())
    see(other, "123 units · 492 ties")


def test_a_killed_server_resumes_from_its_checkpoint(browser, tmp_path):
    store, page = RunStore(tmp_path / "home" / "runs"), new_page(browser)
    endless = FitOptions("share", chains=1, warmup=0, draws=5000, thin=1000).start(doi.sample())
    store.save(card := Card.new(endless, store), endless)
    with server(tmp_path / "home") as (address, process):
        page.goto(f"{address}/fit?run={(cut := card.id)}")
        press(page, "Continue")
        see(page, "Sampling: draw")
        page.reload()
        see(page, "Sampling: draw")
        deadline = time.monotonic() + 60
        while store.card(cut).done < 8 and time.monotonic() < deadline:
            time.sleep(0.1)
        assert run_id(page) == cut and len(store.cards()) == 1
        process.kill()
    page.context.close()
    saved = doi.load(store.folder / f"{cut}.doi")
    assert saved.is_partial

    app = AppTest.from_file(str(SCRIPT), default_timeout=240)  # a server that has never seen the run
    app.query_params["run"] = cut
    assert "The server stopped during this run" in test_pages.said(
        test_pages.visit(test_pages.checked(app), "fit")
    )
    job = test_pages.job_of(test_pages.press(app, "Continue"))
    while job.run.kept <= saved.e_ase().draws.size:
        time.sleep(0.02)
    job.stop(wait=True)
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
        expect(pages[0].get_by_role("button", name="Export")).to_have_count(1)
        assert str(tmp_path) not in pages[0].content()
