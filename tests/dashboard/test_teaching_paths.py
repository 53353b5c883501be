"""A student's way through the dashboard, in Chromium."""

import re

import pytest
from browser import click_point, go, new_page, press, see
from playwright.sync_api import expect


@pytest.fixture
def page(served, browser):
    """In the dark theme, since most browser tests use the light one."""
    page = new_page(browser, color_scheme="dark")
    page.goto(served[0])
    expect(page.get_by_test_id("stApp")).to_have_css("color-scheme", "dark")
    yield page
    page.context.close()


def drawn(page, *charts):
    """The charts are there, and nothing on the page has failed."""
    for key in charts:
        expect(page.locator(f".st-key-{key} .main-svg").first).to_be_visible()
    expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)


def test_a_student_takes_the_lesson(page, served):
    go(page, "Learn")
    page.set_viewport_size({"width": 900, "height": 900})
    drawn(page, "village")
    circles = page.locator(".st-key-village .scatterlayer .trace").last.locator(".point")
    labels = page.locator(".st-key-village").get_by_text("G = ")
    expect(labels).to_have_count(8)
    for circle, label in zip(circles.all(), labels.all(), strict=True):
        one, other = circle.bounding_box(), label.bounding_box()
        assert max(other["y"] - one["y"] - one["height"], one["y"] - other["y"] - other["height"]) > -2
    page.set_viewport_size({"width": 1360, "height": 900})
    see(page, "Dev has 2 of 4 neighbours treated, so G = 4 × 2/4 = 2")
    click_point(page, "village", trace=-1, point=7)
    see(page, "Dev has 3 of 4 neighbours treated, so G = 4 × 3/4 = 3")
    expect(page.locator(".st-key-village").get_by_text("G = 3")).to_be_visible()
    press(page, "Next")
    see(page, "Your eight G average 1.54")
    see(page, "E-ASE = 2.00")
    press(page, "Next")
    press(page, "γ × their share")
    for _ in range(6):
        page.get_by_role("slider", name="γ, the slope").press("ArrowRight")
    see(page, "Your μ misses G by 0.00")
    drawn(page, "village-mu", "map")
    press(page, "Next")
    see(page, "E-ASE is now 2.94")
    click_point(page, "village-clusters", trace=-1, point=1)
    see(page, "E-ASE is now 3.25")
    page.go_back()
    see(page, "Run an example")

    page.goto(f"{served[0]}/learn?step=5")
    sweeps = page.locator(".st-key-sweep-count .point")
    page.get_by_role("button", name="Play").click()
    expect(sweeps.nth(3)).to_be_attached()
    page.get_by_role("button", name="Pause").click()
    expect(page.get_by_role("button", name="Next sweep")).to_be_enabled()
    page.wait_for_timeout(700)
    paused_at = sweeps.count()
    page.wait_for_timeout(1500)
    assert sweeps.count() == paused_at
    press(page, "Next sweep")
    expect(sweeps).to_have_count(paused_at + 1)

    for title, chart in (
        ("A wrong μ", "wrong-curve"),
        ("Whom to treat", "hubs"),
        ("Shared shocks", "one-trial"),
    ):
        press(page, title)
        drawn(page, chart)
    see(page, "independent villages")
    by_people, by_villages = map(
        int, re.findall(r"(\d+)% of trials", page.get_by_test_id("stMain").inner_text())
    )
    assert by_people > 30 > 12 > by_villages
