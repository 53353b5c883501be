"""Uploading survey files as they are, and the server around the pages."""

import http.client
import os
import sys
import time
from urllib.parse import urlsplit

import numpy as np
import pandas as pd
import pytest
from browser import chromium, chromium_path, go, new_page, press, see, server, settle


def village_trial():
    rng = np.random.default_rng(3)
    village = np.repeat(np.arange(30), 12)
    saturation = np.array([0, 0.4, 0.8])[village % 3]
    treated = (rng.random(360) < saturation).astype(int)
    income = (10 + treated + rng.normal(size=360)).round(2)
    income[::20] = -99
    names = np.array([f"Village {number}" for number in village], dtype=object)
    names[0] = "village 0."
    return pd.DataFrame(
        {
            "id": np.arange(360),
            "village": names,
            "saturation": saturation,
            "treated": treated,
            "income": income,
        }
    )


@pytest.fixture(scope="module")
def dashboard(tmp_path_factory):
    """Started as on a desktop, with a browser that only writes down what it is asked to open."""
    home = tmp_path_factory.mktemp("home")
    script = home / "browser.py"
    script.write_text(f"import sys\nopen({str(home / 'opened')!r}, 'w').write(sys.argv[1])\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BROWSER", f"{sys.executable} {script} %s")
        command = (sys.executable, "-m", "streamlit", "run", "app.py", "--server.headless=false")
        with server(home, command=command) as (address, _):
            yield address, home


def test_a_browser_is_opened(dashboard):
    address, home = dashboard
    for _ in range(100):
        if (home / "opened").exists() and (home / "opened").read_text():
            break
        time.sleep(0.1)
    assert (home / "opened").read_text() == f"{address}/"


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:1", 200), ("[::1]:1", 200), ("elsewhere.test", 403), ("localhost.test", 403)],
)
def test_only_its_own_names_are_answered(dashboard, host, status):
    connection = http.client.HTTPConnection(urlsplit(dashboard[0]).netloc)
    connection.request("GET", "/", headers={"Host": host})
    assert connection.getresponse().status == status


def test_questions_are_asked_and_their_answers_used(dashboard, tmp_path):
    if not chromium_path() and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    village_trial().to_csv(tmp_path / "synthetic_villages.csv", index=False)
    with chromium() as browser:
        page = new_page(browser, height=1700)
        page.goto(f"{dashboard[0]}/data?source=upload")
        page.locator("input[type=file]").first.set_input_files(tmp_path / "synthetic_villages.csv")
        see(page, "Does -99 in 'income' mean no answer?")
        see(page, "360 units in 31 groups")
        for answer in ("Yes, it is missing", "Yes, merge them"):
            page.get_by_text(answer).click()
            settle(page)
        see(page, "360 units in 30 groups")
        press(page, "Use these data")
        page.wait_for_url("**/fit")
        go(page, "Data")
        see(page, "In 'income', '-99' is read as missing: 18 units.")
        see(page, "Lee's bounds put the difference")
