"""The gallery, which fit a case study's page tells of, and how it gets its data."""

import hashlib
import re
import sys
import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
from browser import go, new_page, run_id, see, server, settle
from browser import press as click
from playwright.sync_api import expect
from streamlit.testing.v1 import AppTest
from test_pages import SHORT, checked, job_of, press, said, visit, wait

import doi_model as doi
from doi_model.base import folders
from doi_model.case_studies import bogota, ghana, india, insurance, progresa, sources
from doi_model.case_studies.catalogue import studies
from doi_model.dashboard.runtime.registry import REGISTRY
from doi_model.dashboard.runtime.server import SCRIPT
from doi_model.inference.run import sample
from doi_model.readers.file import File

# The real server, with no data folder, and with India's file on the given address.
ELSEWHERE = """
import os, runpy, sys
from doi_model.case_studies import india, sources

os.environ.pop("DOI_DATA_DIR", None)
os.environ["no_proxy"] = "127.0.0.1"
india.HOUSEHOLDS = sources.Source("india.csv", {folder!r}, {sha256!r})
del sys.argv[0]
runpy.run_module("streamlit", run_name="__main__")
"""


def started():
    return checked(AppTest.from_file(str(SCRIPT), default_timeout=240))


@pytest.fixture
def offline(monkeypatch):
    monkeypatch.delenv("DOI_DATA_DIR", raising=False)
    for study in (insurance, ghana, india, progresa):
        monkeypatch.setattr(study, "PLAN", replace(SHORT, mu="share"))
    monkeypatch.setattr(bogota, "PLAN", replace(SHORT, mu="bogota"))
    return started()


def fitted(app):
    store = press(app, "Fit this study").session_state["workspace"].store
    for card in REGISTRY.cards(store):
        wait(REGISTRY.get(store, card.id))
    return checked(app)


def test_the_twins_keep_their_own_fits_through_a_restart(offline, monkeypatch):
    assert "need not agree with the paper" in said(fitted(visit(offline, "bogota")))
    answer = [each.value for each in fitted(visit(offline, "insurance")).markdown]
    assert "Sending a first-round household" in " ".join(answer)
    monkeypatch.setattr(REGISTRY, "_jobs", {})
    again = started()
    assert [each.value for each in visit(again, "insurance").markdown] == answer
    assert "A transfer to one child" in said(visit(again, "bogota"))
    assert "Fit this study" not in [button.label for button in again.button]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("ghana", "Those within 5 km"),
        ("india", "Offering a household"),
        ("progresa", "an ineligible child's"),
    ],
)
def test_a_study_without_a_page_of_its_own_tells_its_story(offline, name, words):
    app = AppTest.from_string(f"from doi_model.dashboard.views import case_study\ncase_study.page({name!r})")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("streamlit.page_link", lambda *given, **options: None)  # there is no navigation here
        app.default_timeout = 240
        before = said(checked(app))
        assert "synthetic twin" in before and "What a plain regression says" in before and words not in before
        assert words in said(fitted(app))


def test_a_refit_with_other_settings_is_told_as_such(offline):
    space = fitted(visit(offline, "bogota")).session_state["workspace"]
    space.run_id = wait(
        REGISTRY.start(space.store, replace(SHORT, mu="none").start(space.experiment))
    ).card.id
    assert "your own settings" in said(checked(offline))
    assert "assumes that there is no spillover" in said(offline)
    assert "your own settings" not in said(fitted(offline))


def test_the_attendance_rule_and_the_open_run_follow_each_other(offline):
    def choose(rule):
        offline.button_group(key="bogota-version").set_value(rule)
        return checked(offline)

    first = job_of(fitted(visit(offline, "bogota")))
    space = choose("over 80%").session_state["workspace"]
    assert space.run_id is None and "A transfer to one child" not in said(offline)
    assert "Converged" not in said(visit(offline, "fit")) and "over 80%" in said(offline)
    second = job_of(fitted(visit(offline, "bogota")))
    assert "at least 80%" in first.card.name and "over 80%" in second.card.name
    assert job_of(choose("at least 80%")) is first
    linked = AppTest.from_file(str(SCRIPT), default_timeout=240)
    linked.query_params["run"] = second.card.id
    words = said(visit(checked(linked), "bogota"))
    assert "attending over 80%" in words and "attending at least" not in words


def test_a_stopped_run_is_said_to_be_partial(offline):
    run = next(
        each for each in sample(replace(bogota.PLAN, draws=5000).start(bogota.twin())) if each.kept > 20
    )
    REGISTRY.adopt(offline.session_state["workspace"].store, run)
    assert "Partial results" in said(visit(offline, "bogota"))


