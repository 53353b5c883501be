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
from doi_model.case_studies import bogota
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
_MOST_SLOWDOWN = 1.4
_THERE_AND_BACK = ["ArrowRight"] * 4 + ["ArrowLeft"] * 4
# The page, the view to open first, and eight moves: choices to click, or keys to press on its sliders in turn.
WIDGETS = [
    ("Data", None, ["Outcome", "Treatment"] * 4),
    ("Fit", None, ["Chains", "Form of μ"] * 4),
    ("Effects", "Overview", ["Total and overall effect", "Direct effect and spillover"] * 4),
    ("Effects", "Strategies", ["ArrowRight"] * 8),
    ("Clusters", None, ["DoI", "Spillover"] * 4),
    ("Checks", None, ["Model against design", "Support"] * 4),
    ("Sensitivity", None, _THERE_AND_BACK),
    ("Learn", "2 ·", _THERE_AND_BACK),
    ("Simulation lab", "Run the study", ["Bias", "MSE"] * 4),
]


def response(page: Any, move: str, turn: int) -> float:
    """In milliseconds."""
    main = page.get_by_test_id("stMain")
    if not move.startswith("Arrow"):
        return float(main.get_by_role("radio", name=move).first.evaluate(_RESPONSE))
    sliders = main.get_by_role("slider")
    return float(sliders.nth(turn % sliders.count()).evaluate(_RESPONSE, move))


def print_response(title: str, page: Any, moves: list[str]) -> None:
    page.wait_for_timeout(2000)
    times = [response(page, move, turn) for turn, move in enumerate(moves)]
    print(f"{title}: median {np.median(times):.0f} ms, slowest {max(times):.0f} ms", flush=True)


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
    page.wait_for_timeout(2000)  # so that the last drawing does not slow the script that is timed next
    return seconds


def main() -> None:
    compile_first()
    scripted = partial(doi.fit, doi.bogota(), **vars(bogota.PLAN))
    with tempfile.TemporaryDirectory() as home, chromium() as browser, server(home) as (address, _):
        page = new_page(browser, height=1100)
        page.goto(f"{address}/data")
        press(page, "Bogotá study")
        press(page, "Open the study")
        go(page, "Fit")
        pairs = np.array([(watched_seconds(page, Path(home) / "runs"), timed(scripted)[1]) for _ in range(5)])
        watched, alone = np.median(pairs, axis=0)
        print(f"watched live {watched:.1f} s, from a script {alone:.1f} s: {watched / alone:.2f} times")
        for title, view, moves in WIDGETS:
            go(page, title)
            if view:
                press(page, view)
            if title == "Fit":
                page.get_by_text("Model, priors and chains").click()
            if title == "Simulation lab":
                page.get_by_test_id("stMain").get_by_role("button", name="Stop").wait_for(state="hidden")
            print_response(f"{title} {view or ''}".strip(), page, moves)
    if watched > _MOST_SLOWDOWN * alone:
        sys.exit(f"Watching a fit may take at most {_MOST_SLOWDOWN} times as long as a script.")


if __name__ == "__main__":
    main()
