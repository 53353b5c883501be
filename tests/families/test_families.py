import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from builders import quick_fit, random_network
from scipy import special, stats

import doi_model as doi
from doi_model.case_studies import sources
from doi_model.families import FAMILIES, read_outcome
from doi_model.posterior.posterior import inside
from doi_model.simulation.kinds import make

AGREEMENT = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
SHAPES = {
    "normal": ("gaussian", lambda rng, n: rng.normal(size=n)),
    "rounded": ("gaussian", lambda rng, n: rng.normal(0, 1.5, n).round()),
    "rounded, from a few": ("gaussian", lambda rng, n: rng.normal(12, 2, n).round()),
    "test scores": ("gaussian", lambda rng, n: rng.normal(60, 15, n).clip(0, 100).round()),
    "heavy tails": ("gaussian", lambda rng, n: rng.standard_t(2.5, n)),
    "yes or no": ("probit", lambda rng, n: rng.random(n) < 0.3),
    "Poisson": ("count", lambda rng, n: rng.poisson(1.5, n)),
    "overdispersed": ("count", lambda rng, n: rng.negative_binomial(2, 0.15, n)),
    "lognormal": ("amount", lambda rng, n: rng.lognormal(3, 0.8, n)),
    "whole money": ("amount", lambda rng, n: (rng.lognormal(7, 1, n) * (rng.random(n) < 0.7)).round(-1)),
    "scores at a ceiling": ("irregular", lambda rng, n: rng.normal(90, 15, n).clip(0, 100).round()),
    "profits": ("irregular", lambda rng, n: (rng.lognormal(5, 1, n) - 80) * (rng.random(n) < 0.6)),
    "five points": ("ordinal", lambda rng, n: rng.integers(1, 6, n)),
    "nought to ten": ("ordinal", lambda rng, n: rng.normal(7, 2.5, n).clip(0, 10).round()),
    "words": ("ordinal", lambda rng, n: rng.choice(AGREEMENT, n)),
}


@pytest.mark.parametrize("name", SHAPES)
def test_the_family_is_told_from_the_data(name):
    family, draw = SHAPES[name]
    told = [
        read_outcome(pd.Series(draw(np.random.default_rng(seed), 600), name="y"), None)[1]
        for seed in range(20)
    ]
    assert set(told) == {family}


def test_ordered_answers_keep_their_order():
    sizes = pd.Categorical(["big", "tiny", None, "middling"], ["tiny", "middling", "big"], ordered=True)
    for answers in (sizes, ["often", "never", "", "Sometimes"], ["3 - good", "1. poor", None, "2) fair"]):
        np.testing.assert_array_equal(read_outcome(pd.Series(answers, name="y"), None)[0], [3, 1, np.nan, 2])


@pytest.mark.parametrize(
    ("family", "value"),
    [("count", -2), ("count", 1.5), ("amount", -0.5), ("ordinal", 2.25), ("count", "many")],
)
def test_an_unsuitable_value_is_shown_with_its_row(family, value):
    with pytest.raises(doi.InputError, match=f"row 3.*{value}"):
        read_outcome(pd.Series([1, 2, value, 4, 5], name="y", dtype=object), family)


@pytest.mark.parametrize("name", ["Poisson", "lognormal", "five points"])
def test_the_mean_density_and_draws_agree(name):
    rng = np.random.default_rng(0)
    y = SHAPES[name][1](rng, 2000).astype(float)
    family, count = FAMILIES[SHAPES[name][0]].fitted(y, True), 200_000
    for mean, variance in [(0.0, 1.0), (-1.2, 0.2), (1.5, 3.0)]:
        chances = np.exp(
            family.log_density(np.append(family.edges, y.max()), np.array(mean), np.array(variance))
        )
        drawn = family.draw(np.full(count, mean), np.full(count, variance), rng)
        found = family.mean(np.array([mean]), np.array([variance]))[0]
        assert chances.sum() == pytest.approx(1) and found == pytest.approx(chances @ family.values, rel=2e-3)
        assert abs(drawn.mean() - found) < 4.5 * drawn.std() / count**0.5 + 3e-3 * found
        latent = mean + family.residual(drawn, np.full(count, mean), np.full(count, variance), rng)
        assert stats.kstest(latent, stats.norm(mean, variance**0.5).cdf).pvalue > 1e-4