@pytest.fixture(scope="module")
def insurance_uploads(real_file):
    needed = (sources.INSURANCE_SURVEY, sources.INSURANCE_FRIENDS)
    return {source.name: File(source.name, real_file(source).read_bytes()) for source in needed}


def test_uploaded_files_replace_the_twin(insurance_uploads, offline):
    offline.session_state["workspace"].uploads.update(insurance_uploads)
    words = said(visit(offline, "insurance"))
    assert "4,902 units" in words and "synthetic data" not in words


def open_card(page, name):
    """By a click on its picture."""
    go(page, "Case studies")
    page.locator(f".st-key-study-card-{name}").click(position={"x": 100, "y": 60})
    expect(page.get_by_role("heading", name=studies()[name].title)).to_be_visible()
    settle(page)


def drawn(page, *charts):
    for key in charts:
        expect(page.locator(f".st-key-{key} .main-svg").first).to_be_visible()
    expect(page.get_by_test_id("stAlertContentError")).to_have_count(0)


@pytest.mark.study
def test_a_reader_follows_the_studies(browser, served, real_file):
    real_file(sources.BOGOTA), real_file(sources.INSURANCE_FRIENDS)
    (address, store), page, requested = served, new_page(browser), []
    page.on("request", lambda request: requested.append(request.url))
    page.goto(address)
    earlier = len(store.cards())
    open_card(page, "bogota")
    drawn(page, "bogota-design")
    click(page, "Fit this study")
    run = run_id(page)
    page.reload()
    see(page, "Of its 12 estimates")
    assert run_id(page) == run and len(store.cards()) == earlier + 1
    fit = doi.load(store.folder / f"{run}.doi")
    assert fit.mu == doi.mu.NAMED["bogota"] and fit.priors.scaled
    assert max(fit.e_ate().rhat, fit.e_ase().rhat) <= 1.01
    assert abs(fit.e_ate().mean - 0.011) < 0.01
    assert fit.e_ase().interval()[0] < 0 < fit.e_ase().interval()[1]
    answer = f"regularly by {100 * fit.e_ate().mean:.1f} percentage points"
    expect(page.get_by_text("A transfer to one child")).to_contain_text(answer.replace("-", "−"))
    drawn(page, "bogota-forest", "bogota-beside-the-paper")
    page.get_by_text("The same as a table").click()
    see(page, "−0.1 (−5.3 to 5.1), SD 2.6")

    open_card(page, "stereolithography")
    click(page, "Fit this study")
    see(page, "fails its own checks, and that is the lesson")
    expect(page.get_by_test_id("stAlertContentWarning")).to_have_count(1)
    click(page, "Add two short-range terms")
    see(page, "This μ reaches about as far as the blur does")
    see(page, "chosen knowing the generator")
    click(page, "Try other radii")
    see(page, "0.08 and 0.2")
    drawn(page, "stereolithography-points-1")

    page.goto(f"{address}/insurance")
    click(page, "Fit this study")
    see(page, "Informing its friends as the study did")
    drawn(page, "insurance-design", "insurance-forest")

    open_card(page, "bogota")
    click(page, "Change the priors")
    page.wait_for_url(re.compile(f"sensitivity.*run={run}"))
    see(page, "2,135 units")
    assert all(url.startswith(address) for url in requested if url.startswith("http"))
    page.context.close()


def test_the_download_button_keeps_only_the_right_file(browser, tmp_path):
    units = india.twin().units[:900]
    columns = {
        "id": units["village"],
        "DistrictId": 1,
        "A": 1 * (units["saturation"] > 0.5),
        "Z": units["offered"],
    }
    content = (
        units[[]].assign(**columns, D=units["enrolled"], Y=units["spending"]).to_csv(index=False).encode()
    )
    (offered := tmp_path / "india.csv").write_bytes(content[:-9])
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as files:
        threading.Thread(target=files.serve_forever, daemon=True).start()
        script = ELSEWHERE.format(
            folder=f"http://127.0.0.1:{files.server_port}", sha256=hashlib.sha256(content).hexdigest()
        )
        command = (sys.executable, "-c", script, "streamlit", "run", "app.py")
        options = ("--server.address=127.0.0.1", "--server.headless=true")
        with server(tmp_path / "home", *options, command=command, cwd=folders.application()) as (address, _):
            page = new_page(browser)
            page.goto(f"{address}/india")
            see(page, "India twin")
            click(page, "Download")
            see(page, "its content is not the expected one")
            offered.write_bytes(content)
            click(page, "Download")
            see(page, "India health insurance · 900 units")
            expect(page.get_by_text("synthetic twin")).to_have_count(0)
            click(page, "Open in the workspace")
            page.wait_for_url(re.compile("/fit"))
            see(page, "India health insurance · 900 units")
        files.shutdown()
