"""The table of results, the coefficients, and the steps from a difference in means to the model."""

import numpy as np
import pandas as pd
import pytest
from builders import experiment_with, quick_fit

import doi_model as doi
from doi_model.exports.methods import methods_paragraph
from doi_model.results import sentences


@pytest.fixture(scope="module")
def linear():
    experiment = experiment_with(lambda count, size, z, rng: 0.3 * count, 0, n=800, degree=4)
    return quick_fit(experiment, "count", draws=300)


def test_each_method_has_its_row(linear):
    table, units = linear.results().set_index(["effect", "arm", "method"]), linear.experiment.units
    assert table.index.is_unique
    assert table.loc[("e_ate", "1", "model"), "mean"] == linear.e_ate().mean
    assert table.loc[("e_ase", "1", "model"), "mean"] == pytest.approx(linear.e_ase(treatment=1).mean)
    slopes = np.linalg.lstsq(units[["z", "count", "x", "size"]].assign(one=1), units["y"])[0]
    assert table.loc[("e_ate", "1", "regression"), "mean"] == pytest.approx(slopes[0])
    assert table.loc[("e_ase", "0", "regression"), "mean"] == pytest.approx(
        slopes[1] * units["size"].mean() / 2
    )
    alone = doi.design_estimates(linear.experiment).loc["Hájek, adjusted", "mean"]
    assert table.loc[("e_ate", "1", "design"), "mean"] == pytest.approx(alone)


def test_coefficients_are_the_models_answer_to_the_regressions_rows(linear):
    for mu in ("count", "share"):
        plain, model = doi.regression(linear.experiment, mu), linear.coefficients(mu)
        assert model.index.tolist() == ["treatment", "spillover"]
        assert (abs(model["mean"] - plain["mean"]) < plain["sd"]).all()
    one_more = linear.e_ase(1.0).mean / linear.experiment.network.degree.mean()
    assert linear.coefficients("count").loc["spillover", "mean"] == pytest.approx(one_more, rel=0.03)


def test_steps_run_from_the_difference_in_means_to_the_model(linear):
    steps, units = linear.explain("e_ate"), linear.experiment.units
    assert steps["mean"].iloc[0] == pytest.approx(units.groupby("z")["y"].mean().diff().iloc[1])
    assert steps.index.tolist() == [
        "Difference in means", "Covariates", "Expected exposure", "Exposure: the regression", "The model",
    ]  # fmt: skip
    assert steps["mean"].iloc[-1] == linear.e_ate().mean
    assert linear.explain("e_ase")["mean"].iloc[-1] == linear.e_ase().mean
    with pytest.raises(doi.InputError, match="Choose from 'e_ate', 'e_ase' and 'total'"):
        linear.explain("overall")


def test_the_sentence_names_the_step_that_parts_model_and_regression():
    only_untreated = experiment_with(
        lambda count, size, z, rng: 3 * (1 - z) * count / np.maximum(size, 1), 1, degree=4
    )
    assert "differ by own treatment" in quick_fit(only_untreated).explain("e_ase").attrs["sentence"]
    any_at_all = experiment_with(lambda count, size, z, rng: 2.0 * (count > 0), 1, degree=4)
    assert "finds likeliest, 'any'" in quick_fit(any_at_all).explain("e_ase").attrs["sentence"]


def whole_groups(seed, sizes_of, effect_of, count=60, **options):
    rng = np.random.default_rng(seed)
    treated = rng.permutation(count) < count / 2
    sizes = sizes_of(rng, treated)
    school = np.repeat(np.arange(count), sizes)
    units = pd.DataFrame({"school": school, "z": 1 * treated[school], "size": sizes[school]})
    units["y"] = 10 + effect_of(units) + 0.4 * rng.normal(size=count)[school] + rng.normal(size=len(school))
    network, design = doi.Groups("school"), doi.WholeGroups("school", 0.5)
    return doi.Experiment(units.drop(columns="size"), "y", "z", network=network, design=design, **options)


