"""A dashboard server on loopback, and Chromium to drive it."""

import os
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager

from playwright.sync_api import TimeoutError as Timeout
from playwright.sync_api import expect, sync_playwright

PATIENCE = 180_000  # milliseconds; a first fit waits for the compiler
expect.set_options(timeout=PATIENCE / 3)

# The real server, with two studies' chains cut short.
HURRIED = """
from dataclasses import replace
from runpy import run_module
import sys
from doi_model.case_studies import insurance, stereolithography as cylinder

for study in (insurance, cylinder):
    study.PLAN = replace(study.PLAN, chains=2, warmup=150, draws=150, thin=1)
cylinder.SHORT_RANGE_PLAN = cylinder.short_range_plan()
cylinder.OTHER_RADII[:] = cylinder.OTHER_RADII[-1:]
cylinder.QUICK.update(warmup=50, draws=50, thin=1)
del sys.argv[0]
run_module("streamlit", run_name="__main__")
"""


def chromium_path():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def server(home, *options, command=(sys.executable, "-m", "doi_model"), cwd=None):
    """Yields the address and the process."""
    port = free_port()
    arguments = [*command, *options]
    arguments += [f"--server.port={port}"] if "streamlit" in command else [f"--port={port}", "--no-browser"]
    process = subprocess.Popen(
        arguments, env=os.environ | {"DOI_HOME": str(home)}, stdout=subprocess.DEVNULL, cwd=cwd
    )
    address = f"http://127.0.0.1:{port}"
    try:
        for _ in range(600):
            try:
                urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                    f"{address}/_stcore/health"
                ).close()
                break
            except OSError:
                assert process.poll() is None, "the server ended"
                time.sleep(0.2)
        yield address, process
    finally:
        process.kill()
        process.wait()


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        quiet = [
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--disable-quic",
        ]
        yield playwright.chromium.launch(executable_path=chromium_path(), args=quiet)


def new_page(browser, width=1360, height=900, **options):
    page = browser.new_context(viewport={"width": width, "height": height}, **options).new_page()
    page.set_default_timeout(PATIENCE / 3)
    return page


def settle(page):
    """Wait until the script has run to its end."""
    page.wait_for_timeout(300)
    page.locator('[data-testid="stApp"][data-test-script-state="notRunning"]').wait_for(timeout=PATIENCE)


def go(page, title):
    page.get_by_test_id("stSidebarNav").get_by_role("link", name=title).click()
    settle(page)


def press(page, name):
    main = page.get_by_test_id("stMain")
    main.get_by_role("button", name=name).or_(main.get_by_role("radio", name=name)).first.click()
    settle(page)


def choose(page, label, option):
    """A list closes if the page moves under it, as while an expander opens. It is then opened again."""
    wanted = page.get_by_role("option", name=option).first
    for patience in (4000, 8000, None):
        page.get_by_role("combobox", name=label).first.click()
        try:
            wanted.click(timeout=patience)
            break
        except Timeout:
            if patience is None:
                raise
            page.keyboard.press("Escape")
    settle(page)


def see(page, text, timeout=PATIENCE):
    expect(page.get_by_text(text).first).to_be_visible(timeout=timeout)


def click_point(page, chart, trace, point):
    """With the mouse, where Plotly drew it. Returns its custom data."""
    plot = page.locator(f".st-key-{chart} .js-plotly-plot")
    plot.locator(".nsewdrag").wait_for()
    x, y, value = plot.evaluate(
        """(plot, [trace, point]) => {
            const data = plot._fullData.at(trace), {xaxis, yaxis} = plot._fullLayout;
            return [xaxis._offset + xaxis.l2p(data.x[point]), yaxis._offset + yaxis.l2p(data.y[point]),
                    data.customdata[point]];
        }""",
        [trace, point],
    )
    plot.click(position={"x": x, "y": y}, delay=100)
    settle(page)
    return value


def run_id(page):
    """That of the open run, from the address."""
    page.wait_for_url(re.compile("run="))
    return re.search(r"run=(\w+)", page.url)[1]


def saved(page, button, folder):
    """The file that a click on the button downloads."""
    with page.expect_download() as download:
        button.click()
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path