@pytest.mark.parametrize("family", ["count", "amount", "ordinal", "irregular"])
def test_estimands_match_a_sum_over_all_assignments(family):
    graph, n = nx.lollipop_graph(4, 5), 9
    z, y = np.array([1, 0, 1, 1, 0, 0, 1, 0, 0]), np.array([4, 1, 5, 2, 1, 2, 3, 1, 3])
    units = pd.DataFrame({"y": y, "z": z, "group": np.arange(n) // 3})
    experiment = doi.Experiment(
        units, "y", "z", network=graph, design=0.5, outcome_type=family, errors_by="group"
    )
    fit = quick_fit(experiment, doi.mu.Travel(0.5, 3), doi.Priors(alpha_scale=2), False, draws=10)
    model, draws = inside(fit).model, inside(fit).draws()
    walk = nx.to_numpy_array(graph) / np.array(graph.degree)[:, 1:]
    reach = walk + 0.5 * walk @ walk + 0.25 * walk @ walk @ walk
    np.fill_diagonal(reach, 0)
    rows = draws.first_row[:-1, None] + draws.labels[:, np.argsort(model.rows)]
    level, slope, direct = np.moveaxis(draws.coefficients[rows], 2, 0)

    def outcome(own, others):
        mean = (
            draws.theta[:, [own]]
            + draws.shocks[:, units["group"]]
            + level
            + own * direct
            + slope * (reach @ others)
        )
        sd = np.sqrt(model.hyper.floor + np.exp(draws.log_lambda[:, [own]]) + np.exp(draws.log_sigma2[rows]))
        above = special.ndtr((mean[..., None] - model.family.cuts) / sd[..., None])
        return (
            1 + above.sum(axis=2) + draws.correction[:, [own]] + draws.correction[:, [2]] * (reach @ others)
        )

    every = np.array(list(itertools.product([0, 1], repeat=n)))
    chances = np.where(every, 0.3, 0.7).prod(axis=1)
    treated, untreated = (
        sum(p * outcome(own, each) for p, each in zip(chances, every, strict=True)) for own in (1, 0)
    )
    nobody = outcome(0, 0 * z)
    for effect, wanted in [
        (fit.e_ate(0.3), treated - untreated),
        (fit.e_ase(0.3), untreated - nobody),
        (fit.overall_effect(0.3), 0.3 * treated + 0.7 * untreated - nobody),
        (fit.untreated_mean(), nobody),
    ]:
        np.testing.assert_allclose(effect.draws.ravel(), wanted.mean(axis=1), atol=2e-3)


@pytest.mark.parametrize(
    ("margin", "form"),
    [("who buys", "share"), ("how much", "share"), ("a few enormous", "share"), ("a few enormous", "auto")],
)
def test_effects_stay_near_least_squares_whichever_margin_moves(margin, form):
    rng, ties, n = np.random.default_rng(0), random_network(0, 3000, 5), 3000
    z = 1 * (rng.random(n) < 0.5)
    share = ties @ z / ties.sum(axis=1).clip(1)
    push = 0.5 * z + share
    buys = rng.normal(size=n) < (push - 0.5 if margin == "who buys" else 0.4)
    y = buys * np.exp(3 + push * (margin != "who buys") + 0.7 * rng.normal(size=n))
    if margin == "a few enormous":
        y = np.where(rng.random(n) < 0.004, 40 * y, np.round(y, -1))
    fit = quick_fit(doi.Experiment(pd.DataFrame({"y": y, "z": z}), "y", "z", network=ties, design=0.5), form)
    columns = np.column_stack([np.ones(n), z, share, ties.sum(axis=1) > 0])
    loadings = np.linalg.pinv(columns)
    slope, error = loadings[1] @ y, np.linalg.norm(loadings[1] * (y - columns @ (loadings @ y)))
    assert abs(fit.e_ate().mean - slope) < 0.5 * error and 0.75 < fit.e_ate().sd / error < 1.3
    # E-ASE is of the untreated, whose slope is the smaller where effects multiply.
    columns, y = np.delete(columns, 1, axis=1)[z == 0], y[z == 0]
    loadings = np.linalg.pinv(columns)
    slope, error = loadings[1] @ y, np.linalg.norm(loadings[1] * (y - columns @ (loadings @ y)))
    half = fit.effect("e_ase", 0.75, baseline=0.25)
    # The model learns from both arms, so the two differ by noise of about 0.35 × error.
    assert abs(half.mean - slope / 2) < error
    assert 0.75 < half.sd / (error / 2) < (1.5 if form == "share" else 2.5)  # "auto" also doubts the form


@pytest.mark.parametrize(
    ("source", "group", "outcome", "family"),
    [
        (sources.INSURANCE_SURVEY, "address", "agpop", "count"),
        (sources.INSURANCE_SURVEY, "address", "ricearea_2010", "amount"),
        (sources.BOGOTA, "school_code", "s_ingtotal", "amount"),
        (sources.BOGOTA, "school_code", "s_num18", "count"),
    ],
    ids=["household size", "rice area", "income", "children"],
)
def test_a_known_effect_planted_in_real_outcomes_is_found(real_file, source, group, outcome, family):
    units = doi.read_units(real_file(source))[[group, outcome]].dropna().head(1500)
    rng, full = np.random.default_rng(0), units[outcome].to_numpy(float)
    z = rng.integers(2, size=len(units))
    kept = 0.7 + 0.3 * z
    y = rng.binomial(full.astype(int), kept) if family == "count" else full * kept
    experiment = doi.Experiment(units.assign(y=y, z=z), "y", "z", network=doi.Groups(group), design=0.5)
    effect, design = quick_fit(experiment, "none").e_ate(), doi.design_estimates(experiment).iloc[-1]
    assert experiment.family == family
    assert abs(effect.mean - 0.3 * full.mean()) < 3.3 * effect.sd
    assert abs(effect.mean - design["mean"]) < design["sd"] and 0.6 < effect.sd / design["sd"] < 1.4


@pytest.mark.parametrize("kind", ["visits", "village_spending", "ordered"])
def test_each_family_gets_all_of_the_product(kind, tmp_path):
    fit = quick_fit(make(kind, 0, 300), warmup=30, draws=40)
    fit.save(tmp_path / "run.doi")
    again = doi.load(tmp_path / "run.doi")
    np.testing.assert_array_equal(again.extend(5).e_ase(0.2).draws, fit.extend(5).e_ase(0.2).draws)
    np.testing.assert_allclose(fit.effect("e_ase", fit.experiment.design).draws, fit.e_ase().draws, atol=1e-9)
    assert np.isfinite(fit.curve().draws).all() and np.isfinite(fit.clusters().to_numpy(float)).all()
    assert np.isfinite(doi.compare({"a": fit, "b": again})["elpd"]).all()
    assert fit.reweight().effective_draws == pytest.approx(80)
    assert fit.unit_effects("direct")["mean"].mean() == pytest.approx(fit.a_cate().mean)
    if kind == "ordered":
        with pytest.raises(doi.InputError, match="no true zero"):
            fit.percent(fit.e_ate())
    elif inside(fit).has_percentages:
        assert fit.percent(fit.e_ate()).draws == pytest.approx(
            100 * fit.e_ate().draws / fit.untreated_mean().draws
        )


def test_the_papers_model_takes_a_count_as_it_always_did():
    experiment = make("visits", 0, 200)
    fit = quick_fit(experiment, "share", "paper", warmup=5, draws=5)
    assert (experiment.family, inside(fit).family.name) == ("count", "gaussian")