def test_uneven_samples_are_reported_and_never_adjusted_for():
    """Within an arm the outcome rises with size, so adjusting for size would take the whole effect away."""
    experiment = whole_groups(
        0, lambda rng, z: rng.integers(10, 30, len(z)) + 20 * z, lambda units: 0.04 * units["size"]
    )
    fit, plain = quick_fit(experiment, draws=300), doi.regression(experiment).loc["treatment"]
    assert any("sampled unevenly" in each for each in fit.warnings)
    table = fit.results().set_index("method")
    assert (abs(table["mean"] - plain["mean"]) < 0.35 * plain["sd"]).all() and len(table) == 3
    assert 0.85 < table.loc["model", "sd"] / plain["sd"] < 1.25


def test_large_groups_count_by_their_size_unless_that_is_turned_off():
    experiment = whole_groups(
        1, lambda rng, z: rng.choice([5, 60], len(z)), lambda units: 1.0 * units["z"] * (units["size"] > 5)
    )
    plain = doi.regression(experiment).loc["treatment"]
    fit, off = (quick_fit(experiment, adjust=each, draws=300) for each in (True, {"equal_units": False}))
    assert abs(fit.total_effect().mean - plain["mean"]) < 0.35 * plain["sd"]
    assert off.total_effect().mean < plain["mean"] - 0.5 * plain["sd"]
    assert "counted alike" in methods_paragraph(fit) and "counted alike" not in methods_paragraph(off)


def test_whole_groups_without_mu_report_the_total_effect():
    fit = quick_fit(whole_groups(2, lambda rng, z: np.full(len(z), 8), lambda units: units["z"]), "none")
    assert set(fit.results()["effect"]) == {"total"}
    assert "the total effect is" in (said := sentences.percent_sentence(fit)) and "direct" not in said


@pytest.mark.parametrize("outcome", [lambda y: y, lambda y: y > 1])
def test_weights_say_whom_an_effect_is_averaged_over(outcome):
    """The heavy fifth respond, and the rest do not."""
    rng, n = np.random.default_rng(3), 3000
    units = pd.DataFrame(
        {"home": np.arange(n) // 3, "z": 1 * (rng.random(n) < 0.5), "heavy": rng.random(n) < 0.2}
    )
    share = (units.groupby("home")["z"].transform("sum") - units["z"]) / 2
    units["w"] = np.where(units["heavy"], 8.0, 1.0)
    units["y"] = 1.0 * outcome(units["heavy"] * (1.5 * units["z"] + share) + rng.normal(size=n))
    experiment = doi.Experiment(units, "y", "z", network=doi.Groups("home"), design=0.5, weights="w")
    table = quick_fit(experiment, "share", draws=200).results().query("arm != '1' or effect == 'e_ate'")
    model, plain = (
        table.query(f"method == '{each}'").set_index("effect")[:2] for each in ("model", "regression")
    )
    assert (abs(model["mean"] - plain["mean"]) < 1.2 * plain["sd"]).all()
    assert (model["sd"] / plain["sd"]).between(0.7, 1.3).all()


def test_direct_and_total_effects_are_over_the_eligible():
    rng, n = np.random.default_rng(4), 900
    units = pd.DataFrame({"home": np.arange(n) // 3, "poor": rng.random(n) < 0.5, "x": rng.normal(size=n)})
    units["x"] += 2 * units["poor"]
    units["z"] = 1 * (units["poor"] & (rng.random(n) < 0.5))
    units["y"] = units["z"] * units["x"] + rng.normal(size=n)
    design = doi.Bernoulli(0.5, eligible="poor")
    fit = quick_fit(
        doi.Experiment(units, "y", "z", ["x"], network=doi.Groups("home"), design=design), "share"
    )
    assert fit.e_ate().mean == pytest.approx(units["x"][units["poor"]].mean(), abs=0.3)
    assert fit.e_ate(0.5).mean == pytest.approx(fit.e_ate().mean)
