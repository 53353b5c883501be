"""Remake the docs' printed output and the tutorial's pictures: `python -m docs.make_examples [--no-pictures]`.

A `text` block that follows a `python` block holds what that code prints.
"""

import contextlib
import io
import re
import shutil
import sys
import tempfile
import textwrap
from pathlib import Path
from typing import Any

import pandas as pd

from tests.browser import choose, chromium, go, new_page, press, see, server, settle

ROOT = Path(__file__).parent.parent
DOCUMENTS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_EXAMPLE = re.compile(r"(```python\n(.*?)```\n)(\n```text\n.*?```\n)?", re.DOTALL)
_WIDTH = 110


def run_examples(text: str, names: dict[str, Any]) -> str:
    """Run a page's Python in order, beside a copy of the samples. Returns the page with its output renewed."""

    def renewed(example: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(example[2], names)
        lines = [textwrap.fill(line, _WIDTH) for line in printed.getvalue().splitlines()]
        return example[1] + "\n".join(["", "```text", *lines, "```", ""]) * bool(example[3])

    wide = pd.option_context("display.width", _WIDTH, "display.max_columns", 20)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), wide:
        shutil.copytree(ROOT / "sample_data", "sample_data")
        return _EXAMPLE.sub(renewed, text)


def _shoot(page: Any, name: str, first: Any, last: Any) -> None:
    """The page's main part, from the top of one element to the foot of another."""
    page.mouse.move(5, 5)
    page.evaluate("document.activeElement.blur()")
    page.wait_for_timeout(1500)
    main, top, foot = (
        each.bounding_box() for each in (page.get_by_test_id("stMainBlockContainer"), first, last)
    )
    height = foot["y"] + foot["height"] - top["y"] + 20
    clip = {"x": main["x"] + 50, "y": top["y"] - 10, "width": main["width"] - 100, "height": height}
    page.screenshot(path=ROOT / "docs" / "images" / f"tutorial-{name}.png", clip=clip)


def make_pictures() -> None:
    """Take the tutorial's steps in the dashboard."""
    with tempfile.TemporaryDirectory() as home, server(home) as (address, _), chromium() as browser:
        page = new_page(browser, height=1600)
        page.goto(address)
        press(page, "Upload your data")
        page.locator("input[type=file]").first.set_input_files(
            ROOT / "sample_data/synthetic_village_trial.csv"
        )
        choose(page, "Outcome", "harvest")
        choose(page, "Covariates", "land")
        page.keyboard.press("Escape")
        use, title = page.get_by_role("button", name="Use these data"), page.get_by_role("heading", level=1)
        _shoot(page, "data", page.get_by_test_id("stFileUploader").first, use)
        press(page, "Use these data")
        press(page, "Start")
        see(page, "See the effects")
        go(page, "Effects")
        _shoot(page, "effects", title, page.locator(".st-key-curve-left"))
        go(page, "Whom to treat")
        see(page, "Beside rules of thumb")
        page.get_by_role("spinbutton", name="Units to treat").fill("480")
        page.keyboard.press("Enter")
        see(page, "480 units chosen")
        settle(page)
        _shoot(page, "choice", title, page.locator(".st-key-gain-by-budget"))


def main() -> None:
    for path in DOCUMENTS:
        if "```text" in (text := path.read_text(encoding="utf-8")):
            path.write_text(run_examples(text, {}), encoding="utf-8")
    if "--no-pictures" not in sys.argv:
        make_pictures()


if __name__ == "__main__":
    main()
