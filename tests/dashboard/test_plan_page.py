"""The Plan page, through Streamlit's AppTest."""

import networkx as nx
import numpy as np
import pandas as pd
from streamlit.testing.v1 import AppTest
from test_pages import checked, press, put, said, visit, wait

from doi_model.base import folders
from doi_model.dashboard.runtime import session, visitor
from doi_model.dashboard.runtime.server import SCRIPT
from doi_model.readers.file import File


def opened():
    return visit(checked(AppTest.from_file(str(SCRIPT), default_timeout=240)), "plan")


def designs(app):
    return next(each for each in app.multiselect if each.label == "Designs")


def test_the_answer_follows_the_settings_and_a_rehearsal_knows_when_it_is_stale():
    app = opened()
    assert "Two stages" in app.success[0].value.split("is the best")[0]
    assert "Whole groups" in put(app, "plan-goal", "total").success[0].value.split("is the best")[0]
    designs(app).set_value(["Whole groups"])
    for key, value in {"plan-groups": 20, "plan-size": 2, "plan-repeats": 20}.items():
        app.session_state[key] = value
    batch = wait(press(checked(app), "Simulate").session_state["workspace"].batches["plan"])
    assert len(batch.results) == 20 and len(checked(app).success) == 2
    assert any("Out of date" in each.value for each in put(app, "plan-direct", 0.5).warning)
    assert "None of these designs" in put(app, "plan-goal", "spillover").warning[0].value


def test_networks_generated_and_uploaded():
    app = put(put(opened(), "plan-source", "A generated network"), "plan-outcome", "Yes or no")
    assert designs(app).value == ["Individuals", "Graph clusters"]
    assert len(designs(put(app, "plan-kind", "households")).value) == 4
    ties = "a,b\n" + "".join(f"{a},{b}\n" for a, b in nx.cycle_graph(90).edges)
    app.session_state["workspace"].uploads["plan-ties"] = File("ties.csv", ties.encode())
    assert any("90 units · 90 ties" in each.value for each in put(app, "plan-source", "My files").caption)


def test_the_form_and_the_design_to_draw_stay_as_they_were_set():
    app = put(opened(), "plan-direct", 0.4)
    assert app.selectbox(key="plan-drawn").value == "Two stages" and app.toggle(key="plan-exact").value
    assert "The plan now recommends 'Whole groups'" in said(put(app, "plan-goal", "total"))
    assert app.selectbox(key="plan-drawn").value == "Two stages"
    assert (
        put(app, "plan-outcome", "Yes or no").slider(key="plan-direct-chance").value == 0.18
    )  # 0.4 √(0.3 × 0.7)
    assert put(app, "plan-outcome", "A number").slider(key="plan-direct").value == 0.4


def test_a_baseline_is_checked_matched_on_and_shown_balanced():
    rng, rows = np.random.default_rng(0), np.arange(240)
    units = pd.DataFrame(
        {"id": rows, "district": np.where(rows < 120, "North", "South"), "village": rows // 10 % 12}
    )
    units["score"] = rng.normal(size=24)[rows // 10] + rng.normal(size=240)
    units.loc[0, "district"] = "north."
    app = opened()
    app.session_state["workspace"].uploads["plan-units"] = File(
        "baseline.csv", units.to_csv(index=False).encode()
    )
    put(put(app, "plan-source", "My files"), "plan-group-baseline.csv", ["district", "village"])
    assert "differ only in spelling: 'North' and 'north.'" in said(app)
    put(put(app, "plan-earlier", "score"), "plan-drawn", "Whole groups (matched)")
    assert "Matching on 'score' changes the smallest detectable effect" in said(app)
    assert "of 25 groups, drawn within 12 blocks" in said(app) and "Balance of this draw" in said(app)


def test_a_classroom_keeps_its_limit_on_units(monkeypatch):
    monkeypatch.setenv("DOI_CLASSROOM", "1")
    app = opened()
    app.session_state["plan-groups"] = 500
    assert "10,000, and the limit is 5,000" in app.run().error[0].value.replace("\\", "") and not app.success


def test_the_form_outlasts_the_server(monkeypatch):
    monkeypatch.setattr(visitor, "token", lambda: "0" * 32)
    app = put(put(put(opened(), "plan-groups", 26), "plan-outcome", "Yes or no"), "plan-drawn", "Individuals")
    before = said(put(put(app, "plan-direct-chance", 0.11), "plan-seed", 9))
    monkeypatch.setattr(session, "_workspaces", {})
    assert said(app := opened()) == before and "26 groups" in before
    assert (app.slider(key="plan-direct-chance").value, app.number_input(key="plan-seed").value) == (0.11, 9)
    next((folders.home() / "forms").iterdir()).write_text("[cut")
    monkeypatch.setattr(session, "_workspaces", {})
    assert "40 groups" in said(opened())
