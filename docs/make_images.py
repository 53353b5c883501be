"""Remake the pictures in docs/images/, all of synthetic data: `python -m docs.make_images`."""

import re
import tempfile
from pathlib import Path
from typing import Any

import doi_model as doi
from doi_model.plots.of_fit import forest
from tests.browser import PATIENCE, choose, chromium, go, new_page, press, see, server, settle

IMAGES = Path(__file__).with_name("images")
TRIAL = IMAGES.parents[1] / "sample_data" / "synthetic_village_trial.csv"


def shoot(page: Any, name: str, last: Any = None, first: Any = None) -> None:
    """The whole window, or the page's main part from its title, or `first`, to the foot of `last`."""
    page.mouse.move(5, 850)
    page.evaluate("document.activeElement.blur()")
    clip = None
    if last:
        page.wait_for_timeout(2500)
        parts = (
            page.get_by_test_id("stMainBlockContainer"),
            first or page.get_by_role("heading", level=1),
            last,
        )
        main, top, foot = (each.bounding_box() for each in parts)
        height = foot["y"] + foot["height"] - top["y"] + 20
        clip = {"x": main["x"] + 20, "y": top["y"] - 10, "width": main["width"] - 60, "height": height}
    page.screenshot(path=IMAGES / f"{name}.png", clip=clip)


def kinds(browser: Any) -> None:
    """What the regression and the model say on average, beside what only the model finds."""
    fit, page = doi.fit(doi.sample("communities")), new_page(browser, 1200, 480)
    parts = {
        "A regression gives the average effects": forest(fit, with_design=False).update_layout(
            plot_bgcolor="white"
        ),
        "The model also finds who receives the spillover": fit.plot("clusters"),
    }
    page.set_content(
        "<body style='display: flex; gap: 30px; margin: 15px; font: 15px sans-serif'>"
        + "".join(
            f"<div style='width: 570px'><h3>{title}</h3>"
            + figure.update_layout(height=400, width=570).to_html(
                full_html=False, include_plotlyjs=not place, config={"staticPlot": True}
            )
            + "</div>"
            for place, (title, figure) in enumerate(parts.items())
        )
    )
    page.wait_for_timeout(2500)
    shoot(page, "kinds")


def example(page: Any) -> None:
    press(page, "Run an example")
    page.get_by_text(re.compile(r"Sampling: draw 1,[2-9]")).wait_for(timeout=PATIENCE)
    page.wait_for_timeout(400)
    shoot(page, "fit")
    see(page, "See the effects")
    page.set_viewport_size({"width": 1360, "height": 1600})
    go(page, "Effects")
    press(page, "Strategies")
    see(page, "Least connected first")
    shoot(page, "strategies", page.locator(".js-plotly-plot").first)


def tutorial(page: Any) -> None:
    press(page, "Upload your data")
    page.locator("input[type=file]").first.set_input_files(TRIAL)
    choose(page, "Outcome", "harvest")
    choose(page, "Covariates", "land")
    page.keyboard.press("Escape")
    use = page.get_by_role("button", name="Use these data")
    shoot(page, "tutorial-data", use, page.get_by_test_id("stFileUploader").first)
    press(page, "Use these data")
    press(page, "Start")
    see(page, "See the effects")
    go(page, "Effects")
    shoot(page, "tutorial-effects", page.locator(".st-key-view-0"))
    go(page, "Whom to treat")
    see(page, "Beside rules of thumb")
    page.get_by_role("spinbutton", name="Units to treat").fill("480")
    page.keyboard.press("Enter")
    see(page, "480 units chosen")
    settle(page)
    shoot(page, "tutorial-choice", page.locator(".st-key-gain-by-budget"))


def main() -> None:
    with tempfile.TemporaryDirectory() as home, server(home) as (address, _), chromium() as browser:
        kinds(browser)
        for steps, height in ((tutorial, 1800), (example, 900)):
            page = new_page(browser, height=height)
            page.goto(address)
            steps(page)


if __name__ == "__main__":
    main()
