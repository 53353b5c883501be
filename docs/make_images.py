"""Remake the pictures in docs/images/ from the dashboard, on its synthetic example: `python -m docs.make_images`."""

import re
import tempfile
from pathlib import Path
from typing import Any

from tests.browser import PATIENCE, chromium, click_point, go, new_page, press, see, server

IMAGES = Path(__file__).with_name("images")


def shoot(page: Any, name: str) -> None:
    """With the pointer out of the way."""
    page.mouse.move(5, 850)
    page.screenshot(path=IMAGES / f"{name}.png")


def main() -> None:
    """Fit the example, and picture it as it runs and when it has ended."""
    with tempfile.TemporaryDirectory() as home, server(home) as (address, _), chromium() as browser:
        page = new_page(browser)
        page.goto(address)
        press(page, "Run an example")
        page.get_by_text(re.compile(r"Sampling: draw 1,[2-9]")).wait_for(timeout=PATIENCE)
        page.wait_for_timeout(400)
        shoot(page, "fit")
        see(page, "See the effects")
        go(page, "Clusters")
        click_point(page, "cluster-graph", trace=1, point=5)
        see(page, "DoI, centred")
        shoot(page, "clusters")
        page.set_viewport_size({"width": 1360, "height": 1180})
        go(page, "Effects")
        press(page, "Strategies")
        see(page, "Least connected first")
        page.wait_for_timeout(1500)
        shoot(page, "effects")


if __name__ == "__main__":
    main()
