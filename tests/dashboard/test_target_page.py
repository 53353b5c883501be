"""Downloads that follow what was just typed, in Chromium."""

import numpy as np
import pandas as pd
from browser import choose, new_page, saved, see, settle
from builders import quick_fit, rebuilt, scenario_one

from doi_model.posterior.posterior import inside
from doi_model.saved_runs.store import Card


def test_the_list_that_is_downloaded_is_that_of_the_form(browser, served, tmp_path):
    (address, store), page, experiment = served, new_page(browser), scenario_one(0, n=200, degree=4)
    units = experiment.units.assign(income=np.arange(200) * 5 + 5, price=2 + np.arange(200) % 3)
    run = inside(quick_fit(rebuilt(experiment, units=units), "share")).run
    store.save(card := Card.new(run, store), run)
    page.goto(f"{address}/target?run={card.id}")
    see(page, "The list has 20 units of at most 20")
    settle(page)
    download = page.get_by_role("button", name="Download the list")
    for budget in (7, 12):
        page.get_by_label("Units to treat, at most").fill(str(budget))
        path = saved(page, download, tmp_path)
        assert len(pd.read_csv(path)) == budget and path.name.endswith(f"budget_{budget}.csv")
    page.get_by_label("Units to treat, at most").fill("9")
    assert pd.read_csv(saved(page, page.get_by_role("button", name="↓ CSV"), tmp_path))["units"].max() == 9
    choose(page, "Who is eligible", "By income")
    choose(page, "Cost of treating a unit", "price")
    see(page, "Eligible: income under 500")
    chosen = pd.read_csv(saved(page, download, tmp_path))
    assert chosen["income"].max() < 500
    see(page, f"for {chosen['price'].sum()} of a budget of 60")


def test_a_seed_that_was_just_typed_draws_the_assignment(browser, served, tmp_path):
    (page := new_page(browser)).goto(f"{served[0]}/plan")
    see(page, "Fix the seed before you look")
    settle(page)
    page.get_by_label("Seed").fill("31")
    path = saved(page, page.get_by_role("button", name="Assignment (CSV)"), tmp_path)
    assert path.name.endswith("seed_31.csv") and len(pd.read_csv(path)) == 800
