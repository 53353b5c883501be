"""Which answer is the event, how answers are scored, and which round they come from."""

import argparse

import numpy as np
import pandas as pd
import pytest
from builders import quick_fit, rebuilt

import doi_model as doi
from doi_model.cli import fit as fit_command
from doi_model.cli import fit_data
from doi_model.readers.old_readings import as_first_read

SPANS = ["5 days", "10 days", "2 weeks", "1 month"]


def experiment(units, **options):
    return doi.Experiment(units, "y", "z", network=doi.Groups("home"), design=0.5, **options)


def from_command(units, tmp_path, options):
    units.to_csv(path := tmp_path / "units.csv", index=False)
    fit_command.configure(parser := argparse.ArgumentParser())
    usual = ["--treatment", "z", "--group", "home", "--probability", "0.5"]
    return fit_data.experiments(parser.parse_args([str(path), *usual, *options]))


def answered(units, answers):
    return units.assign(y=np.resize(answers, len(units)))


@pytest.mark.parametrize(
    "pair",
    [
        "Unchecked/Checked",
        "Not selected/Selected",
        "inactive/active",
        "fail/pass",
        "No, never/Yes, once",
        "0/1",
    ],
)
def test_words_settle_the_event(pair, units):
    found = experiment(answered(units, answers := pair.split("/")))
    assert (list(found.y[:2]), found.outcome_label, found.report.doubts) == ([0, 1], f"y = {answers[1]}", [])


@pytest.mark.parametrize("answers", [["alive", "dead"], [1, 2]])
def test_otherwise_it_is_asked(answers, units, tmp_path):
    units = answered(units, answers)
    (finding,) = experiment(units).report.findings
    assert finding.keep == str(answers[1])
    for found in (
        experiment(units, **finding.answers[0].settings),
        rebuilt(experiment(units, event=answers[0])),
        from_command(units, tmp_path, ["--outcome", "x,y", "--event", str(answers[0])])[1],
    ):
        assert (list(found.y[:2]), found.outcome_label, found.report.doubts) == (
            [1, 0],
            f"y = {answers[0]}",
            [],
        )
    with pytest.raises(doi.InputError, match="'ill' does not occur"):
        experiment(units, event="ill")


def test_value_labels_and_a_stored_order_settle_it(units, tmp_path):
    labels = {"y": {1: "Checked", 2: "Unchecked"}}
    answered(units, [2, 1]).to_stata(tmp_path / "units.dta", value_labels=labels)
    ordered = units.assign(
        y=pd.Categorical(np.resize(["small", "large"], 60), ["small", "large"], ordered=True)
    )
    for found in (experiment(doi.read_units(tmp_path / "units.dta")), experiment(ordered)):
        assert (list(found.y[:2]), found.report.doubts) == ([0, 1], [])


@pytest.mark.parametrize(
    ("answers", "is_stored"),
    [
        (SPANS, True),
        (["3 best", "2 fair", "1 worst"], True),
        (["0", "1", "2", "3 or more"], True),
        (SPANS, False),
        (["3 times a year", "2 times a month", "1 time a week"], False),
    ],
)
def test_answers_are_not_ordered_by_their_digits(answers, is_stored, units):
    units = answered(units, answers)
    found = experiment(units.astype({"y": pd.CategoricalDtype(answers, True)}) if is_stored else units)
    assert list(found.y[: len(answers)]) == list(range(1, len(answers) + 1)) and not found.report.doubts
    assert found.outcome_label == f"y, scored 1 ({answers[0]}) to {len(answers)} ({answers[-1]})"
    assert f"'{answers[1]}' = 2" in found.outcome_coding


def test_scores_are_doubted_or_given(units, tmp_path):
    units = answered(units, answers := ["10 spoons", "2 cups", "1 jug"])
    assert "may not give their order" in experiment(units).report.doubts[0]
    (listed,) = from_command(units, tmp_path, ["--outcome", "y", "--scores", ",".join(answers)])
    assert list(listed.y[:3]) == [1, 2, 3] and not listed.report.doubts
    assert list(rebuilt(experiment(units, scores=dict(zip(answers, (0, 1, 5), strict=True)))).y[:3]) == [
        0,
        1,
        5,
    ]
    with pytest.raises(doi.InputError, match="leave out '1 jug'"):
        experiment(units, scores=answers[:2])


