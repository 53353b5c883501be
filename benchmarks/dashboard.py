"""The dashboard in Chromium, on the real Bogotá data: `python -m benchmarks.dashboard`.

A response runs from a click in the page to the frame that shows the page's last change, charts included.
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import doi_model as doi
from benchmarks.shared import compile_first, timed
from doi_model.studies import bogota
from tests.browser import chromium, go, new_page, press, see, server, settle

_RESPONSE = """async (element, key) => {
    const app = document.querySelector('[data-testid="stApp"]');
    const pause = () => new Promise(resolve => setTimeout(resolve, 100));
    let painted = null;
    const watcher = new MutationObserver(() => {
        requestAnimationFrame(() => setTimeout(() => { painted = performance.now(); }));
    });
    watcher.observe(
        document.querySelector('[data-testid="stMain"]'), {subtree: true, childList: true, characterData: true}
    );
    const start = performance.now();
    if (key) {
        element.focus();
        for (const type of ["keydown", "keyup"]) element.dispatchEvent(new KeyboardEvent(type, {key, bubbles: true}));
    } else element.click();
    while (app.dataset.testScriptState !== "notRunning" || performance.now() - (painted ?? start) < 900) await pause();
    watcher.disconnect();
    if (painted === null) throw new Error("The page did not respond.");
    return painted - start;
}"""
_EMPTY_PAGE = """import streamlit as st
st.write(st.segmented_control("Choice", ["one", "two"], default="one"))
st.write(st.slider("Amount", 0, 20, 10))
"""
# The page, the view to open first, and the two choices to switch between; none means the first slider.
WIDGETS = [
    ("Data", None, ("Outcome", "Treatment")),
    ("Fit", None, ("Chains", "Form of μ")),
    ("Effects", "Curves", ("Total and overall effect", "Spillover and direct effect")),
    ("Effects", "Strategies", None),
    ("Clusters", None, ("DoI", "Spillover")),
    ("Checks", None, ("Model against design", "Support")),
    ("Sensitivity", None, None),
    ("Bogotá", None, ("Outcome", "Treatment")),
    ("Learn", "2 ·", None),
]


def response(page: Any, choices: tuple[str, str] | None) -> float:
    """The median of eight, in milliseconds."""
    main, times = page.get_by_test_id("stMain"), []
    for turn in range(8):
        if choices:
            times.append(main.get_by_role("radio", name=choices[turn % 2]).first.evaluate(_RESPONSE))
        else:
            times.append(
                main.get_by_role("slider").first.evaluate(
                    _RESPONSE, "ArrowRight" if turn % 2 else "ArrowLeft"
                )
            )
    return float(np.median(times))


def watched_seconds(page: Any, runs: Path) -> float:
    """From pressing Start until the run is saved as finished."""
    earlier = set(runs.glob("*.json"))
    page.get_by_role("button", name="Start").click()
    start = time.perf_counter()
    while not any('"finished"' in card.read_text() for card in set(runs.glob("*.json")) - earlier):
        time.sleep(0.05)
    seconds = time.perf_counter() - start
    see(page, "See the effects")
    settle(page)
    return seconds


def main() -> None:
    compile_first()
    scripted = partial(doi.fit, doi.bogota(), **vars(bogota.PLAN))
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        home, page = Path(folder), new_page(browser, height=1100)
        (home / "empty.py").write_text(_EMPTY_PAGE)
        quiet = [
            "--server.address=127.0.0.1",
            "--server.headless=true",
            "--browser.gatherUsageStats=false",
            "--runner.postScriptGC=false",
        ]
        with server(
            home, *quiet, command=[sys.executable, "-m", "streamlit", "run", str(home / "empty.py")]
        ) as (address, _):
            page.goto(address)
            see(page, "Amount")
            empty = {False: response(page, None), True: response(page, ("two", "one"))}
        print(f"an almost empty page: {empty[True]:.0f} ms for a click, {empty[False]:.0f} ms for a slider")
        with server(home) as (address, _):
            page.goto(f"{address}/data")
            press(page, "Bogotá study")
            press(page, "Open the study")
            go(page, "Fit")
            pairs = np.array([(watched_seconds(page, home / "runs"), timed(scripted)[1]) for _ in range(3)])
            watched, alone = np.median(pairs, axis=0)
            print(f"watched live {watched:.1f} s, from a script {alone:.1f} s: {watched / alone:.2f} times")
            for title, view, choices in WIDGETS:
                go(page, title)
                if view:
                    press(page, view)
                if title == "Fit":
                    page.get_by_text("Model, priors and chains").click()
                taken = response(page, choices)
                print(
                    f"{title} {view or ''}: {taken:.0f} ms, {taken / empty[bool(choices)]:.1f} times",
                    flush=True,
                )


if __name__ == "__main__":
    main()
