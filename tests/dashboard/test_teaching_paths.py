"""A student's and a paper reader's way through the dashboard, in Chromium and in both themes."""

import re
import sys

import pytest
from browser import chromium, chromium_path, click_point, go, new_page, press, see, server
from conftest import skip_or_fail
from playwright.sync_api import expect

import doi_model as doi
from doi_model.base import folders
from doi_model.case_studies import sources

# The real server, with the studies' chains cut short.
HURRIED = """
from dataclasses import replace
from runpy import run_module
import sys
from doi_model.case_studies import bogota, insurance, stereolithography as cylinder

for study in (bogota, insurance, cylinder):
    study.PLAN = replace(study.PLAN, chains=2, warmup=150, draws=150, thin=1)
cylinder.SHORT_RANGE_PLAN = cylinder.short_range_plan()
cylinder.OTHER_RADII[:] = cylinder.OTHER_RADII[-1:]
cylinder.QUICK.update(warmup=50, draws=50, thin=1)
del sys.argv[0]
run_module("streamlit", run_name="__main__")
"""


@pytest.fixture(scope="module")
def dashboard(tmp_path_factory):
    if not chromium_path():
        skip_or_fail("Chromium is not installed")
    home = tmp_path_factory.mktemp("home")
    command = (sys.executable, "-c", HURRIED, "streamlit", "run", "app.py")
    options = ("--server.address=127.0.0.1", "--server.headless=true")
    with (
        server(home, *options, command=command, cwd=folders.application()) as (address, _),
        chromium() as browser,
    ):
        yield address, home / "runs", browser


@pytest.fixture
def page(dashboard):
    """In the dark theme, since most browser tests use the light one."""
    address, _, browser = dashboard
    page = new_page(browser, color_scheme="dark")
    page.goto(address)
    expect(page.get_by_test_id("stApp")).to_have_css("color-scheme", "dark")
    yield page
    page.context.close()


def drawn(page, *charts):
    """The charts are there, and nothing on the page has failed."""
    for key in charts:
        expect(page.locator(f".st-key-{key} .main-svg").first).to_be_visible()
    expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)


def test_a_student_takes_the_lesson(page, dashboard):
    go(page, "Learn")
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

    page.goto(f"{dashboard[0]}/learn?step=5")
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


def test_a_reader_of_the_paper_follows_the_studies(page, dashboard, real_file):
    real_file(sources.BOGOTA), real_file(sources.INSURANCE_FRIENDS)
    go(page, "Bogotá")
    drawn(page, "bogota-design")
    press(page, "Fit this study")
    see(page, "Of its 12 estimates")
    run = re.search(r"run=(\w+)", page.url)[1]
    answer = f"regularly by {100 * doi.load(dashboard[1] / f'{run}.doi').e_ate().mean:.1f} percentage points"
    expect(page.get_by_text("A transfer to one child")).to_contain_text(answer.replace("-", "−"))
    drawn(page, "bogota-forest")
    expect(page.get_by_role("cell", name="E-ASE, one sibling")).to_be_hidden()

    go(page, "Stereolithography")
    press(page, "Fit this study")
    see(page, "fails its own checks, and that is the lesson")
    expect(page.get_by_test_id("stAlertContentWarning")).to_have_count(1)
    press(page, "Add two short-range terms")
    see(page, "This μ reaches about as far as the blur does")
    see(page, "chosen knowing the generator")
    press(page, "Try other radii")
    see(page, "0.08 and 0.2")
    drawn(page, "cylinder-spillover")

    go(page, "Insurance")
    press(page, "Fit this study")
    see(page, "Word from all named friends")
    drawn(page, "insurance-design", "insurance-forest")

    go(page, "Bogotá")
    press(page, "Change the priors")
    page.wait_for_url(re.compile(f"sensitivity.*run={run}"))
    see(page, "2,135 units")
