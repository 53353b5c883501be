"""The dashboard behind nginx on loopback, set up as the docs say."""

import re
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest
from browser import chromium, chromium_path, free_port, go, new_page, press, see, server, settle
from conftest import skip_or_fail
from playwright.sync_api import expect

ROOT = Path(__file__).parents[2]
NAME = "doi.localhost"  # which Chromium takes for loopback, and Streamlit for a stranger
TEMPORARY = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")


def documented(port, address):
    (block,) = re.findall(
        r"```nginx\n(.*?)```", (ROOT / "docs/using.md").read_text(encoding="utf-8"), re.DOTALL
    )
    block, count = re.subn(r"listen [^;]+;", f"listen 127.0.0.1:{port};", block)
    assert count == 1 and "http://127.0.0.1:8501" in block
    return block.replace("doi.example.org", NAME).replace("http://127.0.0.1:8501", address)


@pytest.fixture(scope="module")
def proxies(tmp_path_factory):
    """The address of the documented proxy, and of one that rewrites the host and drops all cookies."""
    if not (shutil.which("nginx") and chromium_path()):
        skip_or_fail("nginx or Chromium is not installed")
    folder, ports = tmp_path_factory.mktemp("proxy"), (free_port(), free_port())
    with server(folder / "home", "--classroom", "--allowed-hosts", NAME) as (address, _):
        careless = documented(ports[1], address).replace("Host $http_host", 'Cookie ""')
        places = "".join(f"{kind}_temp_path {folder / kind};" for kind in TEMPORARY)
        (folder / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {folder / 'pid'}; events {{}}\n"
            f"http {{ access_log off; {places} {documented(ports[0], address)} {careless} }}"
        )
        nginx = subprocess.Popen(["nginx", "-e", "stderr", "-p", folder, "-c", folder / "nginx.conf"])
        try:
            while not is_open(ports[1]):
                assert nginx.poll() is None, "nginx ended"
                time.sleep(0.05)
            with chromium() as browser:
                yield browser, *(f"http://{NAME}:{port}" for port in ports)
        finally:
            nginx.kill()
            nginx.wait()


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_an_upload_and_its_chart_outlast_a_reload(proxies):
    browser, address, _ = proxies
    page, sockets = new_page(browser, height=1500), []
    page.on("websocket", lambda opened: sockets.append(opened.url))
    page.goto(f"{address}/data?source=upload")
    page.locator("input[type=file]").first.set_input_files(
        ROOT / "sample_data/synthetic_households_units.csv"
    )
    press(page, "Use these data")
    page.wait_for_url("**/fit")
    page.reload()
    go(page, "Data")
    see(page, "synthetic_households_units.csv · 1,200 units")
    expect(page.locator(".js-plotly-plot").first).to_be_visible()
    assert sockets and all(url.startswith(address.replace("http", "ws")) for url in sockets)


def test_without_cookies_each_browser_keeps_its_own_workspace(proxies):
    browser, _, address = proxies
    page, other = new_page(browser), new_page(browser)
    page.goto(f"{address}/data")
    press(page, "Open")
    page.reload()
    see(page, "The data in use")
    other.goto(f"{address}/data")
    see(other, "Bogotá study")
    settle(other)
    expect(other.get_by_text("The data in use")).to_have_count(0)
