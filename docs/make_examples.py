"""Remake the docs' printed output: `python -m docs.make_examples`.

A `text` block that follows a `python` block holds what that code prints.
"""

import contextlib
import io
import re
import shutil
import tempfile
import textwrap
from pathlib import Path
from typing import Any

import pandas as pd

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


def main() -> None:
    for path in DOCUMENTS:
        if "```text" in (text := path.read_text(encoding="utf-8")):
            path.write_text(run_examples(text, {}), encoding="utf-8")


if __name__ == "__main__":
    main()
