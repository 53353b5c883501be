import numpy as np
import pandas as pd
import pytest

import doi_model as doi
from doi_model.cli import main
from doi_model.simulation import coverage, kinds, settings


def observed_means(key, monkeypatch, chance, repeats):
    """Outcomes as the generator draws them, by arm, on one setting's units with the coins tossed afresh."""
    real, coins, found = settings._setting, np.random.default_rng(1), []

    def tossed(rng, ties, design, chances, treated, **columns):
        return real(rng, ties, design, chances, coins.random(len(treated)) < chance, **columns)

    monkeypatch.setattr(settings, "_setting", tossed)
    for seed in range(repeats):
        process = kinds.KINDS[key].process(np.random.default_rng(seed), 400, 1.0)
        z, truth = process.setting["z"], process.truth()
        nobody = process.expected(0, np.zeros(400))
        change = process.outcome - nobody
        place = truth.shares.index(chance)
        spillover, direct = truth.e_ase_curve[place], truth.e_ate_curve[place]
        found.append([(change * (1 - z)).mean() / (1 - chance) - spillover])
        found[-1].append((change * z).mean() / chance - spillover - direct)
    return np.array(found)


@pytest.mark.parametrize("key", sorted(set(kinds.KINDS) - {"whole_groups", "small"}))
def test_the_truth_is_what_the_outcomes_average_to(key, monkeypatch):
    errors = observed_means(key, monkeypatch, 0.25, 25)
    assert (np.abs(errors.mean(axis=0)) < 4.5 * errors.std(axis=0, ddof=1) / np.sqrt(len(errors))).all()


def test_truths_that_can_be_worked_by_hand():
    villages, whole = kinds.make("villages", 3, strength=2).truth, kinds.make("whole_groups", 3).truth
    assert (villages.e_ate, villages.e_ase, whole.e_ate) == pytest.approx((2, 0.7, 2))
    experiment = kinds.make("untreated_only", 3)
    reached = (experiment.network.degree > 0).mean()
    assert (experiment.truth.e_ate, experiment.truth.e_ase) == pytest.approx((1 - reached / 2, reached / 2))


def test_cluster_robust_intervals_hold():
    held = []
    for seed in range(100):
        experiment = kinds.make("villages", seed, 600)
        lower, upper = kinds.robust_intervals("villages", experiment)["E-ASE"]
        held.append(lower < experiment.truth.e_ase < upper)
    assert 0.85 <= np.mean(held) < 1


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


def test_the_table_counts_unwarned_errors():
    results = [
        {"kind": "whole_groups", "repetition": index, "warnings": warnings, "e_ate": [2, mean, mean - 1, mean + 1, 3]}
        for index, (mean, warnings) in enumerate([(2, []), (4, []), (4, ["Fit"]), (2, ["Fit"])])
    ]  # fmt: skip
    shown = coverage.readable(coverage.performance(results)).iloc[0]
    assert list(shown) == ["Whole groups", 4, "50%", "2.0", "3.0", "50%", "25%", "Fit"]


def test_the_command_resumes_and_refuses(tmp_path, capsys, monkeypatch):
    arguments = (
        "simulate --kinds small,whole_groups --sizes 120 --repetitions 2 --chains 2 --warmup 40 --draws 40"
    )
    arguments = [*arguments.split(), "--out", str(tmp_path / "t.csv")]
    assert main(arguments) == 0
    first = capsys.readouterr().out
    assert list(pd.read_csv(tmp_path / "t.csv")["e_ase_coverage"].isna()) == [False, True]
    monkeypatch.setattr(coverage, "_one_experiment", None)
    assert main(arguments) == 0 and capsys.readouterr().out == first
    assert main([*arguments, "--methods", "ht"]) == 2
