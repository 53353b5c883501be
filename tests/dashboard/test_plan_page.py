"""The Plan page, through Streamlit's AppTest."""

import networkx as nx
from streamlit.testing.v1 import AppTest
from test_pages import checked, press, put, visit, wait

from doi_model.dashboard.runtime.server import SCRIPT
from doi_model.readers.file import File


def opened():
    return visit(checked(AppTest.from_file(str(SCRIPT), default_timeout=240)), "plan")


def test_the_answer_follows_the_settings_and_a_rehearsal_knows_when_it_is_stale():
    app = opened()
    assert "Two stages" in app.success[0].value.split("is the best")[0]
    assert "Whole groups" in put(app, "plan-goal", "total").success[0].value.split("is the best")[0]
    app.multiselect[0].set_value(["Whole groups"])
    for key, value in {"plan-groups": 20, "plan-size": 2, "plan-repeats": 20}.items():
        app.session_state[key] = value
    batch = wait(press(checked(app), "Simulate").session_state["workspace"].batches["plan"])
    assert len(batch.results) == 20 and len(checked(app).success) == 2
    assert any("earlier settings" in each.value for each in put(app, "plan-direct", 0.5).warning)
    assert "None of these designs" in put(app, "plan-goal", "spillover").warning[0].value


def test_networks_generated_and_uploaded():
    app = put(put(opened(), "plan-source", "A generated network"), "plan-outcome", "Yes or no")
    assert app.multiselect[0].value == ["Coins", "Graph clusters"]
    assert len(put(app, "plan-kind", "households").multiselect[0].value) == 4
    ties = "a,b\n" + "".join(f"{a},{b}\n" for a, b in nx.cycle_graph(90).edges)
    app.session_state["workspace"].uploads["plan-ties"] = File("ties.csv", ties.encode())
    assert any("90 units · 90 ties" in each.value for each in put(app, "plan-source", "My files").caption)