@pytest.mark.parametrize(("answers", "then"), [(["Checked", "Unchecked"], [0, 1]), (SPANS, [5, 10, 2, 1])])
def test_an_older_run_keeps_the_reading_that_it_was_fitted_to(answers, then, units):
    units = answered(units, answers).assign(day=np.resize(["2020-01-01", "2020-01-09", "2021-01-01"], 60))
    stored = experiment(units, covariates=["day"]).arguments() | {"units": units}
    found = doi.Experiment(**as_first_read({key: stored[key] for key in stored.keys() - {"event", "scores"}}))
    assert list(found.y[: len(then)]) == then and "day" in found.covariates.categories


@pytest.fixture
def long(units):
    """The first unit missed the second round, and the last one the first. Homes were noted only once."""
    before = units.assign(wave="pre", y=units["y"] - 5)[:-1]
    after = units.assign(wave="post", x=units["x"] + units["z"], home=np.nan)[1:]
    after.loc[59, "home"] = 19
    return pd.concat([after[::-1], before], ignore_index=True).rename(columns={"id": "person"})


def test_rounds_are_noticed(long):
    remedy = "--round wave=post --baseline pre"
    assert remedy in experiment(long).report.doubts[0]
    with pytest.raises(doi.InputError, match=remedy):
        experiment(long, unit_id="person")


def test_a_round_with_an_earlier_one_as_a_covariate(long, units, tmp_path):
    flags = ["--outcome", "y", "--covariates", "x", "--round", "wave=post", "--baseline", "pre"]
    direct = experiment(long, covariates=["x"], round={"wave": "post"}, baseline="pre")
    for found in (direct, rebuilt(direct), from_command(long, tmp_path, flags)[0]):
        rows = found.rows(units["id"])
        np.testing.assert_allclose(found.y[rows], units["y"].mask(units["id"] == 1))
        np.testing.assert_allclose(found.covariates.values["y at wave pre"][rows][:-1], units["y"][:-1] - 5)
        np.testing.assert_allclose(found.covariates.values["x"][rows][:-1], units["x"][:-1])
        assert (found.n_units, found.n_ties, found.report.doubts) == (60, 60, [])
    with pytest.raises(doi.InputError, match="'mid' does not occur"):
        experiment(long, round={"wave": "mid"})


@pytest.mark.parametrize(
    ("answers", "label"),
    [(["Unchecked", "Checked"], "y = Checked"), (SPANS, "y, scored 1 (5 days) to 4 (1 month)")],
)
def test_every_table_and_figure_names_the_event_or_the_scores(answers, label, units, tmp_path):
    picked = np.random.default_rng(0).choice(answers, len(units))
    fit = quick_fit(found := experiment(units.assign(y=picked), covariates="x"), "share")
    choice = fit.best_allocation(5)
    tables = [
        *(
            fit.summary(),
            fit.explain(),
            fit.coefficients(),
            fit.who_gains(),
            fit.unit_effects(),
            fit.clusters(),
        ),
        *(fit.cluster_summary(), fit.by_subgroup("e_ate", "x"), fit.compare_allocations({"half": 0.5})),
        *(fit.reweight().table, doi.regression(found), doi.design_estimates(found)),
        *(choice.table(), choice.compare(), choice.curve()),
    ]
    assert all(label in table.to_string() for table in tables) and label in str(choice)
    for kind in ("clusters", "forms", "traces", "settling", "priors", "gains", "predictive"):
        assert fit.plot(kind).layout.title.text == f"Outcome: {label}"
    for kind in ("effects", "curves", "units"):
        doi.export(fit, kind, path := tmp_path / f"{kind}.csv")
        assert (pd.read_csv(path) == label).all().sum() == 1
