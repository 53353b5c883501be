from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import doi_model as doi
from doi_model.cli import main
from doi_model.simulation import coverage, kinds, runner, samples
from doi_model.simulation.process import Question


def errors_of_the_truth(key, seed, chance=0.25):
    """The mean outcome in each arm, with the coins tossed afresh, less what the truths say that it will be."""
    process = kinds.process(key, seed, 400)
    setting, may = process.setting, process.setting.eligible
    z = may * (np.random.default_rng(seed).random(setting.n_units) < chance)
    tossed = replace(process, setting=replace(setting, units=setting.units.assign(z=z)))
    change = tossed.outcome.draw(tossed.observed_index()) - process.expected(0, 0 * z)
    treated = change * z / chance + (1 - may) * (
        process.expected(1, chance * may) - process.expected(0, 0 * z)
    )
    return [
        np.average(change * (1 - z) / (1 - chance * may), weights=setting.weights)
        - process.true(Question("e_ase", chance)),
        np.average(treated, weights=setting.weights) - process.true(Question("total", chance)),
    ]


@pytest.mark.parametrize("key", kinds.KINDS)
def test_the_truth_is_what_the_outcomes_average_to(key):
    errors = np.array([errors_of_the_truth(key, seed) for seed in range(25)])
    assert (np.abs(errors.mean(axis=0)) < 4.5 * errors.std(axis=0, ddof=1) / np.sqrt(len(errors))).all()


def test_the_samples_on_file_are_what_the_generator_makes(tmp_path):
    samples.write_samples(tmp_path)
    for made in tmp_path.glob("*.csv"):
        assert made.read_text() == (samples.FOLDER / made.name).read_text(), made.name
    for name, about in samples.SAMPLES.items():
        assert doi.sample(name).truth.e_ase_curve == pytest.approx(
            doi.generate(about.recipe).truth.e_ase_curve
        )


def test_truths_that_can_be_worked_by_hand():
    villages, whole = kinds.make("villages", 3, strength=2).truth, kinds.make("whole_groups", 3).truth
    assert (villages.e_ate, villages.e_ase, whole.e_ate) == pytest.approx((2, 0.7, 2))
    experiment = kinds.make("untreated_only", 3)
    reached = (experiment.network.degree > 0).mean()
    assert (experiment.truth.e_ate, experiment.truth.e_ase) == pytest.approx((1 - reached / 2, reached / 2))


def test_a_subgroup_and_a_saturation_have_truths_of_their_own():
    for key, effects in {"subgroup": (0.6, 0.5), "sign_change": (-0.3, 0.5 / 3)}.items():
        process = kinds.process(key, 0)
        assert [process.true(each) for each in kinds.KINDS[key].questions.values()] == pytest.approx(
            effects, abs=0.01
        )


def test_the_adjusted_rand_index_of_a_worked_example():
    """Of 15 pairs, 6 are together in the first, 3 in the second and 2 in both: (2 − 1.2) / (4.5 − 1.2)."""
    first, second = pd.Series([0, 0, 0, 1, 1, 1]), pd.Series([0, 0, 1, 1, 2, 2])
    assert coverage.adjusted_rand_index(first, second) == pytest.approx(0.8 / 3.3)
    assert (
        coverage.adjusted_rand_index(first, 1 - first)
        == coverage.adjusted_rand_index(0 * first, 0 * first)
        == 1
    )


@pytest.mark.parametrize(
    "key", ["schools", "blocked", "paired", "exact", "eligible", "weighted", "subgroup", "layered"]
)
def test_the_regression_is_asked_for_the_effects_whose_truth_it_is_held_to(key):
    """Effects five times their size in much data, so that another effect's answer would be far out."""
    process, questions = kinds.process(key, 0, 8000, strength=5), kinds.KINDS[key].questions
    found = runner.regression_answers(process.experiment(with_truth=False), questions)
    for name, question in questions.items():
        truth = process.true(question)
        assert abs(found[name]["mean"] - truth) < 3.5 * found[name]["sd"] < 0.3 * truth


def test_a_recipe_of_a_kind():
    experiment = doi.generate(doi.Recipe(kind="visits", n_units=200, seed=4, strength=0))
    assert (experiment.title, experiment.n_units, experiment.synthetic) == ("Visits", 200, True)
    assert (experiment.truth.e_ate, experiment.truth.e_ase) == pytest.approx((0, 0), abs=1e-12)
    assert doi.generate(doi.Recipe(kind="small")).n_units == 120
    for recipe, words in [
        (doi.Recipe(kind="vilages"), "villages"),
        (doi.Recipe(kind="visits", degree=3), "own degree"),
        (doi.Recipe(strength=2), "goes with a kind"),
    ]:
        with pytest.raises(doi.InputError, match=words):
            doi.generate(recipe)


def test_the_table_counts_unwarned_errors_and_sets_the_regression_beside_the_model():
    about = {
        "kind": "whole_groups",
        "effect": "e_ate",
        "truth": 2,
        "agreement": np.nan,
        "one_cluster": np.nan,
    }
    results = [
        [
            about | {"repetition": index, "warnings": warnings, "method": method}
            | {"mean": centre, "lower": centre - margin, "upper": centre + margin}
            for method, centre, margin in [("model", mean, 1), ("regression", 3, 1.5)]
        ]
        for index, (mean, warnings) in enumerate([(2, []), (4, []), (4, ["Fit"]), (2, ["Fit"])])
    ]  # fmt: skip
    table = runner.table_of(doi.CoverageStudy("whole_groups"), results)
    assert list(coverage.readable(table).iloc[0]) == [
        "Whole groups", "Total", 4, "50%, from 15 to 85", "1.0 ± 0.6", "1.4 (1.0)", "2.0 (3.0)", "25%", "50% Fit",
    ]  # fmt: skip
    assert "1.41 times the regression's for E-ATE" in coverage.note(table)


def test_the_command_resumes_and_refuses(tmp_path, capsys, monkeypatch):
    arguments = (
        "simulate --kinds small,whole_groups --sizes 120 --repetitions 2 --chains 2 --warmup 40 --draws 40"
    )
    arguments = [*arguments.split(), "--out", str(tmp_path / "t.csv")]
    assert main(arguments) == 0
    first = capsys.readouterr().out
    assert list(pd.read_csv(tmp_path / "t.csv")["e_ase_coverage"].isna()) == [False, True]
    monkeypatch.setattr(runner, "_work", None)
    assert main(arguments) == 0 and capsys.readouterr().out == first
    assert main([*arguments, "--methods", "ht"]) == 2
