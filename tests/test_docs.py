"""The Python in the README and the docs runs, and prints what they show."""

import doctest
import re

import pytest

import doi_model as doi
from docs.make_examples import DOCUMENTS, ROOT, run_examples
from doi_model.base import wording
from doi_model.dashboard.lesson.glossary import TERMS
from doi_model.dashboard.widgets.ui import anchor_of

NUMBER = r"[-−]?\d[\d,]*(?:\.\d+)?(?<!,)"
WITH_CODE = [path for path in DOCUMENTS if "```python" in path.read_text(encoding="utf-8")]


def outputs(text):
    return re.findall(r"```text\n(.*?)```", text, re.DOTALL)


def value(number):
    return float(number.replace(",", "").replace("−", "-"))


def agrees(shown, printed):
    """The same words, and the same numbers but for rounding and Monte Carlo error.

    Draws differ between processors. From 400 draws, an end of a 95% interval has an error of 0.034 of its width,
    so two runs agree within a quarter of that width. Numbers without an interval are means, and get 3%.
    """
    if re.sub(NUMBER, "#", shown).split() != re.sub(NUMBER, "#", printed).split():
        return False
    pair = rf"({NUMBER}) +({NUMBER})$" if "upper\n" in shown else rf"({NUMBER})\sto\s({NUMBER})"
    widths = [
        (each.end(), value(each[2]) - value(each[1])) for each in re.finditer(pair, shown, re.MULTILINE)
    ]
    for old, new in zip(re.finditer(NUMBER, shown), re.findall(NUMBER, printed), strict=True):
        error = next((width / 4 for end, width in widths if end >= old.end()), 0.03 * abs(value(old[0])))
        if abs(value(old[0]) - value(new)) > error + 1.01 * 0.1 ** len(old[0].partition(".")[2]):
            return False
    return True


def test_output_may_differ_by_monte_carlo_error_alone():
    shown = "Spillover: 0.20 (0.12 to 0.27) in 1,197 units"
    assert agrees(shown, "Spillover: 0.21 (0.11 to\n0.29) in 1,197 units")
    for wrong in (("0.20", "0.27"), ("1,197", "1,097"), ("Spillover", "Direct")):
        assert not agrees(shown, shown.replace(*wrong))


@pytest.mark.parametrize("path", WITH_CODE, ids=lambda path: path.name)
def test_examples_print_what_is_shown(path):
    text = path.read_text(encoding="utf-8")
    for shown, printed in zip(outputs(text), outputs(run_examples(text, {})), strict=True):
        assert agrees(shown, printed), f"It now prints\n{printed}Run `python -m docs.make_examples`."


def test_the_python_page_has_every_public_call():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    methods = [name for name in dir(doi.Fit) if not name.startswith("_")]
    assert [name for name in [*doi.__all__, *methods] if not re.search(rf"[`.]{name}\b", page)] == []


def test_the_readme_lists_every_page():
    readme, *pages = DOCUMENTS
    assert [page.name for page in pages if f"(docs/{page.name}) |" not in readme.read_text("utf-8")] == []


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
