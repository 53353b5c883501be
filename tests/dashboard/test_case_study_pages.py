"""Which fit a case study's page tells of, and what it does without the data."""

from dataclasses import replace

import pytest
from streamlit.testing.v1 import AppTest
from test_pages import SHORT, checked, press, said, visit, wait

from doi_model.case_studies import bogota, insurance, sources
from doi_model.dashboard.runtime.registry import REGISTRY
from doi_model.dashboard.runtime.server import SCRIPT
from doi_model.readers.file import File


@pytest.fixture
def offline(monkeypatch):
    monkeypatch.delenv("DOI_DATA_DIR", raising=False)
    monkeypatch.setattr(bogota, "PLAN", replace(SHORT, mu="bogota"))
    monkeypatch.setattr(insurance, "PLAN", replace(SHORT, mu="share"))
    return checked(AppTest.from_file(str(SCRIPT), default_timeout=240))


def fitted(app):
    store = press(app, "Fit this study").session_state["workspace"].store
    for card in REGISTRY.cards(store):
        wait(REGISTRY.get(store, card.id))
    return checked(app)


def test_the_twins_tell_their_stories_and_keep_their_own_fits(offline):
    assert "need not agree with the paper" in said(fitted(visit(offline, "bogota")))
    assert "Sending a first-round household" in said(fitted(visit(offline, "insurance")))
    assert "A transfer to one child" in said(visit(offline, "bogota"))
    assert "Fit this study" not in [button.label for button in offline.button]


def test_a_refit_with_other_settings_is_told_as_such(offline):
    space = fitted(visit(offline, "bogota")).session_state["workspace"]
    space.run_id = wait(
        REGISTRY.start(space.store, replace(SHORT, mu="none").start(space.experiment))
    ).card.id
    assert "your own settings" in said(checked(offline))
    assert "assumes that there is no spillover" in said(offline)
    assert "your own settings" not in said(fitted(offline))


@pytest.fixture(scope="module")
def insurance_uploads(real_file):
    needed = (sources.INSURANCE_SURVEY, sources.INSURANCE_FRIENDS)
    return {source.name: File(source.name, real_file(source).read_bytes()) for source in needed}


def test_uploaded_files_replace_the_twin(insurance_uploads, offline):
    offline.session_state["workspace"].uploads.update(insurance_uploads)
    words = said(visit(offline, "insurance"))
    assert "4,902 units" in words and "synthetic data" not in words
