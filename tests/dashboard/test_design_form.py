"""The question of how it was randomised: what it fills in, and the design that it hands back."""

import pytest
import trials
from streamlit.testing.v1 import AppTest

from doi_model.designs import fields


def page():
    import streamlit as st

    from doi_model.base.report import DataReport
    from doi_model.dashboard.forms import design_form
    from doi_model.population.treatment import read_treatment

    units = st.session_state["units"]
    guess = design_form.suggested(units, read_treatment(units["z"], None, None, DataReport()), ("y", "z"))
    st.session_state["design"] = design_form.ask(units, "z", "binary", "asked", guess, st.container())


def asked(name, *columns):
    app = AppTest.from_function(page, default_timeout=60)
    app.session_state["units"] = trials.TRIALS[name][0]().experiment(0).units[["y", "z", "group", *columns]]
    return app.run()


def design_of(app):
    assert not app.exception
    return app.session_state["design"] and fields.as_python(app.session_state["design"])


@pytest.mark.parametrize(
    ("name", "columns", "expected"),
    [
        ("households", [], None),
        ("pairs of groups", ["block"], "doi.WholeGroups('group', within='block', exact=True)"),
        (
            "dealt villages",
            ["block", "saturation"],
            "doi.TwoStage('group', 'saturation', within='block', exact=True)",
        ),
        ("eligible villages", ["eligible"], "doi.WholeGroups('group', eligible={'eligible': ['True']})"),
    ],
)
def test_what_the_data_point_to_is_filled_in(name, columns, expected):
    assert design_of(asked(name, *columns)) == expected


def test_an_answer_replaces_what_was_filled_in():
    app = asked("pairs of groups", "block")
    app.toggle[0].set_value(False)
    assert (
        design_of(app.number_input[0].set_value(0.4).run()) == "doi.WholeGroups('group', 0.4, within='block')"
    )
    assert design_of(app.selectbox[0].set_value("Fixed number").run()) == "doi.FixedNumber()"
    assert design_of(app.selectbox[0].set_value("Coin toss").run()) == "doi.Bernoulli()"
