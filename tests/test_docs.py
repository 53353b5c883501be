"""The Python in the README and the docs runs."""

import doctest
import re
import shutil
from pathlib import Path

import pytest

from doi_model.base import wording
from doi_model.dashboard.lesson.glossary import TERMS
from doi_model.dashboard.widgets.ui import anchor_of

ROOT = Path(__file__).parent.parent
DOCUMENTS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def python_in(path):
    return "\n".join(re.findall(r"```python\n(.*?)```", path.read_text(encoding="utf-8"), re.DOTALL))


@pytest.mark.parametrize("path", [path for path in DOCUMENTS if python_in(path)], ids=lambda path: path.name)
def test_examples_run(path, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    exec(python_in(path), names := {})
    assert "doi" in names


def test_docstring_examples():
    assert doctest.testmod(wording) == (0, 2)


def test_links_lead_somewhere():
    for path in DOCUMENTS:
        for target in re.findall(r"\]\((?!http)([^)#]+)", path.read_text(encoding="utf-8")):
            assert (path.parent / target).exists(), (path.name, target)
    sources = "".join(
        path.read_text(encoding="utf-8")
        for path in [*ROOT.glob("pages/*.py"), *ROOT.glob("doi_model/dashboard/**/*.py")]
    )
    linked = {anchor_of(word) for word in re.findall(r"term\(['\"](.+?)['\"]", sources)}
    assert len(linked) > 15 and linked <= set(map(anchor_of, TERMS))
